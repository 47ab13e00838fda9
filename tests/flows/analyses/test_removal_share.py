import pandas as pd
import pytest

import tundracast
from models.actions import removal


@pytest.fixture
def project(tmp_path):
    (tmp_path / "tundracast.toml").write_text('title = "Cull"', "utf-8")
    return tundracast.Project(tmp_path)


def test_a_file_with_a_season_over_the_new_year_is_one_season(project):
    days = removal.simulate({2012: 600}, 4e-4, seed=1).rename(columns={"effort": "km"})
    days["date"] -= pd.Timedelta(days=80)
    path = project.folder / "cull.csv"
    days[["date", "kills", "km"]].sample(frac=1, random_state=1).to_csv(path, index=False)
    [season] = project.analyse("removal", {"file": path}).table.itertuples()
    assert (season.year, season.kills) == (2011, days["kills"].sum())
    assert season.number == pytest.approx(600, rel=0.15)


def test_too_few_days_are_refused(project):
    (path := project.folder / "cull.csv").write_text("date,kills,km\n2012-03-01,3,80\n")
    with pytest.raises(tundracast.DataError, match="no season has 5 days"):
        project.analyse("removal", {"file": path})
