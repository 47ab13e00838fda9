"""From records to a population's inputs, using only what was known on a date."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from flows.errors import SettingsError
from flows.settings.population import CovariateSeries, CovariateSettings, unknown
from flows.settings.project import Settings
from models import comparable, weather
from models.coverage import Coverage, Roster, Turnout
from models.inputs import Covariate, Inputs, ModelError
from warehouse.errors import DataError
from warehouse.reading import nearest

Tables = dict[str, pd.DataFrame]
EVERYWHERE = ""


class RedefinedError(ModelError):
    """What an earlier forecast was made for can no longer be worked out from the records."""


class KnownData:
    """`read` gives all of a source's records by kind. Every cut by date is made here."""

    def __init__(self, settings: Settings, read: Callable[[str], Tables]) -> None:
        self.settings = settings
        self._read = cache(read)
        self._series_table = cache(self._read_series)
        self.own_inputs = cache(self._own_inputs)
        self.inputs = cache(self._inputs)
        self._inputs_under = cache(self._read_under)

    def tables(self, source_names: Iterable[str], as_of: date | None = None) -> Tables:
        parts: dict[str, list[pd.DataFrame]] = {}
        for name in source_names:
            if name not in self.settings.sources:
                raise SettingsError(unknown(name, self.settings.sources, "a source"))
            for kind, frame in self._read(name).items():
                parts.setdefault(kind, []).append(_known_by(frame, as_of))
        return {kind: pd.concat(frames, ignore_index=True) for kind, frames in parts.items()}

    def _own_inputs(self, population: str, as_of: date | None = None) -> Inputs:
        """Inputs without covariates."""
        settings = self.settings.populations[population]
        tables = self.tables(settings.sources, as_of)
        return settings.model_family.inputs(tables, settings.options, roster=settings.roster)

    def inputs_as_defined(
        self, population: str, stored: Mapping[str, Any], issued: date, as_of: date | None
    ) -> Inputs:
        """Inputs without covariates, under the settings stored with a forecast and for its area."""
        now, then = self.settings.populations[population], stored["populations"][population]
        family = now.model_family
        if then["family"] != now.family:
            raise RedefinedError(f"the last forecast was made with the family {then['family']}")
        try:
            options = family.options.model_validate(then["options"])
            if options != now.options:
                inputs = self._inputs_under(population, options.model_dump_json(), as_of)
        except (ModelError, ValidationError) as error:
            raise RedefinedError(f"the last forecast's options no longer apply: {error}") from None
        if options == now.options:
            inputs = self.own_inputs(population, as_of)

        def at_the_time() -> Inputs:
            roster = Roster(tuple(then.get("expected_sites", ())), tuple(then.get("retired", ())))
            return family.inputs(self.tables(now.sources, issued), options, roster=roster)

        with suppress(ModelError):  # The records of that time may have been withdrawn.
            if (pinned := family.as_defined(inputs, at_the_time)) != options:
                return self._inputs_under(population, pinned.model_dump_json(), as_of)
        return inputs

    def _read_under(self, population: str, options: str, as_of: date | None) -> Inputs:
        settings = self.settings.populations[population]
        family, tables = settings.model_family, self.tables(settings.sources, as_of)
        return family.inputs(
            tables, family.options.model_validate_json(options), roster=settings.roster
        )

    def _inputs(self, population: str, as_of: date | None = None) -> Inputs:
        inputs = self.own_inputs(population, as_of)
        covariates = {
            name: self._covariate(population, name, settings, inputs, as_of)
            for name, settings in self.settings.populations[population].covariates.items()
        }
        return replace(inputs, covariates=covariates)

    def series(self, series: CovariateSeries, as_of: date | None) -> pd.DataFrame:
        """One series as (place, year, value); a source's also has `known_on`."""
        if series.population:
            try:
                inputs = self.own_inputs(series.population, as_of)
            except ModelError:
                return pd.DataFrame({"place": [], "year": [], "value": []})
            rate = comparable.total_rate(inputs, series.season)
            return rate.reset_index(name="value").assign(place=EVERYWHERE)
        table = self._series_table(series.source)
        rows = table[table["variable"].isin(series.variable) & (table["season"] == series.season)]
        for variable in series.variable:
            if len(table) and variable not in set(rows["variable"]):
                raise DataError(_no_such_series(series, variable, table))
        cells = ["place", "year"]
        each = _known_by(rows, as_of).groupby([*cells, "variable"], dropna=False)
        each = each.agg({"value": "mean", "known_on": "max"}).groupby(cells, dropna=False)
        total = each["value"].sum(min_count=len(series.variable))
        return each[["known_on"]].max().assign(value=total).dropna(subset="value").reset_index()

    def _read_series(self, source: str) -> pd.DataFrame:
        """A source in the shape of the covariates kind."""
        tables = self._read(source)
        if not any(len(table) for table in tables.values()):
            columns = ["place", "year", "season", "variable", "value"]
            return pd.DataFrame(columns=columns).assign(known_on=pd.to_datetime([]))
        if "weather" in tables:
            return weather.indices(tables["weather"])
        if "counts" in tables:
            counts = tables["counts"].rename(columns={"site": "place", "species": "variable"})
            return counts.assign(value=counts["count"] / counts["effort"])
        return tables["covariates"]

    def _covariate(
        self,
        population: str,
        name: str,
        settings: CovariateSettings,
        inputs: Inputs,
        as_of: date | None,
    ) -> Covariate:
        key = f"populations.{population}.covariates.{name}"
        counted = self.settings.populations[population].model_family.counted
        sites = site_attributes(inputs, counted)
        parts = _series_of_each_site(key, settings, sites["region"])
        blocks = []
        for part, series in enumerate(settings.series):
            places = _places(key, series, sites[parts == part])
            rows = self.series(series, as_of)
            if series.by:
                _require_places(key, series, places, self._series_table(series.source))
            else:
                latest = places_turnout(rows)
                if latest and not latest.mostly_in:  # A few places cannot stand for all.
                    rows = rows[rows["year"] != latest.year]
                rows = rows.assign(place=EVERYWHERE)
            blocks.append(_by_year(rows, inputs.years).reindex(places).set_axis(places.index))
        values = pd.concat(blocks).reindex(inputs.sites).sort_index(axis=1)
        return Covariate(values, settings.log, settings.recent_years, parts)


