import pytest

import tundracast
from flows.examples import demo
from tests.projects import ingested


def test_the_demos_files_load_and_are_labelled(tmp_path):
    demo.write_project(tmp_path)
    folder = ingested(tundracast.Project(tmp_path))
    assert folder.problems == []
    for name in ("ptarmigan", "vole", "fox"):
        assert folder.settings.is_simulated(name)
        assert folder.inputs(name).years[-1] >= demo.CYCLES[0].year
    assert folder.settings.mail is None


def test_the_demo_overwrites_nothing(tmp_path):
    (tmp_path / "tundracast.toml").write_text('title = "Mine"')
    with pytest.raises(tundracast.UsageError, match="in use"):
        tundracast.demo(tmp_path)
    assert (tmp_path / "tundracast.toml").read_text() == 'title = "Mine"'


@pytest.mark.slow
def test_the_demo_takes_three_species_through_two_cycles(tmp_path):
    outcome = tundracast.demo(tmp_path)
    assert outcome.problems == []
    project = tundracast.Project(tmp_path)
    fits = project.sql("SELECT count(*), count(*) FILTER (warm_start) FROM fits WHERE passed")
    assert list(fits.iloc[0]) == [6, 3]
    assert len(project.sql("SELECT DISTINCT population FROM scores")) == 3
    assert "Bag limit kept" in outcome.report.read_text("utf-8")
    foxes = project.scenario("fox", harvest=0).query("level == 'total' and year == 2034")
    as_now, ban = foxes["q50"]
    assert ban > as_now
    assert project.analyse("drivers", {"population": "fox"}).simulated
