"""Covariates as models use them: lagged, standardised, and drawn where not yet known."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from models.inputs import Covariate, Inputs, ModelError, index_of


@dataclass(frozen=True)
class Term:
    """A covariate acting `lag` years later, in standard deviations over the fitted years."""

    covariate: str
    lag: int = 0

    @property
    def name(self) -> str:
        return f"{self.covariate}_lag{self.lag}" if self.lag else self.covariate

    def source(self, inputs: Inputs) -> Covariate:
        if self.covariate not in inputs.covariates:
            raise ModelError(f"the model needs the covariate {self.covariate!r}, which is not set")
        return inputs.covariates[self.covariate]

    def _known(self, inputs: Inputs) -> np.ndarray:
        covariate = self.source(inputs)
        years = [year - self.lag for year in inputs.years]
        return covariate.transform(covariate.table(inputs.sites, years))

    def scaling(self, inputs: Inputs) -> tuple[np.ndarray, np.ndarray]:
        """Each site's centre and spread. A series that never varied gets no effect."""
        known, parts = self._known(inputs), self.source(inputs).parts
        part = np.zeros(len(known)) if parts is None else parts[inputs.sites].to_numpy()
        centre, spread = np.zeros(len(known)), np.full(len(known), np.inf)
        for label in np.unique(part):
            values = known[part == label]
            values = values[np.isfinite(values)]
            if values.size and np.ptp(values) > 0:
                centre[part == label], spread[part == label] = values.mean(), values.std()
        return centre, spread

    def history(self, inputs: Inputs) -> np.ndarray:
        """Standardised values as [site, year]. A gap takes that year's mean at the other sites."""
        centre, spread = self.scaling(inputs)
        return _filled((self._known(inputs).T - centre) / spread).T

    def gaps(self, inputs: Inputs) -> list[int]:
        """The covariate's years in which `history` filled in a value for a surveyed site."""
        seen = inputs.observations
        cells = index_of(seen["site"], inputs.sites), index_of(seen["year"], inputs.years)
        missing = np.isnan(self._known(inputs)[cells])
        return sorted({int(year) - self.lag for year in seen["year"][missing]})


def _filled(scaled: np.ndarray) -> np.ndarray:
    """Fill gaps with the mean along the last axis, the sites, or with 0 where all are missing."""
    known = np.isfinite(scaled)
    total = np.where(known, scaled, 0.0).sum(axis=-1, keepdims=True)
    return np.where(known, scaled, total / np.maximum(known.sum(axis=-1, keepdims=True), 1))


def design(inputs: Inputs, terms: Sequence[Term]) -> np.ndarray:
    """Standardised covariates as [site, year, term], over `inputs.sites` and `inputs.years`."""
    table = np.zeros((len(inputs.sites), len(inputs.years), len(terms)))
    for position, term in enumerate(terms):
        table[..., position] = term.history(inputs)
    return table


@dataclass(frozen=True)
class Scenario:
    """A what-if. It changes only values that are not yet known.

    `harvest` multiplies the harvest: the covariate of that name, or a model's own harvest
    mortality, in the hunts that open in `harvest_from_year` or later. `fixed` and `shifted` set
    covariates, in their own units. `bag` sets those hunts' take as a number of animals a year.
    `months` moves them into those months, from 1 to 12, and keeps their bag.
    """

    harvest: float = 1.0
    harvest_when: Literal["always", "high_rodents", "low_rodents"] = "always"
    harvest_from_year: int = 0
    immigration: float = 1.0
    fixed: Mapping[str, float] = field(default_factory=dict)
    shifted: Mapping[str, float] = field(default_factory=dict)
    bag: float | None = None
    months: tuple[int, ...] = ()

    def levers(self) -> set[str]:
        """Which of harvest, its timing, immigration and the bag the scenario changes."""
        names = ("harvest", "harvest_when", "immigration", "bag", "months")
        return {name for name in names if getattr(self, name) != getattr(Scenario, name)}

    def apply(self, covariate: str, year: int, values: np.ndarray) -> np.ndarray:
        if covariate == "harvest" and year < self.harvest_from_year:
            return values
        if covariate in self.fixed:
            values = np.full_like(values, self.fixed[covariate])
        values = values + self.shifted.get(covariate, 0.0)
        return values * self.harvest if covariate == "harvest" else values


@dataclass(frozen=True)
class Drivers:
    """Covariates for the forecast years: known, else forecast by another model, else drawn.

    A drawn value comes from a recent year. Each draw takes all its covariates and sites from the
    same point in the record, so their correlations carry over. The same seed gives the same draws
    under every scenario.
    """

    inputs: Inputs
    n_draws: int
    seed: int
    scenario: Scenario = field(default_factory=Scenario)

    def design(self, terms: Sequence[Term], year: int) -> np.ndarray:
        """Standardised covariates acting in `year`, as [draw, site, term]."""
        table = np.zeros((self.n_draws, len(self.inputs.sites), len(terms)))
        for position, term in enumerate(terms):
            covariate = term.source(self.inputs)
            centre, spread = term.scaling(self.inputs)
            values = covariate.transform(self.values(term.covariate, year - term.lag))
            table[..., position] = _filled((values - centre) / spread)
        return table

    def values(self, name: str, year: int) -> np.ndarray:
        """A covariate in its own units, as [draw, site]."""
        covariate = self.inputs.covariates[name]
        known = covariate.table(self.inputs.sites, [year])[:, 0]
        if np.isfinite(known).all():
            return np.broadcast_to(known, (self.n_draws, len(known)))
        unknown = self._from_recent_years(covariate, year)
        if year in covariate.forecasts:
            forecast = covariate.forecasts[year]
            # One member for all years, so that a draw follows one course of the cycle.
            member = np.random.default_rng(self.seed).integers(len(forecast), size=self.n_draws)
            forecast = forecast[member][:, index_of(self.inputs.sites, covariate.values.index)]
            unknown = np.where(np.isfinite(forecast), forecast, unknown)
        # A hole in a year that was reported elsewhere is history, which no scenario can change.
        if year > covariate.values.columns[covariate.values.notna().any()].max():
            unknown = self.scenario.apply(name, year, unknown)
        return np.where(np.isfinite(known), known, unknown)

    def _from_recent_years(self, covariate: Covariate, year: int) -> np.ndarray:
        table = covariate.table(self.inputs.sites, sorted(covariate.values.columns))
        share = np.random.default_rng([self.seed, year]).random(self.n_draws)
        drawn = np.full((self.n_draws, len(table)), np.nan)
        for site, series in enumerate(table):
            recent = series[np.isfinite(series)][-covariate.recent_years :]
            if recent.size:
                drawn[:, site] = recent[(share * recent.size).astype(int)]
        return drawn
