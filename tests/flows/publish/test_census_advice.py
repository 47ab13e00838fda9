"""A census and its bags, from their files to the advice in every outlet."""

import email
import email.policy
import html
import re

import numpy as np
import pandas as pd
import pytest

import tundracast
from flows.project_folder import ProjectFolder
from flows.publish import in_words
from models.counts.simulate_programme import TrueDynamics, simulate_programme
from tests.flows.publish.advising import TODAY, YEARS, advised, copied
from tests.projects import (
    edit,
    first_screen,
    ingested,
    issue,
    one,
    replace_in_settings,
    without_self_test,
)
from tests.reports.samples import pdf_pages

pytestmark = pytest.mark.slow

SETTINGS = """
sources.census = { format = "counts", files = "counts.csv", known = "05-31" }
sources.bags = { format = "harvest", files = "harvest.csv", known = "+1 03-31" }

[populations.goose]
family = "counts"
sources = ["census", "bags"]
models = ["drift"]
options = { species = "goose", census = true }
"""


def flock(folder, last, growth, share, sites=("Fjord",), settings=SETTINGS):
    """Each site is a region. The bag is a share of the count, and `growth` is after it."""
    rng, rows = np.random.default_rng(3), []
    for site in sites:
        animals = last / len(sites) * growth ** (YEARS - YEARS[-1])
        counts = np.round(animals * rng.lognormal(0, 0.015, len(YEARS))).astype(int)
        rows.append(pd.DataFrame({"site": site, "region": site, "year": YEARS, "count": counts}))
    counts = pd.concat(rows).assign(species="goose")
    counts.to_csv(folder / "counts.csv", index=False)
    bags = (share * counts.groupby("year")["count"].sum()).round().astype(int)[:-1]
    bags.rename_axis("hunting_year").to_csv(folder / "harvest.csv")
    (folder / "tundracast.toml").write_text(settings, "utf-8")
    return tundracast.Project(folder)


@pytest.fixture(scope="module")
def shrinking(tmp_path_factory):
    project = flock(tmp_path_factory.mktemp("shrinking"), 900, 0.83, 0.25)
    advised(project)
    return project


@pytest.fixture(scope="module")
def growing(tmp_path_factory):
    project = flock(tmp_path_factory.mktemp("growing"), 90_000, 1.1, 0.08, ("Cape", "Fen", "Isle"))
    advised(project)
    return project


def test_a_collapsing_census_is_closed_and_no_bag_above_it_can_be_decided(shrinking, tmp_path):
    assert (
        "no threshold or target is set to stop that"
        in advised(copied(shrinking, tmp_path / "a"))[1]
    )
    project = copied(shrinking, tmp_path)
    rows, text = advised(project, "thresholds = 4000\nadvice.close_below = 2000")
    assert set(zip(rows["bag"], rows["binding_limit"], strict=True)) == {(0, "closed")}
    assert "Advice: no hunting" in text
    with pytest.raises(tundracast.UsageError, match="more than the stock"):
        project.decide("goose", bag=50_000, on=TODAY)


def test_a_mistyped_region_withholds_the_advice_and_a_changed_rule_is_noticed(shrinking, tmp_path):
    project = copied(shrinking, tmp_path)
    replace_in_settings(project, "models", "thresholds = { Fjrod = 4000 }\nmodels")
    assert "have changed since" in in_words.advice_as_text(
        ProjectFolder(project.folder), "goose", None, None
    )
    with pytest.raises(tundracast.FitError, match=r"withheld.*Did you mean 'Fjord'"):
        advised(project)


def test_a_census_under_its_target_is_told_so(shrinking, tmp_path):
    rows, text = advised(copied(shrinking, tmp_path), "advice.target = 7000")
    assert rows["bag"]["total"] == 0
    assert "Already under the target: no cull." in text


def test_a_census_is_summed_and_each_region_gets_its_bag(growing, tmp_path):
    project = copied(growing, tmp_path)
    rows, text = advised(project, "thresholds = 35000\nadvice.target = 60000")
    # Unhunted, the flock grows by 1.1 / 0.92.
    assert rows["bag"]["total"] == pytest.approx(90_000 - 60_000 * 0.92 / 1.1, rel=0.05)
    assert rows["bag"]["total"] == rows["bag"].drop("total").sum()
    assert rows["risk"]["total"] < 0.01
    assert rows["threshold"].drop("total").sum() == pytest.approx(35_000, abs=150)
    assert "times the largest on record" in text
    forecast = "SELECT sum(mean) FROM forecasts WHERE model = 'drift' AND level = '{}'"
    assert one(project, forecast.format("total")) == pytest.approx(99_000, rel=0.05)
    assert one(project, forecast.format("total")) == pytest.approx(
        one(project, forecast.format("site"))
    )
    headline = r"How many there are (89|9[01]),000 animals, all regions together in 2024"
    assert re.search(headline, first_screen(project))


