"""Read counts of animals at sites, and fill in the zeros that a list of species leaves unsaid."""

import pandas as pd

from warehouse.formats import filters, layouts
from warehouse.formats.announcing import announce_default
from warehouse.formats.fields import Fields
from warehouse.formats.format import Format, needs
from warehouse.formats.plain import complete, read_rows
from warehouse.formats.tabular import Frames, tabular
from warehouse.tables.text import name_key
from warehouse.tables.values import convert

_VISIT = ["region", "site", "year", "season", "date", "visit_id"]


@tabular
def read_counts(fields: Fields) -> Frames:
    reading, of_animals = fields.reading, filters.about_animals(fields)
    if reading.absent_is_zero:
        filters.leave_out_animals(fields, of_animals, pd.Series(True, fields.rows))
        frame = _with_zeros(read_rows(fields), fields)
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
    frame = complete(frame, fields)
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


def _with_zeros(frame: pd.DataFrame, fields: Fields) -> pd.DataFrame:
    keys = pd.DataFrame({name: _keys(frame[name]) for name in _VISIT})
    frame = frame.assign(visit=keys.groupby(_VISIT, dropna=False).ngroup())
    is_empty = frame["file_row"].isin(fields.without_animals)
    is_empty |= frame["species"].isna() & (frame["count"].fillna(0) == 0)
    seen = _summed(frame[~is_empty].assign(key=_keys(frame["species"])), fields)

    # A visit on which nothing at all was counted is no evidence of absence.
    counted = frame[(is_empty | frame["count"].notna()) & frame["site"].notna()]
    visits = counted.sort_values("effort", ascending=False).drop_duplicates("visit")
    species = _species(frame["species"], fields)
    zeros = visits.drop(columns="species").merge(species, how="cross").assign(count=0.0)
    pair = ["visit", "key"]
    zeros = zeros[~pd.MultiIndex.from_frame(zeros[pair]).isin(pd.MultiIndex.from_frame(seen[pair]))]
    fields.delivery.defaults.append(
        f"Zeros were filled in ({len(zeros):,}) where a visit has no row for a species."
    )
    return pd.concat([seen, zeros], ignore_index=True).drop(columns=pair)


def _summed(seen: pd.DataFrame, fields: Fields) -> pd.DataFrame:
    """In a list of what was seen, two rows of one visit and species are two sightings."""
    same = ["visit", "key", "effort"]
    repeats = seen.duplicated(same) & seen[["site", "key"]].notna().all(axis=1)
    if not repeats.any():
        return seen
    fields.delivery.defaults.append(
        f"Rows that repeat a visit and a species ({repeats.sum():,}) were added up."
    )
    totals = seen.groupby(same, dropna=False)["count"].transform("sum", min_count=1)
    return seen.assign(count=totals.where(seen["site"].notna(), seen["count"]))[~repeats]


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
    | {"region": ["sn_locality", "sn_region"], "count": ["v_abundance"], "visit_id": ["visit"]},
    defaults={"region": "all", "season": "annual", "effort": 1.0},
    of_animals=("species", "count"),
)
