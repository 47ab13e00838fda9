"""From a file with a slip to the stored doubt, its remedy and its acceptance."""

import email
import email.policy
import re

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from tests.projects import first_screen, issue, one, replace_in_settings
from tests.reports.samples import pdf_pages
from tundracast import Project, UsageError
from tundracast.cli import app

AS_OF, YEARS = "2022-02-15", range(2012, 2022)
HARES = 'family = "counts"\nmodels = []\noptions = { species = "hare" }\n'
CENSUS = 'family = "counts"\nmodels = []\noptions = { species = "hare", census = true }\n'


def project_of(folder, rows, population=HARES, source='format = "counts"', top=""):
    rows.to_csv(folder / "field.csv", index=False)
    (folder / "tundracast.toml").write_text(
        f'{top}\n[sources.field]\nfiles = "field.csv"\n{source}\n'
        f'[populations.game]\nsources = "field"\n{population}',
        encoding="utf-8",
    )
    return Project(folder)


def counts():
    rows = pd.MultiIndex.from_product([YEARS, list("ABC")], names=["year", "site"]).to_frame(False)
    count = np.random.default_rng(1).poisson(200, len(rows))
    return rows.assign(region="East", species="hare", count=count, effort=1.0)


def doubts(project, as_of=AS_OF):
    assert issue(project, "game", as_of).failure is None
    return project.sql(f"SELECT * FROM doubts WHERE issued = '{as_of}'").to_dict("records")


def follow(project, doubt):
    """Paste the setting that the message gives."""
    setting = re.search(r"set (.+) under \[sources.field\]", doubt["message"])[1]
    replace_in_settings(project, "[sources.field]\n", f"[sources.field]\n{setting}\n")


def test_a_slip_is_traced_to_its_row_and_does_not_come_back_once_accepted(tmp_path):
    rows = counts()
    rows.loc[28, "count"] *= 100
    project = project_of(tmp_path, rows[rows["year"] > 2017], top='language = "nb"')
    [doubt] = doubts(project)
    line = (tmp_path / "field.csv").read_text().splitlines()[doubt["row"] - 1]
    assert f"2021,B,East,hare,{rows['count'][28]}," in line
    assert (doubt["serious"], doubt["source"], doubt["file"]) == (True, "field", "field.csv")
    assert f"field.csv, rad {doubt['row']}: antallet i B for 2021" in doubt["message"]
    assert doubt["other_headline"] == pytest.approx(200, rel=0.1)
    assert one(project, "SELECT max(count) FROM observations") == rows["count"][28]

    with pytest.raises(UsageError, match=doubt["doubt_id"]):
        project.accept("d0")
    project.accept(doubt["message"].split()[-1], by="the warden")
    assert project.doubts() == []
    assert doubts(project) == doubts(project) == doubts(project, "2022-03-01") == []
    assert one(project, "SELECT max(revision) FROM provenance") == 2
    assert one(project, "SELECT count(*) FROM doubt_values") == 1  # What was issued stays.


def test_a_change_of_unit_inside_the_first_file(tmp_path):
    rows = counts()
    rows.loc[rows["year"] >= 2020, "effort"] *= 1000
    [doubt] = doubts(project_of(tmp_path, rows))
    assert doubt["serious"]
    assert "rows 26–31: the effort for 2020–2021 is typically 1,000" in doubt["message"]


def test_renamed_sites_are_joined_by_the_alias_that_the_doubt_gives(tmp_path):
    rows = counts()
    rows.loc[27, "site"] = 'Ås "nord"'
    project = project_of(tmp_path, rows, CENSUS)
    [doubt] = doubts(project)
    assert doubt["serious"]
    assert (doubt["headline"], doubt["other_headline"]) == pytest.approx((800, 600), rel=0.1)
    follow(project, doubt)
    assert doubts(project) == []


def test_a_new_region_that_lifts_the_total(tmp_path):
    rows = counts()
    north = rows[-3:].assign(region="North", site=list("DEF"), count=600)
    [doubt] = doubts(project_of(tmp_path, pd.concat([rows, north]), CENSUS))
    assert (doubt["kind"], doubt["serious"]) == ("joined", True)
    assert doubt["headline"] / doubt["other_headline"] == pytest.approx(4, rel=0.1)


