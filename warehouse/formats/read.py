"""Read one file of any format."""

import pandas as pd

from warehouse.errors import DataError
from warehouse.formats.darwin_core import read_darwin_core
from warehouse.formats.delivery import Delivery
from warehouse.formats.distance import read_distance
from warehouse.formats.fields import Fields, expected_headers
from warehouse.formats.names import resolve_stations, unify_names
from warehouse.formats.plain import read_plain
from warehouse.formats.timing import known_on, without_placeholders
from warehouse.kinds import KINDS
from warehouse.reading import Reading
from warehouse.tables.table import read_table
from warehouse.tables.values import CellError


def read_delivery(
    content: bytes,
    file: str,
    reading: Reading,
    stored: dict[str, pd.DataFrame] | None = None,
    stations: pd.DataFrame | None = None,
) -> Delivery:
    """Read a file's rows, still unchecked. Names take the spelling of the `stored` rows."""
    delivery = Delivery(file, table=file)
    try:
        frames = _read_frames(content, reading, delivery)
    except CellError as error:
        raise DataError(f"{delivery.table}, {error}") from error
    for name, frame in frames.items():
        frame = without_placeholders(frame.reset_index(drop=True), KINDS[name], reading, delivery)
        if stations is not None and "site" in frame:
            frame = resolve_stations(frame, stations, delivery)
        delivery.frames[name] = frame.sort_values("file_row", kind="stable", ignore_index=True)
    unify_names(delivery, reading, stored or {})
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
        frame = frame[[*kind.column_names, *kept, "file_row"]].assign(known_on=known)
        delivery.frames[name] = frame.astype({c.name: c.dtype for c in kind.columns})


def _read_frames(content: bytes, reading: Reading, delivery: Delivery) -> dict[str, pd.DataFrame]:
    if reading.format == "darwin_core":
        return read_darwin_core(content, reading, delivery)
    expected = expected_headers(reading)
    table = read_table(content, delivery.file, expected, reading.encoding, reading.sheet)
    delivery.table = table.file
    fields = Fields(table, reading, delivery)
    fields.leave_out_as_set(reading.leave_out)
    frames = read_distance(fields) if reading.format == "distance" else read_plain(fields)
    if not table.rows:
        raise DataError(f"{table.file}: there are no rows below the header.")
    fields.warn_of_near_headers()
    return frames
