"""A first run tests itself on its last years."""

from datetime import date

import pytest

from flows.forecast import self_test
from tests.projects import BASELINES_ONLY, edit, ingested, make_project, one, stored

ON = "self_test = true\n"


def dates(project, today):
    return [str(step.as_of) for step in self_test.steps(ingested(project), "fox", today)]


def test_the_first_forecast_is_weighed_by_hindcasts_that_the_report_shows(tmp_path):
    project = make_project(tmp_path, top=ON)
    edit(tmp_path / "counts.csv", lambda rows: rows.eval("count = (count + 9) * (year - 1999)"))
    outcome = project.run("2012-01-15")
    assert outcome.ok
    years = "SELECT DISTINCT kind, year FROM forecasts WHERE model = 'official' ORDER BY year"
    assert project.sql(years).to_numpy().tolist() == [
        *(["hindcast", year] for year in range(2007, 2012)),
        ["issued", 2012],
    ]
    assert one(project, "SELECT max(year) FROM scores") == 2011
    weight = "SELECT (findings::JSON->>'$.weights.climatology')::DOUBLE FROM forecast_runs"
    assert one(project, f"{weight} WHERE kind = 'issued' AND model = 'official'") < 0.1
    page = outcome.report.read_text("utf-8")
    assert "In tests made afterwards on 5 seasons" in page and "we do not know whether" not in page

    before = stored(project)
    assert project.run("2012-01-15").ok and stored(project) == before
    assert dates(project, date(2013, 1, 15)) == []


@pytest.mark.parametrize(
    ("top", "today", "expected"),
    [
        (ON, date(2007, 2, 1), ["2005-01-15", "2006-01-15"]),
        (ON, date(2007, 8, 1), ["2005-07-01", "2006-07-01"]),
        (ON, date(2005, 2, 1), []),
        (ON, date(1990, 2, 1), []),
        ("self_test = false\n", date(2012, 2, 1), []),
    ],
)
def test_it_takes_known_years_with_a_record_before_them(tmp_path, top, today, expected):
    fox = BASELINES_ONLY.replace('["01-15"]', '["01-15", "07-01"]')
    assert dates(make_project(tmp_path, fox, top=top), today) == expected


@pytest.mark.slow
@pytest.mark.parametrize("day", ["2011-01-15", "2012-01-15"])
def test_a_corrected_count_leaves_no_trace_in_the_track_record(tmp_path, day):
    clean, mended = (make_project(tmp_path / name, top=ON) for name in ("clean", "mended"))
    counts = tmp_path / "mended" / "counts.csv"
    right = counts.read_bytes()
    edit(counts, lambda rows: rows.eval("count = count + 500 * (year == 2005)"))
    for project in (clean, mended):
        project.run("2011-01-15")
    crps = """SELECT sum(value) FROM scores
              WHERE metric = 'crps' AND kind = 'hindcast' AND model = 'official' AND year < 2011"""
    assert one(mended, crps) > 1.2 * one(clean, crps)
    counts.write_bytes(right)
    mended.run(day)
    assert one(mended, crps) == pytest.approx(one(clean, crps))
    assert dates(mended, date.fromisoformat(day)) == []
