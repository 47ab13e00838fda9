import pandas as pd
import pytest

from reports import track_record
from reports.wording import Words
from tests.reports.samples import scores

EN = Words("en")
YEARS = range(2010, 2018)


@pytest.mark.parametrize(
    ("official", "said", "warns"),
    [(4.0, "20% smaller", False), (4.9, "hardly better", True), (5.5, "no better", True)],
)
def test_the_forecast_is_held_against_the_best_baseline(official, said, warns):
    record = scores("issued", YEARS, {"official": official, "persistence": 8, "climatology": 5})
    [verdict] = track_record.verdicts(record, EN)
    assert said in verdict.text
    assert "earlier counts" in verdict.text
    assert verdict.warns == warns


def test_good_hindcasts_do_not_hide_a_bad_issued_forecast():
    record = pd.concat(
        [
            scores("hindcast", YEARS, {"official": 1, "climatology": 5}),
            scores("issued", [2017], {"official": 6, "climatology": 5}),
        ]
    )
    issued, hindcast = track_record.verdicts(record, EN)
    assert all(part in issued.text for part in ("1 season of issued", "no better", "too few"))
    assert all(part in hindcast.text for part in ("afterwards on 8 seasons", "80% smaller"))


def test_only_shared_seasons_are_compared():
    record = pd.concat(
        [
            scores("issued", [2010], {"climatology": 50}),
            scores("issued", [2011], {"official": 5, "climatology": 4}),
            scores("issued", [2012], {"official": 0.1}),
        ]
    )
    assert "no better" in track_record.verdicts(record, EN)[0].text
    rows = track_record.table("issued", track_record.by_kind(record)["issued"], EN).rows
    assert rows[1][:2] + rows[1][3:4] == ["Earlier counts", "1", "4.00"]


def test_narrow_ranges_are_pointed_out():
    record = scores("issued", YEARS, {"official": 4, "climatology": 5}, coverage=0.55)
    assert "held only 55%" in track_record.verdicts(record, EN)[-1].text


@pytest.mark.parametrize("record", [pd.DataFrame(), scores("hindcast", YEARS, {"covey": 1})])
def test_no_skill_is_claimed_without_scores_of_the_official_forecast(record):
    assert [one.text for one in track_record.verdicts(record, EN)] == [EN["record_none"]]
