"""The fox's one total stands for the usual regions, and old forecasts keep their own area."""

import pandas as pd
import pytest

from tests import programmes
from tests.projects import ingested, issue, one

TOTAL = "FROM forecasts WHERE model = 'persistence' AND level = 'total'"


def test_the_forecast_is_for_the_usual_regions_when_one_is_silent(tmp_path):
    project = programmes.make(tmp_path, ["fox"])
    totals = pd.read_csv(tmp_path / "foxes_shot.csv")
    last = totals["hunting_year"] == programmes.LAST_YEAR
    totals[~last | (totals["region"] == "Coast")].to_csv(tmp_path / "foxes_shot.csv", index=False)
    assert issue(project, "fox", "2014-07-15").failure is None
    whole = totals["count"][last].sum()
    assert one(project, f"SELECT mean {TOTAL}") == pytest.approx(whole, rel=0.03)


@pytest.mark.slow
def test_retiring_a_region_halves_the_forecast_and_leaves_the_old_scores(tmp_path):
    project = programmes.make(tmp_path, ["fox"])
    issue(project, "fox", "2013-07-15")
    issue(project, "fox", "2014-07-15")
    scores = "SELECT * FROM scores ORDER BY ALL"
    before = project.sql(scores)
    settings = tmp_path / "tundracast.toml"
    settings.write_text(
        settings.read_text().replace("models = []", 'models = []\nretired = ["Coast"]')
    )
    ingested(project)
    issue(project, "fox", "2014-08-15")
    whole, half = project.sql(f"SELECT mean {TOTAL} AND year = 2014 ORDER BY issued")["mean"]
    assert half == pytest.approx(whole / 2, rel=0.03)
    assert len(before)
    pd.testing.assert_frame_equal(project.sql(scores), before)
