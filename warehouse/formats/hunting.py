"""Read what hunters and keepers record: bags, carcasses, diaries, litters and genotypes."""

import pandas as pd

from warehouse.formats import layouts
from warehouse.formats.fields import Fields
from warehouse.formats.format import Format, needs
from warehouse.formats.plain import complete, read_plain, read_rows
from warehouse.formats.tabular import Frames, tabular
from warehouse.kinds import KINDS


@tabular
def read_harvest(fields: Fields) -> Frames:
    """Kills that are listed by date are summed over the hunting year."""
    frame = complete(read_rows(fields), fields)
    # A row's days were spent once, however many of its columns hold kills.
    if fields.reading.value_headers:
        frame["hunter_days"] = frame["hunter_days"].mask(frame["file_row"].duplicated())
    if fields.reading.hunting_year_starts or fields.reading.add_up:
        # A row that the checks should see is not summed away.
        is_sound = frame["hunting_year"].notna() & (frame["count"] >= 0)
        by_year = frame[is_sound].groupby(list(KINDS["harvest"].key), dropna=False, as_index=False)
        sums = by_year.agg({"count": "sum", "file_row": "min"})
        sums["hunter_days"] = by_year["hunter_days"].sum(skipna=False)["hunter_days"]
        frame = pd.concat([sums, frame[~is_sound]])
    return {"harvest": _with_days_once(frame.reset_index(drop=True), fields)}


def _with_days_once(frame: pd.DataFrame, fields: Fields) -> pd.DataFrame:
    """Stored days add up. A file may repeat a season's days on the row of each sex or method."""
    season, days = ["region", "place", "hunting_year"], frame.dropna(subset="hunter_days")
    repeats = days.duplicated(season)
    if not repeats.any() or not repeats.equals(days.duplicated([*season, "hunter_days"])):
        return frame
    fields.delivery.defaults.append(
        "Every row of a place and season has the same hunter_days, so they count once."
    )
    return frame.assign(hunter_days=days["hunter_days"].mask(repeats))


CARCASSES = Format(
    read_plain,
    required=needs("animal_id hunting_year"),
    headers=layouts.COAT
    | {
        "date": ["t_hunting_date"],
        "age_years": ["v_age"],
        "placental_scars": ["v_nb_placental_scars"],
        "embryos": ["v_embryos"],
    },
)
HARVEST = Format(read_harvest, needs("hunting_year count"), layouts.COAT)
DIARY = Format(read_plain, needs("site date"))
PUPS = Format(read_plain, needs("year pups"))
GENOTYPES = Format(read_plain, needs("animal_id p_local"), layouts.COAT)
