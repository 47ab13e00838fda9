from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from flows.forecast.gating import gated_fit
from models.counts.family import FAMILY, CountOptions
from models.counts.rounds import WAVES, rounds
from models.counts.state_space import FLEXIBLE
from models.sampling.verifying import density_of
from tests.models.counts import helpers

COUNTS = pd.DataFrame(
    [
        ("Heath", 2001, "annual", "2001-03-30", "fox", 2, 10.0),
        ("Heath", 2001, "annual", "2001-04-02", "fox", 3, 10.0),
        ("Heath", 2001, "annual", "2001-04-02", "rabbit", 90, 10.0),
        ("Heath", 2001, "annual", "2001-11-01", "fox", 1, 5.0),
        ("Heath", 2003, "annual", "2003-04-01", "fox", 0, 10.0),
        ("Moor", 2001, "spring", None, "fox", 4, 1.0),
        ("Moor", 2001, "autumn", None, "fox", 6, 1.0),
        ("Moor", 2002, "autumn", None, "fox", 0, 0.0),
    ],
    columns=["site", "year", "season", "date", "species", "count", "effort"],
).assign(region="Plain", date=lambda frame: pd.to_datetime(frame["date"]))
A_QUARTER = pd.Timedelta(days=90)
INPUTS = FAMILY.inputs({"counts": COUNTS}, CountOptions(species="fox"))


def test_a_year_is_summed_and_a_year_without_effort_is_not_a_zero():
    assert INPUTS.observations[["site", "year", "season", "count", "effort"]].values.tolist() == [
        ["Heath", 2001, "annual", 6, 25.0],
        ["Moor", 2001, "annual", 10, 2.0],
        ["Heath", 2003, "annual", 0, 10.0],
    ]
    assert FAMILY.notes(INPUTS) == ["Counts left out because their effort is zero: 1."]


def test_nearby_nights_form_one_round_and_undated_counts_have_no_season():
    table = rounds(INPUTS)
    assert table["count"].tolist() == [5, 1, 0, 6, 4]
    assert table["effort"].tolist() == [20, 5, 10, 1, 1]
    assert (table[WAVES][3:] == 0).all(axis=None)
    assert table["yearly_sine"][0] > 0 > table["yearly_sine"][1]


def test_a_species_cannot_be_its_own_prey():
    with pytest.raises(ValueError, match="another species"):
        CountOptions(species="fox", prey="fox")


def test_one_round_that_usually_runs_into_july_is_whole_when_it_ends_in_june():
    days = [f"{year}-{day}" for year in range(2001, 2006) for day in ("06-10", "07-03")]
    dates = pd.to_datetime([*days, "2006-06-10", "2006-06-28"])
    counts = pd.DataFrame({"site": ["Heath", "Moor"] * 6, "date": dates, "year": dates.year})
    counts = counts.assign(region="Plain", season="annual", species="fox", count=1, effort=1.0)
    assert not FAMILY.is_unfinished({"counts": counts}, INPUTS.options).any()
    revisited = counts.assign(site="Heath", date=dates.where(dates.month == 6, dates + A_QUARTER))
    lacking = FAMILY.is_unfinished({"counts": revisited}, INPUTS.options)
    assert set(counts["year"][lacking]) == {2006}


def test_gompertz_is_a_default_for_a_few_small_counts_and_where_it_is_in_use():
    large = replace(INPUTS, observations=INPUTS.observations.assign(count=5000))
    assert FAMILY.unsuited(INPUTS, set()) == {"cycle", "drift"}
    assert FAMILY.unsuited(large, set()) == {"gompertz", "drift"}
    assert FAMILY.unsuited(large, {"gompertz", "climatology"}) == {"cycle", "drift"}
    assert FAMILY.unsuited(INPUTS, {"flexible", "cycle"}) == {"gompertz", "drift"}
    census = replace(INPUTS, options=CountOptions(species="fox", census=True))
    assert FAMILY.unsuited(census, {"gompertz"}) == {"gompertz", "drift"}


def test_alike_sites_an_empty_one_and_a_rich_region_that_joins_late_are_fitted():
    rng = np.random.default_rng(4)
    sites = {f"low {n}": ("Low", 2005, 7) for n in range(4)} | {"bare": ("Low", 2005, 0)}
    sites |= {f"high {n}": ("High", 2016, 65) for n in range(3)}
    rows = [
        (site, region, year, rng.binomial(round(1.4 * mean), 0.7))
        for site, (region, first, mean) in sites.items()
        for year in sorted({*range(first, 2021)} - {2010, 2011, 2017})
    ]
    counts = pd.DataFrame(rows, columns=["site", "region", "year", "count"])
    inputs = helpers.inputs_of(
        {"counts": counts.assign(season="annual", species="goose", effort=1)}
    )
    targets = inputs.targets([(2021, "annual")])
    rate = np.median(helpers.fit(FLEXIBLE, inputs).forecast(targets).rate, axis=0)
    assert rate == pytest.approx([sites[site][2] for site in targets["site"]], rel=0.2, abs=0.1)


def test_one_series_or_a_large_programme_gets_one_model_unless_it_needs_or_has_a_second():
    seen = INPUTS.observations
    alone = replace(INPUTS, observations=seen[seen["site"] == INPUTS.sites[0]])
    copies = pd.concat(seen.assign(site=seen["site"] + str(n)) for n in range(400))
    for inputs in (alone, replace(INPUTS, observations=copies)):
        assert FAMILY.unsuited(inputs, set()) == {"cycle", "gompertz", "drift"}
        assert "cycle" not in FAMILY.unsuited(inputs, {"flexible", "cycle"})
    census = replace(alone, options=CountOptions(species="fox", census=True))
    assert "cycle" not in FAMILY.unsuited(census, set())


@pytest.mark.slow
def test_one_series_that_rises_fast_passes_the_gate_whatever_the_seed():
    rising = [24, 26, 21, 42, 60, 73, 111, 122, 170, 214, 298, 368, 448, 638]
    rows = pd.DataFrame({"year": range(2012, 2026), "count": rising, "effort": 1.0})
    rows = rows.assign(site="Marsh", region="All", season="annual", species="goose")
    density = density_of(FLEXIBLE, FAMILY.inputs({"counts": rows}, CountOptions(species="goose")))
    for seed in range(0, 120, 10):
        assert gated_fit(density, FLEXIBLE.plan, FLEXIBLE.top_level, seed)[1].passed