def places_turnout(series: pd.DataFrame) -> Turnout | None:
    """Which places have a value in the latest year of a covariate's series."""
    dated = series.dropna(subset="year").rename(columns={"place": "site"})
    return Coverage(dated.assign(region="", season="annual")).latest() if len(dated) else None


def _known_by(frame: pd.DataFrame, as_of: date | None) -> pd.DataFrame:
    return frame if as_of is None else frame[frame["known_on"] <= pd.Timestamp(as_of)]


def _no_such_series(series: CovariateSeries, variable: str, table: pd.DataFrame) -> str:
    seasons = set(table["season"][table["variable"] == variable])
    if seasons:
        return (
            f"{variable!r} in the source {series.source} has no {series.season} values. "
            f"Set the covariate's season to {' or '.join(sorted(seasons))}."
        )
    what = f"a variable of the source {series.source}"
    return unknown(variable, set(table["variable"]), what)


def site_attributes(inputs: Inputs, counted: str) -> pd.DataFrame:
    """Each site's region, and whatever else its records say of it, such as the locality."""
    sites = inputs.observations.groupby("site")[["region"]].last()
    records = inputs.tables[counted]
    if "site" in records:
        latest = records.sort_values("known_on", kind="stable").groupby("site").last()
        sites = sites.join(latest.drop(columns="region", errors="ignore"))
    return sites.assign(site=sites.index)


def _series_of_each_site(key: str, settings: CovariateSettings, regions: pd.Series) -> pd.Series:
    """A series without `regions` serves the regions that no other names."""
    named = {region: i for i, series in enumerate(settings.series) for region in series.regions}
    rest = next((i for i, series in enumerate(settings.series) if not series.regions), None)
    for region in regions.unique():
        if region not in named and rest is None:
            raise SettingsError(
                f"{key}: {unknown(region, named, 'among the regions of any series')}"
            )
    return regions.map(lambda region: named.get(region, rest))


def _places(key: str, series: CovariateSeries, sites: pd.DataFrame) -> pd.Series:
    if not series.by:
        return pd.Series(EVERYWHERE, index=sites.index)
    if series.by not in sites:
        raise SettingsError(f"{key}.by: {unknown(series.by, sites.columns, 'known for the sites')}")
    return sites[series.by].replace(series.borrow)


def _require_places(
    key: str, series: CovariateSeries, places: pd.Series, rows: pd.DataFrame
) -> None:
    if places.isna().any():
        raise DataError(f"{key}: the site {places.index[places.isna()][0]!r} has no {series.by}.")
    listed = set(rows["place"])
    for place in sorted(set(places) - listed) if listed else ():
        guess = nearest(place, listed, cutoff=0)
        raise DataError(
            f"{key}: the {series.by} {place!r} matches no place in the source {series.source}. "
            f"The nearest is {guess!r}. If that is the same place, add an alias to the source; "
            f'to use its values instead, set borrow = {{ "{place}" = "{guess}" }}.'
        )


def _by_year(rows: pd.DataFrame, years: list[int]) -> pd.DataFrame:
    """Values as [place, year]. A value without a year holds in every year."""
    dated = rows.dropna(subset="year").astype({"year": int, "value": float})
    table = dated.groupby(["place", "year"])["value"].mean().unstack()
    constants: Mapping[str, float] = rows[rows["year"].isna()].groupby("place")["value"].mean()
    if len(constants):
        span = np.arange(years[0] - 5, years[-1] + 51)
        table = table.combine_first(pd.DataFrame(dict.fromkeys(span, constants)))
    return table
