"""Everything that a report shows. The page, the brief and the mail are views of this.

Any frame may be empty, with or without its columns. `level` is `region` or `total`, and `unit` is
the region's name. Rates are counts per unit of effort, as a survey would observe them.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any

import pandas as pd

from reports.finding import Finding
from reports.geography import Outline
from reports.notices import Backdated, Notice, Worded
from reports.wording import Language

AREA_FIGURES = [
    "abundance",
    "usual",
    "animals",
    "closing_level",
    "habitat_km2",
    "searched_km2",
    "record_bag",
    "bag_unreported",
    "impossible_share",
]


@dataclass(frozen=True, eq=False)
class Advice:
    """The stock and the harvest advice. `level` may also be `area`, for a hunting area.

    year      that of the count before the hunt
    stock     level, unit, year, variable, is_forecast, sites, usual_sites, q05, q50, q95
    expected  the same columns and `issued`: the last forecast of the stock before it was counted
    options   the columns of the view `advice`, and `on_slider`; rows with no option trace a curve
    areas     level, unit, part_of, parts, weights, is_rest, and the `AREA_FIGURES`; each area is
              followed by those in it
    paths     the columns of the view `advice_paths`, with next_q05 for q05 and so on
    terms     kind, the rule, what it assumed, each unit's shares_now, and why it is withheld
    hunts     level, unit, year, advised, decided, taken: the last hunt and the coming one
    """

    year: int
    stock: pd.DataFrame
    options: pd.DataFrame
    areas: pd.DataFrame
    terms: Mapping[str, Any]
    paths: pd.DataFrame = field(default_factory=pd.DataFrame)
    expected: pd.DataFrame = field(default_factory=pd.DataFrame)
    hunts: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def by_shares(self) -> bool:
        return self.terms["kind"] == "shares"

    @property
    def withheld(self) -> Sequence[Mapping[str, Any]]:
        return self.terms.get("withheld", ())

    @cached_property
    def _tree(self) -> pd.DataFrame:
        depths: dict[str, int] = {}
        has_regions = (self.areas["level"] == "region").sum() > 1
        for row in self.areas.itertuples():
            is_top = row.level != "area" or (row.part_of == "total" or not has_regions)
            nested = self.areas.query("unit == @row.part_of and level == 'area'")
            depths[row.unit] = 0 if is_top and nested.empty else depths[row.part_of] + 1
        is_part = ~self.areas["parts"].map(bool)
        return self.areas.assign(depth=self.areas["unit"].map(depths), is_part=is_part)

    @cached_property
    def shown(self) -> pd.DataFrame:
        """The areas, less one of the total and a lone region: the one with no levels of its own."""
        tree, regions = self._tree, self._tree[self._tree["level"] == "region"]
        if len(regions) != 1:
            return tree
        is_region = tree["level"] == "region"
        levelled = pd.concat([self.options.dropna(subset="threshold"), self.paths])["level"]
        if "region" in set(levelled) and "total" not in set(levelled):
            return tree[1:]
        return tree[~is_region].assign(is_part=lambda rows: rows["is_part"] | (len(rows) == 1))

    @cached_property
    def every_advised(self) -> pd.DataFrame:
        rows = self.options[self.options["advised"]].drop(columns=["part_of"])
        return self._tree.merge(rows, on=["level", "unit"])

    @cached_property
    def advised(self) -> pd.DataFrame:
        """The advised option of each area that is shown, the whole first."""
        keys = self.shown[["level", "unit", "is_part"]]
        return keys.merge(self.every_advised.drop(columns="is_part"))

    @cached_property
    def unhunted(self) -> pd.DataFrame:
        """The whole's option of no hunt, if one is stored."""
        own = self.options_of(self.advised.iloc[0])
        return own[(own["harvest_share"] == 0) | (own["bag"] == 0) & own["harvest_share"].isna()][
            :1
        ]

    def options_of(self, area: pd.Series) -> pd.DataFrame:
        every = self.options
        return every[(every["level"] == area["level"]) & (every["unit"] == area["unit"])]

    def path_of(self, area: pd.Series) -> pd.DataFrame:
        if self.paths.empty:
            return self.paths
        return self.paths[(self.paths[["level", "unit"]] == area[["level", "unit"]]).all(axis=1)]


