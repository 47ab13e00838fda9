import pandas as pd
import pytest

from flows.analyses.culling import culling
from flows.errors import UsageError
from flows.project_folder import ProjectFolder
from models.fox.culling.dynamics import Seasons
from models.fox.culling.simulate import TYPICAL, simulate
from tundracast import Project
from warehouse.errors import DataError

DIARY, _ = simulate(TYPICAL, Seasons(), range(2001, 2003), seed=2)
SETTINGS = '[sources.keeper]\nformat = "diary"\nfiles = "diary.csv"\nsimulated = true\n'


@pytest.fixture
def project(tmp_path):
    (tmp_path / "tundracast.toml").write_text(SETTINGS, encoding="utf-8")
    pd.concat([DIARY, DIARY[:5].assign(site="Other")]).to_csv(tmp_path / "diary.csv", index=False)
    return ProjectFolder(tmp_path)


@pytest.mark.slow
def test_an_ingested_diary_gives_a_labelled_finding_with_its_warnings(project):
    Project(project.folder).ingest()
    finding = culling(
        ProjectFolder(project.folder),
        site="Simulated estate",
        area_km2=8.4,
        planned_hours=20,
        seasonal_immigration=True,
        prior=["mortality_median=0.27"],
    )
    assert finding.simulated
    assert finding.figure_png.startswith(b"\x89PNG")
    assert "covers 2 of the 3 cub seasons" in finding.warnings[0]
    assert "from August to March" in finding.summary[-1]
    assert "mortality_median = 0.27" in finding.summary[-1]
    as_now, less_lamping, no_culling = finding.table.query("quantity == 'nesting_change'")["q50"]
    assert 0 == as_now < less_lamping < no_culling
    best = finding.table.sort_values("q50").groupby("quantity")["basis"].first()
    assert best["february_change_by_season"] == "winter"
    assert best["nesting_change_by_season"] == "spring"


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"area_km2": None}, UsageError, "--area-km2"),
        ({"area_km2": 8400.0}, UsageError, "between 0.1 and 1000"),
        ({}, UsageError, "--site: Other, Simulated estate"),
        ({"site": "Othr"}, UsageError, "Did you mean 'Other'"),
        ({"site": "Other"}, DataError, "Other: the diary gives lamping hours"),
        ({"source": "keeper"}, UsageError, "not both"),
        ({"simulated": True}, UsageError, "its own diary"),
        ({"planned_hours": -1.0}, UsageError, "--planned-hours"),
        ({"months": "spring"}, UsageError, "not a month"),
        ({"prior": ["serch_median=1"]}, UsageError, "Did you mean 'search_median'"),
        ({"prior": ["search_cv=none"]}, UsageError, "positive number"),
    ],
)
def test_a_wrong_call_is_explained(project, arguments, error, message):
    with pytest.raises(error, match=message):
        culling(project, **{"file": project.folder / "diary.csv", "area_km2": 8.4} | arguments)
