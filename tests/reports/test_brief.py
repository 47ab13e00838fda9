import re
from dataclasses import replace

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
def test_three_populations_of_four_regions_take_two_pages(language, label, figure, caution):
    report = samples.report(*THREE, language=language, simulated=True)
    forecasts, options = samples.pdf_pages(brief.render(report))
    for text in (forecasts, options):
        assert label in text
        assert all(text.count(region) >= 3 for region in samples.REGIONS)
        assert not re.search(r"\b(0|100)\s?%", text)
    assert options.count(figure) == 15
    assert options.count(caution) == 3
    assert "Two birds a day." in options


def test_users_text_is_not_markup():
    for text in samples.pdf_pages(brief.render(samples.hostile())):
        assert all(name.replace(" ", "") in text.replace(" ", "") for name in samples.HOSTILE)


def test_too_many_regions_run_on_and_none_is_lost():
    regions = [f"Moor {number:02d}" for number in range(70)]
    population = replace(samples.bare(regions=regions), decisions=samples.decisions(regions))
    pages = samples.pdf_pages(brief.render(samples.report(population)))
    assert len(pages) > 2
    assert all(" ".join(pages).count(region) == 2 for region in regions)


def test_a_failure_is_named_and_the_bytes_repeat():
    report = replace(samples.report(), failures=[content.Failure("fox", "Too few years.")])
    pdf = brief.render(report)
    assert "fox: no forecast this time" in samples.pdf_pages(pdf)[0]
    assert pdf == brief.render(report)
