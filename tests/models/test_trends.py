import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from statsmodels.api import families

from models.trends import trend_class, trends
from tests.toy import inputs_of


def programme(rng, n_sites=8, n_years=20, slope=-0.03, shared_sd=0.2, correlation=0.0, missed=0.0):
    luck = [rng.normal(0, shared_sd)]
    for _ in range(n_years - 1):
        luck.append(correlation * luck[-1] + rng.normal(0, shared_sd * np.sqrt(1 - correlation**2)))
    site, year = np.indices((n_sites, n_years)).reshape(2, -1)
    effort = rng.uniform(0.5, 2, len(site))
    log_rate = rng.normal(2.5, 0.8, n_sites)[site] + slope * year + np.array(luck)[year]
    rows = pd.DataFrame({"site": site.astype(str), "region": np.where(site % 2, "East", "West")})
    count = rng.poisson(effort * np.exp(log_rate + rng.normal(0, 0.3, len(site))))
    rows = rows.assign(year=2000 + year, season="annual", age_class="all")
    return rows.assign(count=count, effort=effort)[rng.random(len(site)) >= missed]


def of_series(counts, is_estimate=False):
    return trends(inputs_of({"a": dict(enumerate(counts, 2000))}).observations, is_estimate)


@pytest.mark.parametrize("missed", [0, 0.3])
def test_every_row_agrees_with_an_independent_poisson_regression(missed):
    seen = programme(np.random.default_rng(1), missed=missed)
    found = trends(seen)
    assert found[["unit", "first_year", "last_year"]].to_numpy().tolist() == [
        [unit, first, 2019] for unit in ("total", "East", "West") for first in (2000, 2010)
    ]
    for row in found.itertuples():
        own = seen[
            (seen["year"] >= row.first_year)
            & ((seen["region"] == row.unit) | (row.unit == "total"))
        ]
        fit = smf.glm(
            "count ~ site + year", own, family=families.Poisson(), exposure=own["effort"]
        ).fit()
        assert row.change_a_year == pytest.approx(np.expm1(fit.params["year"]), abs=1e-4)


@pytest.mark.parametrize("kind", [{"missed": 0.3}, {"correlation": 0.6}])
def test_ranges_hold_the_true_trend_when_sites_share_their_years_and_years_follow_each_other(kind):
    rng = np.random.default_rng(2)
    # Without regions, only the total is worked out.
    found = pd.concat(trends(programme(rng, **kind).assign(region=None))[:1] for _ in range(120))
    assert (
        0.83 <= ((found["q05"] < np.expm1(-0.03)) & (found["q95"] > np.expm1(-0.03))).mean() <= 0.96
    )


def test_large_sites_that_join_late_make_no_trend():
    counts = {
        "a": dict.fromkeys(range(2000, 2012), 100),
        "b": dict.fromkeys(range(2006, 2012), 900),
    }
    total = trends(inputs_of(counts).observations).iloc[0]
    assert (total["change_a_year"], total["trend_class"]) == (pytest.approx(0, abs=1e-9), "stable")


def test_an_estimates_unit_does_not_matter():
    values = np.array([5, 7, 6, 9, 8, 12, 11, 15.0])
    pd.testing.assert_frame_equal(of_series(values / 1000, True), of_series(values * 1000, True))


def test_a_collapse_is_a_decline_and_too_little_data_is_no_trend():
    assert of_series([90, 70, 41, 20, 6, 1, 0, 0])["trend_class"][0] == "strong decline"
    for counts in ([50, 0, 0, 0, 0], [0, 0, 0, 0, 1], [10**9] + [0] * 40):
        assert np.isfinite(of_series(counts)[["change_a_year", "q025", "q975"]]).all(axis=None)
    assert of_series([0, 0, 0, 0, 1])["trend_class"][0] == "uncertain"
    assert of_series([5, 9, 20]).empty
    assert of_series([0] * 12).empty


@pytest.mark.parametrize(
    ("low", "high", "name"),
    [
        (0.051, 0.2, "strong rise"),
        (0.001, 0.2, "moderate rise"),
        (-0.04, 0.04, "stable"),
        (-0.04, 0.06, "uncertain"),
        (-0.06, 0.04, "uncertain"),
        (-0.2, -0.001, "moderate decline"),
        (-0.2, -0.051, "strong decline"),
    ],
)
def test_classes_are_trims(low, high, name):
    assert trend_class(low, high) == name
