"""Which seasons lie ahead, and which forecast is due."""

import itertools
from collections.abc import Iterator
from datetime import date, timedelta

import pandas as pd

from flows.known_data import KnownData
from flows.settings.population import PopulationSettings
from models.coverage import SEASONS, Season
from models.inputs import season_order
from warehouse.formats.timing import known_on
from warehouse.kinds import KINDS


def season_known_on(data: KnownData, population: str, season: Season) -> date:
    settings = data.settings.populations[population]
    kind = KINDS[settings.model_family.counted]
    year, rounds = kind.year or "year", [season[1]]
    if season[1] == "annual" and "season" in kind.column_names:
        # A year that is counted in rounds is known when the last of them is.
        records = data.tables(settings.sources)[kind.name]
        rounds = sorted(set(records["season"][records[year] < season[0]]) & set(SEASONS)) or rounds
    rows = pd.DataFrame({year: season[0], "season": rounds})
    if not kind.year:
        rows["date"] = pd.Timestamp(season[0], 12, 31)
    sources = data.settings.counting_sources(settings)
    return max(known_on(rows, kind, source).max() for source in sources).date()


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


def next_season(data: KnownData, population: str, as_of: date | None) -> Season:
    """The first season from which nothing has come."""
    inputs = data.own_inputs(population, as_of)
    return next(_unobserved(inputs.observations if inputs.reports is None else inputs.reports))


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
    rows = [
        (pd.Timestamp(_last_before(data, population, (year, season), day)), year, season)
        for year in years
        for day in data.settings.populations[population].issue_dates
    ]
    return pd.DataFrame(sorted(rows), columns=["issued", "year", "season"])


def dates_like(data: KnownData, population: str, years: list[int], today: date) -> list[date]:
    """The hindcast dates of those years, on the issue date that came last before today."""
    season = _seasons(data.own_inputs(population, today).observations)[-1]
    days = data.settings.populations[population].issue_dates
    day = max(days, key=lambda one: last_issue_date(one, today))
    known = [y for y in years if season_known_on(data, population, (y, season)) <= today]
    return [_last_before(data, population, (year, season), day) for year in known]


def _last_before(data: KnownData, population: str, season: Season, day_of_year: str) -> date:
    eve = season_known_on(data, population, season) - timedelta(days=1)
    return last_issue_date(day_of_year, eve)
