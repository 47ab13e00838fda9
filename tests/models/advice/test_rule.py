from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from checks.advice import objections
from models.advice import hunters, options, rule, tree
from models.advice.effects import Subtraction
from models.advice.risk import risk
from models.advice.terms import Rule
from tests.models.advice import prospects
from tests.models.advice.prospects import KINDS, SHARES, area, census, grouse


def ruling(prospect, chosen=SHARES):
    return rule.advise([prospect], chosen)[prospect]


def test_risk_and_change_follow_the_closed_form():
    one = grouse(forecast_share=0.05)
    table = options.table(rule.advise([one], SHARES), SHARES, None)
    row, median = table.query("option == '20%'").iloc[0], 10 * 0.8 / 0.95
    assert row["next_q50"] == pytest.approx(median)
    assert row["risk"] == pytest.approx(stats.norm.cdf(np.log(5 / median) / 0.5), abs=1e-3)
    assert row["change_mean"] == pytest.approx(-0.2)
    assert np.isnan(row["bag"])
    assert row["bag_per_km2"] == pytest.approx(2)


def test_above_the_threshold_the_largest_share_follows_the_closed_form():
    no_hunt = stats.norm.cdf(np.log(5 / 7) / 0.5)
    left = 5 / 7 / np.exp(0.5 * stats.norm.ppf(no_hunt + 0.05))
    found = ruling(grouse(7.0))
    assert found.limit == "added_risk"
    assert found.share == pytest.approx((1 - left) / 1.5, abs=0.001)


def test_under_the_threshold_the_share_stays_at_what_the_worst_level_allows():
    """Two normal curves lie furthest apart midway, by 2Φ(shift / 2) − 1."""
    exact = (1 - np.exp(-0.5 * 2 * stats.norm.ppf(0.525))) / 1.5
    shares = [ruling(grouse(15.0, level, animals=1500.0)).share for level in (17, 21, 26, 34)]
    assert shares[:3] == pytest.approx([exact] * 3, abs=0.001)
    assert shares == sorted(shares, reverse=True)
    assert shares[3] == 0


@pytest.mark.parametrize(
    ("stock", "chosen", "bag", "limit"),
    [
        (grouse(40.0, animals=4e4), {}, 6000, "greatest_share"),
        (grouse(2.0, animals=2e3), {}, 0, "closed"),
        (grouse(2.0, None, animals=2e3, usual=7.9), {}, 300, "greatest_share"),
        (grouse(2.0, None, animals=2e3, usual=8.1), {}, 0, "closed"),
        (grouse(2.0, None, animals=2e3, usual=8.1), {"closes_by_default": False}, 300, None),
        (grouse(40.0, animals=4e4, young_per_pair=2.4), {"least_young_per_pair": 2.5}, 0, None),
        (grouse(40.0, animals=4e4, last_bag=1000), {"greatest_rise": 0.2}, 1200, "greatest_rise"),
        (grouse(40.0, animals=4e4, last_bag=9000), {"greatest_rise": 0.0}, 6000, None),
        (grouse(40.0, animals=4e4, saw_none=True), {}, 0, "none_seen"),
        (grouse(40.0, animals=4e4, years_unsurveyed=2), {}, 0, "not_surveyed"),
    ],
)
def test_the_limit_that_binds(stock, chosen, bag, limit):
    found = ruling(stock, replace(SHARES, **chosen))
    assert (found.bag, found.limit) == (bag, limit or found.limit)


def test_an_area_that_was_not_surveyed_is_advised_from_its_lower_fifth():
    course = 10 * np.exp(0.5 * np.stack([prospects.normal()] * 2))
    one = rule.Prospect(area(), course[0], Subtraction(course), animals=1e3, years_unsurveyed=1)
    assert ruling(one).bag == int(150 * np.exp(0.5 * stats.norm.ppf(0.2)))
    assert one.is_provisional


