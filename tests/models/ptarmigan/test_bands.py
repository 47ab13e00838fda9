from dataclasses import replace
from itertools import pairwise

import numpy as np
import pymc as pm
import pytest
from scipy import integrate, optimize

from models.inputs import ModelError
from models.ptarmigan.detection import Detection
from models.ptarmigan.family import FAMILY
from models.ptarmigan.simulate import Programme, PtarmiganTruth, simulate
from models.ptarmigan.surveys import Surveys
from models.sampling.density import without_c_compiler
from tests.models.ptarmigan.helpers import inputs_of

MADE = {
    design: simulate(1, Programme(design, years=3), PtarmiganTruth(groups_per_km2=20, sigma_m=70))
    for design in ("line", "point")
}


def banded(limits, made=MADE["line"], years=(2010, 2011, 2012), **options):
    """These years' distances as a reader stores bands. Nobody looks beyond the last limit."""
    rows, limits = made.detections, np.array(limits, dtype=float)
    chosen = rows["survey_id"].str[-4:].astype(int).isin(years)
    band = np.minimum(np.digitize(rows["distance_m"], limits), len(limits) - 1)
    start, end = limits[band - 1], np.where(np.isinf(limits[band]), np.nan, limits[band])
    changed = rows.assign(distance_from_m=start, distance_to_m=end, distance_m=(start + end) / 2)
    changed = changed.where(chosen, rows)[~chosen | (rows["distance_m"] < limits[-1])]
    return inputs_of(replace(made, detections=changed), **options)


def best_sigma_m(inputs):
    surveys = Surveys.of(inputs)
    with without_c_compiler(), pm.Model() as model:
        Detection(inputs, surveys).add_to(model)
        likelihood = model.compile_fn(model.potentiallogp)
        best = optimize.minimize_scalar(lambda x: -likelihood({"detection": [x]}), (-1.2, -0.8))
    return surveys.truncation_m * np.exp(best.x)


@pytest.mark.parametrize("design", MADE)
def test_wide_bands_give_the_multinomial_estimate_where_midpoints_do_not(design):
    limits = [0, 30, 70, 200]
    inputs = banded(limits, MADE[design])
    counts = np.histogram(MADE[design].detections["distance_m"], np.array(limits) - 1e-9)[0]

    def deviance(sigma):
        def curve(d):
            return np.exp(-((d / sigma) ** 2) / 2) * (d if design == "point" else 1)

        areas = np.array([integrate.quad(curve, *band)[0] for band in pairwise(limits)])
        return -counts @ np.log(areas / areas.sum())

    expected = optimize.minimize_scalar(deviance, bounds=(30, 200)).x
    assert best_sigma_m(inputs) == pytest.approx(expected, rel=1e-4)
    assert expected == pytest.approx(70, rel=2 / np.sqrt(counts.sum()))
    midpoints = inputs.tables["detections"].drop(columns=["distance_from_m", "distance_to_m"])
    naive = replace(inputs, tables=inputs.tables | {"detections": midpoints})
    assert best_sigma_m(naive) > 1.1 * expected


@pytest.mark.parametrize("limits", [[0, 50, 100], [0, 50, 100, 250], [0, 50, 100, np.inf]])
def test_the_truncation_moves_in_to_the_last_whole_band(limits):
    inputs = banded(limits)
    exact = MADE["line"].detections.query("distance_m < 100")
    assert inputs.observations["count"].sum() == exact["group_size"].sum()
    counts = Surveys.of(inputs).counts
    assert counts["area_km2"].to_numpy() == pytest.approx(0.2 * counts["effort"].to_numpy())
    assert "The truncation is 100 m, where a distance band ends." in FAMILY.notes(inputs)


def test_bands_and_exact_distances_share_one_curve():
    inputs = banded([0, 40, 200], years=[2011])
    assert best_sigma_m(inputs) == pytest.approx(70, rel=0.05)
    assert not any("band" in note for note in FAMILY.notes(inputs))


@pytest.mark.parametrize("limits", [[0, 50, 100], [0, 50, 100, 250]])
def test_a_year_whose_bands_stop_short_is_refused_with_the_line_that_mends_it(limits):
    with pytest.raises(ModelError, match=r"bands of 2012 end at 100 m.*`truncation_m = 100`"):
        banded(limits, years=[2012])
    mended = banded(limits, years=[2012], truncation_m=100)
    assert best_sigma_m(mended) == pytest.approx(70, rel=0.15)


def test_one_band_cannot_give_a_detection_curve():
    with pytest.raises(ModelError, match=r"fewer than two whole.*`truncation_m = 250`"):
        banded([0, 120, 250])
    with pytest.raises(ModelError, match="in two bands"):
        best_sigma_m(banded([0, 100, np.inf]))
