"""The settings that say how a source's files are read. Importable without pandas."""

import codecs
import difflib
import json
import re
from collections.abc import Iterable
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    field_validator,
    model_validator,
)

from warehouse.formats.registry import FORMATS, format_columns, stored_names
from warehouse.kinds import KINDS, SEASONS

# For each column, the units that a file may use, in the unit that is stored.
UNITS = {
    "effort": {"km": 1.0, "m": 0.001, "mi": 1.609344, "nmi": 1.852, "mil": 10.0},
    "distance_m": {"m": 1.0, "km": 1000.0, "cm": 0.01, "ft": 0.3048, "yd": 0.9144},
    "weight_g": {"g": 1.0, "kg": 1000.0},
    "visible_area_km2": {"km2": 1.0, "ha": 0.01, "m2": 1e-6},
    "area_km2": {"km2": 1.0, "ha": 0.01, "m2": 1e-6},
    "cv": {"fraction": 1.0, "percent": 0.01},
    "lamping_hours": {"hours": 1.0, "minutes": 1 / 60},
}
WITH_SURVEY_YEARS = ("surveys", "counts", "estimates")
_RESERVED = {"known_on", "file_row", "extra", "delivery_id", "position", "is_current"}
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_BANDS = {
    "between": re.compile(rf"{_NUMBER} ?m? ?(?:[-–_]|to|till?) ?<? ?{_NUMBER} ?m?"),
    "interval": re.compile(r"[(\[](\d+(?:\.\d+)?) ?[,;] ?(\d+(?:\.\d+)?|inf)[)\]]"),
    "below": re.compile(rf"()(?:<=?|≤) ?{_NUMBER} ?m?"),
    "beyond": re.compile(rf"(?:(?:>=?|≥) ?(?=[^+]*$)|(?=.*\+)){_NUMBER} ?m? ?\+? ?m?()"),
}


def band_limits(text: str) -> tuple[float, float] | None:
    """The limits of a band such as 0-25, (25,50], <25 or 100+. An open band ends in NaN."""
    for pattern in _BANDS.values():
        if match := pattern.fullmatch(text.lower()):
            near, far = (part.replace(",", ".") for part in match.groups())
            return float(near or 0), float("nan" if far in ("", "inf") else far)
    return None


def parse_known(text: str) -> tuple[int, int, int]:
    """Split "+1 03-31" into years later, month and day."""
    problem = f'{text!r} is not a day of the year; write "08-31", or "+1 03-31" for the year after'
    match = re.fullmatch(r"(?:\+(\d) +)?(\d\d)-(\d\d)", text.strip())
    if not match:
        raise ValueError(problem)
    years_later, month, day = (int(part or 0) for part in match.groups())
    try:
        date(2001, month, day)
    except ValueError:
        raise ValueError(problem) from None
    return years_later, month, day


def _valid_known(text: str) -> str:
    parse_known(text)
    return text


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float | date) else value


def _as_list(value: Any) -> Any:
    return list(value) if isinstance(value, list | tuple) else [value]


Text = Annotated[str, BeforeValidator(_as_text)]
Texts = Annotated[list[Text], BeforeValidator(_as_list)]
Known = Annotated[str, AfterValidator(_valid_known)]


