import json
import shutil
import sys
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from flows.forecast import plan, tidying
from flows.forecast.refit import in_this_process
from models.baselines import BASELINES
from models.sampling.density import Density
from models.sampling.posterior import Posterior
from tests import toy
from tests.projects import (
    FOOD_WEB,
    edit,
    first_screen,
    ingested,
    issue,
    make_project,
    one,
    replace_in_settings,
    stored,
)
from tundracast import FitError, Project, UsageError, WarehouseError

OFFICIAL = "FROM forecast_runs WHERE model = 'official' AND population = 'fox'"


@pytest.fixture(scope="module")
def first_year(tmp_path_factory):
    project = make_project(tmp_path_factory.mktemp("first"), FOOD_WEB)
    assert issue(project, "fox", "2011-01-15").failure is None
    return project


@pytest.fixture
def project(first_year, tmp_path):
    """A copy in another place, as if the folder had been moved."""
    return Project(shutil.copytree(first_year.folder, tmp_path / "moved"))


def double_the_foxes(year):
    def change(counts):
        counts.loc[(counts["year"] == year) & (counts["species"] == "fox"), "count"] *= 2
        return counts

    return change


def test_a_forecast_is_identical_without_anything_later_in_the_files(first_year, tmp_path):
    blind = make_project(tmp_path, FOOD_WEB, last_year=2010)
    issue(blind, "fox", "2011-01-15")
    tables = ["forecasts", "forecast_runs", "fits"]
    assert stored(blind, tables) == stored(first_year, tables)


def test_the_feeding_forecast_changes_the_result_and_is_not_shown_as_issued(first_year, tmp_path):
    assert set(first_year.sql("SELECT population FROM forecasts")["population"]) == {"fox"}
    project = make_project(tmp_path, FOOD_WEB)
    own_series = '{ source = "spotlight", variable = "rabbit", log = true }'
    replace_in_settings(project, '{ population = "rabbit", log = true }', own_series)
    issue(project, "fox", "2011-01-15")
    means = "SELECT mean FROM forecasts WHERE model = 'regression' AND level = 'total'"
    assert one(project, means) != one(first_year, means)


def test_the_next_year_starts_warm_and_scores_the_first(project):
    assert one(project, "SELECT count(*) FROM scores") == 0
    issue(project, "fox", "2012-01-15")
    fits = project.sql("SELECT through_year, warm_start, passed FROM fits ORDER BY 1")
    assert fits.to_numpy().tolist() == [[2010, False, True], [2011, True, True]]
    assert list(project.sql("SELECT DISTINCT year FROM scores")["year"]) == [2011]


def test_scores_are_at_the_effort_really_spent(tmp_path):
    project = make_project(tmp_path)
    edit(
        tmp_path / "counts.csv", lambda c: c.assign(effort=c["effort"] * (1 + (c["year"] == 2011)))
    )
    issue(project, "fox", "2011-01-15")
    issue(project, "fox", "2012-01-15")
    seen = project.sql("SELECT * FROM observations").set_index(["year", "site"])
    predicted = (seen["count"] / seen["effort"])[2010] * seen["effort"][2011]
    expected = np.mean(abs(predicted - seen["count"][2011]) / (predicted + seen["count"][2011]))
    where = "model = 'persistence' AND level = 'site' AND metric = 'smape'"
    assert one(project, f"SELECT value FROM scores WHERE {where}") == pytest.approx(
        expected, rel=1e-5
    )


def test_repeating_changes_nothing_and_a_later_day_needs_no_refit(project):
    before = stored(project)
    issue(project, "fox", "2011-01-15")
    assert stored(project) == before
    issue(project, "fox", "2011-02-01")
    assert one(project, f"SELECT count(*) {OFFICIAL}") == 2
    assert stored(project)["fits"] == before["fits"]


def test_a_correction_is_a_new_forecast(project):
    columns = "SELECT * EXCLUDE (superseded) FROM forecasts WHERE revision = 1 ORDER BY ALL"
    before = project.sql(columns)
    edit(project.folder / "counts.csv", double_the_foxes(2010))
    issue(project, "fox", "2011-01-15")
    pd.testing.assert_frame_equal(project.sql(columns), before)
    total = "FROM forecasts WHERE model = 'official' AND level = 'total' ORDER BY revision"
    old, new = project.sql(f"SELECT mean, superseded {total}").itertuples()
    assert new.mean > old.mean
    assert (old.superseded, new.superseded) == (True, False)


