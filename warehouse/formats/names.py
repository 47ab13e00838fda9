"""Give each place, species and station one spelling."""

from collections.abc import Iterable

import pandas as pd

from warehouse.formats.delivery import Delivery
from warehouse.kinds import KINDS
from warehouse.reading import Reading
from warehouse.tables.text import name_key, tidy
from warehouse.tables.values import convert


def unify_names(delivery: Delivery, reading: Reading, stored: dict[str, pd.DataFrame]) -> None:
    """Spell a name as the settings do, else as it is stored, else as most of the file does."""
    for kind, frame in delivery.frames.items():
        for column in (c.name for c in KINDS[kind].columns if c.type == "name"):
            counts = frame[column].value_counts().items()
            in_file = [name for *_, name in sorted((-n, s.isupper(), s) for s, n in counts)]
            in_settings = [tidy(n) for new in reading.aliases.get(column, {}).values() for n in new]
            in_settings += reading.wide if column in (KINDS[kind].wide or ()) else []
            in_settings += [reading.constants[column]] if column in reading.constants else []
            in_store = stored[kind][column].dropna().unique().tolist() if kind in stored else []
            spellings = _first_spellings([*in_settings, *in_store, *in_file])
            changed = {n: spellings[name_key(n)] for n in in_file if spellings[name_key(n)] != n}
            if changed:
                examples = ", ".join(
                    f"{old!r} as {new!r}" for old, new in list(changed.items())[:3]
                )
                more = f", and {len(changed) - 3} more" if len(changed) > 3 else ""
                delivery.warnings.append(f"Spellings of {column} were unified: {examples}{more}.")
                frame[column] = frame[column].replace(changed)


def resolve_stations(
    frame: pd.DataFrame, stations: pd.DataFrame, delivery: Delivery
) -> pd.DataFrame:
    """Use the stations table's names, and leave out years in which a station was not run."""
    renamed = stations.dropna(subset="later_name")
    sites = {
        name_key(old): new for old, new in zip(renamed["later_name"], renamed["site"], strict=True)
    }
    sites |= _first_spellings(stations["site"])
    frame = frame.assign(site=convert(frame["site"], lambda s: sites.get(name_key(s), s), "str"))
    if "year" not in frame:
        return frame
    years = stations.set_index("site")
    first, last = (frame["site"].map(years[name]) for name in ("first_year", "last_year"))
    outside = (frame["year"] < first) | (frame["year"] > last)
    if outside.any():
        delivery.warnings.append(
            f"{outside.sum()} rows at {', '.join(sorted(set(frame.loc[outside, 'site'])))} lie "
            "outside their station's first_year to last_year, and are left out. If the station "
            "was trapped then, correct the stations table."
        )
    return delivery.leave_out(frame, outside, "outside the years in which its station was trapped")


def _first_spellings(names: Iterable[str]) -> dict[str, str]:
    return {name_key(name): name for name in reversed(list(names))}
