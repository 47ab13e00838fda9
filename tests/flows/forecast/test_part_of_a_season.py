"""Files that come late and in pieces must not give a confident wrong number."""

import re
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flows.forecast import arrivals, plan
from flows.forecast.refit import in_this_process
from flows.known_data import KnownData
from flows.project_folder import ProjectFolder
from flows.publish import report_content
from models import registry
from reports import meeting_page
from reports.wording import Words
from tests import programmes
from tests.projects import (
    BASELINES_ONLY,
    FOOD_WEB,
    LAST_DUE_YEAR,
    edit,
    first_screen,
    ingested,
    issue,
    make_project,
    one,
    replace_in_settings,
)

TODAY = date.today()
TOTAL = "FROM forecasts WHERE model = 'official' AND level = 'total'"


def keep_in(year, sites):
    return lambda counts: counts[(counts["year"] != year) | counts["site"].isin(sites)]


def sites_of(project):
    return sorted(pd.read_csv(project.folder / "counts.csv")["site"].unique())


def test_voles_from_one_region_leave_the_other_unsurveyed_not_empty(tmp_path):
    project = programmes.make(tmp_path, ["vole"])
    stations = pd.read_csv(tmp_path / "stations.csv").set_index("site")["region"]
    silent = stations.index[stations == "Lavvidda"]
    latest = f"year == {programmes.LAST_YEAR} and season == 'autumn'"
    edit(tmp_path / "captures.csv", lambda c: c[~(c.eval(latest) & c["site"].isin(silent))])
    issue(project, "vole", f"{programmes.LAST_YEAR}-12-01")
    stored = project.sql("SELECT * FROM observations").query(latest)
    assert set(stored["region"]) == {"Mistfjord"}
    assert f"{len(silent)} of {len(stations)} sites are missing" in first_screen(project)


@pytest.mark.slow
def test_one_site_of_six_is_waited_for_and_then_does_not_stand_for_the_rest(tmp_path):
    due = TODAY - timedelta(days=3 + (f"{TODAY - timedelta(days=3):%m-%d}" == "02-29"))
    year = LAST_DUE_YEAR
    project = make_project(tmp_path / "part", last_year=year)
    first, *others = sites_of(project)
    edit(project.folder / "counts.csv", keep_in(year, [first]))
    replace_in_settings(project, '["01-15"]', f'["{due:%m-%d}"]\nwait_days = 10')
    assert any(f"waiting for spotlight {year} (5 of 6 sites)" in m for m in project.run().messages)
    [out] = [row for row in project.status()["still_out"] if row["year"] == year]
    assert out["missing"] == f"5 of 6 sites: {', '.join(others)}"

    replace_in_settings(project, "wait_days = 10", "wait_days = 3")
    assert project.run().ok
    text = first_screen(project)
    assert f"For {year}, 5 of 6 sites are missing from spotlight" in text
    assert f"higher count than in {year} (estimated at" in text
    means = project.sql("SELECT mean FROM forecasts WHERE model = 'official' AND level = 'site'")
    effort = project.sql(
        "SELECT arg_max(effort, year) FROM observations GROUP BY site ORDER BY site"
    )
    usual = np.average(means.iloc[:, 0], weights=effort.iloc[:, 0])
    assert one(project, f"SELECT mean {TOTAL}") == pytest.approx(usual)
    assert arrivals.awaited(ProjectFolder(project.folder), "fox", TODAY) == []


def test_a_skipped_region_says_its_year_and_is_not_pooled_into_another(tmp_path):
    project = make_project(tmp_path)
    edit(tmp_path / "counts.csv", lambda c: c[(c["year"] < 2012) | (c["region"] == "East")])
    issue(project, "fox", "2013-01-15")
    text = first_screen(project)
    assert "Vestøy was last counted in 2011." in text
    assert re.findall(r"(East|Vestøy) \S+ \(\S+\) [\d.]+ in (\d+)", text) == [
        ("East", "2012"),
        ("Vestøy", "2011"),
    ]
    assert "higher count than in 2012 (estimated at" in text


def test_a_region_that_is_no_longer_counted_leaves_the_headline(tmp_path):
    project = make_project(tmp_path)
    edit(tmp_path / "counts.csv", lambda c: c[(c["year"] < 2005) | (c["region"] == "East")])
    issue(project, "fox", "2013-01-15")
    text = first_screen(project)
    assert text.count("Vestøy") == 1
    assert "No longer counted, and left out: Vestøy (2004)." in text
    pooled = project.sql("SELECT unit, mean FROM forecasts WHERE model = 'official'")
    pooled = pooled.set_index("unit")["mean"]
    assert (pooled["total"], "Vestøy" in pooled) == (pooled["East"], False)
    assert set(sites_of(project)) <= set(pooled.index)


