import numpy as np
import pandas as pd
import pytest
from scipy import stats

from models.advice import hunters, shares
from models.advice.terms import Area, Rule

RULE = Rule(additivity=(0.6, 1.5))
NORMAL = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)


def prospect(density=10.0, threshold=5.0, level="total", name="total", **more):
    """A stock that is known exactly, and next year's lognormal around it."""
    area = Area(level, name, pd.Series({name: 1.0}), threshold)
    now, additivity = np.full(len(NORMAL), density), np.ones(len(NORMAL))
    return shares.Prospect(area, now, now * np.exp(0.5 * NORMAL), additivity, **more)


def advised(*prospects, rule=RULE):
    if len(prospects) == 1:
        [one] = prospects
        region = Area("region", "North", one.area.effort, one.area.threshold)
        prospects = (
            one,
            shares.Prospect(region, one.now, one.next_year, one.additivity, 0, one.animals),
        )
    return shares.advise(prospects, rule).query("advised").set_index("unit")


def test_risk_and_change_follow_the_closed_form():
    one = prospect(share_now=0.05)
    table = shares.advise([one, prospect(level="region", name="North")], RULE)
    row = table.query("unit == 'total' and option == '20%'").iloc[0]
    median = 10 * 0.8 / 0.95
    assert row["next_q50"] == pytest.approx(median)
    assert row["risk"] == pytest.approx(stats.norm.cdf(np.log(5 / median) / 0.5), abs=1e-3)
    assert row["change_mean"] == pytest.approx(-0.2)
    assert np.isnan(row["bag"])
    assert row["bag_per_km2"] == pytest.approx(2)


def test_the_largest_share_within_the_risk_follows_the_closed_form():
    no_hunt = stats.norm.cdf(np.log(5 / 7) / 0.5)
    left = 5 / 7 / np.exp(0.5 * stats.norm.ppf(no_hunt + 0.05))
    row = advised(prospect(7.0)).loc["total"]
    assert row["binding_limit"] == "added_risk"
    assert 0 <= (1 - left) / 1.5 - row["harvest_share"] < 0.0051


@pytest.mark.parametrize(
    ("density", "threshold", "share", "limit"),
    [(40, 5, 0.15, "greatest_share"), (2, 5, 0, "closed"), (2, None, 0.15, "greatest_share")],
)
def test_the_limit_that_binds(density, threshold, share, limit):
    row = advised(prospect(float(density), threshold, animals=1000.0 * density)).loc["total"]
    assert (row["harvest_share"], row["binding_limit"]) == (pytest.approx(share), limit)
    assert row["bag"] == 1000 * density * share


def test_the_totals_bag_is_the_sum_of_the_regions():
    rich = prospect(40.0, level="region", name="Rich", animals=4000.0)
    poor = prospect(2.0, level="region", name="Poor", animals=600.0)
    bags = advised(prospect(21.0, animals=4600.0), rich, poor)["bag"]
    assert bags.to_dict() == {"total": 600, "Rich": 600, "Poor": 0}


@pytest.mark.parametrize("additivity", RULE.additivity)
def test_following_the_advice_adds_no_more_risk_than_was_accepted(additivity):
    """The truth is drawn first. The advice sees only a noisy count of it."""
    rng, year_sd, count_sd, growth_sd = np.random.default_rng(1), 0.6, 0.25, 0.4
    weight, added = year_sd**2 / (year_sd**2 + count_sd**2), {"advice": [], "greatest": []}
    for _ in range(200):
        true = rng.normal(0, year_sd)
        counted = true + rng.normal(0, count_sd)
        now = rng.normal(weight * counted, count_sd * np.sqrt(weight), 2000)
        coming = 0.5 * now + rng.normal(0, growth_sd, 2000)
        area = Area("total", "total", pd.Series({"line": 1.0}), 0.7)
        seen = shares.Prospect(area, np.exp(now), np.exp(coming), np.ones(2000))
        for name, share in {"advice": shares.by_the_rule(seen, RULE)[0], "greatest": 0.15}.items():
            left = max(1 - additivity * share * seen.density / np.exp(true), 1e-9)
            with_hunt, without = stats.norm.cdf(np.log([0.7 / left, 0.7]), 0.5 * true, growth_sd)
            added[name].append(with_hunt - without)
    error = stats.sem(added["advice"])
    assert 0.01 < np.mean(added["advice"]) < RULE.added_risk + 2 * error
    assert np.mean(added["greatest"]) > 1.5 * np.mean(added["advice"])


def test_the_bag_a_day_follows_density_by_its_power():
    densities = pd.Series([4.0, 16.0, 8.0, 2.0, 12.0])
    bags = pd.DataFrame({"shot": 100 * densities**hunters.POWER, "hunter_days": 500.0})
    assert hunters.bag_a_day(bags, densities, 20) == pytest.approx(0.2 * 20**hunters.POWER)
    assert hunters.bag_a_day(bags.head(2), densities, 20) is None


@pytest.mark.parametrize(
    "truth", [stats.lognorm(0.5, scale=7), stats.gamma(3, scale=2.5)], ids=["lognormal", "gamma"]
)
def test_the_advised_share_hardly_moves_with_the_random_draws(truth):
    """Counting the 50 draws in 1,000 that cross the threshold would move it by 13%."""
    exact = (1 - 5 / truth.ppf(truth.cdf(5) + 0.05)) / 1.5
    area, ones = prospect().area, np.ones(1000)
    found = [
        shares.within_risk(shares.Prospect(area, ones, truth.rvs(1000, seed), ones, 0, 1e4), RULE)
        for seed in range(60)
    ]
    assert np.std(found) < 0.06 * exact
    assert np.mean(found) == pytest.approx(exact, rel=0.07)


@pytest.mark.parametrize(
    ("next_year", "risk"), [([0, 0, 0, 0], 1), ([0, 9, 9, 9], 0.25), ([9, 9, 9, 9], 0)]
)
def test_risk_where_the_stock_may_be_gone_or_is_certain(next_year, risk):
    one = shares.Prospect(prospect().area, np.ones(4), np.array(next_year, float), np.ones(4))
    assert one.risk(np.array([0, 1.0]), 1.0).tolist() == [risk, 1]