@pytest.mark.parametrize(("years", "target"), [(1, (9e3, 9e3)), (4, (8e3, 10e3))])
def test_the_cull_for_a_target_is_the_annuity_that_reaches_it(years, target):
    one, chosen = census(12_000, sd=1e-3, years=years, target=target), Rule(years_to_target=years)
    exact = (12_000 * 1.1**years - 9000) / sum(1.1**year for year in range(1, years + 1))
    found = rule.advise([one], chosen)
    assert (found[one].bag, found[one].limit) == (pytest.approx(exact, abs=10), "target")
    path = options.paths(found, chosen, 2020)
    assert list(path["year"]) == list(range(2021, 2021 + years))
    assert path["next_q50"].iloc[-1] == pytest.approx(9000, rel=0.01)
    assert path["chance_in"].iloc[-1] == (years > 1)


def test_every_limit_binds_under_a_target_too():
    herd = {"target": (6e3, 6e3), "sd": 0.2}
    assert ruling(census(12_000, **herd), Rule()).limit == "target"
    assert ruling(census(12_000, **herd), Rule(greatest_share=0.1)).bag == 1200
    assert ruling(census(12_000, threshold=5500, **herd), Rule()).limit == "added_risk"
    assert ruling(census(12_000, close_below=13_000, **herd), Rule()).limit == "closed"
    assert ruling(census(5900, **herd), Rule()) == rule.Ruling(0, 0, "under_target")
    assert ruling(census(12_000), Rule()) == rule.Ruling(0.08, 960, "as_now")


def test_an_area_takes_its_regions_threshold_and_closure_and_the_rest_has_a_row():
    named = [
        area(sites="abcd"),
        area("North", "region", "ab", habitat_km2=100),
        area("South", "region", "cd", habitat_km2=400, threshold=14),
        area("Low", "area", "c", habitat_km2=150),
    ]
    areas = tree.arranged(named, pd.Series(1.0, list("abcd")))
    assert [(one.name, one.threshold, one.habitat_km2) for one in areas[2:]] == [
        ("South", 14, 400),
        ("Low", 14, 150),
        ("South (rest)", 14, 250),
    ]
    stocks = zip(areas, (10, 10, 6, 11, 3), (3400, 1000, 2400, 1650, 750), strict=True)
    found = rule.advise([grouse(float(d), area=one, animals=n) for one, d, n in stocks], SHARES)
    assert [(one.bag, one.limit, one.whole) for one in found.values()] == [
        (150, "regions", None),
        (150, "greatest_share", None),
        (0, "closed", None),
        (0, "closed", "South"),
        (0, "closed", None),
    ]


def test_a_totals_levels_are_shared_out_by_the_usual_numbers():
    whole = area(sites="ab", threshold=400, close_below=100, target=(900, 900), is_total=True)
    regions = [area(name, "region", name, is_total=True) for name in "ab"]
    _, small, _ = tree.arranged([whole, *regions], pd.Series({"a": 250.0, "b": 750.0}))
    assert (small.threshold, small.close_below, small.target) == (100, 25, None)