@pytest.mark.parametrize(
    ("setting", "limit", "most"),
    [
        ("advice.greatest_share = 0.15", "greatest_share", 0.15 * 91_000),
        ("advice.greatest_rise = 0.25", "greatest_rise", 1.25 * 6_620),
        # What would leave the threshold on average, less a margin for the risk.
        ("thresholds = 75000", "added_risk", 90_000 - 76_500 * 0.92 / 1.1),
    ],
)
def test_limits_bind_under_a_target(growing, tmp_path, setting, limit, most):
    rows, text = advised(copied(growing, tmp_path), f"advice.target = 60000\n{setting}")
    assert rows["binding_limit"]["total"] == limit
    assert 0 < rows["bag"]["total"] < most
    assert rows["added_risk"].fillna(0).max() <= 0.05
    assert "the rule's limits come first" in text


def test_a_band_is_reached_over_years_and_every_outlet_says_the_same(growing, tmp_path):
    project = copied(growing, tmp_path)
    mail = '[mail]\nsender = "a@example.org"\nrecipients = { "*" = ["b@example.org"] }'
    _, text = advised(
        project, f"advice.target = [55000, 65000]\nadvice.years_to_target = 4\n{mail}"
    )
    path = project.sql("SELECT * FROM advice_paths WHERE level = 'total' ORDER BY year")
    assert list(path["year"]) == [2025, 2026, 2027, 2028]
    assert path["q50"].is_monotonic_decreasing
    assert path["q50"].iloc[-1] == pytest.approx(60_000, rel=0.03)
    [sentence] = [line for line in text.splitlines() if "within the target of" in line]
    assert "within the target of 55,000–65,000 animals in 2028" in sentence

    written = project.report()
    project.send()
    [letter] = project.folder.rglob("*.eml")
    letter = email.message_from_bytes(letter.read_bytes(), policy=email.policy.default)
    outlets = [written.report.read_text("utf-8"), pdf_pages(written.brief.read_bytes())[0]]
    outlets += [letter.get_body([kind]).get_content() for kind in ("plain", "html")]
    for outlet in outlets:
        assert "".join(sentence.split()) in "".join(html.unescape(outlet).split())


def test_repeat_visits_are_averaged(growing, tmp_path):
    project = copied(growing, tmp_path)

    def twice_last_year(rows):
        rows = rows.assign(date=rows["year"].astype(str) + "-03-01")
        return pd.concat([rows, rows.query("year == 2024").assign(date="2024-03-09")])

    edit(project.folder / "counts.csv", twice_last_year)
    advised(project)
    five = project.advise("goose").query("option == '5%' and level == 'total'")["bag"].iloc[0]
    assert five == pytest.approx(4500, rel=0.03)


def test_a_part_of_the_animals_that_is_called_a_census_gets_no_advice_but_a_forecast(tmp_path):
    project = flock(tmp_path, 70, 1.0, 0.62)
    assert issue(project, "goose", TODAY).failure is None
    with pytest.raises(tundracast.FitError, match=r"withheld.*counted_share"):
        project.advise("goose")
    assert one(project, "SELECT count(*) FROM advice") == 0
    written = project.report()
    assert "Advice withheld" in pdf_pages(written.brief.read_bytes())[0]
    assert "Forecast for 2025" in first_screen(project)

    share = "counted_share = [0.2, 0.02], wounding_loss = 0.2"
    replace_in_settings(project, "census = true", share)
    rows, text = advised(project, 'quantity = "total"')
    assert rows["bag"]["total"] == pytest.approx(43, rel=0.1)
    assert one(
        project, "SELECT max(q50) FROM stock WHERE variable = 'animals' AND year = 2024"
    ) == (pytest.approx(350, rel=0.1))
    assert "rests on 0.2 ± 0.02 being counted" in text
    # Each one that is bagged costs 1.25 of the 350.
    ban, hunt = (
        project.scenario("goose", bag=bag, years=1).query("option == 'scenario'")["q50"].iloc[0]
        for bag in (0, 70)
    )
    assert hunt / ban == pytest.approx(0.75, abs=0.03)
    assert project.advise("goose", 70).query("option == 'asked'")["next_q50"].iloc[0] == (
        pytest.approx(hunt, rel=0.02)
    )


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        (", census = true }", " }\nadvice.target = 5", "advice has no effect.*counted_share"),
        ("models", "advice.years_to_target = 3\nmodels", "years_to_target.*no target"),
        ("models", "advice.added_risk = 0.1\nmodels", "added_risk.*no threshold"),
        ("models", "advice.additivity = 1\nmodels", "additivity has no effect"),
        ("models", "advice.least_young_per_pair = 2\nmodels", "young from adults"),
        ("models", "advice.areas.Fjord.habitat_km2 = 9\nmodels", "habitat_km2 has no effect"),
        (', "bags"]', "]\nadvice.greatest_rise = 0.1", "greatest_rise.*no bags"),
        ("census = true", 'census = true, variable = "geese_per_site"', "sites are summed"),
    ],
)
def test_a_setting_that_can_have_no_effect_is_reported(tmp_path, old, new, warning):
    project = flock(tmp_path, 900, 1.0, 0.1)
    replace_in_settings(project, old, new)
    assert re.search(warning, "\n".join(ingested(project).messages))


