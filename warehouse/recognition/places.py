"""Draft the columns that say where a row was recorded, so that each site makes a series."""

from itertools import combinations

import pandas as pd

from warehouse.formats.strays import are_few
from warehouse.recognition import times
from warehouse.recognition.columns import SheetColumn
from warehouse.recognition.draft import Draft
from warehouse.recognition.sheets import PLACES

ONE_SITE = "all"
KEY = (
    *("region", "site", "place", "year", "hunting_year", "season", "month", "day", "date"),
    *("visit_id", "species", "variable", "method", "sex"),
)
# Of so many sites, those that are counted in two years should have this share of the rows.
_ENOUGH_SITES, _RECURRING = 6, 0.2


def sites(draft: Draft) -> None:
    """The finest place is the site and the coarsest its region. Call this after the times."""
    sheet = draft.sheet
    places = draft.free(sheet.all(*PLACES))
    if draft.has("site"):
        draft.take("region", *PLACES[3:])
        return
    site = draft.answered("site")
    if site is None:
        site = _site(draft, places)
    draft.map("site", *site)
    if not site:
        draft.set("constants", "site", ONE_SITE)
    elif sheet.meaning_of.get(site[0]) in PLACES[4:] and not draft.interview.given("site"):
        draft.interview.assume(f"No column names a smaller place, so {site[0].name!r} is the site.")
    coarser = [c for c in places[::-1] if c not in site and _holds_several(c, site)]
    coarser.sort(key=lambda column: (sheet.meaning_of[column] != "region", not column.values[1:]))
    region = draft.answered("region")
    if region is None:
        regions = [column for column in coarser if sheet.meaning_of[column] in PLACES[3:]]
        exact = [c for c in sheet.all("region") if not c.header.meanings.get("region", 1)]
        # Where the site is a county, managers still want a figure for each.
        region = (exact or regions or [c for c in site if sheet.meaning_of.get(c) == "region"])[:1]
    if not draft.has("region"):
        draft.map("region", *region)
    # Line 1 of one estate is not line 1 of the next, even within a region.
    for column in coarser if len(site) == 1 else ():
        when = draft.of("region", "site", "year", "season")
        rows = sheet.frame([*when, column]).drop_duplicates()
        rows = rows[rows[column.name] != ""] if column.name in rows else rows
        if (
            column not in when
            and rows[[c.name for c in when if not c.is_joined] or list(rows)].duplicated().any()
        ):
            draft.map("site", column, *draft.of("site"))
    if "region" in draft.settings.get("constants", {}) and site:
        draft.set("columns", "site", ["region", *(column.name for column in draft.of("site"))])
    draft.leave_out_totals("site", "region")


def _site(draft: Draft, places: list[SheetColumn]) -> list[SheetColumn]:
    sheet = draft.sheet
    if places:
        finest = [c for c in places if sheet.meaning_of[c] in PLACES[:3]] or places
        # Points along a route are numbered anew on each, and so are plots within a site.
        site = max(finest, key=lambda column: len(column.values))
        nested = [
            c
            for c in finest
            if len(sheet.frame([site, c]).drop_duplicates()) > 1.5 * len(site.values)
        ]
        return [site, *nested[:1]]
    options = [
        c for c in draft.free([*sheet.unexplained(), *sheet.all("id", "area")]) if is_label(c)
    ]
    texts = [column for column in options if not column.is_numeric]
    is_one_series = not sheet.frame(draft.of(*KEY)).duplicated().any()
    if not options or (
        is_one_series and len(sheet.columns[0].cells) > 1 and not sheet.years_across
    ):
        return []
    options.sort(key=lambda column: (repeated_rows(draft, column), len(column.values)))
    default = texts if len(texts) == 1 else None
    text = "Which column names the site?"
    return draft.ask_for_columns("site", text, options, default, or_none="it is all one site")


def _holds_several(column: SheetColumn, site: list[SheetColumn]) -> bool:
    """False for another name of the same sites."""
    if len(site) != 1 or column.is_joined != site[0].is_joined:
        return True
    pairs = set(zip(column.keys, site[0].keys, strict=True))
    return len(pairs) > column.keys.nunique() or len(pairs) > site[0].keys.nunique()


def is_label(column: SheetColumn) -> bool:
    return bool(column.values) and not column.is_date and (column.is_tally or not column.is_numeric)


