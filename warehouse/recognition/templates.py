"""The community's formats, known by their exact headers. Their drafts are tested like any other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from warehouse.recognition.columns import SheetColumn
from warehouse.recognition.sheets import TRIM_HEADER, Sheet


@dataclass(frozen=True, eq=False)
class Template:
    """Headers are separated by spaces. `A|B` is the first of those that the table has."""

    name: str
    headers: str
    # For each field, its headers. Of `A+B`, both are read; a column `A?` only if it is all filled.
    columns: Mapping[str, str]
    format: str = "counts"
    settings: Mapping[str, Any] = field(default_factory=dict)
    # A species that has no row on a visit was not seen.
    lists_all_seen: bool = False
    # Rows that differ in these columns are not the same measure.
    kinds: str = ""
    # The headers of a table that it must be joined to, and of those that it does without.
    joined: str = ""
    spare: Sequence[str] = ()
    note: str = ""

    def find(self, sheet: Sheet, headers: str) -> list[SheetColumn]:
        for option in headers.split("|"):
            found = {header: sheet.column(header.rstrip("?")) for header in option.split("+")}
            needed = [column for header, column in found.items() if not header.endswith("?")]
            usable = [c for c in found.values() if c and (c in needed or c.cells.notna().all())]
            if usable and all(column and column.values for column in needed):
                return usable
        return []

    def joins(self, side: Sheet) -> bool:
        return bool(self.joined) and _has(side, self.joined)

    def does_without(self, side: Sheet) -> bool:
        return template_of(side) is None and any(_has(side, headers) for headers in self.spare)


_FIFTY_STOPS = "+".join(f"Stop{number}" for number in range(1, 51))
TEMPLATES = (
    Template(
        "a TRIM data file",
        " ".join(TRIM_HEADER),
        dict(zip(("site", "year", "count"), TRIM_HEADER, strict=True)),
        note="Its weights and covariates are not used.",
    ),
    Template(
        "counts of the North American Breeding Bird Survey",
        "StateNum Route Year AOU SpeciesTotal|Stop50",
        {
            "region": "StateNum",
            "site": "StateNum+Route",
            "year": "Year",
            "visit_id": "RPID",
            "species": "AOU",
            "count": f"SpeciesTotal|{_FIFTY_STOPS}",
        },
        lists_all_seen=True,
        spare=("StateNum Route RouteName", "StateNum Route RunType", "AOU English_Common_Name"),
    ),
    Template(
        "series of the Living Planet Database",
        "ID Binomial Location Units",
        {"site": "Location+ID", "species": "Binomial"},
        format="estimates",
        settings={"ignore": ["Region"]},
        kinds="Units",
    ),
    Template(
        "a BioTIME study",
        "SAMPLE_DESC YEAR LATITUDE LONGITUDE ABUNDANCE|sum.allrawdata.ABUNDANCE",
        {
            "site": "LATITUDE+LONGITUDE+PLOT?",
            "year": "YEAR",
            "visit_id": "SAMPLE_DESC",
            "species": "valid_name|GENUS_SPECIES|GENUS+SPECIES|ID_SPECIES",
            "count": "ABUNDANCE|sum.allrawdata.ABUNDANCE",
        },
        settings={"add_up": True},
        lists_all_seen=True,
        kinds="STUDY_ID",
        note="A site is a position, with its plot if it has one.",
    ),
    Template(
        "the observations of a Camtrap DP package",
        "deploymentID observationLevel observationType scientificName count",
        {
            "site": "locationName?|locationID?|latitude+longitude",
            "date": "deploymentStart",
            "visit_id": "deploymentID",
            "species": "scientificName",
            "count": "count",
            "effort": "deploymentStart+deploymentEnd",
        },
        settings={
            "join_on": "deploymentID",
            "add_up": True,
            "leave_out": {"observationLevel": ["media"], "species": [""]},
        },
        lists_all_seen=True,
        joined="deploymentID deploymentStart deploymentEnd",
        spare=("mediaID deploymentID filePath",),
        note="Events are counted, and not their photos. A deployment is a visit on the day that "
        "it starts, and its days are the effort.",
    ),
)


def template_of(sheet: Sheet) -> Template | None:
    fitting = (one for one in TEMPLATES if _has(sheet, one.headers))
    return next((one for one in fitting if "count" in one.columns or sheet.years_across), None)


def _has(sheet: Sheet, headers: str) -> bool:
    return all(any(map(sheet.column, options.split("|"))) for options in headers.split())
