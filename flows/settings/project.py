"""Reading and checking tundracast.toml."""

import re
import tomllib
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any, Literal, Self, get_args

from pydantic import BaseModel, ValidationError, model_validator

from flows.errors import SettingsError
from flows.layout import SETTINGS_FILE
from flows.settings.mail import MailSettings
from flows.settings.population import PopulationSettings, Section, unknown
from flows.settings.service import Compute, Schedule
from flows.settings.source import Source
from models import registry
from warehouse.formats.registry import FORMATS
from warehouse.reading import nearest

ANALYSES = (
    "action",
    "rules",
    "value",
    "removal",
    "drivers",
    "flyway",
    "culling",
    "competition",
    "synchrony",
    "cameras",
)
BAG_FORMATS = ("covariates", "harvest")
SERIES_FORMATS = ("covariates", "counts", "weather")


class Settings(Section):
    title: str = "Tundracast"
    language: Literal["en", "nb"] = "en"
    seed: int = 1
    self_test: bool = True
    map: str | None = None
    report_analyses: list[str] = []
    schedule: Schedule = Schedule()
    compute: Compute = Compute()
    mail: MailSettings | None = None
    sources: dict[str, Source] = {}
    populations: dict[str, PopulationSettings] = {}

    @model_validator(mode="after")
    def _names_refer_to_something(self) -> Self:
        for table in ("sources", "populations"):
            for name in getattr(self, table):
                # These names become parts of file names.
                if not re.fullmatch(r"\w+", name):
                    raise ValueError(f"{table}.{name}: use only letters, digits and _ in the name")
        _require("report_analyses", self.report_analyses, ANALYSES, "an analysis")
        if self.mail:
            addressed = [name for name in self.mail.recipients if name != "*"]
            _require("mail.recipients", addressed, self.populations, "a population")
        for name, population in self.populations.items():
            self._check_population(f"populations.{name}", population)
        try:
            self.in_feeding_order()
        except CycleError as error:
            circle = " → ".join(error.args[1])
            raise ValueError(f"populations: {circle} feed each other; remove one link") from None
        return self

    def _check_population(self, key: str, population: PopulationSettings) -> None:
        _require(f"{key}.sources", population.sources, self.sources, "a source")
        if not self.counting_sources(population):
            counted = population.model_family.counted
            raise ValueError(f"{key}.sources: add a source that holds {counted}")
        if bags := population.advice.bags:
            _require(f"{key}.advice.bags", [bags.source], self.sources, "a source")
            if self.sources[bags.source].format not in BAG_FORMATS:
                raise ValueError(f"{key}.advice.bags: the format must be one of {BAG_FORMATS}")
            # Bags that only the advice knew of would not be subtracted from the count.
            kinds = {
                k for one in population.sources for k in FORMATS[self.sources[one].format].kinds
            }
            is_harvest = self.sources[bags.source].format == "harvest"
            if population.subtracts_bags and is_harvest and "harvest" not in kinds:
                population.sources.append(bags.source)
        for name, covariate in population.covariates.items():
            for series in covariate.series:
                at = f"{key}.covariates.{name}"
                _require(at, [series.source], self.sources, "a source")
                _require(
                    at, [series.population, series.forecast_by], self.populations, "a population"
                )
                if series.source and self.sources[series.source].format not in SERIES_FORMATS:
                    raise ValueError(f"{at}: the source's format must be one of {SERIES_FORMATS}")

    def counting_sources(self, population: PopulationSettings) -> list[Source]:
        """The population's sources that bring new seasons."""
        sources = [self.sources[name] for name in population.sources]
        return [s for s in sources if population.model_family.counted in FORMATS[s.format].kinds]

    def all_sources(self, name: str) -> list[str]:
        """Every source that a population's forecast draws on, through covariates too."""
        population = self.populations[name]
        series = [one for covariate in population.covariates.values() for one in covariate.series]
        names = {*population.sources, *(one.source for one in series if one.source)}
        if population.advice.bags:
            names.add(population.advice.bags.source)
        return sorted(names.union(*map(self.all_sources, population.forecasters)))

    def is_simulated(self, name: str) -> bool:
        return any(self.sources[source].simulated for source in self.all_sources(name))

    def in_feeding_order(self) -> list[str]:
        """Each population after those whose forecasts it uses."""
        needs = {name: sorted(one.forecasters) for name, one in self.populations.items()}
        return list(TopologicalSorter(needs).static_order())


def _require(key: str, names: Any, choices: Any, what: str) -> None:
    for name in names:
        if name is not None and name not in choices:
            raise ValueError(f"{key}: {unknown(name, choices, what)}")


def load_settings(folder: Path) -> Settings:
    path = folder / SETTINGS_FILE
    try:
        return Settings.model_validate(tomllib.loads(decode(path.read_bytes())))
    except tomllib.TOMLDecodeError as error:
        hint = "Put text in quotes, and write Windows paths with / or inside 'single quotes'."
        raise SettingsError(f"{path}: {error}. {hint}") from None
    except ValidationError as error:
        problems = "\n".join(f"  {explain(problem)}" for problem in error.errors())
        raise SettingsError(f"{path} needs correcting:\n{problems}") from None


def mail_alone(folder: Path) -> MailSettings | None:
    """The mail settings of a file that may be wrong elsewhere, to tell the operator so."""
    try:
        table = tomllib.loads(decode((folder / SETTINGS_FILE).read_bytes()))
        return MailSettings.model_validate(table["mail"])
    except (OSError, KeyError, ValueError):
        return None


def decode(data: bytes) -> str:
    """Notepad saves with a byte-order mark, as UTF-16, or in the Windows code page."""
    try:
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def explain(problem: Any) -> str:
    """Never repeats the value of a wrong key, which could be a password."""
    key = ".".join(map(str, problem["loc"]))
    if problem["type"] == "extra_forbidden":
        guess = nearest(str(problem["loc"][-1]), _all_keys())
        fix = f"Did you mean {guess!r}?" if guess else "Remove it."
        if guess == problem["loc"][-1]:
            fix = "It belongs under another heading."
        return f"{key}: there is no such setting. {fix}"
    if problem["type"] == "missing":
        return f"{key}: this setting is required. Add it."
    message = problem["msg"].removeprefix("Value error, ")
    return f"{key}: {message}" if key else message


def _all_keys() -> set[str]:
    def keys(annotation: Any) -> set[str]:
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            fields = annotation.model_fields
            return set(fields).union(*(keys(field.annotation) for field in fields.values()))
        return set().union(*map(keys, get_args(annotation)))

    options = [registry.family(name).options for name in registry.FAMILIES]
    return set().union(*map(keys, [Settings, *options]))
