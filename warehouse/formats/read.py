"""Read one file of any format."""

import pandas as pd

from warehouse.errors import DataError
from warehouse.formats.delivery import Delivery
from warehouse.formats.names import resolve_stations, unify_names
from warehouse.formats.registry import load_format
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
) -> Delivery:
    """Read a file's rows, still unchecked. Names take the spelling of the `stored` rows."""
    delivery = Delivery(file, table=file)
    try:
        frames = load_format(reading.format).read(content, reading, delivery)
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
