import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from reports import content, figure_style, page
from reports.finding import Finding
from tests.reports import browsing, samples


@pytest.fixture(scope="module")
def pages():
    figure, _ = figure_style.new_figure(width=3, height=1)
    table = pd.DataFrame({name: [name, np.nan, 0.12345] for name in samples.HOSTILE})
    script = samples.HOSTILE[0]
    png = figure_style.to_png(figure)
    finding = Finding(script, [script], table, png, f'">{script}', [script], False)
    voles = samples.full("vole", samples.REGIONS[:2], [(2018, "autumn"), (2019, "spring")])
    return {
        "norwegian": page.render(samples.report(voles, language="nb", simulated=True)),
        "hostile": page.render(replace(samples.hostile(), findings=[finding])),
    }


def visible(html):
    return re.sub(r"<style>.*?</style>|<[^>]*>", " ", html, flags=re.DOTALL)


@pytest.mark.parametrize("width", [360, 1200])
@pytest.mark.parametrize("name", ["norwegian", "hostile"])
def test_in_a_browser(browser, pages, name, width, tmp_path):
    path = tmp_path / "report.html"
    path.write_text(pages[name], encoding="utf-8")
    # Without the page's own policy, which would hide a request that it should never try.
    tab = browser.new_page(viewport={"width": width, "height": 800}, bypass_csp=True, offline=True)
    requests = []
    tab.on("request", lambda request: requests.append(request.url))
    tab.goto(path.as_uri())
    tab.evaluate("document.querySelectorAll('details').forEach(one => one.open = true)")

    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    assert browsing.cut_off(tab) == []
    assert browsing.faint(tab) == []
    assert tab.locator("script").count() == 0
    images = tab.evaluate("[...document.images].map(one => [one.naturalWidth, one.alt])")
    assert len(images) >= 5
    assert all(pixels > 0 and alt for pixels, alt in images)
    if name == "hostile":
        assert all(f"{text} 0" in tab.inner_text("body") for text in samples.HOSTILE)
    else:
        assert tab.locator(".answer").bounding_box()["y"] < 400
    tab.close()


def test_norwegian_page_has_decimal_commas_and_claims_no_certainty(pages):
    text = visible(pages["norwegian"])
    assert "mellom 2,4 og 11" in text
    assert not re.search(r"\d\.\d|\b(0|100)\s?%|\bnan\b", text)


def test_answers_come_first_and_provenance_last(pages):
    parts = ["Trolig opp", "Tellinger og prognose", "Treffsikkerhet", "Diagnostikk", "Sporbarhet"]
    positions = [pages["norwegian"].index(part) for part in parts]
    assert positions == sorted(positions)


def test_only_simulated_data_is_labelled_and_then_in_every_figure(pages):
    alts = re.findall(r'alt="([^"]*)"', pages["norwegian"])
    assert {alt.split(".")[0] for alt in alts} == {"SIMULERTE DATA"}
    assert "simulated" not in visible(pages["hostile"]).lower()


def test_a_first_year_with_no_last_count_and_no_positions():
    population = samples.bare()
    outlook = population.outlook.assign(last_year=np.nan, last_rate=np.nan, p_up=np.nan)
    sites = samples.full().sites.assign(latitude=np.nan)
    text = visible(page.render(samples.report(replace(population, outlook=outlook, sites=sites))))
    for part in ("no earlier count", "No earlier forecast has been checked"):
        assert part in text
    assert not re.search(r"\bnan\b", text)


def test_a_report_of_failures_alone():
    report = replace(samples.report(), failures=[content.Failure("fox", "Too few years.", "Rev")])
    assert "Rev: no forecast this time. Too few years." in page.render(report)
