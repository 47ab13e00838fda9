"""The stock and the advice as plain text, for `advise`."""

from reports import stock
from reports.content import Population
from reports.parts import Table
from reports.wording import Words


def render(population: Population, words: Words, unit: str | None = None) -> str:
    """With a unit, only its options are listed."""
    lines = [words["simulated"], ""] * population.simulated
    if page := stock.summarise(population, words, population.simulated, unit):
        lines += [f"{page.label}. {page.when}", *(f"! {notice}" for notice in page.notices)]
        lines += [" ".join([f"{page.density} {page.measure}.", *page.sentences])] * bool(
            page.density
        )
        lines += [page.answer, ""]
        for table in (page.stock, page.advice, page.path, page.past):
            lines += _lines(table)
        for area in page.areas:
            lines += [area.name, *_lines(area.table)]
        lines += page.assumptions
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
