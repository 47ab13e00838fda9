"""What `analyse action` compares: the treated and the control regions' series, and the dates."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from flows.errors import UsageError
from flows.forecast import calendar
from flows.project_folder import ProjectFolder
from flows.settings.population import unknown
from models.actions import series
from models.covariates import Term
from models.inputs import ALL_AGES, Inputs, ModelError, season_order
from models.summaries import TOTAL
from warehouse import advice, forecasts, meeting
from warehouse.errors import DataError
from warehouse.sites import NO_REGION

ABUNDANCE, BREEDING = "abundance_ratio", "breeding_success_ratio"
# Hunters respond to an action, so allowing for the harvest would hide its effect.
PART_OF_THE_ACTION = "harvest"


@dataclass(frozen=True)
class Group:
    """Log series by quantity, and the covariates' means, all indexed by year."""

    names: list[str]
    series: dict[str, pd.Series]
    covariates: pd.DataFrame


class ActionRecords:
    """One population's measure of abundance, by site and year."""

    def __init__(self, project: ProjectFolder, population: str) -> None:
        self.project, self.population = project, population
        self.family = project.population(population).model_family
        try:
            self.inputs = project.inputs(population)
        except ModelError as error:
            raise DataError(f"{population}: {error}. Has `tundracast ingest` run?") from error
        self.warnings: list[str] = []
        self.counts = self.inputs.observations[self.inputs.observations["age_class"] == ALL_AGES]
        if self.family.measure(self.inputs).is_harvest:
            self.counts = self._not_the_bag()

    @property
    def regions(self) -> list[str]:
        return sorted(self.counts["region"].unique())

    def sites(self, names: Sequence[str]) -> set[str]:
        """Of the named regions, or the named sites themselves."""
        places = self.counts[["region", "site"]]
        for name in sorted(set(names) - set(places.stack())):
            raise UsageError(unknown(name, self.regions, f"a region of {self.population}"))
        return {
            site
            for name in names
            for site in places["site"][places["region" if name in self.regions else "site"] == name]
        }

    def group(self, names: Sequence[str], sites: set[str], without: Sequence[str]) -> Group:
        found = {ABUNDANCE: series.log_index(self.counts[self.counts["site"].isin(sites)])}
        if (aged := self.family.counted_stock(self.inputs)) is not None:
            sums = aged[aged["site"].isin(sites)].drop(columns="site").groupby("year").sum()
            for ratio in self.family.stock_ratios({n: sums[n].to_numpy() for n in sums}).values():
                known = pd.Series(ratio, sums.index).dropna()
                found[BREEDING] = pd.Series(np.log(series.without_zeros(known.values)), known.index)
        return Group(list(names), found, self._covariates(sites, without))

    def _covariates(self, sites: set[str], without: Sequence[str]) -> pd.DataFrame:
        inputs, inside = self.inputs, np.isin(self.inputs.sites, list(sites))
        rows = inside if inside.any() else ~inside
        names = sorted(set(inputs.covariates) - {PART_OF_THE_ACTION, *without})
        means = {term.name: term.history(inputs)[rows].mean(axis=0) for term in self._terms(names)}
        return pd.DataFrame(means, inputs.years)

    def _terms(self, covariates: list[str]) -> list[Term]:
        """Each covariate at the lags that the options give it, or else in its year and the next."""
        lags = getattr(self.inputs.options, "lags", {})
        return [
            Term(name, int(lag))
            for name in covariates
            for lag in np.atleast_1d(lags.get(name, (0, 1)))
        ]

    def _not_the_bag(self) -> pd.DataFrame:
        """A bag rises with the cull, so surveys stand in for it, or else the model's estimate."""
        surveys = self.inputs.tables.get("estimates", pd.DataFrame())
        if len(surveys):
            area = surveys["area_km2"].fillna(1.0)
            return surveys.assign(count=surveys["value"] * area, effort=area)
        with self.project.reading() as connection:
            issued = forecasts.issued_by(connection, self.population, "official", date.max)
            stock = advice.read(connection, advice.STOCK, issued[-1].forecast_id if issued else "")
        variable = self.family.measure(self.inputs).abundance
        stock = stock[(stock["variable"] == variable) & (stock["level"] == TOTAL)]
        if (stock := stock[~stock["is_forecast"].astype(bool)]).empty:
            raise DataError(
                f"{self.population} counts the bag, which is no measure of abundance. Give it a "
                "source of abundance estimates, or use `run` first for the model's own."
            )
        self.warnings.append(
            f"{self.population} has no surveys, so this tests the model's own estimates. They "
            "assume that the cull works, and are no independent evidence that it did."
        )
        place = dict.fromkeys(("site", "region"), self.inputs.sites[0])
        return stock.assign(**place, season="annual", count=stock["q50"], effort=1.0)


def groups(
    records: ActionRecords,
    treated: Sequence[str],
    control: Sequence[str] | None,
    without: Sequence[str],
) -> tuple[Group, Group | None]:
    """With no `control`, the sites that were not treated serve. A control may be a population."""
    project, everywhere = records.project, set(records.counts["site"])
    for name in set(without) - set(records.inputs.covariates):
        raise UsageError(unknown(name, records.inputs.covariates, "a covariate"))
    others = set(project.settings.populations) - {records.population, *records.regions}
    if control and len(control) == 1 and control[0] in others:
        other = ActionRecords(project, control[0])
        controls = other.group(control, set(other.counts["site"]), without)
        records.warnings += other.warnings
        sites = records.sites(treated) or everywhere
        return records.group(treated or [records.population], sites, without), controls
    control_sites = records.sites(control or [])
    sites = records.sites(treated) or everywhere - control_sites
    if sites & control_sites or not sites:
        raise UsageError("A region cannot be both treated and a control.")
    if control is None:
        control_sites = everywhere - sites

    def group(names: Sequence[str] | None, chosen: set[str]) -> Group:
        regions = records.counts["region"][records.counts["site"].isin(chosen)]
        return records.group(
            names or sorted(set(regions) - {NO_REGION}) or [records.population], chosen, without
        )

    return group(treated, sites), group(control, control_sites) if control_sites else None


def decided(project: ProjectFolder, population: str, on: str) -> tuple[int, list[str]]:
    """The first year counted after a recorded decision, and the places that it was for."""
    with project.reading() as connection:
        recorded = meeting.decisions(connection, population, date.max)
    chosen = [one for one in recorded if one["date"].isoformat() == on]
    if not chosen:
        dates = ", ".join(sorted({one["date"].isoformat() for one in recorded})) or "none"
        raise UsageError(f"No decision on {population} is dated {on}. Those recorded: {dates}.")
    areas = project.population(population).advice.areas
    named = [one["region"] for one in chosen]
    places = [p for name in named for p in (name in areas and areas[name].sites) or [name]]
    day = chosen[0]["date"]
    return _first_year_after(project, population, day), places if all(named) else []


def _first_year_after(project: ProjectFolder, population: str, day: date) -> int:
    inputs: Inputs = project.own_inputs(population)
    first = inputs.observations.loc[season_order(inputs.observations.assign(year=0)).idxmin()]
    known = calendar.season_known_on(project, population, (day.year, first["season"]))
    # A meeting often has the counts some weeks before the day that the source promises them.
    return day.year + ((known - day).days < 45)
