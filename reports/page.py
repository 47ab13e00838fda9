"""The report as one HTML page that needs no other file or network, and reads without scripts."""

import base64
import hashlib
from importlib.resources import files
from typing import Any

from reports import (
    background,
    bags,
    count_forecast,
    details,
    figures,
    maps,
    meeting_page,
    overview,
    track_record,
)
from reports.content import Population, Report
from reports.parts import kept
from reports.templating import TEMPLATES
from reports.wording import Words

SLIDER = (files("reports") / "templates" / "slider.js").read_text(encoding="utf-8")
# The page's policy lets this one script run, and no other.
SLIDER_HASH = base64.b64encode(hashlib.sha256(SLIDER.encode()).digest()).decode()
# Beyond this many regions in all, they have only their tables, so that the page can be mailed.
MOST_REGIONAL_CHARTS = 48


@kept
def render(report: Report) -> str:
    words = Words(report.language)
    regions = sum(len(count_forecast.first_rows(one)[1:]) for one in report.populations)
    return TEMPLATES.get_template("page.html").render(
        report=report,
        slider={"script": SLIDER, "sha256": SLIDER_HASH},
        words=words,
        banner=overview.banner(report, words),
        failures=overview.failures(report, words),
        overview=overview.summarise(report) if overview.comes_first(report) else None,
        populations=[
            _population(one, words, report.is_simulated(one), regions <= MOST_REGIONAL_CHARTS)
            for one in report.populations
        ],
        findings=[(one, details.any_table(one.table, words)) for one in report.findings],
    )


@kept
def _population(
    population: Population, words: Words, simulated: bool, chart_regions: bool
) -> dict[str, Any]:
    words, advice = words.of(population), population.advice
    charted = count_forecast.first_rows(population)[: None if chart_regions else 1]
    records = [
        (track_record.table(kind, one, words), figures.record_chart(kind, one, words, simulated))
        for kind, one in track_record.by_kind(population.track_record).items()
    ]
    sliders, other_bags = [], []
    if advice and not advice.withheld:
        measure = words.name("measure", advice.terms["abundance"])
        areas = [row for _, row in advice.advised.iterrows()]
        sliders = [bags.slider(advice, row, measure, words) for row in areas]
        other_bags = [bags.options(advice, row, measure, words) for row in areas[1:]]
    return {
        "page": meeting_page.summarise(population, words, simulated),
        "chart": figures.decision_chart(population, words, simulated),
        "advice_map": maps.advice_map(population, words, simulated),
        "sliders": sliders,
        "other_bags": other_bags,
        "sections": background.sections(population, words),
        "fans": [figures.fan_chart(population, n, words, simulated) for n in range(len(charted))],
        "site_map": maps.site_map(population, words, simulated),
        "sites": details.sites(population, words),
        "records": records,
        "record_help": words["record_help"],
        "drivers": details.drivers(population, words),
        "harvest_is_correlation": population.harvest_is_correlation,
        "uncertainty": details.doubts(population, words),
        "weights": details.weights(population, words),
        "fits": details.fits(population, words),
        "notes": background.notes(population, words),
    }