class Reading(BaseModel):
    """See docs/your-data.md for each setting."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    format: str
    columns: dict[str, Texts] = {}
    constants: dict[str, Text] = {}
    file_name: str | None = None
    wide: dict[str, str] = {}
    across: dict[Literal["site", "place", "region", "visit_id"], list[str]] = {}
    per: dict[str, str] = {}
    keep: list[str] = []
    aliases: dict[str, dict[str, Texts]] = {}
    leave_out: dict[str, Texts] = {}
    only: dict[str, Texts] = {}
    ignore: Texts = []
    fill_down: Texts = []
    signed_distances: bool = False
    together: bool = False
    join: Texts = []
    join_sheet: Texts = []
    join_on: Texts = []
    absent_is_zero: bool | Literal["where_visited"] | None = None
    listed_from: dict[str, int] = {}
    add_up: bool = False
    average: bool = False
    year_starts: Known | None = None
    hunting_year_starts: Known | None = None
    season_months: dict[Literal["spring", "autumn"], list[Annotated[int, Field(ge=1, le=12)]]] = {}
    units: dict[str, str] = {}
    known: Known | dict[str, Known] | None = None
    real_zeros: Texts = []
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    header: list[str] = []
    sheet: str | list[str] | None = None
    no_data: Texts = []

    @property
    def reads_files_together(self) -> bool:
        """A zero can be inferred only from all the files, since any one may hold the animal."""
        return bool(self.together or self.join or self.absent_is_zero)

    @property
    def value_headers(self) -> list[str]:
        """The headers of a table whose values are spread over several columns."""
        return [*self.wide.values(), *(h for headers in self.across.values() for h in headers)]

    def advice(self, **settings: Any) -> str:
        """What to write in the source's settings. TOML allows each key once, so tables merge."""
        steps = []
        for name, value in settings.items():
            old = getattr(self, name)
            if isinstance(value, dict) and isinstance(old, dict):
                value = {k: v[0] if _is_single(v) else v for k, v in old.items()} | value
            verb = "add the line" if old in (None, {}, [], False) else f"replace `{name}` with"
            steps.append(f"{verb} `{name} = {_toml(value)}`")
        return f"{' and '.join(steps)} in the source's settings"

    @field_validator("format")
    @classmethod
    def _known_format(cls, name: str) -> str:
        _require_among([name], FORMATS, "format")
        return name

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            b"abcd".decode(codecs.lookup(name or "utf-8").name, errors="replace")
        except LookupError:
            raise ValueError(f'{name!r} is not an encoding; try "cp1252" or "utf-8"') from None
        return name

    @field_validator("real_zeros")
    @classmethod
    def _seasons_with_years(cls, seasons: list[str]) -> list[str]:
        for season in seasons:
            if not re.fullmatch(rf"\d{{4}}( ({'|'.join(SEASONS)}))?", season):
                raise ValueError(f'{season!r} is not a season; write "2023 autumn" or "2023"')
        return seasons

    @model_validator(mode="after")
    def _columns_exist(self) -> Self:
        columns = format_columns(self.format)
        for setting in ("columns", "constants", "aliases"):
            _require_among(getattr(self, setting), columns, setting)
        _require_among(re.findall(r"\{(.*?)\}", self.file_name or ""), columns, "file_name")
        _require_among(self.units, [name for name in UNITS if name in columns], "units")
        for name, unit in self.units.items():
            _require_among([unit], UNITS[name], f"units.{name}")
        for name, headers in self.columns.items():
            if not headers or name in self.constants:
                raise ValueError(f"columns.{name}: give either a header or a constant")
        for name, aliases in self.aliases.items():
            if any(not to or (len(to) > 1 and name != "place") for to in aliases.values()):
                raise ValueError(f"aliases.{name}: give one new value; only a place takes several")
        return self

    @model_validator(mode="after")
    def _settings_suit_the_format(self) -> Self:
        kind = KINDS[FORMATS[self.format].kinds[0]]
        if self.format == "distance":
            for band in self.wide:
                near, far = band_limits(band) or (0, 0)
                if far <= near:
                    raise ValueError(f'wide: {band!r} is not a band of distances such as "0-25"')
        elif self.wide and not kind.wide:
            raise ValueError(f"wide: the format {self.format} has no wide layout")
        if self.across and (self.wide or not kind.wide or len(self.across) > 1):
            raise ValueError("across: name one column, in a table of values that has no `wide`")
        _require_among(self.across, kind.column_names, "across")
        if self.signed_distances and kind.name != "surveys":
            raise ValueError(f"signed_distances: the format {self.format} has no distances")
        if self.per and self.format != "covariates":
            raise ValueError("per: only a covariate can be a ratio")
        _require_among(self.per, self.wide, "per")
        if self.keep and kind.name != "surveys":
            raise ValueError("keep: only surveys keep extra columns")
        if taken := set(self.keep) & (_RESERVED | set(stored_names(self.format))):
            raise ValueError(f"keep: {min(taken)!r} is already the name of a column")
        has_free_variables = self.format == "covariates" and not self.wide
        if isinstance(self.known, dict) and not has_free_variables:
            variables = self.wide if "variable" in kind.column_names else {}
            seasons = SEASONS if "season" in kind.column_names else ()
            _require_among(self.known, [*variables, *seasons], "known")
        return self

    @model_validator(mode="after")
    def _layout_suits_the_format(self) -> Self:
        columns = format_columns(self.format)
        is_joined = bool(self.join or self.join_sheet)
        if self.hunting_year_starts and "hunting_year" not in columns:
            raise ValueError(f"hunting_year_starts: the format {self.format} has no hunting years")
        if self.year_starts and FORMATS[self.format].kinds[0] not in WITH_SURVEY_YEARS:
            raise ValueError(f"year_starts: the format {self.format} has no survey years")
        if self.year_starts and (self.season_months or self.year_starts.startswith("+")):
            raise ValueError('year_starts: give a day such as "07-01", and no `season_months`')
        if self.season_months and not {"season", "date"} <= set(columns):
            raise ValueError(f"season_months: the format {self.format} has no dated seasons")
        months = [month for months in self.season_months.values() for month in set(months)]
        if len(months) > len(set(months)):
            raise ValueError("season_months: a month can be in only one season")
        may_lack_zeros = self.format == "counts" or (self.format == "distance" and is_joined)
        if self.absent_is_zero and not may_lack_zeros:
            raise ValueError("absent_is_zero: it is for counts, and for distance with `join`")
        if self.add_up and self.format not in ("counts", "harvest"):
            raise ValueError("add_up: only counts and harvests can be added up")
        if self.listed_from and not self.absent_is_zero:
            raise ValueError("listed_from: it limits the zeros of `absent_is_zero`, so set that")
        if self.average and self.format != "estimates":
            raise ValueError("average: it is for estimates; repeat counts are averaged anyway")
        if self.join_on and not is_joined:
            raise ValueError("join_on: name the other table in `join` or `join_sheet`")
        if self.format == "darwin_core" and is_joined:
            raise ValueError("join: list an unpacked archive's tables in `files`, with `together`")
        return self


def _is_single(value: Any) -> bool:
    return isinstance(value, list) and len(value) == 1


def _toml(value: Any) -> str:
    if not isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    keys = [key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _toml(key) for key in value]
    pairs = (f"{key} = {_toml(item)}" for key, item in zip(keys, value.values(), strict=True))
    return f"{{ {', '.join(pairs)} }}"


def nearest(name: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The choice that a misspelt name most likely stands for."""
    by_case = {choice.casefold(): choice for choice in choices}
    matches = difflib.get_close_matches(name.casefold(), by_case, n=1, cutoff=cutoff)
    return by_case[matches[0]] if matches else None


def _require_among(names: Iterable[str], choices: Iterable[str], setting: str) -> None:
    choices = list(choices)
    for name in names:
        if name not in choices:
            guess = nearest(name, choices)
            hint = f" Did you mean {guess!r}?" if guess else ""
            listed = ", ".join(choices) or "none"
            raise ValueError(f"{setting}: {name!r} is unknown here.{hint} Choices: {listed}")
