"""Everything that a report shows. The page, the brief and the mail are views of this.

Any frame may be empty, with or without its columns. `level` is `region` or `total`, and `unit` is
the region's name. Rates are counts per unit of effort, as a survey would observe them.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import pandas as pd

from reports.finding import Finding
from reports.notices import Backdated, Notice
from reports.wording import Language


@dataclass(frozen=True, eq=False)
class Advice:
    """The stock and the harvest advice. `level` may also be `area`, for a hunting area.

    stock     level, unit, year, variable, is_forecast, sites, usual_sites, q05, q50, q95
    expected  the same columns and `issued`: the last forecast of the stock before it was counted
    options   the columns of the view `advice`, and `on_slider`; rows with no option trace a curve
    terms     kind (shares or culls), the rule, habitat_share, and each unit's shares_now
    past      level, unit, year, advised, decided, taken: the bags of the last hunt that has any
    """

    stock: pd.DataFrame
    options: pd.DataFrame
    terms: Mapping[str, Any]
    expected: pd.DataFrame = field(default_factory=pd.DataFrame)
    past: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def by_shares(self) -> bool:
        return self.terms["kind"] == "shares"


@dataclass(frozen=True, eq=False)
class Population:
    """One population's issued forecast, and what a reader needs to judge it.

    variable         what is counted, as a snake_case name with its unit
    abundance_name   what the leading model estimates
    is_harvest       whether what is counted is a bag, by hunting year
    is_index         whether the abundance would only restate the forecast
    words            the family's phrases, by key and language
    history          level, unit, year, season, rate, sites, usual_sites: the rate at the usual
                     sites, of which `sites` were surveyed
    outlook          level, unit, year, season, mean, q05, q25, q50, q75, q95, last_year, last_rate,
                     p_up. The earliest season is the headline. `last_rate` is the same sites' last
                     count in that season and `p_up` the chance of a higher one; NaN without one.
                     With fewer `last_sites` than `sites` it is an estimate, last_q05 to last_q95.
    abundance        level, unit, year, season, q05, q50, q95
    sites            site, region, latitude, longitude, mean. Coordinates may be NaN.
    last_check       level, unit, year, season, issued, q05, q50, q95, observed: the last issued
                     official forecast against what was counted
    track_record     kind (issued or hindcast), model, year, season, metric, value, at site level.
                     Metrics: smape, smape_poisson_minimum, smape_model_floor, crps, coverage90.
                     Several rows for one season, from several issue dates, are averaged.
    weights          model, weight
    chances          the family's own tables by name: year, season, and each outcome's chance
    effects          term, q05, q50, q95, for one standard deviation of the driver
    uncertainty      shares of parameters, drivers, process and counting
    decisions        level, unit, option, year, mean, q05, q95, threshold, risk, difference_q05,
                     difference_q95: abundance under each option, and against `as_now` on shared
                     draws. `threshold` and `risk` are NaN where no threshold is set. It may also
                     have bag, fall_chance, and the growth since the year before.
    harvest_options  each option's harvest as a multiple of today's
    decisions_taken  date, region (missing for all regions), text, bag
    fits             model, through_year, warm_start, seconds, max_rhat, min_ess, divergences,
                     passed
    notes            free text, in English
    """

    name: str
    label: str
    issued: date
    variable: str
    abundance_name: str = ""
    is_harvest: bool = False
    is_index: bool = False
    words: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    simulated: bool = False
    history: pd.DataFrame = field(default_factory=pd.DataFrame)
    outlook: pd.DataFrame = field(default_factory=pd.DataFrame)
    abundance: pd.DataFrame = field(default_factory=pd.DataFrame)
    sites: pd.DataFrame = field(default_factory=pd.DataFrame)
    last_check: pd.DataFrame = field(default_factory=pd.DataFrame)
    track_record: pd.DataFrame = field(default_factory=pd.DataFrame)
    weights: pd.DataFrame = field(default_factory=pd.DataFrame)
    chances: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    effects: pd.DataFrame = field(default_factory=pd.DataFrame)
    uncertainty: Mapping[str, float] = field(default_factory=dict)
    decisions: pd.DataFrame = field(default_factory=pd.DataFrame)
    harvest_options: Mapping[str, float] = field(default_factory=dict)
    harvest_is_correlation: bool = False
    decisions_taken: pd.DataFrame = field(default_factory=pd.DataFrame)
    advice: Advice | None = None
    warnings: Sequence[Notice] = ()
    record_notices: Sequence[Notice] = ()
    fits: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Failure:
    """A population with no forecast this time. `population` is its name in the settings."""

    population: str
    reason: str
    label: str = ""


@dataclass(frozen=True)
class DataFile:
    source: str
    name: str
    sha256: str


@dataclass(frozen=True)
class Provenance:
    files: Sequence[DataFile] = ()
    code_version: str = ""
    seed: int | None = None
    settings_digest: str = ""


@dataclass(frozen=True, eq=False)
class Report:
    title: str
    as_of: date
    language: Language = "en"
    simulated: bool = False
    populations: Sequence[Population] = ()
    findings: Sequence[Finding] = ()
    failures: Sequence[Failure] = ()
    data_notes: Sequence[str] = ()
    credits: Sequence[str] = ()
    provenance: Provenance = Provenance()

    @property
    def any_simulated(self) -> bool:
        parts: list[Population | Finding] = [*self.populations, *self.findings]
        return self.simulated or any(part.simulated for part in parts)

    @property
    def is_backdated(self) -> bool:
        notices = [notice for one in self.populations for notice in one.warnings]
        return any(isinstance(notice, Backdated) for notice in notices)

    def is_simulated(self, population: Population) -> bool:
        """A simulated report that singles out no population is simulated throughout."""
        singled_out = any(one.simulated for one in self.populations)
        return population.simulated or (self.simulated and not singled_out)

    def only(self, names: Collection[str]) -> "Report":
        """The report for a reader of these populations. Analyses go only with the whole report."""
        populations = [one for one in self.populations if one.name in names]
        failures = [one for one in self.failures if one.population in names]
        if (len(populations), len(failures)) == (len(self.populations), len(self.failures)):
            return self
        simulated = any(map(self.is_simulated, populations)) if populations else self.simulated
        return replace(
            self, populations=populations, failures=failures, findings=(), simulated=simulated
        )
