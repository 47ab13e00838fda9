"""A population's page as plain text, for `advise` and the mail."""

from reports import background, bags, meeting_page
from reports.content import Population
from reports.meeting_page import MeetingPage
from reports.parts import Table
from reports.wording import Words


def render(population: Population, words: Words, unit: str | None = None) -> str:
    """With a unit, only its options are listed."""
    page, advice = (
        meeting_page.summarise(population, words, population.simulated),
        population.advice,
    )
    lines = [words["simulated"], ""] * population.simulated + page_lines(page, words)
    for section in background.sections(population, words):
        if section.key in ("advice", "stock", "hunts", "trend", "ecologist"):
            # Each area's other bags follow.
            tables = section.tables[:-1] if section.key == "advice" else section.tables
            lines += [section.title, *(one.text for one in section.remarks), *section.lines, ""]
            lines += [line for table in tables for line in table_lines(table)]
    if advice and not advice.withheld:
        words = words.of(population)
        measure = words.name("measure", advice.terms["abundance"])
        listed = advice.advised if unit is None else advice.every_advised.query("unit == @unit")[:1]
        lines.append(words["other_bags"])
        for _, row in listed.iterrows():
            lines += table_lines(bags.options(advice, row, measure, words))
    return "\n".join(lines).rstrip() + "\n"


def page_lines(page: MeetingPage, words: Words) -> list[str]:
    how_many = " ".join([f"{page.number} {page.measure}."] * bool(page.number) + page.sentences)
    parts = {
        "why": page.why,
        "doubts": [*(f"! {one}" for one in page.doubts), " ".join(page.assumptions)],
        "hunts": page.hunts,
    }
    tag = f" [{words['simulated_label']}]" * page.simulated
    lines = [
        f"{page.label}{tag}. {page.when}",
        page.answer,
        *(f"! {one}" for one in page.alerts),
        "",
    ]
    lines += [page.titles["how_many"], how_many, ""] * bool(how_many) + table_lines(page.table)
    for key, said in parts.items():
        lines += [page.titles[key], *filter(None, said), ""] * any(said)
    return lines


def table_lines(table: Table | None) -> list[str]:
    if not table:
        return []
    rows = [table.head, *table.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    ]
    return [*filter(None, [table.caption]), *lines, ""]