def test_scores_follow_corrected_and_withdrawn_counts_and_forecasts_stay(tmp_path):
    project = make_project(tmp_path)
    issue(project, "fox", "2011-01-15")
    issue(project, "fox", "2012-01-15")
    before = stored(project)
    edit(tmp_path / "counts.csv", double_the_foxes(2011))
    ingested(project)
    assert stored(project)["scores"] != before["scores"]
    edit(tmp_path / "counts.csv", lambda counts: counts[counts["year"] != 2011])
    ingested(project)
    assert one(project, "SELECT count(*) FROM scores") == 0
    assert stored(project)["forecasts"] == before["forecasts"]


def test_neither_a_warm_start_nor_weights_come_from_a_later_date(project, tmp_path):
    issue(project, "fox", "2012-01-15")
    issue(project, "fox", "2009-01-15", kind="hindcast")
    fresh = make_project(tmp_path / "fresh", FOOD_WEB)
    issue(fresh, "fox", "2009-01-15", kind="hindcast")
    draws = f"SELECT md5(draws) {OFFICIAL} AND kind = 'hindcast'"
    assert one(project, draws) == one(fresh, draws)


def test_a_damaged_posterior_starts_cold_and_says_so(project):
    [posterior] = (project.folder / "posteriors").iterdir()
    posterior.write_bytes(posterior.read_bytes()[:1000])
    with pytest.raises(FitError, match="damaged"):
        project.scenario("fox")
    issue(project, "fox", "2012-01-15")
    assert not one(project, "SELECT warm_start FROM fits WHERE through_year = 2011")
    assert "damaged or missing, so it started cold" in project.report().report.read_text("utf-8")


def test_an_unconverged_model_is_left_out_and_the_report_says_so(tmp_path):
    project = make_project(tmp_path)
    replace_in_settings(
        project, "models = []", 'models = ["split"]\nown_models.split = "tests.toy:TWO_MODES"'
    )
    [refusal] = issue(project, "fox", "2011-01-15").refused_models
    assert refusal.startswith("split did not converge")
    models = set(project.sql("SELECT model FROM forecasts")["model"])
    assert models == {"official", "persistence", "climatology", "random_walk"}
    assert not one(project, "SELECT passed FROM fits")
    assert "split did not converge" in project.report().report.read_text("utf-8")


def test_a_scenario_changes_only_what_it_names(project):
    table = project.scenario("fox", shifted={"rain": 20}, years=2).query("option == 'scenario'")
    moved = table.groupby("year")["difference_q95"].apply(lambda values: values.abs().max() > 0)
    assert moved.to_dict() == {2011: False, 2012: True}  # Rain acts a year later.


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"harvest": 2}, "cannot vary harvest"), ({"fixed": {"rian": 1}}, "Did you mean 'rain'")],
)
def test_a_scenario_that_the_model_cannot_answer_is_refused(project, arguments, message):
    with pytest.raises(UsageError, match=message):
        project.scenario("fox", **arguments)


def test_a_scenario_is_refused_once_the_fitted_data_have_changed(project):
    edit(project.folder / "counts.csv", double_the_foxes(2009))
    ingested(project)
    with pytest.raises(FitError, match="changed since regression was fitted"):
        project.scenario("fox")


def test_the_manuals_example_model_joins_the_ensemble(tmp_path):
    project = make_project(tmp_path)
    own = 'models = ["means"]\nown_models.means = "examples.site_means:MODEL"'
    replace_in_settings(project, "models = []", own)
    assert issue(project, "fox", "2013-01-15").refused_models == []
    rates = project.sql(
        "SELECT sum(count) / sum(effort) FROM observations GROUP BY site ORDER BY site"
    )
    means = project.sql(
        "SELECT mean FROM forecasts WHERE model = 'means' AND level = 'site' ORDER BY unit"
    )
    np.testing.assert_allclose(means, rates, rtol=0.02)


def test_a_hindcast_of_the_baselines_takes_no_weight_from_the_fitted_model(project):
    folder = ingested(project)
    for year in range(2005, 2011):
        step = plan.Step("fox", "hindcast", date(year, 1, 15), list(BASELINES))
        plan.run_step(folder, step, in_this_process)
    issue(project, "fox", "2011-02-01")
    found = project.sql(f"SELECT findings {OFFICIAL} AND kind = 'issued' ORDER BY issued")
    before, after = (json.loads(text)["weights"] for text in found["findings"])
    assert after["regression"] == before["regression"]
    assert after["persistence"] != before["persistence"]


