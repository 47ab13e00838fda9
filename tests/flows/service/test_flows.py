"""The flows, on a real Prefect server."""

import email
import email.policy
import gzip
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import pandas as pd
import pytest

from tests.projects import (
    BASELINES_ONLY,
    FOOD_WEB,
    LAST_DUE_YEAR,
    edit,
    make_project,
    one,
    replace_in_settings,
    stored,
)
from tundracast import UsageError

MAIL = """
[mail]
sender = "forecasts@example.org"
operator = "ecologist@example.org"
recipients = { fox = ["manager@example.org"] }
"""
TODAY = date.today()


def mailed_to(project):
    files = sorted((project.folder / "outbox").glob("*.eml"))
    messages = [
        email.message_from_bytes(f.read_bytes(), policy=email.policy.default) for f in files
    ]
    return sorted(message["To"] for message in messages)


def issued_dates(project):
    query = "SELECT issued FROM provenance WHERE model = 'official' AND kind = 'issued' ORDER BY 1"
    return list(project.sql(query)["issued"])


def test_two_cycles_fit_score_report_and_mail_once(tmp_path):
    project = make_project(tmp_path, FOOD_WEB, top=MAIL)
    assert project.run("2011-01-15").ok
    project.decide("fox", "Cull <b>as before</b>", region="East", on="2011-02-01")
    outcome = project.run("2012-01-15")
    assert outcome.ok
    assert list(project.sql("SELECT warm_start FROM fits ORDER BY through_year")["warm_start"]) == [
        False,
        True,
    ]
    metrics = set(project.sql("SELECT metric FROM scores WHERE kind = 'issued'")["metric"])
    assert metrics >= {"smape", "smape_poisson_minimum", "crps", "coverage90"}
    page = outcome.report.read_text("utf-8")
    assert "Cull &lt;b&gt;as before" in page
    assert "simulated" in page.lower()
    assert outcome.brief.read_bytes().startswith(b"%PDF")
    before = stored(project)
    assert project.run("2012-01-15").ok
    assert project.send().ok
    assert stored(project) == before
    assert mailed_to(project) == ["manager@example.org"] * 2


@pytest.mark.slow
def test_a_hindcast_resumes_never_mails_and_is_exported_as_what_it_is(tmp_path):
    project = make_project(tmp_path / "resumed", top=MAIL)
    assert project.hindcast("fox", "2008-2009").ok
    assert project.hindcast("fox", range(2008, 2012)).ok
    whole = make_project(tmp_path / "whole")
    assert whole.hindcast("fox", "2008-2011").ok
    assert stored(project) == stored(whole)
    assert set(project.sql("SELECT kind FROM forecasts")["kind"]) == {"hindcast"}
    assert mailed_to(project) == []
    skill = project.skill("fox", "2009-2011").set_index("model")
    query = "FROM scores WHERE model = 'official' AND metric = 'crps' AND level = 'site'"
    query += " AND year > 2008"
    assert skill.loc["official", "crps"] == round(one(project, f"SELECT avg(value) {query}"), 3)

    project.run("2011-01-15")
    project.export(tmp_path / "efi")
    name = "fox-2011-01-15-official.csv.gz"
    assert (tmp_path / "efi" / "hindcasts" / name).exists()
    with gzip.open(tmp_path / "efi" / name) as file:
        members = pd.read_csv(file)
    assert members.groupby("site_id")["parameter"].nunique().tolist() == [500] * 6
    view = "FROM forecasts WHERE kind = 'issued' AND model = 'official' AND level = 'site'"
    mean = one(project, f"SELECT avg(mean) {view}")
    assert members["prediction"].mean() == pytest.approx(mean, rel=0.05)


def test_one_populations_failure_stops_no_other_and_the_operator_hears_once(tmp_path):
    wolf = BASELINES_ONLY.replace("fox", "wolf")
    project = make_project(tmp_path, wolf + BASELINES_ONLY, top=MAIL)
    for _ in range(2):
        outcome = project.run("2011-01-15")
        [problem] = outcome.problems
    assert "wolf as of 2011-01-15: no forecast: there are no counts of 'wolf'" in problem
    assert issued_dates(project) == [date(2011, 1, 15)]
    assert "wolf" in outcome.report.read_text("utf-8")
    assert mailed_to(project) == ["ecologist@example.org", "manager@example.org"]


def test_a_refused_file_leaves_the_warehouse_as_it_was(tmp_path):
    project = make_project(tmp_path)
    assert project.ingest().ok
    before = stored(project)
    edit(tmp_path / "counts.csv", lambda c: c.assign(count=c["count"].mask(c.index == 3, -1)))
    [problem] = project.ingest().problems
    assert "counts.csv" in problem
    assert "row 5" in problem
    assert stored(project) == before


def test_late_data_is_awaited_until_the_deadline_and_then_the_forecast_goes_out_once(tmp_path):
    due = TODAY - timedelta(days=3 + (f"{TODAY - timedelta(days=3):%m-%d}" == "02-29"))
    project = make_project(tmp_path, last_year=LAST_DUE_YEAR - 1, top=MAIL)
    replace_in_settings(project, '["01-15"]', f'["{due:%m-%d}"]\nwait_days = 10')
    assert any("fox: waiting for spotlight" in line for line in project.run().messages)
    assert issued_dates(project) == []
    replace_in_settings(project, "wait_days = 10", "wait_days = 3")
    assert "from spotlight had not arrived" in project.run().report.read_text("utf-8")
    assert project.run().report is None
    assert issued_dates(project) == [TODAY]
    assert mailed_to(project) == ["manager@example.org"]


def test_todays_date_is_that_of_the_schedules_time_zone(tmp_path):
    # These two are 25 hours apart, so one of them is never on the machine's date.
    days = {z: datetime.now(ZoneInfo(z)).date() for z in ("Pacific/Kiritimati", "Pacific/Niue")}
    zone = next(zone for zone, day in days.items() if day != TODAY)
    project = make_project(
        tmp_path, BASELINES_ONLY + f'wait_days = 0\n[schedule]\ntimezone = "{zone}"'
    )
    project.run()
    assert issued_dates(project) == [days[zone]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: p.run(TODAY + timedelta(days=2)), "in the future"),
        (lambda p: p.run("15.07.2011"), "not a date"),
        (lambda p: p.run(only="foxx"), "Did you mean 'fox'"),
        (lambda p: p.hindcast("fox", "2012-2010"), "not a span of years"),
        (lambda p: p.hindcast("fox", "2010", ["covey"]), "not a model of fox"),
        (lambda p: p.ingest("rain", "absent.csv"), "not a file"),
        (lambda p: p.report(), "no forecast"),
    ],
)
def test_a_wrong_call_says_what_to_change(tmp_path, call, message):
    with pytest.raises(UsageError, match=message):
        call(make_project(tmp_path))
