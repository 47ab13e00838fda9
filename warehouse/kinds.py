"""The kinds of record that the warehouse stores and models receive.

Readers, checks and storage all work from these declarations.
"""

from dataclasses import dataclass
from typing import Literal

SEASONS = ("spring", "autumn", "annual")

# A name is text that other rows and files refer to, so its spellings are unified.
# A tally is whole, but for an animal or a group that is shared across a border.
ColumnType = Literal["name", "text", "word", "year", "whole", "tally", "flag", "number", "date"]


@dataclass(frozen=True)
class Column:
    name: str
    type: ColumnType
    required: bool = True

    @property
    def dtype(self) -> str:
        if self.type in ("name", "text", "word"):
            return "str"
        if self.type == "date":
            return "datetime64[us]"
        return "int64" if self.required and self.type not in ("number", "tally") else "float64"


@dataclass(frozen=True)
class RecordKind:
    name: str
    columns: tuple[Column, ...]
    # What tells one row from another.
    key: tuple[str, ...]
    # The column that `known` counts from, and that a delivery may cover or not.
    year: str | None = None
    # When values become known unless the source says; None means on the row's own date.
    known: str | dict[str, str] | None = None
    # In a wide table, the column that the headers stand for and the one that the cells fill.
    wide: tuple[str, str] | None = None
    # Two files that agree on one of these describe the same thing. The default is the key.
    overlap: tuple[tuple[str, ...], ...] = ()
    # Whether a file may date its rows though no date is stored, to give their year or season.
    takes_dates: bool = False

    @property
    def read_only(self) -> tuple[Column, ...]:
        """Fields that a file may give, and that the reader turns into the stored ones."""
        if not self.takes_dates and "date" not in self.column_names:
            return ()
        columns = _columns(("date?", "date"), ("year?", "year"), ("month? day?", "text"))
        return tuple(column for column in columns if column.name not in self.column_names)

    @property
    def column_names(self) -> list[str]:
        return [column.name for column in self.columns]

    def column(self, name: str) -> Column:
        return self.columns[self.column_names.index(name)]


def _columns(*declarations: tuple[str, ColumnType]) -> tuple[Column, ...]:
    """Each declaration lists columns of one type. A question mark means: may be missing."""
    return tuple(
        Column(name.rstrip("?"), column_type, required=not name.endswith("?"))
        for names, column_type in declarations
        for name in names.split()
    )


_BY_SEASON = {"spring": "07-01", "autumn": "10-01", "annual": "12-31"}
_AFTER_THE_HUNT = "+1 06-30"

# fmt: off
KINDS = {kind.name: kind for kind in (
    RecordKind(
        "surveys",
        _columns(
            ("survey_id", "text"), ("site region locality municipality?", "name"),
            ("year", "year"), ("date?", "date"), ("design", "word"),
            ("effort visible_area_km2? latitude? longitude?", "number"), ("visit_id?", "text"),
        ),
        key=("survey_id",), year="year",
        overlap=(("site", "year", "date", "visit_id"), ("survey_id", "year")),
    ),
    RecordKind(
        "detections",
        _columns(
            ("detection_id survey_id", "text"), ("species?", "name"), ("distance_m?", "number"),
            ("group_size adults? juveniles?", "whole"),
            ("distance_from_m? distance_to_m?", "number"),
        ),
        key=("survey_id", "detection_id", "species"),
    ),
    RecordKind(
        "covariates",
        _columns(
            ("place", "name"), ("year?", "year"), ("season", "word"), ("variable", "name"),
            ("value", "number"),
        ),
        key=("variable", "place", "year", "season"), year="year", known=_BY_SEASON,
        wide=("variable", "value"),
    ),
    RecordKind(
        "weather",
        _columns(("place", "name"), ("date", "date"), ("variable", "word"), ("value", "number")),
        key=("place", "variable", "date"), wide=("variable", "value"),
    ),
    RecordKind(
        "stations",
        _columns(
            ("site region?", "name"), ("first_year? last_year?", "year"),
            ("latitude? longitude?", "number"), ("later_name?", "name"),
        ),
        key=("site",), year="first_year", known="01-01",
    ),
    RecordKind(
        "captures",
        _columns(
            ("site", "name"), ("year", "year"), ("season", "word"), ("animal_id?", "text"),
            ("day1? day2?", "flag"), ("weight_g?", "number"), ("sex?", "word"),
        ),
        key=("site", "year", "season", "animal_id"), year="year", known=_BY_SEASON,
        overlap=(("site", "year", "season"),), takes_dates=True,
    ),
    RecordKind(
        "counts",
        _columns(
            ("site region", "name"), ("year", "year"), ("season", "word"), ("date?", "date"),
            ("species", "name"), ("count", "tally"), ("effort latitude? longitude?", "number"),
            ("visit_id?", "text"),
        ),
        key=("site", "year", "season", "date", "species", "visit_id"), year="year",
        known=_BY_SEASON, wide=("species", "count"),
    ),
    RecordKind(
        "estimates",
        _columns(
            ("site region", "name"), ("year", "year"), ("season", "word"), ("date?", "date"),
            ("month?", "whole"), ("species", "name"),
            ("value standard_error? cv? lower95? upper95? area_km2? young_per_pair?", "number"),
        ),
        key=("site", "year", "season", "month", "species"), year="year", known=_BY_SEASON,
        wide=("species", "value"),
    ),
    RecordKind(
        "carcasses",
        _columns(
            ("animal_id", "text"), ("region?", "name"), ("date?", "date"),
            ("hunting_year", "year"), ("sex?", "word"), ("age_years?", "whole"),
            ("adult?", "flag"), ("method?", "name"), ("placental_scars? embryos?", "whole"),
            ("pregnant?", "flag"),
        ),
        key=("hunting_year", "animal_id"), year="hunting_year", known=_AFTER_THE_HUNT,
    ),
    RecordKind(
        "harvest",
        _columns(
            ("region? place?", "name"), ("hunting_year", "year"), ("method?", "name"),
            ("sex?", "word"), ("count", "whole"), ("hunter_days?", "number"),
        ),
        key=("region", "place", "hunting_year", "method", "sex"), year="hunting_year",
        known=_AFTER_THE_HUNT, wide=("method", "count"), takes_dates=True,
    ),
    RecordKind(
        "pups",
        _columns(("year", "year"), ("den?", "name"), ("pups", "whole")),
        key=("year", "den"), year="year", known="08-31", takes_dates=True,
    ),
    RecordKind(
        "genotypes",
        _columns(
            ("animal_id", "text"), ("hunting_year? birth_year?", "year"), ("sex?", "word"),
            ("p_local", "number"),
        ),
        key=("hunting_year", "animal_id"), year="hunting_year", known=_AFTER_THE_HUNT,
        takes_dates=True,
    ),
    RecordKind(
        "diary",
        _columns(
            ("site", "name"), ("date", "date"), ("lamping_hours?", "number"),
            ("foxes_seen? foxes_killed? cubs_killed?", "whole"),
        ),
        key=("site", "date"),
    ),
    RecordKind(
        "cameras",
        _columns(
            ("site session", "name"), ("year?", "year"), ("season?", "word"),
            ("window_days", "whole"), ("photos_per_day voles?", "number"), ("traps?", "whole"),
        ),
        key=("site", "year", "session", "window_days"), year="year", known=_BY_SEASON,
        wide=("window_days", "photos_per_day"),
    ),
)}
# fmt: on
