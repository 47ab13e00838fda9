from datetime import date

import pandas as pd

from tests.projects import FOOD_WEB, edit, ingested, make_project, replace_in_settings


def test_nothing_is_seen_before_it_is_known(tmp_path):
    folder = ingested(make_project(tmp_path, FOOD_WEB))
    inputs = folder.inputs("fox", date(2010, 12, 15))
    assert inputs.years[-1] == 2009
    assert inputs.covariates["rabbits"].values.columns[-1] == 2009
    assert inputs.covariates["rain"].values.columns[-1] == 2010


def test_a_population_serves_as_a_covariate_by_its_pooled_rate(tmp_path):
    folder = ingested(make_project(tmp_path, FOOD_WEB))
    rabbits = pd.read_csv(tmp_path / "counts.csv").query("species == 'rabbit' and year == 2005")
    values = folder.inputs("fox").covariates["rabbits"].values[2005]
    assert (values - rabbits["count"].sum() / rabbits["effort"].sum()).abs().max() < 1e-9


def test_an_unmatched_place_gets_a_suggestion_and_never_a_mean(tmp_path):
    project = make_project(tmp_path, FOOD_WEB)
    edit(tmp_path / "rain.csv", lambda rain: rain.replace("Simulated site 03", "Simulated sit 03"))
    [problem] = ingested(project).problems
    assert "'Simulated site 03' matches no place in the source rain" in problem
    assert "nearest is 'Simulated sit 03'" in problem
    borrow = 'borrow = { "Simulated site 03" = "Simulated site 01" }'
    replace_in_settings(project, 'by = "site"', f'by = "site", {borrow}')
    rain = ingested(project).inputs("fox").covariates["rain"].values
    assert list(rain.loc["Simulated site 03"]) == list(rain.loc["Simulated site 01"])


def test_a_threshold_for_an_unknown_region_is_refused(tmp_path):
    project = make_project(tmp_path, FOOD_WEB)
    replace_in_settings(project, "thresholds = 0.5", "thresholds = { Eest = 1 }")
    [problem] = ingested(project).problems
    assert "Did you mean 'East'" in problem
