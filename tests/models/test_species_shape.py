"""Whoever knows one species' model knows them all."""

import numpy as np
import pymc as pm
import pytest

from models.fox.ipm import IPM
from models.ptarmigan.covey import COVEY
from models.ptarmigan.published import PTARMIGAN_ONLY
from models.sampling.density import without_c_compiler
from models.vole.trapping import LIVE_IV
from tests.models.fox.varanger import patchy
from tests.models.test_survey_accelerators import lines, live_traps
from tests.test_layout import MODULES, imports

SPECIES = {
    "ptarmigan": (COVEY, lines),
    "ptarmigan.published": (PTARMIGAN_ONLY, lines),
    "vole": (LIVE_IV, live_traps),
    "fox": (IPM, patchy),
}


@pytest.mark.parametrize("name", SPECIES)
def test_the_files_are_the_same_and_the_model_knows_nothing_of_its_sampler(name):
    parts = {f"models.{name}.{part}" for part in ("model", "priors", "coordinates", "forecast")}
    assert parts | {f"models.{name.partition('.')[0]}.simulate"} <= set(MODULES)
    for module in (f"models.{name}.model", f"models.{name}.priors"):
        assert not [one for one in imports(module) if "coordinates" in one or "accelerator" in one]
    assert f"models.{name}.model" in set(imports(f"models.{name}.forecast"))


@pytest.mark.filterwarnings("ignore:The effect of Potentials")
@pytest.mark.parametrize("name", SPECIES)
def test_a_model_is_drawn_from_its_prior(name):
    model, make = SPECIES[name]
    with without_c_compiler():
        statement = model.build(make())
        drawn = pm.sample_prior_predictive(20, model=statement, random_seed=1)
    for variable in statement.free_RVs:
        assert np.isfinite(drawn.prior[variable.name]).all(), variable.name
        assert (drawn.prior[variable.name].std("draw") > 0).all(), variable.name
    for variable in statement.observed_RVs:
        assert drawn.prior_predictive[variable.name].std() > 0, variable.name
    # Drawing ignores a potential, so none may be a prior or a Jacobian.
    assert not [one.name for one in statement.potentials if "jacobian" in one.name]
