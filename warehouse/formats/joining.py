"""Join a table of sites or visits to the table of what was seen."""

from dataclasses import replace

import pandas as pd

from warehouse.errors import DataError
from warehouse.formats.delivery import ROWS_A_PART, Delivery
from warehouse.formats.fields import Fields
from warehouse.formats.parts import column_positions, look
from warehouse.formats.strays import are_few, row_list
from warehouse.formats.survey_years import year_of
from warehouse.reading import Reading
from warehouse.tables.table import Table
from warehouse.tables.text import name_key
from warehouse.tables.values import convert

_PLACE = ["survey_id", "detection_id", "animal_id", "region", "site", "place"]
_TIME = ["year", "season", "date", "visit_id"]


def join_all(main: Table, others: list[Table], reading: Reading, delivery: Delivery) -> Table:
    """Each table is joined once the table so far has something in common with it."""
    while others:
        left = look(main, reading)
        keyed = ((t, _keys(left, look(t, reading))) for t in others)
        other, keys = next(((t, k) for t, k in keyed if k is not None), (others[0], None))
        if keys is None:
            raise DataError(
                f"{other.file}: it has no column in common with {main.file}, so they cannot be "
                f"joined. {other.header_list()}"
            )
        main = _join(left, look(other, reading), *keys, delivery)
        others = [table for table in others if table is not other]
    return main


def leave_out_unjoined(fields: Fields) -> None:
    unjoined = fields.table.unjoined
    lost = fields.rows[fields.rows.isin(unjoined)]
    if lost.empty:
        return
    cause = f"no row of {unjoined[lost[0]]} matches"
    if not are_few(len(lost), len(fields.rows)):
        raise DataError(
            f"{fields.table.file}, row {lost[0]}: {cause} it, and {len(lost):,} rows in all have "
            "no match. Add their sites or visits to that table, or list them in `leave_out`."
        )
    fields.delivery.warnings.append(f"Left out because {cause}: {row_list(lost)}.")
    fields.leave_out(pd.Series(fields.rows.isin(lost), fields.rows), f"{cause} it")


def _values(fields: Fields, name: str) -> pd.Series | None:
    """A column as it is compared. None if the table lacks it, or it is a constant."""
    if name not in fields.columns or name in fields.reading.constants:
        return None
    if fields.is_in_table(name):
        values = fields.frame([name])[name]
        return convert(values, name_key, "str") if values.dtype == "str" else values
    dates = _values(fields, "date") if name == "year" else None
    starts = fields.reading.year_starts or "01-01"
    return None if dates is None else year_of(dates, starts).astype("float64")


def _keys(left: Fields, right: Fields) -> tuple[pd.DataFrame, pd.DataFrame] | None:
    def by_header(headers: list[str]) -> dict[str, tuple[pd.Series, pd.Series]]:
        return {
            h: (convert(left.cells(h), name_key, "str"), convert(right.cells(h), name_key, "str"))
            for h in headers
            if h and left.table.has(h) and right.table.has(h)
        }

    def frames() -> tuple[pd.DataFrame, pd.DataFrame]:
        own, theirs = ({name: pair[side] for name, pair in pairs.items()} for side in (0, 1))
        return pd.DataFrame(own), pd.DataFrame(theirs)

    pairs = by_header(left.reading.join_on)
    if not left.reading.join_on:
        found = {name: (_values(left, name), _values(right, name)) for name in (*_PLACE, *_TIME)}
        pairs = {n: (a, b) for n, (a, b) in found.items() if a is not None and b is not None}
        if not set(pairs) & set(_PLACE) or frames()[1].duplicated().any():
            pairs |= by_header(right.unused())
    return frames() if pairs else None


