"""Say which defaults stood in for something that a file lacks, and which columns went unused."""

import re

import pandas as pd

from warehouse.formats.fields import Fields
from warehouse.formats.suspects import may_hold
from warehouse.reading import nearest
from warehouse.tables.numbers import readings

_SHOWN = 6
# Optional fields that few files have, whose names are close to many headers.
_SELDOM_MISSPELT = ("visit_id", "distance_from_m", "distance_to_m")


def announce_default(fields: Fields, name: str, sentence: str) -> None:
    """Call this once the columns are read. It is a warning if one seems to hold the real value."""
    numeric = [header for header in fields.unused() if _is_numeric(fields.peek(header))]
    likely = [header for header in numeric if may_hold(name, header)]
    if likely:
        fields.delivery.warnings.append(
            f"{sentence} The unused column {likely[0]!r} may hold the real value. "
            + map_or_ignore(fields, likely[0], columns={name: likely[0]})
        )
        fields.suspected.add(likely[0])
    elif numeric:
        sentence += f" Unused columns with numbers: {listed(numeric)}."
    fields.delivery.defaults.append(sentence)


def announce_unit(fields: Fields, name: str, sentence: str, other: str) -> None:
    """`other` is the likeliest other unit."""
    header = fields.delivery.headers.get(name)
    if fields.unit_of(name) or (header == name and name.endswith("_m")):
        return
    advice = fields.reading.advice(units={name: other})
    fields.delivery.defaults.append(f"{sentence} If the unit is {other}, {advice}.")
    for header in (h for h in fields.unused() if may_hold("unit", h) and h not in fields.suspected):
        fields.suspected.add(header)
        fields.delivery.warnings.append(
            f"{sentence} The column {header!r} ({listed(_values(fields, header))}) is not used. "
            f"Say which unit holds: for {other}, {advice}."
        )


def account_for_columns(fields: Fields) -> None:
    unused = fields.unused()
    fields.delivery.unused += [header for header in unused if header not in fields.delivery.unused]
    unused = [header for header in unused if header not in fields.suspected]
    for name in fields.stored_names:
        if fields.has(name) or name in _SELDOM_MISSPELT:
            continue
        if header := nearest(name, [h for h in unused if not fields.expects(h)], cutoff=0.8):
            unused.remove(header)
            fields.delivery.warnings.append(
                f"The column {header!r} is not used. If it is {name}, set "
                f'columns.{name} = "{header}".'
            )
    if fields.reading.format not in ("covariates", "weather", "stations"):
        for header in unused:
            _warn_of_mixed_species(fields, header)
            _warn_of_mixed_regions(fields, header)
            _warn_of_several_animals_a_row(fields, header)


def map_or_ignore(fields: Fields, header: str, **settings: object) -> str:
    return f"If so, {fields.reading.advice(**settings)}. If not, list it in `ignore`."


def listed(values: list[str]) -> str:
    more = f" and {len(values) - _SHOWN} more" if len(values) > _SHOWN else ""
    return ", ".join(repr(value[:40]) for value in values[:_SHOWN]) + more


def _warn_of_mixed_species(fields: Fields, header: str) -> None:
    if not may_hold("species", header) or fields.has("species") or fields.reading.wide:
        return
    values = _values(fields, header)
    if len(values) < 2:
        return
    if "species" in fields.stored_names:
        fix = map_or_ignore(fields, header, columns={"species": header})
    else:
        advice = fields.reading.advice(only={header: values[0]})
        fix = f"To count one alone, such as {values[0]!r}, {advice}. Or list it in `ignore`."
    fields.delivery.warnings.append(
        f"The column {header!r} has {listed(values)}, and all are counted together. They may be "
        f"different species. {fix}"
    )


def _warn_of_mixed_regions(fields: Fields, header: str) -> None:
    site = fields.headers_of("site") if "site" in fields.columns else []
    if not site or not may_hold("region", header) or fields.has("region"):
        return
    cells = fields.peek(header)
    if re.search(r"(?<![a-z])(ha|k?m[2²])$", header.lower().rstrip(")]")):
        return  # It measures an area, and does not name one.
    n_regions = cells.groupby(fields.text("site")).nunique()
    if (n_regions > 1).any():
        fields.delivery.warnings.append(
            f"The site {n_regions.idxmax()!r} has several values in the unused column {header!r}, "
            "and is taken as one site. Its name may repeat between regions. "
            + map_or_ignore(fields, header, columns={"site": [header, *site]})
        )


def _warn_of_several_animals_a_row(fields: Fields, header: str) -> None:
    if fields.reading.format not in ("captures", "carcasses") or not may_hold("count", header):
        return
    cells = fields.peek(header).dropna()
    is_tally = cells.str.fullmatch(r"\d{1,3}").all() and (cells == "1").mean() > 0.2
    if is_tally and (cells != "1").any():
        fields.delivery.warnings.append(
            f"Each row is taken as one animal, but the unused column {header!r} has "
            f'{listed(_values(fields, header))}. Numbers of animals need format = "counts" or '
            '"harvest". If it is something else, list it in `ignore`.'
        )


def _values(fields: Fields, header: str) -> list[str]:
    """The commonest first."""
    counts = fields.peek(header).value_counts()
    return [value for _, value in sorted((-n, value) for value, n in counts.items())]


def _is_numeric(cells: pd.Series) -> bool:
    texts = cells.dropna().unique()[:200]
    return len(texts) > 0 and sum(bool(readings(text)) for text in texts) > 0.8 * len(texts)
