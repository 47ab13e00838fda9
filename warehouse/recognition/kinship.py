"""How two tables belong together: as parts of one source, as versions, or by a join."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from warehouse.recognition import surveys, tallies
from warehouse.recognition.sheets import PLACES, Sheet
from warehouse.recognition.templates import template_of
from warehouse.tables.text import header_key

_INCIDENTAL = {"observer", "id", "latitude", "longitude", "area", "temperature", "environment"}
_EFFORTS = ("effort", "length", "trap_effort", "other_effort")
_WHEN = ("year", "hunting_year", "season", "session", "visit", "month")
_LINKS = (*PLACES[:4], "survey_id", "id")
_DAYS_BETWEEN_ROUNDS = 30
Key = tuple[str, ...]


def headers(sheet: Sheet) -> frozenset[str]:
    """Next year's table has these again, though its years across the columns are others."""
    names = [column.name for column in sheet.columns if column.name not in sheet.years_across]
    return frozenset(map(header_key, names)) | ({"YEARS"} if sheet.years_across else set())


def alike(sheets: Sequence[Sheet]) -> list[list[Sheet]]:
    groups: dict[frozenset[str], list[Sheet]] = {}
    for sheet in sheets:
        groups.setdefault(headers(sheet), []).append(sheet)
    return list(groups.values())


def telling_headers(sheet: Sheet) -> frozenset[str]:
    """Those that could change how the table is read."""
    idle = [
        c for c in sheet.columns if set(c.header.meanings) <= _INCIDENTAL and not c.header.species
    ]
    return headers(sheet) - {header_key(column.name) for column in idle}


@dataclass(frozen=True)
class Overlap:
    """Of a new table with an earlier one."""

    # Shares of its places and species that the earlier one has too. None without such a column.
    places: float | None
    species: float | None
    # Whether it has rows for the same place and season, and whether most of those are the same.
    repeats: bool
    agrees: bool
    # It has every place and season that the earlier one has.
    covers: bool
    # Its dates are of another time of the year.
    is_other_round: bool

    @property
    def conflicts(self) -> bool:
        return self.repeats and not self.agrees and not self.is_other_round


def overlap(new: Sheet, old: Sheet, place_headers: Collection[str] = ()) -> Overlap:
    shared = [c.name for c in new.columns if old.column(c.name) and c.name not in new.years_across]
    # A running number differs between versions of one table.
    shared = [
        n for n in shared if not any(c.name == n and c.is_row_number for c in new.columns)
    ] or shared
    named = {column.name for sheet in (new, old) for column in sheet.all(*PLACES)}
    places = [
        c.name for c in new.columns if old.column(c.name) and c.name in {*named, *place_headers}
    ]
    if not places and new.years_across:
        places = shared[:1]
    species = [column.name for column in new.all("species") if old.column(column.name)]
    when = [c.name for c in new.all(*_WHEN, "variable", "animal") if old.column(c.name)]
    ours, theirs = (_rows(sheet, [*places, *species, *when], shared) for sheet in (new, old))
    both = ours.keys() & theirs.keys()
    same = sum(len(ours[key] & theirs[key]) for key in both)
    return Overlap(
        places=_share(new, old, places),
        species=_share(new, old, species),
        repeats=bool(both),
        agrees=same > sum(len(ours[key]) for key in both) / 2,
        covers=theirs.keys() <= ours.keys(),
        is_other_round=_is_other_round(new, old),
    )


def _tuples(sheet: Sheet, names: Sequence[str]) -> Iterator[Key]:
    cells = [column.keys for name in names if (column := sheet.column(name))]
    return zip(*cells, strict=True) if cells else iter([()] * len(sheet.columns[0].cells))


def _share(new: Sheet, old: Sheet, names: Sequence[str]) -> float | None:
    ours, theirs = set(_tuples(new, names)), set(_tuples(old, names))
    return len(ours & theirs) / min(len(ours), len(theirs)) if names else None


def _rows(sheet: Sheet, key: Sequence[str], shared: Sequence[str]) -> dict[Key, set[Key]]:
    rows: dict[Key, set[Key]] = defaultdict(set)
    for column in (c for c in sheet.columns if c.name in sheet.years_across):
        for own, value in zip(_tuples(sheet, key), column.keys, strict=True):
            if value:
                rows[(*own, str(sheet.years_across[column.name]))].add((value,))
    if sheet.years_across:
        return rows
    index, date = sheet.columns[0].cells.index, sheet.first("date")
    years = date.dates.dt.year.reindex(index) if date else pd.Series(0, index)
    if date and date.dates.empty:
        years = date.keys.str.extract(r"(\d{4})")[0]
    years = years.astype("float64").fillna(0)
    for own, year, row in zip(_tuples(sheet, key), years, _tuples(sheet, shared), strict=True):
        rows[(*own, str(year))].add(row)
    return rows


def _is_other_round(new: Sheet, old: Sheet) -> bool:
    ours, theirs = new.first("date"), old.first("date")
    if not ours or not theirs or ours.dates.empty or theirs.dates.empty:
        return False
    gap = max(ours.dates.min() - theirs.dates.max(), theirs.dates.min() - ours.dates.max())
    is_daily = ours.dates.drop_duplicates().sort_values().diff().dt.days.median() == 1
    return gap.days > (
        0 if is_daily and len(ours.values) > _DAYS_BETWEEN_ROUNDS else _DAYS_BETWEEN_ROUNDS
    )


def has_animals(sheet: Sheet) -> bool:
    counted = sheet.first("count", "group_size", *surveys.PARTS) or tallies.species_columns(sheet)
    return bool(surveys.has_distances(sheet) or counted or sheet.years_across or template_of(sheet))


def describes_visits_of(side: Sheet, main: Sheet) -> bool:
    """A table of sites or visits shares a site or survey with the table of what was seen."""
    if template := template_of(main):
        return template.joins(side) and not main.sides
    if has_animals(side) or not has_animals(main):
        return False
    numbering = [
        c for c in side.columns if len(c.values) == len(c.cells) and "id" in c.header.hints
    ]
    links = [(c, main.column(c.name)) for c in (*side.all(*_LINKS), *numbering)]
    if not any(theirs and theirs.keys.isin(ours.keys).mean() > 0.5 for ours, theirs in links):
        return False
    if tallies.numbers_killed(side):
        return False  # Its hunter-days are not the effort of the counts.
    adds = [c for c in side.all(*_EFFORTS, *PLACES, "year", "date") if not main.column(c.name)]
    return bool(adds or side.first(*_EFFORTS)) or _lists_the_visits(side, main)


def _lists_the_visits(side: Sheet, main: Sheet) -> bool:
    """It has most of the main table's sites and days, and is neither weather nor a covariate."""
    shared = [c for c in side.all(*_LINKS, "date", *_WHEN) if main.column(c.name)]
    if not side.has_time or any(c.is_joined for c in main.columns if side.column(c.name)):
        return False
    listed, seen = (set(_tuples(one, [c.name for c in shared])) for one in (side, main))
    if len(seen & listed) <= len(seen) / 2 or len(listed) < len(side.columns[0].cells):
        return False
    if date := next((c for c in shared if side.meaning_of[c] == "date"), None):
        steps = date.dates.groupby(shared[0].keys).diff().dt.days.abs()
        return not steps.median() <= 1
    return not [c for c in side.columns if c.is_numeric and c not in shared and not c.is_row_number]
