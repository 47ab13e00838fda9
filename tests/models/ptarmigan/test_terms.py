from dataclasses import replace

import numpy as np
import pytest

from models.covariates import Drivers, Term
from models.inputs import ModelError
from models.ptarmigan.family import FAMILY
from models.ptarmigan.simulate import simulate
from models.ptarmigan.terms import SplitDesign, parse
from tests.models.ptarmigan.helpers import inputs_of

SIMULATION = simulate(1)


def test_names_give_lags():
    terms = parse(["snow_lag2", "flag", "snow_lag2"])
    assert terms == (Term("snow", 2), Term("flag"))


def test_covey_uses_the_terms_that_the_population_has():
    covey, inputs = FAMILY.model("covey"), inputs_of(SIMULATION)
    assert {term.name for term in covey.terms(inputs)} == {
        "harvest_lag1",
        "rodents",
        "rodents_lag1",
    }
    assert "correlation" in covey.notes(inputs)[0]
    bare = replace(inputs, covariates={})
    assert (covey.terms(bare), covey.notes(bare)) == ((), [])


def test_a_published_set_needs_all_its_covariates_unless_it_is_replaced():
    with pytest.raises(ModelError, match="'winter_onset'"):
        FAMILY.model("coat").build(inputs_of(SIMULATION))
    inputs = inputs_of(SIMULATION, terms={"coat": ["rodents_lag1"]})
    assert FAMILY.model("coat").terms(inputs) == (Term("rodents", 1),)


def test_a_split_may_name_the_models_that_it_is_for():
    for split, columns in [
        (["harvest"], 3),
        ({"ptarmigan_only": ["harvest"]}, 3),
        ({"coat": ["harvest"]}, 1),
    ]:
        design = FAMILY.model("ptarmigan_only").design(inputs_of(SIMULATION, split=split))
        assert len(design.names) == columns


def test_split_parts_add_up_and_are_orthogonal():
    inputs, terms = inputs_of(SIMULATION, split=("harvest", "rodents")), parse(["harvest_lag1"])
    design = SplitDesign(inputs, terms + parse(["rodents"]), inputs.options.split)
    parts = [f"harvest_lag1 ({part})" for part in ("temporal", "spatial", "residual")]
    assert design.names == [*parts, "rodents (temporal)"]
    history = design.history()[..., :3]
    assert history.sum(axis=-1) == pytest.approx(terms[0].history(inputs))
    assert np.corrcoef(history.reshape(-1, 3).T) == pytest.approx(np.eye(3), abs=1e-9)
    known_year = design.future(Drivers(inputs, 2, 0), inputs.years[4])
    assert known_year[0, :, :3] == pytest.approx(history[:, 4])