@dataclass(frozen=True, eq=False)
class Population:
    """One population's issued forecast, and what a reader needs to judge it.

    variable         what is counted, as a snake_case name with its unit
    abundance_name   what the leading model estimates
    is_harvest       whether what is counted is a bag, by hunting year
    is_index         whether the abundance would only restate the forecast
    is_mean          whether the figure for all regions is a mean over sites, rather than a sum
    words            the family's phrases, by key and language
    history          level, unit, year, season, rate, sites, usual_sites: the rate at the usual
                     sites, of which `sites` were surveyed
    outlook          level, unit, year, season, mean, q05, q25, q50, q75, q95, last_year, last_rate,
                     p_up. The earliest season is the headline. `last_rate` is the same sites' last
                     count in that season and `p_up` the chance of a higher one; NaN without one.
                     With fewer `last_sites` than `sites` it is an estimate, last_q05 to last_q95.
    abundance        level, unit, year, season, q05, q50, q95, and perhaps threshold and risk
    stock            as in `Advice`, for any population whose model estimates one
    threshold        the whole's, in the unit of abundance; `target` is the two ends of its band
    trends           the columns of the view `trends`
    outlines         the boundaries of those of its areas that the project's map has, by name
    sites            site, region, latitude, longitude, mean. Coordinates may be NaN.
    last_check       level, unit, year, season, issued, q05, q50, q95, observed: the last issued
                     official forecast against what was counted
    track_record     kind (issued or hindcast), model, year, season, metric, value, at site level.
                     Metrics: smape, smape_poisson_minimum, smape_model_floor, crps, coverage90.
                     Several rows for one season, from several issue dates, are averaged.
    weights          model, weight
    chances          the family's own tables by name: year, season, and each outcome's chance
    comparisons      the model's own tables by name: option, measure, and quantiles of its change
    effects          term, q05, q50, q95, for one standard deviation of the driver
    uncertainty      shares of parameters, drivers, process and counting
    decisions        level, unit, option, year, mean, q05, q95, threshold, risk, difference_q05,
                     difference_q95: abundance under each option, and against `as_now` on shared
                     draws. `threshold` and `risk` are NaN where no threshold is set. It is for a
                     harvest that is only a covariate, and so gives no advice.
    harvest_options  each option's harvest as a multiple of today's
    decisions_taken  date, region (missing for all regions), text, bag, and perhaps by
    changes          if it corrects a report that went out, what changed: in short, then in full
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
    is_mean: bool = False
    words: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    simulated: bool = False
    history: pd.DataFrame = field(default_factory=pd.DataFrame)
    outlook: pd.DataFrame = field(default_factory=pd.DataFrame)
    abundance: pd.DataFrame = field(default_factory=pd.DataFrame)
    stock: pd.DataFrame = field(default_factory=pd.DataFrame)
    threshold: float = math.nan
    target: tuple[float, float] | None = None
    trends: pd.DataFrame = field(default_factory=pd.DataFrame)
    outlines: Mapping[str, Outline] = field(default_factory=dict)
    sites: pd.DataFrame = field(default_factory=pd.DataFrame)
    last_check: pd.DataFrame = field(default_factory=pd.DataFrame)
    track_record: pd.DataFrame = field(default_factory=pd.DataFrame)
    weights: pd.DataFrame = field(default_factory=pd.DataFrame)
    chances: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    comparisons: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    effects: pd.DataFrame = field(default_factory=pd.DataFrame)
    uncertainty: Mapping[str, float] = field(default_factory=dict)
    decisions: pd.DataFrame = field(default_factory=pd.DataFrame)
    harvest_options: Mapping[str, float] = field(default_factory=dict)
    harvest_is_correlation: bool = False
    decisions_taken: pd.DataFrame = field(default_factory=pd.DataFrame)
    advice: Advice | None = None
    warnings: Sequence[Notice] = ()
    changes: Sequence[Worded] = ()
    record_notices: Sequence[Notice] = ()
    fits: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: Sequence[str] = ()


def advice_first(population: Population) -> bool:
    """The key that orders a report: what needs a decision, and then the rest."""
    return population.advice is None


@dataclass(frozen=True)
class Failure:
    """A population with no forecast this time. `population` is its name in the settings."""

    population: str
    reason: str
    label: str = ""
    words: Mapping[str, Mapping[str, str]] = field(default_factory=dict, compare=False)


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
