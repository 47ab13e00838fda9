"""Read a file and put it through the data checks."""

import pandas as pd

from checks.data.suites import Reference, check_records
from flows.settings.source import Source
from warehouse.archive import RawFile
from warehouse.errors import DataError
from warehouse.formats.delivery import Delivery
from warehouse.formats.read import finish, read_delivery
from warehouse.kinds import KINDS
from warehouse.overlay import Frames


def read_checked(
    raw: RawFile, source: Source, stored: Frames, stations: pd.DataFrame | None
) -> Delivery:
    """The file's rows, ready to store. Any error refuses the whole file."""
    if source.stations and stations is None:
        raise DataError(
            f"{raw.name}: its sites are checked against the source {source.stations!r}, which "
            'holds no stations. Give that source format = "stations", and ingest it first.'
        )
    delivery = read_delivery(raw.content, raw.name, source, stored, stations)
    errors = []
    for name, frame in delivery.frames.items():
        kind = KINDS[name]
        references = []
        if name == "detections":
            surveys = delivery.frames["surveys"]["survey_id"].dropna().tolist()
            references.append(Reference("survey_id", surveys, "a survey in this file"))
        if stations is not None and "site" in frame:
            description = f"a station of the source {source.stations!r}"
            references.append(Reference("site", stations["site"].tolist(), description))
        required = [column.name for column in kind.columns if column.required]
        verdict = check_records(name, frame, required, kind.key, references, delivery.headers)
        errors += [f"{delivery.table}, {error}" for error in verdict.errors]
        delivery.warnings += [warning[0].upper() + warning[1:] for warning in verdict.warnings]
    if errors:
        raise DataError("\n".join(errors))
    finish(delivery, source)
    return delivery
