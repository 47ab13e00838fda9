"""The August meeting, from simulated line counts to the page, the brief and `advise`."""

import re
import shutil

import pandas as pd
import pytest

import tundracast
from models.ptarmigan import simulate
from tests.projects import cli, ingested, issue, one, replace_in_settings
from tests.reports.samples import pdf_pages

SETTINGS = """
[sources]
lines = { format = "distance", files = "lines.csv", known = "08-20", simulated = true }
bags = { format = "covariates", files = "bags.csv", known = "+1 03-31", simulated = true }

[populations.grouse]
family = "ptarmigan"
sources = "lines"
thresholds = 9

[populations.grouse.advice]
bags = { source = "bags", shot = "shot", hunter_days = "days" }
areas.Frostmark = { habitat_km2 = 400 }
areas.Windmere = { habitat_km2 = 100 }
"""
PROGRAMME = simulate.Programme(
    years=8, regions=simulate.REGIONS[:2], localities_per_region=2, sites_per_locality=4
)
BIRDS = simulate.simulate(5, PROGRAMME)


@pytest.fixture(scope="module")
def meeting(tmp_path_factory):
    folder = tmp_path_factory.mktemp("meeting")
    lines = BIRDS.surveys.merge(BIRDS.detections, how="left", on="survey_id")
    lines.to_csv(folder / "lines.csv", index=False)
    bags = [
        (place, year, variable, value)
        for place, shot in {"Frostmark": 150, "Windmere": 450}.items()
        for year in range(2010, 2017)
        for variable, value in {"shot": shot, "days": 100}.items()
    ]
    pd.DataFrame(bags, columns=["place", "year", "variable", "value"]).to_csv(
        folder / "bags.csv", index=False
    )
    (folder / "tundracast.toml").write_text(SETTINGS, "utf-8")
    project = tundracast.Project(folder)
    issue(project, "grouse", "2016-08-23")
    project.decide("grouse", region="Frostmark", on="2016-08-24", bag=200)
    issue(project, "grouse", "2017-08-23")
    return project


@pytest.fixture
def copy(meeting, tmp_path):
    return tundracast.Project(shutil.copytree(meeting.folder, tmp_path / "copy"))


def test_the_stock_is_near_the_truth_and_its_numbers_add_up(meeting):
    stock = meeting.sql("SELECT * FROM stock WHERE issued = '2017-08-23' AND year = 2017")
    stock = stock.set_index(["variable", "unit"])["mean"]
    true = BIRDS.density.query("year == 2017")["birds_per_km2"].mean()
    assert stock["birds_per_km2", "total"] == pytest.approx(true, rel=0.3)
    assert {"adults_per_km2", "chicks_per_pair"} <= set(stock.index.levels[0])
    assert stock["birds", "Frostmark"] == pytest.approx(400 * stock["birds_per_km2", "Frostmark"])
    assert stock["birds", "total"] == pytest.approx(stock["birds"].drop("total").sum())
    assert one(meeting, "SELECT count(*) FROM scores WHERE metric = 'crps_chicks_per_pair'")


def test_one_option_a_unit_is_advised_and_risk_rises_with_the_bag(meeting):
    options = meeting.sql("SELECT * FROM advice WHERE issued = '2017-08-23' ORDER BY bag")
    assert set(options["unit"]) == {"total", "Frostmark", "Windmere"}
    for _, rows in options.groupby("unit"):
        [advised] = rows.query("advised").itertuples()
        assert advised.harvest_share <= 0.15
        assert advised.added_risk <= 0.05
        assert rows["risk"].is_monotonic_increasing
        assert rows["change_mean"].is_monotonic_decreasing
        assert rows["hunter_days"].iloc[-1] > 0


def test_the_brief_opens_with_the_stock_and_sets_last_years_bag_against_the_advice(copy):
    report = copy.report("2017-08-23").report
    first, behind, *_ = pdf_pages(next(report.parent.glob("*.pdf")).read_bytes())
    assert all(text in first for text in ("Advised bag", "The count for 2017", "600 taken"))
    scored = "model = 'official' AND year = 2017 AND level = 'total' AND metric = 'coverage90'"
    was_inside = one(copy, f"SELECT value FROM scores WHERE {scored}") > 0.5
    assert ("fell inside the range" in first) == was_inside
    assert all(text in behind for text in ("Chicks a pair", "We forecast"))
    page = report.read_text("utf-8")
    assert all(
        text in page for text in ("The 2016 hunt", "more than advised", "within the decision")
    )
    assert "Cannot tell" not in page
    replace_in_settings(copy, "[sources]", 'language = "nb"\n[sources]')
    assert "Tilrådd kvote" in pdf_pages(copy.report("2017-08-23").brief.read_bytes())[0]


def test_before_the_count_there_is_still_one_density(copy):
    """A mean over lines would differ, as the regions have as many lines but not as much land."""
    issue(copy, "grouse", "2018-07-15")
    brief = " ".join(pdf_pages(copy.report("2018-07-15").brief.read_bytes()))
    [density] = re.findall(r"([\d.]+) birds per km²", brief)
    total = "issued = '2018-07-15' AND year = 2018 AND level = 'total'"
    stock = f"SELECT q50 FROM stock_forecasts WHERE {total} AND variable = 'birds_per_km2'"
    assert float(density) == pytest.approx(one(copy, stock), rel=0.05)
    assert "Provisional: the 2018 counts are not in" in brief


