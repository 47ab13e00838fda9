"""What it means that a visit has no row for a species. Only the file itself or the user can say."""

import pandas as pd

from warehouse.formats.counts import listed_late
from warehouse.recognition import places, times
from warehouse.recognition.draft import Draft
from warehouse.recognition.sheets import PLACES

# A file writes its zeros if a species has this share of them.
_ZEROS_ARE_USUAL = 0.1
# With a row on this share of the visits, a species has the same mean either way.
_NEARLY_ALL = 0.98
_SHOWN = 3


def settle(draft: Draft, lists_all_seen: bool = False) -> None:
    """`lists_all_seen`: the file's format says that a species without a row was not seen."""
    given, sheet = draft.interview.given("absent"), draft.sheet
    unvisited = _listed_sites_without_rows(draft)
    if draft.settings["format"] == "distance":
        if unvisited:
            _ask_of_lines(draft, unvisited)
        return
    rows, empty = _counts(draft)
    if rows.empty:
        return
    listed = max((len(side.columns[0].cells) for side in sheet.sides if side.has_time), default=0)
    n_visits = max(pd.concat([rows, empty])["visit"].nunique(), listed)
    species = rows.groupby("key").agg(
        name=("species", "first"), visits=("visit", "nunique"), animals=("count", "sum")
    )
    lacking = species[species["visits"] < n_visits + unvisited]
    if lacking.empty and not (given or listed or lists_all_seen):
        return

    late = listed_late(rows, pd.concat([rows, empty]))
    writes_zeros = _writes_zeros(rows, lacking.index, n_visits * len(species))
    lists_empty_visits = listed or not empty.empty
    default = None
    if lists_all_seen or (lists_empty_visits and not (late or writes_zeros or unvisited)):
        default = "zero"
    elif empty.empty and (
        writes_zeros or (lacking["visits"] >= _NEARLY_ALL * (n_visits + unvisited)).all()
    ):
        default = "missing"

    choices = {"zero": "it was looked for and not seen", "missing": "it was not counted"}
    text = "Some visits have no row for a species." if len(lacking) else ""
    if unvisited:
        text = f"A listed site has no rows in some years ({unvisited:,} cases)."
        choices["zero"] = "every site was visited every year, and it was not seen"
        if len(species) > 1:
            choices["where_visited"] = "not seen, if the site has any row; else not visited"
    for one in lacking.sort_values("animals", ascending=False).head(_SHOWN).to_dict("records"):
        as_zeros, as_gaps = (one["animals"] / n for n in (n_visits + unvisited, one["visits"]))
        text += (
            f" The mean of {one['name']} is {_rounded(as_zeros)} with zeros for them, and "
            f"{_rounded(as_gaps)} without."
        )
    firsts = {species.at[key, "name"]: year for key, year in late.items()}
    if firsts:
        named = ", ".join(f"{name} before {year}" for name, year in list(firsts.items())[:_SHOWN])
        text += f" There is no row at all for {named}, and then one on most visits."
        choices["since_listed"] = "not seen; but before its first record it was not on the list"
    question = f"{text} What does a missing row mean?".strip()
    answer = draft.ask("absent", question, choices, default, "zero")
    draft.settings["absent_is_zero"] = answer if answer == "where_visited" else answer != "missing"
    if answer == "since_listed":
        draft.settings["listed_from"] = firsts
    if answer != "missing" and draft.has_unnumbered_visits:
        raise draft.refusal(
            "zeros can be filled in only if visits of one day are told apart. Number them in a "
            "column 'visit'."
        )


def _counts(draft: Draft) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows that name a species, and those of visits on which nothing was seen."""
    sheet = draft.sheet
    keys = sheet.frame(draft.of(*(name for name in places.KEY if name != "species")))
    visits = pd.DataFrame({"visit": keys.groupby(list(keys)).ngroup()})
    visits["year"] = times.years(draft)
    if wide := draft.settings.get("wide"):
        parts = [
            visits.assign(species=name, key=name, count=column.numbers)
            for name, header in wide.items()
            if (column := sheet.column(header))
        ]
        rows = pd.concat(parts, ignore_index=True)
    elif not draft.of("count"):
        rows = visits.iloc[:0].assign(species="", key="", count=0.0)
    else:
        rows = visits.assign(count=draft.amounts(draft.of("count")))
        name = draft.settings.get("constants", {}).get("species", "")
        column = next((c for c in draft.of("species") if not c.is_joined), None)
        rows = rows.assign(species=column.cells if column else name)
        rows = rows.assign(key=column.keys if column else name or "species")
    is_named = rows["key"] != ""
    return rows[is_named], rows[~is_named & (rows["count"].fillna(0) == 0)]


def _writes_zeros(rows: pd.DataFrame, lacking: pd.Index, n_pairs: int) -> bool:
    """One zero shows no habit. Nor do zeros in some years only, if rows are missing in others."""
    is_zero = rows["count"] == 0
    n_missing = n_pairs - len(rows.drop_duplicates(["visit", "key"]))
    by_species = is_zero.groupby(rows["key"]).agg(["mean", "sum"]).loc[lacking]
    has_each = ((by_species["mean"] >= _ZEROS_ARE_USUAL) & (by_species["sum"] > 1)).all()
    by_year = is_zero.groupby(rows["year"], dropna=False).any()
    is_habit = has_each or is_zero.sum() >= max(n_missing, 3)
    return bool(len(lacking) and is_habit and by_year.mean() > 0.5)


def _listed_sites_without_rows(draft: Draft) -> int:
    """A joined list of sites does not say which of them were visited when."""
    sheet = draft.sheet
    if any(side.has_time for side in sheet.sides) or sheet.years_across:
        return 0
    seasons = [column.keys for column in draft.of("season") if not column.is_joined]
    periods = [times.years(draft), *seasons]
    for own in (column for column in sheet.all(*PLACES[:4]) if not column.is_joined):
        for listed in filter(None, (side.column(own.name) for side in sheet.sides)):
            return int((len(listed.values) - own.keys.groupby(periods).nunique()).clip(0).sum())
    return 0


def _ask_of_lines(draft: Draft, unvisited: int) -> None:
    keys = draft.sheet.frame(draft.of(*(name for name in places.KEY if name != "species")))
    n_surveys = len(keys.drop_duplicates())
    text = (
        f"A listed site has no rows in some years ({unvisited:,} cases). A survey has "
        f"{_rounded(len(keys) / (n_surveys + unvisited))} groups on average with zeros for them, "
        f"and {_rounded(len(keys) / n_surveys)} without. What does a missing row mean?"
    )
    choices = {"zero": "it was visited, and nothing was seen", "missing": "it was not visited"}
    draft.settings["absent_is_zero"] = draft.ask("absent", text, choices, None, "zero") == "zero"


def _rounded(mean: float) -> str:
    return f"{mean:,.0f}" if mean >= 100 else f"{mean:.3g}"
