"""Read counts of animals at sites, and fill in the zeros that a list of species leaves unsaid."""

import pandas as pd

from warehouse.formats import filters, layouts
from warehouse.formats.announcing import announce_default
from warehouse.formats.fields import Fields
from warehouse.formats.format import Format, needs
from warehouse.formats.plain import complete, read_rows
from warehouse.formats.strays import are_few
from warehouse.formats.tabular import Frames, tabular
from warehouse.tables.text import name_key
from warehouse.tables.values import convert

_VISIT = ["region", "site", "year", "season", "date", "visit_id"]
_PAIR = ["visit", "key"]
_FIRST_YEARS = 3


@tabular
def read_counts(fields: Fields) -> Frames:
    reading, of_animals = fields.reading, filters.about_animals(fields)
    if reading.absent_is_zero:
        has_animals = fields.text("count").str.contains("[1-9]")
        filters.leave_out_animals(fields, of_animals, pd.Series(True, fields.rows))
        frame = read_rows(fields)
        seasons = frame.loc[
            frame["file_row"].isin(has_animals.index[has_animals]), ["year", "season"]
        ]
        fields.delivery.surveyed = set(seasons.itertuples(index=False, name=None))
        frame = _with_zeros(frame, fields)
    else:
        visits = _visits_as_written(fields)
        filters.leave_out_rows(fields, of_animals)
        is_empty = fields.text("species").isna() & (fields.text("count") == "0")
        is_empty |= fields.rows.isin(fields.without_animals)
        fields.leave_out(is_empty, "a visit without any species")
        offered = fields.rows
        frame = read_rows(fields)
        # On a visit that was left out for its season, no species was absent.
        visits = visits[~visits.isin(visits.reindex(offered.difference(fields.rows)))]
        if reading.absent_is_zero is None:
            _warn_of_absences(frame, visits, fields)
        if reading.add_up:
            frame = _summed(_keyed(frame), fields).drop(columns=_PAIR)
    frame = complete(frame, fields)
    if not reading.add_up and not reading.absent_is_zero:
        _advise_on_repeats(frame, fields)
    unsurveyed = frame["effort"] == 0
    frame = fields.delivery.leave_out(frame, unsurveyed, "effort is 0, so nothing was surveyed")
    if not fields.has("effort"):
        announce_default(fields, "effort", "There is no effort, so every count has an effort of 1.")
    return {"counts": frame}


def _keys(cells: pd.Series) -> pd.Series:
    return convert(cells, name_key, "str") if cells.dtype == "str" else cells


def _visits_as_written(fields: Fields) -> pd.Series:
    """A number for each row's visit. Nothing is parsed, since some rows may yet be left out."""
    cells = pd.DataFrame({name: _keys(fields.text(name)) for name in _VISIT})
    return cells.groupby(_VISIT, dropna=False).ngroup()[cells["site"].notna()]


def _warn_of_absences(frame: pd.DataFrame, visits: pd.Series, fields: Fields) -> None:
    """Visits that have rows for other species, or only a row in the joined table."""
    species = _keys(frame["species"])
    seen_on = frame["file_row"].map(visits).groupby(species).nunique()
    names, n_visits = frame["species"].groupby(species).first(), visits.nunique()
    absences = (n_visits - seen_on)[lambda n: n > 0].sort_values(ascending=False, kind="stable")
    if absences.empty:
        return
    shown = ", ".join(f"{n:,} for {names[key]}" for key, n in absences.head(5).items())
    more = f", and some for {len(absences) - 5:,} more species" if len(absences) > 5 else ""
    fields.delivery.warnings.append(
        f"Of {n_visits:,} visits, some have no row for a species ({shown}{more}). They are taken "
        "as not counted. If the file lists only what was seen, they are zeros: "
        f"{fields.reading.advice(absent_is_zero=True)}. If not, set it to false."
    )


def _advise_on_repeats(frame: pd.DataFrame, fields: Fields) -> None:
    """The checks refuse repeats without a date, and take dated ones for separate outings."""
    frame = _keyed(frame.dropna(subset=["site", "species"]))
    repeats = frame[frame.duplicated(_PAIR)]
    advice = (
        "If rows of one visit and species are parts of one count (sightings, sexes or ages), "
        f"{fields.reading.advice(add_up=True)}. If they are repeat visits, map visit_id."
    )
    if repeats["date"].isna().any():
        fields.delivery.remedies.append(advice)
    elif not are_few(len(repeats), len(frame)):
        fields.delivery.warnings.append(
            f"{len(repeats):,} rows repeat a site, date and species, and each adds its effort. "
            + advice
        )