def _holds(kind, seed):
    rng = np.random.default_rng([KINDS.index(kind), seed])
    (named, usual), chosen = prospects.random_areas(rng, kind), prospects.random_rule(rng, kind)

    def advised(named=named, chosen=chosen, scale=1.0):
        stocks = prospects.random_prospects(seed, kind, named, usual, scale)
        return rule.advise(stocks, chosen)

    def bags(rulings):
        """Per km² where the number is not known."""
        return {
            one.area.name: r.share * one.abundance if r.bag is None else r.bag
            for one, r in rulings.items()
            if not one.area.parts
        }

    found = advised()
    rows = [
        one.area.key | {"advised": True, "harvest_share": r.share, "bag": r.bag}
        for one, r in found.items()
    ]
    plausible = {"next_mean": 1, "next_q05": 1, "next_q95": 1, "change_mean": 0}
    table = pd.DataFrame(rows).astype({"bag": float}).assign(**plausible)
    assert objections(prospects.proposed(found, chosen, table, is_open=kind == "kills")) == []
    for one, r in found.items():
        assert all(map(np.isfinite, [r.share, r.bag or 0]))
        if one.area.target and not one.area.parts and one.abundance < one.area.target[0]:
            assert r.share == 0

    def halved(value):
        return None if value is None else value / 2

    higher = [replace(one, threshold=one.threshold and one.threshold * 1.3) for one in named]
    stricter = replace(
        chosen,
        greatest_share=halved(chosen.greatest_share),
        added_risk=chosen.added_risk / 2,
        greatest_rise=halved(chosen.greatest_rise),
        least_young_per_pair=(chosen.least_young_per_pair or 1) + 1,
    )
    change = [{"scale": rng.uniform(0.3, 1)}, {"named": higher}, {"chosen": stricter}][seed % 3]
    before, after = bags(found), bags(advised(**change))
    assert all(after[name] <= before[name] + 1e-9 for name in before), (seed, before, after)
    return [one.limit for one in found.values()]


@pytest.mark.parametrize("kind", KINDS)
def test_the_rule_holds_for_any_stocks_rule_and_areas(kind):
    assert len({limit for seed in range(24) for limit in _holds(kind, seed)}) >= 5


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_rule_holds_for_thousands_of_them(kind):
    cases = 1000 if kind == "kills" else 500
    limits = [limit for seed in range(24, 24 + cases) for limit in _holds(kind, seed)]
    assert len(limits) >= 2000
    assert {"added_risk", "target", "greatest_rise", "greatest_share", *rule.CLOSURES} <= {*limits}


@pytest.mark.parametrize("additivity", SHARES.additivity)
def test_following_the_advice_adds_no_more_risk_than_was_accepted(additivity):
    """The truth is drawn first. The advice sees only a noisy count of it."""
    rng, year_sd, count_sd, growth_sd = np.random.default_rng(1), 0.6, 0.25, 0.4
    weight, added = year_sd**2 / (year_sd**2 + count_sd**2), {"advice": [], "greatest": []}
    for _ in range(200):
        true = rng.normal(0, year_sd)
        counted = true + rng.normal(0, count_sd)
        now = rng.normal(weight * counted, count_sd * np.sqrt(weight), 2000)
        course = np.exp([now, 0.5 * now + rng.normal(0, growth_sd, 2000)])
        seen = rule.Prospect(area(threshold=0.7), course[0], Subtraction(course, 1.0, 1.5))
        for name, share in {"advice": ruling(seen).share, "greatest": 0.15}.items():
            left = max(1 - additivity * share * seen.abundance / np.exp(true), 1e-9)
            with_hunt, without = stats.norm.cdf(np.log([0.7 / left, 0.7]), 0.5 * true, growth_sd)
            added[name].append(with_hunt - without)
    error = stats.sem(added["advice"])
    assert 0.01 < np.mean(added["advice"]) < SHARES.added_risk + 2 * error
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
    courses = [np.stack([np.full(1000, 7.0), truth.rvs(1000, seed)]) for seed in range(60)]
    stocks = [
        rule.Prospect(area(threshold=5), one[0], Subtraction(one, 1.0, 1.5), animals=1e4)
        for one in courses
    ]
    found = [ruling(one).share for one in stocks]
    assert np.std(found) < 0.06 * exact
    assert np.mean(found) == pytest.approx(exact, rel=0.07)


@pytest.mark.parametrize(
    ("next_year", "chance"), [([0, 0, 0, 0], 1), ([0, 9, 9, 9], 0.25), ([9, 9, 9, 9], 0)]
)
def test_risk_where_the_stock_may_be_gone_or_is_certain(next_year, chance):
    assert risk(np.array(next_year, float), 5) == chance
