"""Which seasons lie ahead, which data are late, and which forecast is due."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import pandas as pd

from flows.known_data import KnownData
from flows.settings.population import PopulationSettings
from models.inputs import SEASONS, season_order
from warehouse.formats.timing import known_on
from warehouse.kinds import KINDS

Season = tuple[int, str]


@dataclass(frozen=True)
class LateData:
    """`awaited` is false for a series that has been silent for over a year."""

    source: str
    year: int
    awaited: bool


def season_known_on(data: KnownData, population: str, season: Season) -> date:
    settings = data.settings.populations[population]
    kind = KINDS[settings.model_family.counted]
    row = pd.DataFrame({kind.year or "year": [season[0]], "season": [season[1]]})
    if not kind.year:
        row["date"] = pd.Timestamp(season[0], 12, 31)
    sources = data.settings.counting_sources(settings)
    return max(known_on(row, kind, source).iloc[0] for source in sources).date()


def _seasons(observations: pd.DataFrame) -> list[str]:
    return [season for season in SEASONS if season in set(observations["season"])]


def _unobserved(observations: pd.DataFrame) -> Iterator[Season]:
    """Every season after the last one that was surveyed."""
    last = observations.loc[season_order(observations).idxmax()]
    seasons = _seasons(observations)
    ahead = ((year, season) for year in itertools.count(int(last["year"])) for season in seasons)
    return itertools.islice(ahead, seasons.index(last["season"]) + 1, None)


def seasons_ahead(data: KnownData, population: str, as_of: date, number: int) -> list[Season]:
    """The next seasons whose counts cannot be known yet."""
    unobserved = _unobserved(data.own_inputs(population, as_of).observations)
    ahead = itertools.dropwhile(lambda s: season_known_on(data, population, s) <= as_of, unobserved)
    return list(itertools.islice(ahead, number))


def late_data(data: KnownData, population: str, as_of: date) -> list[LateData]:
    """Sources whose next delivery should have been known by now."""
    settings = data.settings.populations[population]
    season = next(_unobserved(data.own_inputs(population, as_of).observations))
    counting = data.settings.counting_sources(settings)
    source = [name for name in settings.sources if data.settings.sources[name] in counting][-1]
    expected = [(source, season[0], season_known_on(data, population, season))]
    for covariate in settings.covariates.values():
        for series in covariate.series:
            rows = data.series(series, as_of).dropna(subset="year")
            if series.source and len(rows):
                last = rows[rows["year"] == rows["year"].max()]
                due = (last["known_on"].min() + pd.DateOffset(years=1)).date()
                expected.append((series.source, int(last["year"].iloc[0]) + 1, due))
    late: dict[str, LateData] = {}
    for source, year, due in sorted(expected, key=lambda delivery: delivery[2]):
        if due <= as_of:
            late.setdefault(source, LateData(source, year, as_of - due < timedelta(days=365)))
    return list(late.values())


def last_issue_date(day_of_year: str, by: date) -> date:
    this_year = date.fromisoformat(f"{by.year}-{day_of_year}")
    return this_year if this_year <= by else this_year.replace(year=by.year - 1)


def due_since(settings: PopulationSettings, last_issued: date | None, today: date) -> date | None:
    """The latest issue date, unless a forecast has gone out since. Earlier missed ones lapse."""
    due = max(last_issue_date(day, today) for day in settings.issue_dates)
    return None if last_issued and last_issued >= due else due


def hindcast_targets(data: KnownData, population: str, years: range) -> pd.DataFrame:
    """Each year's last season, with the last of each issue date before its counts are known."""
    season = _seasons(data.own_inputs(population).observations)[-1]
    rows = []
    for year in years:
        eve = season_known_on(data, population, (year, season)) - timedelta(days=1)
        for day in data.settings.populations[population].issue_dates:
            rows.append((pd.Timestamp(last_issue_date(day, eve)), year, season))
    return pd.DataFrame(sorted(rows), columns=["issued", "year", "season"])
