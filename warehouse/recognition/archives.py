"""Draft the reading of a Darwin Core Archive of distance sampling. Its terms need no mapping."""

from typing import Any

from warehouse.archive import RawFile
from warehouse.formats.delivery import Delivery
from warehouse.formats.dwc_distances import is_distance
from warehouse.formats.dwc_tables import column, open_archive
from warehouse.reading import UNITS, Reading
from warehouse.recognition.interview import Interview, Question

_MAY_BE_MAPPED = ("site", "region", "effort", "distance_m", "group_size")


def holds_distances(raw: RawFile) -> bool:
    """If not, it is read as a table of counts."""
    archive = open_archive(
        raw.content,
        raw.name,
        Reading(format="darwin_core"),
        Delivery(raw.name, files=raw.parts),
        lambda term: term == "dynamicProperties" or is_distance(term),
    )
    return any(
        any(map(is_distance, [*table.headers, *_properties(column(table, "dynamicProperties"))]))
        for table in (archive.events, archive.occurrences)
    )


def _properties(cells: list[str]) -> set[str]:
    return {part for cell in set(cells) for part in cell.replace(";", ",").split(",")}


def answered_settings(interview: Interview) -> dict[str, Any]:
    """What the user has said where an archive departs from the usual terms."""
    columns = {name: term for name in _MAY_BE_MAPPED if (term := interview.given(name))}
    units = {
        name: interview.ask(Question(asked, "In which unit is it?", dict.fromkeys(UNITS[name], "")))
        for name, asked in (("distance_m", "distance_unit"), ("effort", "effort_unit"))
        if interview.given(asked)
    }
    return {"format": "darwin_core", "columns": columns, "units": units}


def ask_for_design(raw: RawFile, interview: Interview) -> dict[str, str]:
    choices = {"line": "effort is the length walked", "point": "effort is the number of visits"}
    text = f"{raw.name}: Were the animals counted along lines or from points?"
    return {"design": interview.ask(Question("design", text, choices))}