def repeated_rows(draft: Draft, *more: SheetColumn) -> float:
    """The share of rows that the mapped columns do not tell from an earlier one."""
    rows = draft.sheet.frame([*draft.of(*KEY), *more])
    for column in draft.of("site"):
        rows = rows[rows[column.name] != ""] if column.name in rows else rows
    return float(rows.duplicated().mean()) if len(rows) else 0.0


def telling_apart(draft: Draft, at_most: int = 1) -> list[list[SheetColumn]]:
    """The smallest sets of unused labels that would make every row distinct."""
    n_rows = len(draft.sheet.columns[0].cells)
    unused = [c for c in draft.free(draft.sheet.columns) if is_label(c) and not c.is_joined]
    unused = [
        c for c in unused if 1 < len(c.values) < n_rows and c.name not in draft.sheet.years_across
    ]
    unused.sort(key=lambda column: column.is_numeric)
    for size in range(1, at_most + 1):
        if found := [
            list(s) for s in combinations(unused[:20], size) if not repeated_rows(draft, *s)
        ]:
            return found
    return []


def rows_without_labels(draft: Draft) -> None:
    """More than a few rows without a site or a time would refuse the file."""
    draft.interview.given("blanks")
    when = ("year" if draft.of("year") else "date",) if len(draft.of("year", "date")) == 1 else ()
    for name in (*when, "site", "region"):
        for column in draft.of(name)[-1:]:
            rows = column.cells.index if column.is_joined else draft.sheet.frame([column]).index
            n_blank = int(column.cells[rows].isna().sum())
            if are_few(n_blank, len(rows)) or column.is_joined:
                continue
            what = "do without regions" if name == "region" else "leave those rows out"
            choices = {"missing": f"it is not known, so {what}", "mistake": "refuse the file"}
            text = f"{column.name!r} is blank in {n_blank:,} rows. What does that mean?"
            answer = draft.answers.get("blanks") or draft.ask(
                "blanks", text, choices, None, "missing"
            )
            if answer == "missing" and name == "region":
                draft.unmap(name)
            elif answer == "missing":
                draft.leave_out_blanks(name, column)


def settle_series(draft: Draft) -> None:
    """What must hold of any series of surveys, once its sites and times are mapped."""
    times.winters(draft)
    _sites_recur(draft)
    times.known(draft)


def _sites_recur(draft: Draft) -> None:
    """A code for the sample or the visit makes each row a site of its own."""
    site, when = draft.of("site"), times.years(draft)
    if not site or draft.interview.given("site") or any(column.is_joined for column in site):
        return
    if when.nunique() < 2 or len(draft.sheet.frame(site).drop_duplicates()) < _ENOUGH_SITES:
        return
    if (share := _recurring(draft, site, when)) >= _RECURRING:
        return
    labels = [c for c in draft.free(draft.sheet.columns) if c.values[1:] and not c.is_joined]
    likely = [c for c in draft.sheet.all(*PLACES, "latitude", "longitude") if not c.is_joined]
    likely += [c for c in labels if is_label(c) and not c.is_numeric]
    likely = [c for c in likely if _recurring(draft, [c], when) >= _RECURRING]
    text = (
        f"{share:.0%} of the rows are from a site ({' + '.join(c.name for c in site)}) that "
        "was counted in two years, so it may be a code for the visit. Which columns name the site?"
    )
    none = "it is all one site"
    chosen = draft.ask_for_columns("site", text, [*likely, *site], several=True, or_none=none)
    if chosen != site:
        if draft.settings["format"] != "estimates":
            draft.map("visit_id", *draft.of("visit_id"), *site)
        draft.unmap("site")
        draft.map("site", *chosen)
    if not chosen:
        draft.set("constants", "site", ONE_SITE)


def _recurring(draft: Draft, site: list[SheetColumn], when: pd.Series) -> float:
    keys = draft.sheet.frame(site)
    return float(
        (when[keys.index].groupby([keys[n] for n in keys]).transform("nunique") > 1).mean()
    )


def positions(draft: Draft) -> None:
    """Degrees are read. A column that only has such a name, and holds metres, is not."""
    for name in ("latitude", "longitude"):
        draft.take(name)
        if (column := draft.sheet.column(name)) and name not in draft.mapped:
            draft.ignore(column)
