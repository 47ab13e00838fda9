"""Read one file of any format."""

from collections.abc import Sequence

import pandas as pd

from warehouse.archive import RawFile
from warehouse.errors import DataError
from warehouse.formats.delivery import ROWS_A_PART, Delivery
from warehouse.formats.names import resolve_stations, unify_names
from warehouse.formats.registry import load_format
from warehouse.formats.strays import without_strays
from warehouse.formats.survey_years import in_survey_years
from warehouse.formats.timing import known_on, without_placeholders
from warehouse.kinds import KINDS
from warehouse.reading import Reading
from warehouse.tables.values import CellError


def read_delivery(
    content: bytes,
    file: str,
    reading: Reading,
    stored: dict[str, pd.DataFrame] | None = None,
    stations: pd.DataFrame | None = None,
    parts: Sequence[RawFile] = (),
) -> Delivery:
    """Read a file's rows, still unchecked. Names take the spelling of the `stored` rows.

    Files that are read together come as `parts`.
    """
    delivery = Delivery(file, table=file, files=parts, stored=stored or {})
    try:
        frames = load_format(reading.format).read(content, reading, delivery)
    except CellError as error:
        raise delivery.refusal(f"{delivery.table}, {error}") from error
    except DataError as error:
        raise delivery.refusal(str(error)) from error
    frames = {name: frame.reset_index(drop=True) for name, frame in frames.items()}
    if "surveys" in frames:
        frames["surveys"] = in_survey_years(frames["surveys"], "surveys", reading, delivery)
    for name, frame in without_strays(frames, reading, delivery).items():
        frame = without_placeholders(frame, KINDS[name], reading, delivery)
        if stations is not None and "site" in frame:
            frame = resolve_stations(frame, stations, delivery)
        delivery.frames[name] = frame.sort_values("file_row", kind="stable", ignore_index=True)
    unify_names(delivery, reading, delivery.stored)
    delivery.stored = {}
    return delivery


def finish(delivery: Delivery, reading: Reading) -> None:
    """Give checked rows their final columns and types, and the date when each became known."""
    for name, frame in delivery.frames.items():
        kind = KINDS[name]
        if name == "detections":
            dates = delivery.frames["surveys"].set_index("survey_id")["known_on"]
            known = dates.reindex(frame["survey_id"]).to_numpy()
        else:
            known = known_on(frame, kind, reading).to_numpy()
        kept = reading.keep if name == "surveys" else []
        rows = frame["file_row"] % ROWS_A_PART
        frame = frame[[*kind.column_names, *kept]].assign(file_row=rows, known_on=known)
        delivery.frames[name] = frame.astype({c.name: c.dtype for c in kind.columns})
    delivery.warnings = list(map(delivery.located, delivery.warnings))
    delivery.defaults = list(map(delivery.located, delivery.defaults))
