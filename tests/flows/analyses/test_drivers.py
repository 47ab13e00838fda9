import pytest

from flows.analyses.drivers import drivers
from flows.errors import UsageError
from flows.project_folder import ProjectFolder
from models.fox.ltre import DRIVERS
from models.fox.simulate import simulate
from tests.projects import issue, make_project
from tundracast import Project

SETTINGS = """
[sources.carcasses]
format = "carcasses"
files = "carcasses.csv"
simulated = true

[populations.fox]
family = "fox"
sources = ["carcasses"]
issue_dates = ["07-15"]
"""


def test_a_project_without_carcasses_is_told_so(tmp_path):
    with pytest.raises(UsageError, match='family = "fox"'):
        drivers(ProjectFolder(make_project(tmp_path).folder))


@pytest.mark.slow
def test_carcasses_alone_give_a_finding(tmp_path):
    simulate(1, 2010, 6).tables["carcasses"].to_csv(tmp_path / "carcasses.csv", index=False)
    (tmp_path / "tundracast.toml").write_text(SETTINGS, encoding="utf-8")
    issue(Project(tmp_path), "fox", "2016-07-15")
    finding = drivers(ProjectFolder(tmp_path))
    overall = finding.table.query("design == 'random' and age_class == 'all'")
    assert tuple(overall["driver"]) == DRIVERS
    assert overall["share"].sum() == pytest.approx(1)
    assert set(finding.table["year"].dropna()) == {2011, 2012, 2013, 2014}
    assert finding.simulated and finding.figure_png.startswith(b"\x89PNG")
    assert "only 6 seasons" in finding.warnings[0]
    with pytest.raises(UsageError, match="--population: fox"):
        drivers(ProjectFolder(tmp_path), "vole")
