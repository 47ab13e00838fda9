"""Read a file and put it through the data checks."""

from dataclasses import replace

import pandas as pd

from checks.data.suites import Reference, check_records
from flows.settings.source import Source
from warehouse.archive import RawFile
from warehouse.errors import DataError
from warehouse.evidence import CheckResult
from warehouse.formats.delivery import ROWS_A_PART, Delivery
from warehouse.formats.read import finish, read_delivery
from warehouse.kinds import KINDS
from warehouse.overlay import Frames


class RefusedFileError(DataError):
    """A file that is not stored, with the results of the checks that it got as far as."""

    def __init__(self, message: str, raw: RawFile, results: list[CheckResult]) -> None:
        super().__init__(message)
        self.raw, self.results = raw, results


def read_checked(
    raw: RawFile,
    source: Source,
    stored: Frames,
    stations: pd.DataFrame | None,
    results: list[CheckResult] | None = None,
) -> Delivery:
    """The file's rows, ready to store. Any error refuses the whole file.

    The result of each check is added to `results`.
    """
    results = [] if results is None else results
    try:
        return _read_checked(raw, source, stored, stations, results)
    except DataError as error:
        raise RefusedFileError(str(error), raw, results) from error


def _read_checked(
    raw: RawFile,
    source: Source,
    stored: Frames,
    stations: pd.DataFrame | None,
    results: list[CheckResult],
) -> Delivery:
    if source.stations and stations is None:
        raise DataError(
            f"{raw.name}: its sites are checked against the source {source.stations!r}, which "
            'holds no stations. Give that source format = "stations", and ingest it first.'
        )
    delivery = read_delivery(raw.content, raw.name, source, stored, stations, raw.parts)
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
        units = {*source.units, *delivery.stated_units}
        results += check_records(
            name,
            frame,
            required,
            kind.key,
            references,
            delivery.headers,
            units,
            delivery.years_span_new_year,
        )
    failed = [(one.severity, one.message) for one in results if one.message]
    errors = [f"{delivery.table}, {text}" for severity, text in failed if severity == "error"]
    delivery.warnings += [t[0].upper() + t[1:] for severity, t in failed if severity == "warning"]
    results[:] = [_located(one, delivery) for one in results]
    if errors:
        raise delivery.refusal("\n".join(errors))
    finish(delivery, source)
    return delivery


def _located(result: CheckResult, delivery: Delivery) -> CheckResult:
    rows = [row % ROWS_A_PART for row in result.file_rows]
    return replace(
        result, file_rows=rows, message=result.message and delivery.located(result.message)
    )
