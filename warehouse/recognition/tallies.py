"""What all tables of numbers by place and year share: which columns hold them, and of what."""

from warehouse.recognition import species
from warehouse.recognition.columns import SheetColumn
from warehouse.recognition.draft import Draft
from warehouse.recognition.headers import read_header
from warehouse.recognition.sheets import Sheet
from warehouse.recognition.surveys import PARTS
from warehouse.recognition.words import key

ENVIRONMENT = ("temperature", "precipitation", "environment")
NUMBERS = ("count", "group_size", "estimate", "value", "killed", "pups", *PARTS)
UNNAMED = "animals"
# A row that is there twice is named by the checks, so a few such need no question.
STRAY_REPEATS = 0.05


def species_columns(sheet: Sheet) -> list[SheetColumn]:
    if sheet.first("species"):
        return []
    numbers = [*sheet.all("count"), *sheet.measurements()]
    return [column for column in sheet.columns if column in numbers and column.header.species]


def numbers_killed(sheet: Sheet) -> list[SheetColumn]:
    hinted = [column for column in sheet.measurements() if "killed" in column.header.hints]
    return [column for column in sheet.all("killed") or hinted if column.is_tally]


def visit_columns(sheet: Sheet) -> list[SheetColumn]:
    """Columns such as Visit 1 and Visit 2, or unmarked's y.1 and y.2."""
    for column in sheet.numbered[:1]:
        stem = column.name.removesuffix("1")
        if key(stem) == "y" or {"visit", "count"} & set(read_header(stem).meanings):
            return sheet.numbered
    return []


def year_columns(sheet: Sheet) -> list[SheetColumn]:
    return [column for column in sheet.columns if column.name in sheet.years_across]


def by_species_name(columns: list[SheetColumn]) -> dict[str, str]:
    wide = {column.header.species or column.name: column.name for column in columns}
    return wide if len(wide) == len(columns) else {column.name: column.name for column in columns}


def name_species(draft: Draft, values: list[SheetColumn]) -> list[str]:
    if "wide" in draft.settings:
        return list(draft.settings["wide"])
    if draft.has("species") and not draft.of("species"):
        return [draft.settings.get("constants", {}).get("species", "")]
    if column := draft.take_species():
        draft.leave_out_totals("species")
        return column.values
    name = values[0].header.species if values else None
    if not name or draft.interview.given("name"):
        name = draft.ask("name", "No column names the species. What is it called?", None, UNNAMED)
    draft.set("constants", "species", name)
    return [name]


def is_spring_or_autumn(draft: Draft, column: SheetColumn) -> bool:
    others = {"summer", "sommer", "sommar", "winter", "vinter", "w"}
    if others & set(map(key, column.values)) or not draft.translate("season", column, (), False):
        return False
    draft.map("season", column)
    return True


def keep_one_species(draft: Draft, preferred_group: str = "fox") -> None:
    """For the formats that store no species."""
    column = draft.sheet.first("species")
    if not column or not (column.values[1:] or column.cells.isna().any()):
        return
    likely = [v for v in column.values if species.group_of(v, column.values) == preferred_group]
    choices = {value: f"{n:,} rows" for value, n in column.cells.value_counts().items()}
    text = "The table mixes species. Which one is this source about?"
    draft.keep_only(column, draft.ask("species", text, choices, (likely or column.values)[0]))
