"""What has not come yet: whole deliveries, and the sites that a season still lacks."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import date, timedelta
from typing import Any

import pandas as pd

from flows.forecast import calendar
from flows.known_data import KnownData, places_turnout
from flows.project_folder import ProjectFolder
from flows.settings.population import CovariateSeries
from models.coverage import RECENT, Season, Turnout
from models.ensemble import OFFICIAL
from models.inputs import Inputs, ModelError
from warehouse import forecasts
from warehouse.formats.timing import years
from warehouse.kinds import KINDS

A_YEAR = timedelta(days=365)
FRESH_FOR = timedelta(days=90)


@dataclass(frozen=True)
class Outstanding:
    """A source's data for a season: all of it, or the `sites` given with their regions.

    `slight` marks the few absences that a complete season can have.
    """

    source: str
    year: int
    season: str
    due: date
    sites: Mapping[str, str] = field(default_factory=dict)
    expected_sites: int = 0
    slight: bool = False
    is_the_count: bool = False
    is_the_bag: bool = False

    def as_stored(self) -> dict[str, Any]:
        return asdict(self) | {"due": self.due.isoformat()}

    def rows(self) -> list[dict[str, Any]]:
        """One for each missing site, or one for the whole delivery."""
        shared = {key: getattr(self, key) for key in ("source", "year", "season", "due")}
        return [
            shared | {"region": region, "site": site, "expected_sites": self.expected_sites}
            for site, region in self.sites.items() or ((None, None),)
        ]

    def __str__(self) -> str:
        when = f"{self.year} {self.season}".removesuffix(" annual")
        part = f" ({len(self.sites)} of {self.expected_sites} sites)" if self.sites else ""
        return f"{self.source} {when}{part}"


def outstanding(data: KnownData, population: str, as_of: date | None) -> list[Outstanding]:
    """The next thing that each source owes, whether it is due yet or not, the oldest first."""
    settings = data.settings.populations[population]
    owed = [replace(one, is_the_count=True) for one in _counts(data, population, as_of)]
    counting = data.settings.counting_sources(settings)
    for name in settings.sources:
        if data.settings.sources[name] not in counting:
            owed += _side_records(data, name, as_of)
    for covariate in settings.covariates.values():
        for series in covariate.series:
            owed += _covariate(data, series, as_of)
    first: dict[tuple[str, bool], Outstanding] = {}
    for one in sorted(owed, key=lambda one: one.due):
        first.setdefault((one.source, bool(one.sites)), one)
    return list(first.values())


def late(data: KnownData, population: str, as_of: date) -> list[Outstanding]:
    """What should have been known by now. A season that has begun to come is owed in full."""
    return [one for one in outstanding(data, population, as_of) if one.sites or one.due <= as_of]


def awaited(project: ProjectFolder, population: str, today: date) -> list[Outstanding]:
    """What is worth waiting for.

    A few absences are not, nor sites that the last forecast already went without, nor a series
    that has been silent for over a year.
    """
    with project.reading() as connection:
        issued = forecasts.issued_by(connection, population, OFFICIAL, today)
    given_up = {
        (one["source"], one["year"], one["season"])
        for one in (issued[-1].findings["late"] if issued else [])
        if one.get("sites")
    }
    return [
        one
        for one in late(project, population, today)
        if not (one.slight or (one.source, one.year, one.season) in given_up)
        and today - one.due < A_YEAR
    ]


def fresh_count(project: ProjectFolder, population: str, today: date) -> Season | None:
    """The count that harvest advice is waiting for: due lately, and not in the last forecast."""
    settings = project.population(population)
    with project.reading() as connection:
        issued = forecasts.issued_by(connection, population, OFFICIAL, today)
    if not (issued and settings.takes_a_share and settings.advice.when_counts_arrive):
        return None
    [(year, season)] = calendar.seasons_ahead(project, population, today, 1)
    if today - calendar.season_known_on(project, population, (year - 1, season)) > FRESH_FOR:
        return None
    found = issued[-1].findings
    lacked = any(one.get("is_the_count") and not one["slight"] for one in found["late"])
    return (year - 1, season) if lacked or found["through_year"] < year - 1 else None


def count_has_come(project: ProjectFolder, population: str, today: date) -> bool:
    """Once when the wait is over and most of it is in, and once when it is complete."""
    if not (season := fresh_count(project, population, today)):
        return False
    inputs = project.own_inputs(population, today)
    with project.reading() as connection:
        last = forecasts.issued_by(connection, population, OFFICIAL, today)[-1]
    if last.findings["through_year"] >= season[0]:
        return inputs.coverage.turnout(*season).complete and last.issued < today
    return season[0] in set(finished_counts(project, population, inputs, today)["year"])


def finished_counts(
    data: KnownData, population: str, inputs: Inputs, as_of: date | None
) -> pd.DataFrame:
    """The observations of the seasons that may be scored."""
    today = as_of or data.settings.schedule.today()
    wait = timedelta(days=data.settings.populations[population].wait_days)

    def is_finished(season: Season) -> bool:
        turnout = inputs.coverage.turnout(*season)
        return turnout.finished(False) or turnout.finished(
            calendar.season_known_on(data, population, season) + wait <= today
        )

    finished = list(filter(is_finished, inputs.coverage.seasons))
    seen = inputs.observations
    return seen[pd.MultiIndex.from_frame(seen[["year", "season"]]).isin(finished)]


def _counts(data: KnownData, population: str, as_of: date | None) -> Iterator[Outstanding]:
    settings, inputs = data.settings.populations[population], data.own_inputs(population, as_of)
    counting = data.settings.counting_sources(settings)
    source = [name for name in settings.sources if data.settings.sources[name] in counting][-1]
    coming = calendar.next_season(data, population, as_of)
    yield Outstanding(source, *coming, calendar.season_known_on(data, population, coming))
    latest = inputs.coverage.latest()
    due = calendar.season_known_on(data, population, (latest.year, latest.season))
    yield from _part(source, latest, due)


def _part(source: str, turnout: Turnout, due: date) -> Iterator[Outstanding]:
    if turnout.missing:
        when = turnout.year, turnout.season, due
        yield Outstanding(source, *when, turnout.missing, len(turnout.expected), turnout.complete)


def _side_records(data: KnownData, source: str, as_of: date | None) -> Iterator[Outstanding]:
    """Records beside the counts, such as harvest totals, are owed if they come most years."""
    for kind, rows in data.tables([source], as_of).items():
        rows = rows.assign(year=years(rows, KINDS[kind])).dropna(subset="year")
        if kind != "stations" and len(rows):
            last = int(rows["year"].max())
            if rows["year"][rows["year"] > last - RECENT].nunique() > RECENT / 2:
                due = _a_year_after(rows)
                yield Outstanding(source, last + 1, "annual", due, is_the_bag=kind == "harvest")


def _covariate(data: KnownData, series: CovariateSeries, as_of: date | None) -> list[Outstanding]:
    if series.population:
        with suppress(ModelError):
            return list(_counts(data, series.population, as_of))
        return []
    rows = data.series(series, as_of).dropna(subset="year")
    if not (series.source and (latest := places_turnout(rows))):
        return []
    due = _a_year_after(rows)
    part = _part(series.source, replace(latest, season=series.season), due - A_YEAR)
    return [*part, Outstanding(series.source, latest.year + 1, series.season, due)]


def _a_year_after(rows: pd.DataFrame) -> date:
    last = rows[rows["year"] == rows["year"].max()]
    return (last["known_on"].min() + pd.DateOffset(years=1)).date()