def test_the_slider_shows_what_advise_prints(meeting, browser):
    address = meeting.report("2017-08-23").report.as_uri()
    tab = browser.new_page(offline=True)
    tab.goto(address)
    tab.get_by_text("Try a bag").click()
    box = tab.locator(".slider", has_text="Frostmark")
    bag = 37 * int(box.locator("input").get_attribute("step"))
    before = box.locator("output").all_inner_texts()
    box.locator("input").fill(str(bag))
    cells = box.locator("output").all_inner_texts()
    other = meeting.advise("grouse").query("advised and unit == 'Windmere'")["bag"].iloc[0]
    total = tab.locator(".slider", has_text="All regions").locator("output").first
    assert total.inner_text() == f"{bag + other:,.0f}"
    printed = cli("-C", meeting.folder, "advise", "grouse", "--bag", bag, "--area", "Frostmark")
    [asked] = [line for line in printed.stdout.splitlines() if "(asked)" in line]
    assert re.split(" {2,}", asked.replace(" (asked)", "")) == cells != before

    plain = browser.new_page(offline=True, java_script_enabled=False)
    plain.goto(address)
    assert not plain.locator(".slider").first.is_visible()
    assert "Advised bag" in plain.inner_text("body")


@pytest.mark.parametrize(
    ("bag", "area", "message"),
    [(-1, None, "0 or more"), (10**6, None, "more than the stock"), (5, "Frost", "Frostmark")],
)
def test_an_impossible_bag_is_refused(meeting, bag, area, message):
    with pytest.raises(tundracast.UsageError, match=message):
        meeting.advise("grouse", bag, area)
    with pytest.raises(tundracast.UsageError, match=message):
        meeting.decide("grouse", region=area, on="2017-08-24", bag=bag)


def test_without_a_habitat_no_total_is_invented(copy):
    hill = 'areas.Hill = { sites = ["Windmere 1", "Frostmark 2-1"], habitat_km2 = 50 }'
    replace_in_settings(copy, "areas.Windmere = { habitat_km2 = 100 }", hill)
    issue(copy, "grouse", "2017-08-23")
    advised = copy.advise("grouse").query("advised").set_index("unit")
    assert list(advised.index[advised["bag"].isna()]) == ["total", "Windmere", "Windmere (rest)"]
    assert advised["bag_per_km2"].notna().all()
    assert one(copy, "SELECT count(*) FROM fits") == 2
    with pytest.raises(tundracast.UsageError, match="habitat_km2"):
        copy.advise("grouse", 100)


def corrected(project, old, new):
    replace_in_settings(project, old, new)
    assert issue(project, "grouse", "2017-08-23").failure is None
    written = project.report("2017-08-23")
    return " ".join(pdf_pages(written.brief.read_bytes())), written.report.read_text("utf-8")


def test_a_split_region_hides_no_other_and_its_closure_is_inherited(copy):
    replace_in_settings(copy, "thresholds = 9", "thresholds = { Frostmark = 60, Windmere = 1 }")
    bog = 'areas.Bog = { sites = ["Frostmark 1"], habitat_km2 = 150 }\nareas.Windmere'
    outlets = corrected(copy, "areas.Windmere", bog)
    advised = copy.advise("grouse").query("advised").set_index("unit")
    assert list(advised.index) == ["total", "Frostmark", "Bog", "Frostmark (rest)", "Windmere"]
    assert advised["threshold"]["Bog"] == 60
    assert advised["bag"]["total"] == advised["bag"]["Windmere"] > 0
    for text in outlets:
        assert "No hunting in Bog, Rest of Frostmark." in text
        assert f"a bag of at most {advised['bag']['Windmere']:.0f}," in text


def test_bags_above_the_stock_are_a_warning_and_do_not_lift_the_forecast(copy):
    brief, _ = corrected(copy, "habitat_km2 = 100", "habitat_km2 = 20")
    assert re.search(r"Windmere: the recorded bags are \d+% of the estimated stock", brief)
    unhunted = copy.advise("grouse", area="Windmere").query("option == '0%'")["next_q50"].iloc[0]
    as_now = "SELECT q50 FROM stock_forecasts WHERE year = 2018 AND unit = 'Windmere'"
    as_now = one(copy, f"{as_now} AND variable = 'birds_per_km2'")
    assert unhunted == pytest.approx(as_now, rel=0.06)


@pytest.mark.parametrize(
    ("areas", "reason"),
    [
        (
            'areas.A.sites = ["Frostmark 1"]\nareas.B.sites = ["Frostmark 1-1", "Windmere 1"]',
            "The areas A, B overlap at Frostmark 1-1",
        ),
        (
            'areas.A = { sites = ["Windmere 1"], habitat_km2 = 5000 }',
            "comes to 5,000 km², inside Windmere, which has only 100 km²",
        ),
    ],
)
def test_areas_that_cannot_be_are_named_and_get_no_advice(copy, areas, reason):
    brief, _ = corrected(copy, "areas.Windmere", f"{areas}\nareas.Windmere")
    assert reason in brief
    assert "Forecast for 2018" in brief
    assert reason in " ".join(ingested(copy).messages)
    assert cli("-C", copy.folder, "advise", "grouse").returncode == 1


def test_an_area_smaller_than_its_strips_is_named(copy):
    dot = 'areas.Dot = { sites = ["Frostmark 1"], habitat_km2 = 0.5 }\nareas.Windmere'
    assert "Dot: its habitat is given as 0.50 km²" in corrected(copy, "areas.Windmere", dot)[0]


def test_rules_are_compared(copy):
    table = copy.analyse("rules", {"area": "Frostmark", "bag": 50}).table.set_index("rule")
    assert table["mean_bag"]["fixed bag"] == pytest.approx(50, rel=0.05)
    assert table["years_under_threshold"].idxmin() == "no hunting"
    assert len(table) == 5
    with pytest.raises(tundracast.UsageError, match="more than a usual stock"):
        copy.analyse("rules", {"bag": 10**6})