def test_a_model_of_the_users_own_is_tried_again_when_repaired_and_refitted_when_edited(
    tmp_path, monkeypatch
):
    project, file = make_project(tmp_path), tmp_path / "my_own_model.py"
    monkeypatch.syspath_prepend(tmp_path)
    for name in ("my_own_model", "its_helper"):  # Left by this test under another sampler seed.
        sys.modules.pop(name, None)
    own = 'models = ["mine"]\nown_models.mine = "my_own_model:MODEL"'
    replace_in_settings(project, "models = []", own)
    file.write_text("from its_helper import GammaPoisson as Base\nMODEL = Base()\n")
    for _ in range(2):
        [refusal] = issue(project, "fox", "2011-01-15").refused_models
    assert "its_helper" in refusal
    assert one(project, f"SELECT count(*) {OFFICIAL}") == 1

    source = (Path(__file__).parents[2] / "toy.py").read_text()
    means = "SELECT mean FROM forecasts WHERE model = 'mine' AND level = 'total' ORDER BY revision"
    for prior in ('"rate", 2, 1', '"rate", 900, 1'):
        (tmp_path / "its_helper.py").write_text(source.replace('"rate", 2, 1', prior))
        assert issue(project, "fox", "2011-01-15").refused_models == []
    first, edited = project.sql(means)["mean"]
    assert edited > 1.5 * first
    assert "This is a correction" in first_screen(project)


def test_an_upgrade_refits_for_a_scenario_and_issues_nothing(project, monkeypatch):
    before, answer = stored(project, ["forecasts"]), project.scenario("fox", years=1)
    monkeypatch.setattr("flows.forecast.refit.code_version", lambda: "a later release")
    monkeypatch.setattr(Density, "fingerprint", lambda _: "other sampler data")
    issue(project, "fox", "2011-01-15")
    for _ in range(2):
        np.testing.assert_allclose(
            project.scenario("fox", years=1)["q50"], answer["q50"], rtol=0.05
        )
    assert list(project.sql("SELECT warm_start FROM fits ORDER BY 1")["warm_start"]) == [
        False,
        True,
    ]
    assert stored(project, ["forecasts"]) == before


def test_a_scenario_says_when_it_goes_beyond_what_the_model_follows(project, monkeypatch):
    monkeypatch.setattr(toy.Regression, "driver_limit_sd", 3)
    assert not project.scenario("fox", shifted={"rain": 1}, years=2)["note"].any()
    notes = project.scenario("fox", shifted={"rain": 60}, years=2)["note"]
    assert notes.str.contains("takes rain beyond .* 3 standard deviations").all()


def test_the_posterior_comes_as_arviz_data_with_named_dimensions(project):
    draws = project.posterior("fox").posterior
    assert draws["effect"].dims == ("chain", "draw", "term")
    assert list(draws["term"].values) == ["rabbits", "rain_lag1"]


def test_a_hindcast_keeps_little_and_leaves_nothing_of_the_one_that_it_replaces(project):
    issued = {*(project.folder / "posteriors").iterdir(), *(project.folder / "forecasts").iterdir()}
    for _ in range(2):
        edit(project.folder / "counts.csv", double_the_foxes(2003))
        with tidying.afterwards(ingested(project)):
            issue(project, "fox", "2008-01-15", kind="hindcast")
    files = {*(project.folder / "posteriors").iterdir(), *(project.folder / "forecasts").iterdir()}
    used = project.sql("SELECT draws FROM forecast_runs UNION SELECT posterior FROM fit_runs")
    assert {file.stem for file in files} == {sha256[:24] for sha256 in used["draws"]}
    assert issued <= files
    new = [file for file in files - issued if file.parent.name == "posteriors"]
    assert [Posterior.from_bytes(file.read_bytes()).n_draws for file in new] == [0, 0]
    issue(project, "fox", "2009-01-15", kind="hindcast")
    assert one(project, "SELECT warm_start AND passed FROM fits WHERE through_year = 2008")


def test_altered_draws_are_refused_by_name(project):
    for path in (project.folder / "forecasts").iterdir():
        path.write_bytes(path.read_bytes() + b"0")
    with pytest.raises(WarehouseError, match=r"npz is damaged or missing.*fox as of 2011-01-15"):
        project.export(project.folder / "efi")