def test_the_advised_cull_reaches_the_target_and_a_bag_is_subtracted(tmp_path):
    truth = TrueDynamics(
        mean_count=20_000, local_sd=0.03, counting_sd=0.02, hunted=0.1, share_missed=0
    )
    tables, animals = simulate_programme(truth, 1, range(2000, 2021), seed=1)
    for kind, rows in tables.items():
        rows.to_csv(tmp_path / f"{kind}.csv", index=False)
    now = animals[2020].sum()
    (tmp_path / "tundracast.toml").write_text(
        f"{SETTINGS}advice.target = {0.8 * now:.0f}\n", "utf-8"
    )
    project = tundracast.Project(tmp_path)
    assert without_self_test(project).run("2020-07-15").ok
    # Breeding makes up for a tenth, so 0.8 of today's is left by a bag of 1 - 0.8 * 0.9.
    [advised] = project.advise("goose").query("advised and level == 'total'").itertuples()
    assert advised.bag == pytest.approx(0.28 * now, rel=0.2)
    none, half = (
        project.scenario("goose", bag=bag, years=1).query("option == 'scenario'")["q50"].iloc[0]
        for bag in (0, now / 2)
    )
    assert half / none == pytest.approx(0.5, abs=0.03)


def test_bags_that_only_the_advice_names_are_subtracted_too(tmp_path):
    settings = SETTINGS.replace('["census", "bags"]', '["census"]\nadvice.bags.source = "bags"')
    inputs = ingested(flock(tmp_path, 900, 1.0, 0.1, settings=settings)).inputs("goose")
    assert len(inputs.tables["harvest"]) == len(YEARS) - 1


def test_a_region_that_stopped_reporting_its_bag_is_named_and_leaves_no_total(tmp_path):
    project = flock(tmp_path, 9000, 1.0, 0.1, ("Cape", "Fen"))
    bags = [("Cape", year, 450) for year in YEARS[:-1]] + [("Fen", y, 450) for y in YEARS[:-4]]
    bags = pd.DataFrame(bags, columns=["region", "hunting_year", "count"])
    bags.to_csv(tmp_path / "harvest.csv", index=False)
    rows, text = advised(project)
    assert "The last bag of Fen has not been reported" in text
    assert "450 taken" not in text
    assert rows["bag"]["Fen"] == pytest.approx(450, rel=0.1)


def test_a_lone_region_that_missed_its_count_is_provisional_as_a_whole(tmp_path):
    project = flock(tmp_path, 9000, 1.0, 0.1)
    pd.read_csv(tmp_path / "counts.csv")[:-1].to_csv(tmp_path / "counts.csv", index=False)
    rows, text = advised(project)
    assert rows["provisional"].all()
    assert "goes by a low estimate" in text
    assert "That is the harvest as now" not in text


def test_a_depleted_stock_and_a_bag_that_empties_it_are_said_to_be_so(shrinking, tmp_path):
    project = copied(shrinking, tmp_path)
    assert "under half its usual level" in advised(project)[1]
    assert "nearly every animal" in project.scenario("goose", bag=5000, years=2)["note"][0]
    assert not project.scenario("goose", bag=10, years=2)["note"].any()


def test_a_counted_share_that_looks_like_a_percentage_is_questioned(tmp_path):
    settings = SETTINGS.replace("census = true", "counted_share = [50, 5]")
    text = advised(flock(tmp_path, 9000, 1.0, 0.002, settings=settings))[1]
    assert "give the share as 0.5" in text
