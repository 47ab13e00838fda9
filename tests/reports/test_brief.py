import io
import re
from dataclasses import replace

import pypdf
import pytest

from reports import brief, content
from tests.reports import samples

THREE = [samples.full(name) for name in ("ptarmigan", "vole", "fox")]


@pytest.mark.parametrize(
    ("language", "label", "figure", "caution"),
    [
        ("en", "Simulated data", "8.1 (3.7–17)", "not advice to shoot more"),
        ("nb", "Simulerte data", "8,1 (3,7–17)", "ikke et råd om å skyte mer"),
    ],
)
def test_the_overview_is_followed_by_a_page_each(language, label, figure, caution):
    report = samples.report(*THREE, language=language, simulated=True)
    overview, *pages = samples.pdf_pages(brief.render(report))
    for population, text in zip(THREE, pages, strict=False):
        assert population.label in overview
        assert [one for one in THREE if one.label in text] == [population]
        assert all(region in text for region in samples.REGIONS)
        assert "Two birds a day." in text
    for text in (overview, *pages):
        assert label in text
        assert not re.search(r"(?<![\d,.])(0|100)\s?%", text)
    behind = " ".join(pages[3:])
    assert behind.count(figure) == 15
    assert behind.count(caution) == 3


def test_users_text_is_not_markup():
    for text in samples.pdf_pages(brief.render(samples.hostile()))[:2]:
        assert all(name.replace(" ", "") in text.replace(" ", "") for name in samples.HOSTILE)


def test_many_regions_keep_to_one_page_and_none_is_lost():
    regions = [f"Moor {number:02d}" for number in range(70)]
    population = replace(samples.bare(regions=regions), decisions=samples.decisions(regions))
    pages = samples.pdf_pages(brief.render(samples.report(population)))
    assert "What is doubtful" in pages[0]
    assert all(region in pages[0] and region in " ".join(pages[1:]) for region in regions)


def test_a_failure_is_named_and_the_bytes_repeat():
    report = replace(samples.report(), failures=[content.Failure("fox", "Too few years.")])
    pdf = brief.render(report)
    assert "fox: no forecast this time" in samples.pdf_pages(pdf)[0]
    assert pdf == brief.render(replace(report))


@pytest.mark.parametrize("language", ["en", "nb"])
def test_a_long_name_does_not_run_into_its_figure(language):
    names = ["Kautokeinovidda", "Varangerhalvøya"]
    pdf = brief.render(samples.report(samples.bare(regions=names), language=language))
    pieces = []

    def note(text, frame, place, _, size):
        if text.strip():
            pieces.append((text.strip(), frame[4] + place[4], size))

    pypdf.PdfReader(io.BytesIO(pdf)).pages[0].extract_text(visitor_text=note)
    rows = [(one, pieces[n + 1]) for n, one in enumerate(pieces) if one[0] in names]
    assert len(rows) == len(names)
    for (name, left, size), (_, figure_left, _) in rows:
        assert figure_left - left > 0.5 * size * len(name)  # A letter is about half an em wide.
