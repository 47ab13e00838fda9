"""The stock and the advice as plain text, for `advise`."""

from reports import harvest_options, stock
from reports.content import Population
from reports.parts import Table
from reports.wording import Words


def render(population: Population, words: Words, unit: str | None = None) -> str:
    """With a unit, only its options are listed."""
    lines = [words["simulated"], ""] * population.simulated
    if page := stock.summarise(population, words, population.simulated, unit):
        lines += [f"{page.label}. {page.when}", *(f"! {notice}" for notice in page.notices)]
        lines += [" ".join([f"{page.density} {page.measure}.", *page.sentences]), page.answer, ""]
        lines += [*_lines(page.stock), *_lines(page.advice), *_lines(page.past)]
        for area in page.areas:
            lines += [area.name, *_lines(area.table)]
        lines += page.assumptions
    elif options := harvest_options.compare(population, words):
        lines += [
            population.label,
            *(f"! {one.text(words.of(population))}" for one in population.warnings if one.warns),
        ]
        lines += [*(one.text for one in options.remarks), options.caption, ""]
        for region in options.regions:
            lines += _lines(region)
    return "\n".join(lines).rstrip() + "\n"


def _lines(table: Table | None) -> list[str]:
    if not table:
        return []
    rows = [table.head, *table.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    ]
    return [*filter(None, [table.caption]), *lines, ""]
