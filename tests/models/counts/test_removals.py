import numpy as np
import pandas as pd
import pytest

from models.counts.family import FAMILY, CountOptions
from models.counts.state_space import FLEXIBLE
from models.covariates import Scenario
from models.inputs import ModelError

SITES = {"Bay": ("North", 3e5), "Fen": ("North", 1e5), "Loch": ("South", 2e5)}
COUNTS = pd.DataFrame(
    [(site, region, year, n) for site, (region, n) in SITES.items() for year in range(2001, 2006)],
    columns=["site", "region", "year", "count"],
).assign(season="annual", species="goose", effort=1.0)
ANIMALS = np.array([[3e5, 1e5, 2e5]])


def census(bags, **options):
    harvest = pd.DataFrame(bags, columns=["place", "region", "hunting_year", "count"])
    options = CountOptions(**{"species": "goose", "census": True} | options)
    return FAMILY.inputs({"counts": COUNTS, "harvest": harvest}, options)


def removals(bags, **options):
    return FLEXIBLE.programme(census(bags, **options)).removals


def test_a_bag_falls_on_its_site_or_region_between_two_counts():
    bags = [(None, "North", 2002, 40_000), ("Loch", "South", 2002, 50_000)]
    bags += [(None, "North", year, 0) for year in (2001, 2003, 2004)]
    kept = np.exp(removals(bags).log_kept)
    assert kept[2] == pytest.approx([0.9, 0.9, 0.75])
    assert np.delete(kept, 2, axis=0) == pytest.approx(1)


def test_a_count_after_the_hunt_is_what_the_bag_left():
    kept = np.exp(removals([(None, None, 2002, 200_000)], counted="after_hunt").log_kept)
    assert kept[2] == pytest.approx(0.75)


def test_a_year_without_a_record_is_not_a_year_without_a_hunt():
    bags = [(None, None, 2001, 60_000), (None, None, 2003, 120_000)]
    assert np.exp(removals(bags).log_kept[:, 0]) == pytest.approx([0.9, 0.9, 0.85, 0.8, 0.8])
    assert any("no bag for 2002, 2004" in note for note in FAMILY.notes(census(bags)))


def test_a_region_whose_bag_is_late_is_not_a_region_without_a_hunt():
    bags = [(None, "North", year, 40_000) for year in range(2001, 2006)]
    bags += [(None, "South", year, 50_000) for year in (2001, 2002, 2004)]
    taken = removals(bags)
    assert np.exp(taken.log_kept[:, 2]) == pytest.approx(0.75)
    assert taken.coming_share(2005, ANIMALS, Scenario())[0] == pytest.approx([0.1, 0.1, 0.25])
    assert "2005 at 1 of the sites" in " ".join(FAMILY.notes(census(bags)))


def test_a_scenario_sets_only_the_hunts_that_are_not_on_record():
    taken = removals([(None, "North", 2005, 40_000)])
    scenario = Scenario(bag=100_000, harvest_from_year=2005)
    assert taken.coming_share(2005, ANIMALS, scenario)[0] == pytest.approx([0.1, 0.1, 0])
    assert taken.coming_share(2006, ANIMALS, scenario)[0] == pytest.approx([0.25, 0.25, 0])
    doubled = Scenario(harvest=2, harvest_from_year=2005)
    assert taken.coming_share(2006, ANIMALS, doubled)[0] == pytest.approx([0.2, 0.2, 0])
    assert taken.coming_share(2006, ANIMALS, Scenario(bag=1e9)).max() < 1


@pytest.mark.parametrize(
    ("bags", "message"),
    [
        ([(None, "Nroth", 2002, 10)], "'Nroth' matches no site or region"),
        ([(None, None, 2002, 700_000)], "usually larger than the count"),
    ],
)
def test_bags_that_cannot_be_right_are_refused(bags, message):
    with pytest.raises(ModelError, match=message):
        removals(bags)


def test_bags_are_left_alone_unless_the_count_is_a_census():
    inputs = census([(None, None, 2002, 60_000)], census=False)
    assert not FLEXIBLE.programme(inputs).removals.log_kept.any()
    assert FLEXIBLE.levers(inputs) == set()
    assert FAMILY.notes(inputs) == [
        "The bags are not subtracted, since neither `census` nor `counted_share` is set."
    ]


def test_a_bag_that_is_impossible_in_its_own_region_is_refused():
    with pytest.raises(ModelError, match="2002 at Loch, 900,000, is far more than the 400,000"):
        removals([(None, "South", 2002, 900_000)], census=False, counted_share=(0.5, 0.1))


def test_the_usual_share_is_of_the_last_three_bags_that_a_region_reported():
    bags = [(None, "North", year, 40_000) for year in range(2001, 2006)]
    bags += [(None, "South", 2001 + n, bag) for n, bag in enumerate([0, 20_000, 20_000, 80_000])]
    assert removals(bags).usual_share == pytest.approx([0.1, 0.1, 0.2])


@pytest.mark.parametrize("share", [0.5, "50%"])
def test_a_counted_share_without_its_error_is_shown_the_form(share):
    with pytest.raises(ValueError, match=r"as in \[0.44, 0.03\]"):
        CountOptions(species="deer", counted_share=share)
