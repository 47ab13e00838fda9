"""The settings `only` and `leave_out`."""

from collections.abc import Iterable, Iterator
from fnmatch import fnmatchcase

import pandas as pd

from warehouse.errors import DataError
from warehouse.formats import layouts
from warehouse.formats.fields import MISSING, Fields, spell_out
from warehouse.formats.suspects import may_hold
from warehouse.tables.text import header_key, name_key, plain


def filtered_columns(fields: Fields) -> list[str]:
    return list(dict.fromkeys([*fields.reading.leave_out, *fields.reading.only]))


def about_animals(fields: Fields) -> list[str]:
    """The filters that choose among animals. The visits on which those were seen still happened."""
    own = fields.format.of_animals
    headers = {header_key(h) for name in own for h in (name, *fields.headers_of(name))}
    return [
        name
        for name in filtered_columns(fields)
        if own
        and (header_key(name) in headers or may_hold("species", name) or _of_groups(fields, name))
    ]


def _of_groups(fields: Fields, header: str) -> bool:
    """A column such as sex or cue is filled for the groups, and blank on visits without any."""
    if "distance_m" not in fields.columns or header in fields.columns:
        return False
    if not fields.table.has(header) or not fields.is_in_table("distance_m"):
        return False
    is_group, is_filled = (
        ~fields.table.cells(fields.table.find(name) or 0).map(plain).isin(MISSING)
        for name in (fields.headers_of("distance_m")[0], header)
    )
    return bool(is_filled[is_group].mean() > 0.8 and is_filled[~is_group].mean() < 0.2)


def leave_out_rows(fields: Fields, names: Iterable[str], among: pd.Series | None = None) -> None:
    """Rows not `among` these go only for a value that they have, not for one that they lack."""
    for unwanted, reason, is_for_a_lack in _unwanted(fields, names):
        if among is not None and is_for_a_lack:
            unwanted &= among[fields.rows]
        fields.leave_out(unwanted, reason)


def leave_out_animals(fields: Fields, names: Iterable[str], of_animals: pd.Series) -> None:
    """Keep the rows as visits, but read no animal from them."""
    for unwanted, reason, _ in _unwanted(fields, names):
        unwanted &= of_animals & ~fields.rows.isin(fields.without_animals)
        fields.delivery.leave_out(unwanted.to_frame(), unwanted, reason)
        fields.without_animals = fields.without_animals.union(fields.rows[unwanted])


def passes(fields: Fields, name: str, values: pd.Series) -> pd.Series:
    """Which values of a field, from wherever they come, the filters let through."""
    kept = pd.Series(name not in fields.reading.only, values.index)
    for pattern in fields.reading.only.get(name, ()):
        kept |= _matches(values, pattern)
    for pattern in fields.reading.leave_out.get(name, ()):
        kept &= ~_matches(values, pattern)
    return kept


def _unwanted(fields: Fields, names: Iterable[str]) -> Iterator[tuple[pd.Series, str, bool]]:
    for name in names:
        for pattern in fields.reading.leave_out.get(name, ()):
            value = repr(pattern) if pattern else "blank"
            reason = f"{name} is {value}, listed in `leave_out`"
            yield _rows_with(fields, name, pattern), reason, not pattern
        if patterns := fields.reading.only.get(name):
            if name in fields.columns:
                fields.require([name])
            wanted = pd.concat([_rows_with(fields, name, p) for p in patterns], axis=1).any(axis=1)
            if not wanted.any():
                _say_that_nothing_matches(fields, name)
            reason = f"{name} is not {' or '.join(map(repr, patterns))}, as `only` asks"
            yield ~wanted, reason, True


def _rows_with(fields: Fields, name: str, pattern: str) -> pd.Series:
    if name in fields.columns and not fields.has(name):
        return pd.Series(False, fields.rows)
    if name in fields.columns:
        spellings = [fields.raw_text(name), fields.text(name)]
        if fields.columns[name].type == "word":
            spellings.append(spell_out(spellings[-1], layouts.WORDS[name]))
        headers = fields.headers_of(name)
    else:
        spellings, headers = [fields.cells(name)], [name]
    if not pattern:
        return spellings[-1].isna()
    if plain(pattern) in MISSING and len(headers) == 1:
        return fields.as_written(headers[0]).str.casefold() == pattern.casefold()
    return pd.concat([_matches(cells, pattern) for cells in spellings], axis=1).any(axis=1)


def _matches(cells: pd.Series, pattern: str) -> pd.Series:
    texts = cells.dropna().unique().tolist()
    return cells.isin([text for text in texts if fnmatchcase(name_key(text), name_key(pattern))])


def _say_that_nothing_matches(fields: Fields, name: str) -> None:
    """One season may well lack a species, but a misspelling would leave out every animal."""
    cells = fields.text(name) if name in fields.columns else fields.cells(name)
    values = ", ".join(map(repr, cells.value_counts().index[:8]))
    if not values:
        return
    message = f"No row matches only.{name} = {fields.reading.only[name]}. The file has {values}."
    if fields.delivery.is_whole_source:
        raise DataError(f"{fields.table.file}: {message}")
    fields.delivery.warnings.append(message)
