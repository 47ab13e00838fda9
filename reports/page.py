"""The report as one HTML page that needs no other file or network, and reads without scripts."""

import base64
import hashlib
from importlib.resources import files
from typing import Any

from reports import details, figures, harvest_options, headline, stock, track_record
from reports.content import Population, Report
from reports.templating import TEMPLATES
from reports.wording import Words

SLIDER = (files("reports") / "templates" / "slider.js").read_text(encoding="utf-8")
# The page's policy lets this one script run, and no other.
SLIDER_HASH = base64.b64encode(hashlib.sha256(SLIDER.encode()).digest()).decode()


def render(report: Report) -> str:
    words = Words(report.language)
    return TEMPLATES.get_template("page.html").render(
        report=report,
        slider={"script": SLIDER, "sha256": SLIDER_HASH},
        words=words,
        banner=headline.banner(report, words),
        failures=headline.failures(report, words),
        sections=[_section(one, words, report.is_simulated(one)) for one in report.populations],
        findings=[(one, details.any_table(one.table, words)) for one in report.findings],
    )


def _section(population: Population, words: Words, simulated: bool) -> dict[str, Any]:
    words = words.of(population)
    records = [
        (track_record.table(kind, one, words), figures.record_chart(kind, one, words, simulated))
        for kind, one in track_record.by_kind(population.track_record).items()
    ]
    return {
        "headline": headline.summarise(population, words, simulated),
        "stock": stock.summarise(population, words, simulated),
        "stock_chart": figures.stock_chart(population, words, simulated),
        "fans": figures.fan_charts(population, words, simulated),
        "later": details.later_seasons(population, words),
        "chances": details.chances(population, words),
        "comparisons": details.comparisons(population, words),
        "options": harvest_options.compare(population, words),
        "taken": harvest_options.decisions_taken(population, words),
        "map": figures.site_map(population, words, simulated),
        "unplaced": len(population.sites) - len(figures.placed_sites(population)),
        "sites": details.sites(population, words),
        "check": headline.check_table(population, words),
        "records": records,
        "drivers": details.drivers(population, words),
        "harvest_is_correlation": population.harvest_is_correlation,
        "doubts": details.doubts(population, words),
        "weights": details.weights(population, words),
        "fits": details.fits(population, words),
        "notes": population.notes,
    }
