"""One awkward project, read back from every outlet.

Its grouse have 40 areas with long names, one closed and one mistyped. Its hares are an index with
no advice, and its wolves have no forecast.
"""

import html
import io
import json
import re
from dataclasses import replace
from datetime import date
from email import policy

import numpy as np
import pandas as pd
import pypdf
import pytest

import tundracast
from flows.project_folder import ProjectFolder
from flows.publish import in_words, report_content
from reports import brief, mail, page
from tests.projects import issue, replace_in_settings
from tests.reports import browsing
from tests.reports.samples import pdf_pages

TODAY, YEARS = date(2024, 9, 1), range(2013, 2025)
pytestmark = pytest.mark.slow

LONG = "Guovdageainnu-Kárášjohka bygdeallmenning og Sør-Varangerhalvøyakystfjellområdet"
AREAS = [LONG, *(f"Moor {number:02d}" for number in range(1, 40))]
SETTINGS = f"""
title = "Fjellstyret"
map = "areas.geojson"
[sources]
portal_feed = {{ format = "estimates", files = "densities.csv", known = "08-20" }}
shot_feed = {{ format = "harvest", files = "bags.csv", known = "+1 03-31" }}
track_feed = {{ format = "counts", files = "tracks.csv", known = "08-20" }}

[populations.hare]
family = "counts"
label = "Mountain hare"
sources = ["track_feed"]
models = []
options.species = "hare"

[populations.wolf]
family = "counts"
sources = ["track_feed"]
options.species = "wolf"

[populations.grouse]
family = "estimates"
label = "Willow grouse"
sources = ["portal_feed"]
models = ["steady"]
quantity = "density"
thresholds = 8
advice.bags.source = "shot_feed"
{"".join(f'advice.areas."{area}".habitat_km2 = 50{chr(10)}' for area in AREAS)}
"""


