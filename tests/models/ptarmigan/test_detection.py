import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import integrate, optimize

from models.inputs import ModelError
from models.ptarmigan.detection import Detection, detection_probability, distance_log_likelihood
from models.ptarmigan.family import FAMILY
from models.ptarmigan.simulate import Programme, simulate
from models.ptarmigan.surveys import Surveys
from models.sampling.density import without_c_compiler
from tests.models.ptarmigan.helpers import inputs_of


@pytest.mark.parametrize("at_points", [False, True])
@pytest.mark.parametrize("sigma", [0.15, 0.5, 3.0])
def test_closed_forms_match_numerical_integrals(sigma, at_points):
    def seen(near, far):
        def curve(d):
            return np.exp(-(d**2) / (2 * sigma**2)) * (2 * d if at_points else 1)

        return integrate.quad(curve, near, far)[0]

    assert detection_probability(sigma, at_points) == pytest.approx(seen(0, 1))
    with without_c_compiler():
        in_bin = distance_log_likelihood(0.5, 0.75, pt.as_tensor(np.array(sigma)), at_points).eval()
    assert np.exp(in_bin) == pytest.approx(seen(0.5, 0.75) / seen(0, 1))


def test_amakihi_gives_the_known_answer(real_data):
    rows = pd.read_csv(real_data / "amakihi" / "amakihi.csv", dtype={"Region.Label": str})
    rows["survey_id"] = rows["Region.Label"] + "/" + rows["Sample.Label"].astype(str)
    surveys = rows[["survey_id"]].drop_duplicates()
    surveys = surveys.assign(site=surveys["survey_id"], region="Kana", year=1992, effort=1.0)
    detections = rows.rename(columns={"distance": "distance_m"}).assign(group_size=1)
    tables = {"surveys": surveys.assign(design="point"), "detections": detections}
    # The known answer is for exact distances, which very narrow bins approach.
    inputs = FAMILY.inputs(tables, FAMILY.options(truncation_m=82.5, bin_width_m=1 / 64))
    with without_c_compiler(), pm.Model() as model:
        Detection(inputs, Surveys.of(inputs)).add_to(model)
        likelihood = model.compile_fn(model.potentiallogp)
        best = optimize.minimize_scalar(lambda x: -likelihood({"detection": [x]}), (-1.0, -0.5))
    assert inputs.observations["count"].sum() == 1243
    assert 82.5 * np.exp(best.x) == pytest.approx(35.9, abs=0.05)
    assert detection_probability(np.exp(best.x), True) == pytest.approx(0.351, abs=0.001)


@pytest.fixture(scope="module")
def simulation():
    made = simulate(1, Programme(years=3))
    made.surveys["dog"] = np.resize(["setter", "pointer", None], len(made.surveys))
    return made


def detection_of(simulation, **options):
    inputs = inputs_of(simulation, **options)
    return Detection(inputs, Surveys.of(inputs))


def test_covariates_may_be_numbers_or_categories_with_gaps(simulation):
    design = detection_of(simulation, detection_covariates=("forest", "dog")).visit_design
    assert list(design) == ["intercept", "forest", "dog: pointer", "dog: setter"]
    assert design.mean().tolist() == pytest.approx([1, 0, 0, 0])
    assert design["forest"].std(ddof=0) == pytest.approx(1)


def test_an_unknown_covariate_is_named(simulation):
    with pytest.raises(ModelError, match="'wind' is not a column"):
        _ = detection_of(simulation, detection_covariates=("wind",)).visit_design


def test_every_distance_lies_in_its_bin_when_the_last_is_short(simulation):
    detection = detection_of(simulation, truncation_m=110)
    near, far = 110 * detection.bins().T
    distance = detection.surveys.groups["near_m"]
    assert ((near - 1e-9 <= distance) & (distance <= far)).all()
    assert np.unique(far) == pytest.approx([25, 50, 75, 100, 110])