def _join(
    left: Fields, right: Fields, keys: pd.DataFrame, their_keys: pd.DataFrame, delivery: Delivery
) -> Table:
    main, other = left.table, right.table
    labels = pd.concat([keys, their_keys]).groupby(list(keys), dropna=False).ngroup()
    wanted, offered = labels.iloc[: len(keys)], labels.iloc[len(keys) :]
    if offered.duplicated().any():
        first, second = offered.index[offered == offered[offered.duplicated()].iloc[0]][:2]
        raise DataError(
            f"{other.file}, row {second}: it has the same {' and '.join(keys)} as row {first}, so "
            f"{main.file} cannot be joined to it. Both tables need a column that tells these "
            "rows apart; name the columns in `join_on`."
        )
    matches = wanted.map(pd.Series(offered.index, offered.to_numpy())).fillna(-1).astype("int64")

    own, theirs = column_positions(main, left.reading), column_positions(other, left.reading)
    added = [position for key, position in theirs.items() if key not in own]
    by_number, width = dict(other.rows), len(main.headers)
    blank = [""] * len(other.headers)
    whole = replace(
        main,
        headers=[*main.headers, *(other.headers[p] for p in added)],
        rows=[
            (number, [*cells[:width], *(by_number.get(match, blank)[p] for p in added)])
            for (number, cells), match in zip(main.rows, matches, strict=True)
        ],
        separator=main.separator and other.separator,
        left_out=main.left_out + other.left_out,
        unjoined=dict.fromkeys(matches.index[matches < 0], other.file) | main.unjoined,
        without_animals=set(main.without_animals),
    )
    if added:
        names = ", ".join(repr(other.headers[p]) for p in added)
        delivery.remedies.append(f"These columns come from {other.file}: {names}.")

    shared = {position: theirs[key] for key, position in own.items() if key in theirs}
    for number, source, period in _empty_visits(left, right, matches, delivery):
        cells = by_number[source]
        row = [cells[shared[p]] if p in shared else "" for p in range(width)]
        row += [cells[p] for p in added]
        for name, text in period.items():
            header = [*left.headers_of(name), name][0]
            if not whole.has(header):
                whole.add_column(header, "")
            row += [""] * (len(whole.headers) - len(row))
            row[whole.find(header) or 0] = text
        whole.rows.append((number, row))
        whole.without_animals.add(number)
    return whole


def _empty_visits(
    left: Fields, right: Fields, matches: pd.Series, delivery: Delivery
) -> list[tuple[int, int, dict[str, str]]]:
    """For each: its row number, the joined table's row, and when it was if that does not say."""
    is_of_sites = any(map(right.is_in_table, ("site", "survey_id")))
    if not left.format.of_animals or not is_of_sites or right.is_in_table("detection_id"):
        return []
    years = _values(right, "year")
    if years is None and _values(left, "year") is not None:
        return _sites_in_every_period(left, right, matches, delivery)
    unmatched = pd.Series(~right.rows.isin(matches), right.rows)
    if years is not None:
        unmatched &= ~_in_years_without_rows(right, unmatched, years, delivery)
    return [(number, number, {}) for number in right.rows[unmatched]]


def _in_years_without_rows(
    right: Fields, unmatched: pd.Series, years: pd.Series, delivery: Delivery
) -> pd.Series:
    """The visits of a year may arrive before its animals, and would be read as a crash."""
    real = {float(season[:4]) for season in right.reading.real_zeros}
    is_empty = unmatched.groupby(years, dropna=False).transform("all") & years.notna()
    is_empty &= ~years.isin(real)
    for year, n in years[is_empty].value_counts().sort_index().items():
        advice = right.reading.advice(real_zeros=[*right.reading.real_zeros, f"{year:.0f}"])
        delivery.left_out[f"a visit in {year:.0f}, for which no animals have arrived"] += n
        delivery.warnings.append(
            f"{right.table.file} has visits in {year:.0f}, but the other table has no row for "
            f"that year, so they are left out. If nothing was seen, {advice}."
        )
    if (regions := _values(right, "region")) is not None:
        by_region = unmatched[~is_empty & ~years.isin(real)].groupby([regions, years])
        for row in by_region.idxmax()[by_region.all() & (by_region.size() >= 5)]:
            delivery.warnings.append(
                f"Every visit to {right.text('region')[row]} in {years[row]:.0f} is a zero. Check "
                "that its animals have arrived."
            )
    return is_empty


def _sites_in_every_period(
    left: Fields, right: Fields, matches: pd.Series, delivery: Delivery
) -> list[tuple[int, int, dict[str, str]]]:
    """A list of sites does not say which were visited when."""
    years = _values(left, "year")
    assert years is not None
    periods = pd.DataFrame({"year": years.map("{:.0f}".format, na_action="ignore")})
    for name in ("season", "visit_id"):
        if name in left.columns and left.is_in_table(name):
            periods[name] = left.frame([name])[name]
    absences = [
        (dict(zip(periods, period, strict=True)), right.rows.difference(rows))
        for period, rows in matches.groupby([periods[name] for name in periods])
    ]
    n_absent = sum(len(rows) for _, rows in absences)
    if n_absent and left.reading.absent_is_zero is None:
        delivery.warnings.append(
            f"{right.table.file} does not say when each site was visited, so a site without rows "
            f"in a season ({n_absent:,} cases) is taken as not surveyed. If every site was "
            f"visited every time, {left.reading.advice(absent_is_zero=True)}. If not, set it to "
            "false."
        )
    if left.reading.absent_is_zero is not True:
        return []
    visits = []
    for period, rows in absences:
        # Row numbers must not repeat, so each period counts the site table's rows anew.
        firsts = {
            part: delivery.first_row_of(delivery.parts[part]) for part in set(rows // ROWS_A_PART)
        }
        visits += [(firsts[n // ROWS_A_PART] + n % ROWS_A_PART, n, period) for n in rows]
    return visits
