"""The meeting brief: the stock and the advice on one page, and the forecasts on the other."""

import json
import tempfile
import textwrap
from dataclasses import asdict, replace
from datetime import UTC, datetime, time
from importlib.resources import files
from pathlib import Path
from typing import Any

import matplotlib
import typst

from reports import figures, harvest_options, headline, stock
from reports.content import Population, Report
from reports.wording import CATALOGUE, Words

DECISIONS_RECALLED = 3
LONGEST_TEXT = 300


def render(report: Report) -> bytes:
    """The template is fixed, and reads everything else as JSON, so no text can become markup."""
    words = Words(report.language)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        data = {
            "title": report.title,
            "language": report.language,
            "words": {key: words[key] for key in CATALOGUE},
            "as_of": words["as_of"].format(date=words.date(report.as_of)),
            "banner": headline.banner(report, words),
            "failures": [_shorten(text) for text in headline.failures(report, words)],
            "populations": [
                _population(one, words, report.is_simulated(one), folder / f"{position}.png")
                for position, one in enumerate(report.populations)
            ],
        }
        (folder / "brief.json").write_text(json.dumps(data), encoding="utf-8")
        source = folder / "brief.typ"
        source.write_bytes((files("reports") / "templates" / "brief.typ").read_bytes())
        return typst.compile(
            str(source),
            root=name,
            # Typst's own fonts and matplotlib's are on every machine, and have the Sámi letters.
            font_paths=[str(Path(matplotlib.get_data_path()) / "fonts" / "ttf")],
            ignore_system_fonts=True,
            timestamp=datetime.combine(report.as_of, time(), UTC),
        )


def _population(
    population: Population, words: Words, simulated: bool, image: Path
) -> dict[str, Any]:
    summary = headline.summarise(population, words, simulated)
    chart = None
    if summary.overall:
        fan = figures.fan_chart(population, 0, words, simulated)
        image.write_bytes(fan.png)
        chart = {"file": image.name, "alt": fan.alt}
    options = harvest_options.compare(population, words)
    taken = harvest_options.decisions_taken(population, words)
    recalled = [_shorten(text) for text in taken[:DECISIONS_RECALLED]]
    if len(taken) > len(recalled):
        recalled.append(words["taken_more"].format(n=len(taken) - len(recalled)))
    meeting = None
    if page := stock.summarise(population, words, simulated):
        meeting = asdict(replace(page, areas=[])) | {"chart": None, "options": None}
        if picture := figures.stock_chart(population, words, simulated):
            stock_image = image.with_stem(f"{image.stem}-stock")
            stock_image.write_bytes(picture.png)
            meeting["chart"] = {"file": stock_image.name, "alt": picture.alt}
        if page.areas:
            meeting["options"] = asdict(replace(page.areas[0], slider=None))
    return asdict(summary) | {
        "stock": meeting,
        "chart": chart,
        "options": asdict(options) if options else None,
        "taken": recalled,
    }


def _shorten(text: str) -> str:
    return textwrap.shorten(text, LONGEST_TEXT, placeholder=" …")