def test_a_winter_that_new_year_cuts_in_two(tmp_path):
    rows = counts()
    rows.loc[rows["year"] == 2021, "count"] = 60
    dates = [rows["year"].astype(str) + "-12-15", (rows["year"] + 1).astype(str) + "-01-15"]
    rows = pd.concat(rows.assign(date=date) for date in dates).drop(columns="year")
    project = project_of(tmp_path, rows, CENSUS)
    [doubt] = doubts(project)
    assert doubt["kind"] == "winter"
    follow(project, doubt)
    assert "winter" not in [doubt["kind"] for doubt in doubts(project)]
    last = "SELECT sum(count) / sum(effort) FROM observations WHERE year = 2021"
    assert one(project, last) == 60


def test_true_zeros_that_were_taken_for_placeholders(tmp_path):
    rows = counts()
    rows.loc[rows["year"] >= 2020, "count"] = 0
    project = project_of(tmp_path, rows)
    [doubt] = doubts(project)
    assert doubt["serious"]
    assert 'real_zeros = ["2020", "2021"]' in doubt["message"]
    said = first_screen(project)
    assert doubt["message"] in said
    assert "had not arrived" not in said
    follow(project, doubt)
    assert doubts(project) == []


def test_this_years_estimates_that_known_holds_back(tmp_path):
    rows = counts().rename(columns={"count": "value"}).drop(columns="effort")
    rows.loc[rows["year"] == 2021, "value"] *= 3
    estimates = 'family = "estimates"\nmodels = []'
    [doubt] = doubts(project_of(tmp_path, rows, estimates, 'format = "estimates"'), "2021-10-01")
    assert doubt["serious"]
    assert "3 rows for 2021 went unused" in doubt["message"]
    assert "set known under [sources.field]" in doubt["message"]


@pytest.mark.slow
def test_one_covey_cannot_open_a_closed_hunt_unnoticed(tmp_path):
    rng = np.random.default_rng(2)
    rows = pd.DataFrame(
        (f"L{line}", "Fell", year, f"{year}-08-10", "line", 5, round(abs(rng.normal(0, 70))), 4)
        for year in YEARS
        for line in range(6)
        for _ in range(3)
    ).set_axis(
        ["site", "region", "year", "date", "design", "effort", "distance_m", "group_size"], axis=1
    )
    hunted = 'family = "ptarmigan"\nthresholds = 31\nadvice.areas.Fell.habitat_km2 = 200'
    project = project_of(tmp_path, rows, hunted, 'format = "distance"')
    assert doubts(project, "2021-09-01") == []
    rows.loc[len(rows) - 1, ["group_size", "distance_m"]] = 40, 20
    rows.to_csv(tmp_path / "field.csv", index=False)
    [doubt] = doubts(project, "2021-09-01")
    assert (doubt["serious"], doubt["row"]) == (True, len(rows) + 1)
    assert doubt["bag"] > doubt["other_bag"] == 0


@pytest.mark.slow
def test_every_outlet_says_the_same_of_a_census_typed_tenfold(tmp_path):
    rows = counts().query("site == 'A'")
    rows.loc[27, "count"] *= 10
    census = CENSUS.replace("[]", '["flexible"]') + "advice.target = 150"
    mail = '[mail]\nsender = "a@example.org"\nrecipients = { "*" = ["b@example.org"] }'
    project = project_of(tmp_path, rows, census, top=mail)
    outcome = project.run(AS_OF)
    [doubt] = project.doubts()
    assert (doubt["serious"], doubt["row"]) == (True, 11)
    assert doubt["headline"] > 1.5 * doubt["other_headline"]
    assert re.search("As the data stand, .*bag.* Without that row, .*bag", doubt["message"])

    [letter] = (tmp_path / "outbox").rglob("*.eml")
    letter = email.message_from_bytes(letter.read_bytes(), policy=email.policy.default)
    outlets = {
        "run": " ".join(outcome.messages),
        "page": first_screen(project),
        "brief": " ".join(pdf_pages(outcome.brief.read_bytes())),
        "mail": letter.get_body(("plain",)).get_content(),
        "advise": CliRunner().invoke(app, ["-C", str(tmp_path), "advise", "game"]).output,
        "doubts": CliRunner().invoke(app, ["-C", str(tmp_path), "doubts"]).output,
    }
    said = "".join(doubt["message"].split())
    assert [name for name, text in outlets.items() if said not in "".join(text.split())] == []
