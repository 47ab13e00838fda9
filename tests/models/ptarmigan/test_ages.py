import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from models.ptarmigan import ages
from models.ptarmigan.ages import Ages, nested_normal
from models.ptarmigan.family import DISTANCE, FAMILY
from models.ptarmigan.group_sizes import GroupSizes
from models.ptarmigan.simulate import Programme, PtarmiganTruth, simulate
from models.ptarmigan.surveys import Surveys
from tests.models.ptarmigan.helpers import inputs_of

MADE = simulate(1, Programme(years=6), PtarmiganTruth(groups_per_km2=15, flocks=0.1))


def ages_of(**columns):
    surveys = Surveys.of(inputs_of(replace(MADE, detections=MADE.detections.assign(**columns))))
    return Ages(surveys, GroupSizes.of(surveys))


def test_nested_draws_equal_the_dense_normal_posterior(monkeypatch):
    monkeypatch.setattr(ages, "SPREADS", np.array([0.05, 0.3]))
    rng, region = np.random.default_rng(0), np.array([0, 1, 0, 1, 1])
    precision = rng.choice([0.0, 20.0, 200.0], (3, 5))
    values = rng.normal(0.1, 0.2, (3, 5))
    year, place = (index.ravel() for index in np.indices((3, 5)))
    shared = [
        np.equal.outer(key, key) for key in (5 * year + place, 2 * year + region[place], year)
    ]
    seen, wanted = precision.ravel() > 0, year == 1
    weights, means, squares = [], [], []
    for spreads in itertools.product(ages.SPREADS, repeat=3):
        prior = ages.OVERALL_SD**2 + np.tensordot(np.square(spreads), shared, 1)
        marginal = prior[seen][:, seen] + np.diag(1 / precision.ravel()[seen])
        gain = prior[wanted][:, seen] @ np.linalg.inv(marginal)
        weights.append(stats.multivariate_normal(cov=marginal).pdf(values.ravel()[seen]))
        means.append(gain @ values.ravel()[seen])
        left = prior[wanted][:, wanted] - gain @ prior[seen][:, wanted]
        squares.append(left + np.outer(means[-1], means[-1]))

    draws = nested_normal(precision, precision * values, region, 1, 200_000, rng)
    assert draws.mean(axis=0) == pytest.approx(np.average(means, 0, weights), abs=0.003)
    assert draws.T @ draws / len(draws) == pytest.approx(np.average(squares, 0, weights), abs=0.002)


@pytest.mark.parametrize("mean_size", [1.5, 3.0, 6.0])
def test_the_share_of_adults_at_another_mean_size_is_the_simulators(mean_size):
    found = ages_of()
    share = found.sizes.per_bird(found.share_by_size[None], np.array([[mean_size]]))
    parents = 2 - 1 / mean_size
    assert share.item() == pytest.approx(0.1 + 0.9 * parents / mean_size, rel=0.06)


def test_a_year_of_failed_broods_shows_although_groups_are_as_large_as_ever():
    rows, rng = MADE.detections, np.random.default_rng(0)
    failed = rows["survey_id"].str.endswith("2013")
    adults = rows["adults"].mask(failed, rows["group_size"])
    found = ages_of(adults=adults, juveniles=rows["group_size"] - adults)
    gain = found.departures(2013, 500, rng).mean() - found.departures(2012, 500, rng).mean()
    assert gain > 0.4
    assert found.departures(2016, 500, rng).std() > 2 * found.departures(2012, 500, rng).std()


def test_one_age_column_is_enough_but_one_age_is_not():
    assert ages_of(juveniles=np.nan).share_by_size == pytest.approx(ages_of().share_by_size)
    assert ages_of(adults=np.nan).are_known
    assert not ages_of(adults=np.nan, juveniles=np.nan).are_known
    assert not ages_of(adults=MADE.detections["group_size"], juveniles=0).are_known


def test_counted_chicks_a_pair_are_twice_the_juveniles_over_the_adults():
    seen = MADE.detections.query("distance_m <= 200")
    expected = 2 * seen["juveniles"].sum() / seen["adults"].sum()
    for family, name in [(FAMILY, "chicks_per_pair"), (DISTANCE, "young_per_pair")]:
        counted = family.counted_stock(family.inputs(MADE.tables, family.options()))
        totals = counted.drop(columns=["site", "year"]).sum().to_dict()
        assert family.stock_ratios(totals) == {name: pytest.approx(expected)}
    unaged = MADE.tables | {"detections": MADE.detections.drop(columns=["adults", "juveniles"])}
    assert FAMILY.counted_stock(FAMILY.inputs(unaged, FAMILY.options())) is None
