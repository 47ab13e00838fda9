import shutil

import pytest

import tundracast
from models.actions.simulate import Trial, simulate
from tests import programmes
from tests.projects import cli, ingested

SETTINGS = """
sources.counts = { format = "counts", files = "counts.csv", known = "09-30", simulated = true }
populations.hare = { family = "counts", sources = "counts", models = [], options.species = "hare" }
"""


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trial")
    counts = simulate(Trial(ratio=0.6, region_sd=0.03, sites=24), 1)
    counts.loc[counts["site"].isin(["Control 1", "Control 2"]), "region"] = "Far off"
    counts.to_csv(folder / "counts.csv", index=False)
    (folder / "tundracast.toml").write_text(SETTINGS, "utf-8")
    ingested(project := tundracast.Project(folder))
    return project


def ratio(finding):
    return finding.table.set_index("quantity").loc["abundance_ratio"]


def test_the_cut_shows_against_controls_in_every_form(trial):
    asked = {"population": "hare", "start": 2015, "treated": "Treated", "control": ["Control"]}
    finding = trial.analyse("action", asked)
    assert ratio(finding)["q05"] < 0.6 < ratio(finding)["q95"] < 1
    said = " ".join(finding.summary)
    assert all(text in said for text in ("other forms of the model agree", "At 6 placebo dates"))
    assert finding.simulated


def test_the_command_takes_several_regions_and_a_decision_means_the_same(trial, tmp_path):
    project = tundracast.Project(shutil.copytree(trial.folder, tmp_path / "copy"))
    regions = ["--treated", "Treated", "--control", "Control", "Far off"]
    printed = cli("-C", project.folder, "analyse", "action", *regions, "--start", 2015).stdout
    project.decide("hare", "Cull", region="Treated", on="2014-10-20")
    assert all(
        line in printed for line in project.analyse("action", {"decision": "2014-10-20"}).summary
    )


def test_without_controls_it_says_what_it_cannot_rule_out(trial):
    alone = trial.analyse("action", {"start": 2015, "treated": ["Treated"], "no_control": True})
    paired = trial.analyse("action", {"start": 2015, "treated": ["Treated"]})
    assert "cannot rule out" in alone.summary[-1]
    assert ratio(alone)["smallest_detectable_ratio"] < ratio(paired)["smallest_detectable_ratio"]


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"start": 2007}, "Too few years.*there are 2 and 14"),
        ({"start": 2020}, "Too few years.*there are 15 and 1"),
        ({"start": 2015, "treated": ["Treatd"]}, "Treated"),
        ({"start": 2015, "treated": ["Control"], "control": ["Control"]}, "both treated and"),
        ({"decision": "2014-01-01"}, "No decision"),
        ({}, "--start"),
    ],
)
def test_what_cannot_be_tested_is_refused(trial, asked, message):
    with pytest.raises((tundracast.UsageError, tundracast.DataError), match=message):
        trial.analyse("action", asked)


def test_young_that_are_counted_give_breeding_success_and_a_bag_gives_nothing(tmp_path):
    ingested(project := programmes.make(tmp_path, ["ptarmigan", "fox"]))
    asked = {"population": "ptarmigan", "start": 2010, "treated": ["Frostmark"]}
    rows = project.analyse("action", asked).table.set_index("quantity")
    assert rows["q05"]["breeding_success_ratio"] < 1 < rows["q95"]["breeding_success_ratio"]
    with pytest.raises(tundracast.DataError, match="no measure of abundance"):
        project.analyse("action", {"population": "fox", "start": 2010})