def _keyed(frame: pd.DataFrame) -> pd.DataFrame:
    """Add a number for the visit and a key for the species, whatever their spelling."""
    keys = pd.DataFrame({name: _keys(frame[name]) for name in _VISIT})
    visits = keys.groupby(_VISIT, dropna=False).ngroup()
    return frame.assign(visit=visits, key=_keys(frame["species"]))


def _with_zeros(frame: pd.DataFrame, fields: Fields) -> pd.DataFrame:
    frame = _keyed(frame)
    is_empty = frame["file_row"].isin(fields.without_animals)
    is_empty |= frame["species"].isna() & (frame["count"].fillna(0) == 0)
    seen = _summed(frame[~is_empty], fields)

    # A visit on which nothing at all was counted is no evidence of absence.
    counted = frame[(is_empty | frame["count"].notna()) & frame["site"].notna()]
    visits = counted.sort_values("effort", ascending=False).drop_duplicates("visit")
    species = _species(frame["species"], fields)
    zeros = visits.drop(columns=["species", "key"]).merge(species, how="cross").assign(count=0.0)
    zeros = zeros[
        ~pd.MultiIndex.from_frame(zeros[_PAIR]).isin(pd.MultiIndex.from_frame(seen[_PAIR]))
    ]
    firsts = {name_key(name): year for name, year in fields.reading.listed_from.items()}
    zeros = zeros[~(zeros["year"] < zeros["key"].map(firsts).astype("float64"))]
    names = dict(zip(species["key"], species["species"], strict=True))
    if late := {
        names[k]: y for k, y in listed_late(seen, visits).items() if k in names and k not in firsts
    }:
        shown = dict(list(late.items())[:5])
        fields.delivery.warnings.append(
            f"There is no row for {', '.join(f'{n} before {y}' for n, y in shown.items())}, and "
            "then one on most visits. The earlier visits are taken as zeros. If it was not on the "
            f"list then, {fields.reading.advice(listed_from=shown)}."
        )
    fields.delivery.defaults.append(
        f"Zeros were filled in ({len(zeros):,}) where a visit has no row for a species."
    )
    return pd.concat([seen, zeros], ignore_index=True).drop(columns=_PAIR)


def listed_late(seen: pd.DataFrame, visits: pd.DataFrame) -> dict[str, int]:
    """The first year of each species that has no row for years, and then one on most visits."""
    n_visits = visits.groupby("year")["visit"].nunique()
    late = {}
    for key, own in seen.groupby(["key", "year"])["visit"].nunique().groupby("key"):
        first, n_seen = own.index[0][1], own.iloc[:_FIRST_YEARS]
        before = n_visits[n_visits.index < first]
        share = n_seen.sum() / n_visits[n_visits.index >= first].iloc[:_FIRST_YEARS].sum()
        # Chance would hardly hide so common a species for so many visits.
        if len(before) and share > 0.5 and (1 - min(share, 0.8)) ** before.sum() < 0.001:
            late[str(key)] = int(first)
    return late


def _summed(seen: pd.DataFrame, fields: Fields) -> pd.DataFrame:
    """Rows of one visit and species are sightings, or sexes or ages, and share its effort."""
    same = [*_PAIR, "effort"]
    # A row that the checks should see is not summed away.
    is_sound = seen[["site", "year", "key"]].notna().all(axis=1) & (seen["count"] >= 0)
    repeats = seen[is_sound].duplicated(same).reindex(seen.index, fill_value=False)
    if not repeats.any():
        return seen
    fields.delivery.defaults.append(
        f"Rows that repeat a visit and a species ({repeats.sum():,}) were added up."
    )
    totals = seen[is_sound].groupby(same, dropna=False)["count"].transform("sum")
    return seen.assign(count=totals.reindex(seen.index).fillna(seen["count"]))[~repeats]


def _species(in_file: pd.Series, fields: Fields) -> pd.DataFrame:
    """The species that were looked for. One late file may have seen none of some."""
    names = [*in_file.dropna().unique()]
    names += [n for n in fields.reading.only.get("species", ()) if n and not set(n) & set("*?[")]
    if not fields.delivery.is_whole_source and "counts" in fields.delivery.stored:
        names += [*fields.delivery.stored["counts"]["species"].unique()]
    species = fields.with_aliases("species", pd.Series(names, dtype="str")).dropna()
    species = species[species.isin(in_file) | filters.passes(fields, "species", species)]
    return pd.DataFrame({"species": species, "key": _keys(species)}).drop_duplicates("key")


COUNTS = Format(
    read_counts,
    required=needs("site year|date species count"),
    headers=layouts.COAT
    | {
        "site": ["sn_site", "locationID"],
        "region": ["sn_locality", "sn_region"],
        "species": ["v_species", "scientificName"],
        "count": ["v_abundance", "individualCount"],
        "visit_id": ["visit"],
    },
    defaults={"region": "all", "season": "annual", "effort": 1.0},
    of_animals=("species", "count"),
)
