"""The meeting brief: the overview, one page for each population, and then the figures behind."""

import json
import tempfile
from dataclasses import asdict
from datetime import UTC, datetime, time
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any

import matplotlib
import typst

from reports import background, figures, maps, meeting_page, overview
from reports.content import Population, Report
from reports.parts import Picture, kept
from reports.wording import CATALOGUE, Words

TEMPLATES = ("brief.typ", "brief_parts.typ")
MOST_DRAWN_IN_OVERVIEW = 4


@kept
def render(report: Report) -> bytes:
    """The template is fixed, and reads everything else as JSON, so no text can become markup."""
    words = Words(report.language)
    is_drawn = overview.comes_first(report) and len(report.populations) <= MOST_DRAWN_IN_OVERVIEW
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        data = {
            "title": report.title,
            "language": report.language,
            "words": {key: words[key] for key in CATALOGUE},
            "as_of": words["as_of"].format(date=words.date(report.as_of)),
            "banner": overview.banner(report, words),
            "failures": overview.failures(report, words),
            "overview": asdict(overview.summarise(report))
            if overview.comes_first(report)
            else None,
            "populations": [
                _population(one, words, report.is_simulated(one), folder / str(position), is_drawn)
                for position, one in enumerate(report.populations)
            ],
        }
        (folder / "brief.json").write_text(json.dumps(data), encoding="utf-8")
        for template in TEMPLATES:
            (folder / template).write_bytes(
                (files("reports") / "templates" / template).read_bytes()
            )
        return typst.compile(
            str(folder / TEMPLATES[0]),
            root=name,
            # Typst's own fonts and matplotlib's are on every machine, and have the Sámi letters.
            font_paths=[str(Path(matplotlib.get_data_path()) / "fonts" / "ttf")],
            ignore_system_fonts=True,
            timestamp=datetime.combine(report.as_of, time(), UTC),
        )


def _population(
    population: Population, words: Words, simulated: bool, stem: Path, in_overview: bool
) -> dict[str, Any]:
    def saved(picture: Picture | None, kind: str) -> dict[str, str] | None:
        if not picture:
            return None
        path = stem.with_name(f"{stem.name}-{kind}.png")
        path.write_bytes(picture.png)
        return {"file": path.name, "alt": picture.alt, "title": picture.title}

    chart = partial(figures.decision_chart, population, words, simulated)
    return asdict(meeting_page.summarise(population, words, simulated)) | {
        "chart": saved(chart(figures.WIDE_INCHES), "chart"),
        "small_chart": saved(chart() if in_overview else None, "small"),
        "map": saved(maps.advice_map(population, words, simulated), "map"),
        "sections": [asdict(one) for one in background.sections(population, words)],
    }
