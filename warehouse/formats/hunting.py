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
    if fields.reading.hunting_year_starts or fields.reading.add_up:
        # A row that the checks should see is not summed away.
        is_sound = frame["hunting_year"].notna() & (frame["count"] >= 0)
        by_year = frame[is_sound].groupby(list(KINDS["harvest"].key), dropna=False, as_index=False)
        frame = pd.concat([by_year.agg({"count": "sum", "file_row": "min"}), frame[~is_sound]])
    return {"harvest": frame}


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