def write_files(folder):
    rng = np.random.default_rng(4)
    special = {("Moor 01", 2024): 150.0} | {("Moor 02", year): 2.0 for year in YEARS}
    densities = [
        (area, area, year, special.get((area, year), round(rng.lognormal(2.7, 0.1), 1)), 0.1, 4)
        for area in AREAS
        for year in YEARS
    ]
    columns = ["site", "region", "year", "value", "cv", "young_per_pair"]
    pd.DataFrame(densities, columns=columns).to_csv(folder / "densities.csv", index=False)
    (folder / "bags.csv").write_text("hunting_year,count\n2022,500\n2023,520\n")
    tracks = [(site, y, "hare", rng.poisson(20), y > 2013) for site in "AB" for y in YEARS]
    tracks = pd.DataFrame(tracks, columns=["site", "year", "species", "count", "effort"])
    tracks.assign(count=tracks["count"] * tracks["effort"], effort=1 * tracks["effort"]).to_csv(
        folder / "tracks.csv", index=False
    )
    squares = [
        {
            "properties": {"navn": area.upper()},
            "geometry": {
                "type": "Polygon",
                "coordinates": [
                    [[n % 8 + x, n // 8 + y] for x, y in [(0, 0), (1, 0), (1, 1), (0, 1)]]
                ],
            },
        }
        for n, area in enumerate(AREAS[:-1])
    ]
    (folder / "areas.geojson").write_text(json.dumps({"features": squares}), "utf-8")
    (folder / "tundracast.toml").write_text(SETTINGS, "utf-8")


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outlets")
    write_files(folder)
    project = tundracast.Project(folder)
    project.failures = {"wolf": issue(project, "wolf", TODAY).failure}
    for name in ("hare", "grouse"):
        assert issue(project, name, TODAY).failure is None
    project.decide("grouse", bag=400, on="2023-09-02")
    return project


@pytest.fixture(scope="module")
def report(project):
    replace_in_settings(project, "title", 'language = "nb"\ntitle')
    return report_content.gather(ProjectFolder(project.folder), TODAY, project.failures, [])


@pytest.fixture(scope="module")
def letter(report):
    return mail.compose(report, policy.SMTP)


def squeezed(text):
    return re.sub(r"[\s\u200b\xad]", "", text)


def visible(markup):
    return html.unescape(re.sub(r"<(style|script)>.*?</\1>|<[^>]*>", " ", markup, flags=re.DOTALL))


def test_every_outlet_has_the_stored_bags_and_the_same_doubts(project, report, letter):
    advised = project.sql("SELECT unit, bag FROM advice WHERE advised").set_index("unit")["bag"]
    [doubt] = project.sql("SELECT * FROM doubts WHERE serious").itertuples()
    words = project.advice_words("grouse")
    assert {one.unit: one.advised for one in words.bags} == advised.to_dict()
    assert (advised["Moor 02"], len(advised)) == (0, 41)
    total = f"{advised['total']:,.0f}".replace(",", "\xa0")
    assert f"høyst {total}," in words.answer
    [alert] = words.alerts
    assert f"densities.csv, rad {doubt.row}:" in alert
    for bag in (doubt.bag, doubt.other_bag):
        assert f"anbefalt uttak {bag:,.0f}.".replace(",", "\xa0") in alert

    pdf, attached = (part.get_content() for part in letter.iter_attachments())
    outlets = {
        "advise": in_words.advice_as_text(ProjectFolder(project.folder), "grouse", None, None),
        "page": visible(attached),
        "brief": " ".join(pdf_pages(pdf)),
        "plain mail": letter.get_body(["plain"]).get_content(),
        "html mail": visible(letter.get_body(["html"]).get_content()),
    }
    said = [words.answer, alert, *words.sentences, *words.why, *words.doubts, *words.assumptions]
    for name, text in outlets.items():
        assert [one for one in [*said, *words.hunts] if squeezed(one) not in squeezed(text)] == []
        for unit in AREAS[1:]:
            row = text[text.index(f"{unit} ", text.index(words.table.caption)) :]
            cells = row[len(unit) : row.index("Moor", 5) if unit != AREAS[-1] else 300]
            bag = f"{advised[unit]:,.0f}".replace(",", r"\s")
            assert re.search(rf"(?<![\d,]){bag}(?![\d,])", cells), (name, unit)
    assert letter["Subject"].startswith(
        f"Willow grouse: høyst {total} (kontroller".replace("\xa0", " ")
    )
    assert outlets["plain mail"].startswith(f"Willow grouse: høyst {total} (kontroller dataene)\n")
    [row] = [one for one in project.overview().rows if one.name == "grouse"]
    assert (row.cells[3].text, row.warns) == (f"Høyst {total}", True)


def test_a_bag_is_set_against_the_decision(project):
    assert project.advice_words("grouse", "en").hunts[0] == (
        "The 2023 hunt: 400 decided, 520 taken. That is 120 more than decided."
    )


def test_bags_are_tried_together_and_the_whole_follows(project):
    tried = project.advice_words("grouse", "en", {"Moor 03": 10, "Moor 04": 0})
    advised = {one.unit: one.advised for one in tried.bags}
    total = advised["total"] - advised["Moor 03"] - advised["Moor 04"] + 10
    rows = [row[:2] for row in tried.tried.rows]
    assert rows == [["All regions", f"{total:,}"], ["Moor 03", "10"], ["Moor 04", "0"]]
    for use in (project.decide_by_area, lambda *a, by: project.advice_words(a[0], bags=a[1])):
        with pytest.raises(tundracast.UsageError, match="add up to 70, but that of the whole area"):
            use("grouse", {"total": 50, "Moor 03": 30, "Moor 04": 40}, by="the board")
    for name, bags in {"grouse": {"Moor 03": 10**6}, "hare": {"total": 1}}.items():
        with pytest.raises(tundracast.UsageError):
            project.advice_words(name, bags=bags)


def test_the_overview_comes_first_and_each_decision_has_one_page(report):
    overview, grouse, hare, *behind = pdf_pages(brief.render(report))
    for part in ("Willow grouse", "over terskelen på 8", "400 vedtatt, 520 felt", "Mountain hare"):
        assert part in overview
    assert "wolf: ingen prognose denne gangen. Det finnes ingen tellinger av 'wolf'" in overview
    assert all(squeezed(area) in squeezed(grouse) for area in AREAS)
    assert all(part in grouse for part in ("Hvor mange", "Hvorfor", "usikkert", "Ikke på kartet"))
    assert "Det gis ikke råd om kvote" in hare
    assert not re.search("_feed|steady|persistence|per effort|tundracast accept", grouse + hare)
    assert "tundracast accept" in " ".join(behind)


def test_no_type_in_the_brief_is_under_nine_points(report):
    sizes = set()

    def note(text, frame, place, _, size):
        sizes.update([size * abs(frame[0] * place[0])] * bool(text.strip()))

    for sheet in pypdf.PdfReader(io.BytesIO(brief.render(report))).pages:
        sheet.extract_text(visitor_text=note)
    assert min(sizes) == pytest.approx(9)


def test_the_data_notes_are_in_norwegian(report):
    assert "tracks.csv: 2 rader er utelatt: innsatsen er 0, så ingenting ble undersøkt" in (
        report.data_notes
    )
    assert "[på engelsk]" not in page.render(report)


def test_a_draft_and_a_correction_say_so_first(report):
    class Change:
        def text(self, words):
            return "kvote 900 → 700"

    hare = report.only(["hare"])
    corrected = replace(hare, populations=[replace(hare.populations[0], changes=[Change()])])
    letter = mail.compose(corrected, policy.SMTP, ["Godkjenn denne."], b"<p>", b"%PDF")
    assert letter["Subject"].startswith(
        "[Utkast] Rettelse (kvote 900 → 700): Mountain hare: om lag"
    )
    text = letter.get_body(["plain"]).get_content()
    assert text.startswith("Godkjenn denne.")
    assert "kvote 900 → 700" in text


def test_a_page_too_large_to_mail_is_left_out_and_said_to_be(report):
    letter = mail.compose(report, policy.SMTP, page=b"x" * 8_000_000)
    assert [one.get_content_type() for one in letter.iter_attachments()] == ["application/pdf"]
    assert "for stor til å sendes" in letter.get_body(["plain"]).get_content()


@pytest.mark.parametrize("width", [360, 1200])
def test_in_a_browser_nothing_is_cut_off_or_faint(report, letter, browser, width):
    tab = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
    for markup in (letter.get_body(["html"]).get_content(), page.render(report)):
        tab.set_content(markup)
        browsing.open_all(tab)
        assert (browsing.cut_off(tab), browsing.faint(tab)) == ([], [])
    assert tab.locator("#overview td.advice").bounding_box()["y"] < 800
    tab.add_style_tag(content="td { white-space: nowrap; width: 900px } h2 { color: #999 }")
    assert browsing.cut_off(tab)
    assert "Willow grouse" in browsing.faint(tab)
    tab.close()


def test_the_page_works_by_keyboard(report, browser, tmp_path):
    path = tmp_path / "report.html"
    path.write_text(page.render(report), "utf-8")
    tab = browser.new_page(offline=True)
    tab.goto(path.as_uri())

    def press(*keys):
        for key in keys:
            tab.keyboard.press(key)
        return tab.locator(":focus")

    assert press("Tab").inner_text() == "Willow grouse"
    focus = press("Enter", "Tab")
    assert focus.inner_text() == "Prøv en kvote"
    assert focus.evaluate("one => getComputedStyle(one).outlineWidth") == "3px"
    slider = press("Enter", "Tab")
    assert slider.get_attribute("aria-label") == f"{LONG}: Uttak"
    whole = tab.locator(".slider output").first
    before = whole.inner_text()
    assert press("Home").get_attribute("aria-valuetext") == "0"
    assert whole.inner_text() != before
    assert press("Shift+Tab", "Enter", "Tab").inner_text() == "Tallene bak"
    press("Enter")
    assert tab.get_by_text("Til økologen").first.is_visible()
    tab.close()