def test_a_year_of_two_rounds_is_forecast_in_july_and_scored_only_when_both_are_in(tmp_path):
    project = make_project(tmp_path)
    yearly = pd.read_csv(tmp_path / "counts.csv").drop(columns="date")
    yearly = yearly.drop_duplicates(["site", "year", "species"])
    rounds = pd.concat(yearly.assign(season=season) for season in ("spring", "autumn"))
    rounds.query("year < 2012 or season == 'spring'").to_csv(tmp_path / "counts.csv", index=False)
    issue(project, "fox", "2012-01-15")
    issue(project, "fox", "2012-07-15")
    assert set(project.sql(f"SELECT year {TOTAL}")["year"]) == {2012}
    assert one(project, "SELECT count(*) FROM scores") == 0
    rounds.to_csv(tmp_path / "counts.csv", index=False)
    issue(project, "fox", "2013-01-15")
    assert set(project.sql("SELECT year FROM scores")["year"]) == {2012}


def test_a_fragment_of_a_season_is_not_scored(tmp_path):
    project = make_project(tmp_path)
    edit(tmp_path / "counts.csv", keep_in(2012, sites_of(project)[:2]))
    issue(project, "fox", "2012-01-15")
    issue(project, "fox", "2013-06-15")
    assert one(project, "SELECT count(*) FROM scores") == 0
    text = first_screen(project)
    assert "The forecast for 2012 is not checked yet, as that count is not complete." in text
    assert not re.search("we (had )?forecast|No earlier forecast", text)


def test_a_late_population_is_awaited_by_those_that_it_feeds(tmp_path):
    project = make_project(tmp_path, FOOD_WEB.replace('"spotlight"', '"burrows"', 1))
    counts = pd.read_csv(tmp_path / "counts.csv")
    counts.query("year < 2012").to_csv(tmp_path / "burrows.csv", index=False)
    with (tmp_path / "tundracast.toml").open("a") as file:
        file.write('[sources.burrows]\nformat = "counts"\nfiles = "burrows.csv"\n')
    awaited = arrivals.awaited(ingested(project), "fox", date(2013, 1, 15))
    assert list(map(str, awaited)) == ["burrows 2012"]


def test_the_users_lists_say_what_is_expected_and_a_misspelt_name_is_refused(tmp_path):
    project = make_project(tmp_path, BASELINES_ONLY + 'expected_sites = ["ny"]\nretired = ["Eats"]')
    [problem] = ingested(project).problems
    assert "populations.fox.retired" in problem
    assert "Did you mean 'East'" in problem
    assert "1 of 1 sites: ny" in [row["missing"] for row in project.status()["still_out"]]


@pytest.fixture(scope="module")
def every_family(tmp_path_factory):
    return ingested(programmes.make(tmp_path_factory.mktemp("families")))


class Withheld(ProjectFolder):
    """A project in which some places of the latest season never came."""

    def __init__(self, whole, population, places):
        self.folder, self.warehouse = whole.folder, whole.warehouse
        latest = whole.own_inputs(population).coverage.latest()

        def read(source):
            tables = whole.tables([source])
            for kind, rows in tables.items():
                year = rows.get("hunting_year", rows.get("year"))
                if year is not None and kind != "stations":
                    place = rows["site" if "site" in rows else "region"]
                    season = rows["season"] == latest.season if "season" in rows else True
                    tables[kind] = rows[~((year == latest.year) & season & place.isin(places))]
            return tables

        KnownData.__init__(self, whole.settings, read)


def test_the_property_below_covers_every_family():
    assert set(programmes.POPULATIONS) == set(registry.FAMILIES)


@pytest.mark.parametrize("family", programmes.POPULATIONS)
@settings(max_examples=5)
@given(data=st.data())
def test_no_withheld_site_becomes_a_zero_and_the_report_names_the_gap(every_family, family, data):
    latest = every_family.own_inputs(family).coverage.latest()
    regions = data.draw(st.sets(st.sampled_from(sorted(set(latest.arrived.values())))))
    sites = data.draw(st.sets(st.sampled_from(sorted(latest.arrived)), min_size=not regions))
    if family == "vole":  # A list of captures cannot tell one station's silence from its zero.
        regions |= {latest.arrived[site] for site in sites}
    sites |= {site for site, region in latest.arrived.items() if region in regions}
    project, as_of = Withheld(every_family, family, sites), programmes.ALL_KNOWN

    seen = project.own_inputs(family, as_of).observations
    seen = seen[(seen["year"] == latest.year) & (seen["season"] == latest.season)]
    assert not set(seen["site"]) & sites

    step = plan.Step(family, "issued", as_of)
    plan.run_step(project, step, in_this_process)
    assert step.failure is None
    official = report_content.latest_officials(project, as_of)[family]
    shown = report_content.population(project, official, as_of)
    card = meeting_page.summarise(shown, Words("en"), True)
    said = " ".join([*card.doubts, *card.assumptions])
    if sites == set(latest.arrived):
        assert re.search(f"The counts for .*{latest.year}\\S* had not arrived", said)
    else:
        missing = len(sites | set(latest.missing))
        assert f"{missing} of {len(latest.expected)} sites are missing" in said
        assert all(site in said or latest.arrived[site] in said for site in sites)
