"""What a model, and a family of models for one kind of monitoring, must provide."""

import tomllib
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.resources import files
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict

from models.covariates import Drivers, Scenario, Term
from models.coverage import Roster
from models.forecast import Forecast
from models.inputs import ALL_AGES, OBSERVATION_COLUMNS, Covariate, Inputs, ModelError
from models.sampling.posterior import Posterior, SamplingPlan

if TYPE_CHECKING:
    import pymc as pm

# Totals are summed over the sites. Densities and indices are averaged, by area or effort.
Quantity = Literal["total", "density", "index"]


class Model(ABC):
    """A PyMC model and the forecast that follows from its posterior.

    `top_level` names the variables that the convergence gate checks. A variable `effect` with
    the dimension `term`, if there is one, is reported as the effect sizes of the drivers.
    """

    top_level: tuple[str, ...]
    plan = SamplingPlan()
    # Whether `forecast` also takes sites that were not surveyed in the latest fitted seasons.
    estimates_unsurveyed = False
    # Covariates further than this from their mean act as if they were at the limit.
    driver_limit_sd: float | None = None

    @abstractmethod
    def build(self, inputs: Inputs) -> "pm.Model":
        """The model as it would be written down, in plain PyMC."""

    def coordinates(self, p: "pm.Model", inputs: Inputs) -> dict[str, Any]:
        """Values for some of `build`'s variables, in terms of others that are easier to sample.

        It adds those to `p`, with the log Jacobian.
        """
        return {}

    def accelerated(self, inputs: Inputs) -> "pm.Model | None":
        """The same model on a faster kernel. It is used only while it equals `build`."""
        return None

    @abstractmethod
    def forecast(
        self,
        posterior: Posterior,
        inputs: Inputs,
        targets: pd.DataFrame,
        drivers: Drivers,
        rng: np.random.Generator,
    ) -> Forecast:
        """One draw for each posterior draw, in order, taking all randomness from `rng`."""

    def stock(
        self,
        posterior: Posterior,
        inputs: Inputs,
        year: int,
        drivers: Drivers,
        rng: np.random.Generator,
    ) -> dict[str, np.ndarray]:
        """The population itself in one year, by variable, as [draw, site] over `inputs.sites`.

        Each variable is a density or a number, so that sites can be pooled. The year is a fitted
        one, or a later one where the model can forecast these variables. Otherwise it is empty.
        """
        return {}

    def terms(self, inputs: Inputs) -> tuple[Term, ...]:
        """The covariates that the model uses."""
        return ()

    def levers(self, inputs: Inputs) -> set[str]:
        """Which of a scenario's `levers` the forecast responds to."""
        return {"harvest"} & {term.covariate for term in self.terms(inputs)}

    def notes(self, inputs: Inputs) -> list[str]:
        """Assumptions that the report should state, such as the choice of a prior."""
        return []

    def persistence(self, posterior: Posterior) -> np.ndarray | None:
        """For each draw, the share of a change in log abundance that is left a year later.

        A model with delayed effects gives [lag, draw].
        """
        return None

    def animals_each(self, posterior: Posterior, inputs: Inputs) -> np.ndarray | None:
        """As [draw, site], the animals behind one unit of abundance, where bags are subtracted."""
        return None

    def cautions(self, posterior: Posterior, inputs: Inputs) -> list[str]:
        """What the fit shows that a reader must know first, such as sources that disagree."""
        return []

    def comparisons(self, fitted: "Fitted") -> dict[str, pd.DataFrame]:
        """The model's own tables for the report, by name."""
        return {}

    def scenario_details(
        self, fitted: "Fitted", years: Sequence[int], scenario: Scenario
    ) -> tuple[dict[str, np.ndarray], list[str]]:
        """Further measures under a scenario, as [draw, year], and warnings about it."""
        return {}, []


@dataclass(frozen=True)
class Fitted:
    model: Model
    inputs: Inputs
    posterior: Posterior
    seed: int

    def forecast(
        self,
        targets: pd.DataFrame,
        scenario: Scenario | None = None,
        redraw_process: int = 0,
        redraw_drivers: int = 0,
    ) -> Forecast:
        """The same random draws on every call, but for the parts that are redrawn."""
        n_draws, driver_seed = self.posterior.n_draws, self.seed + redraw_drivers
        drivers = Drivers(self.inputs, n_draws, driver_seed, scenario or Scenario())
        rng = np.random.default_rng([self.seed, redraw_process, 1])
        return self.model.forecast(self.posterior, self.inputs, targets, drivers, rng)


class Options(BaseModel):
    """A family's settings, under `[populations.NAME.options]`."""

    model_config = ConfigDict(extra="forbid", frozen=True)


@dataclass(frozen=True)
class Measure:
    """The names, with units, of a forecast's `rate` and `abundance`.

    A harvest is counted by hunting year. An index has no density or number of animals behind it.
    `animals_each` is the animals that can be taken for each unit of a harvested abundance.
    """

    variable: str
    abundance: str
    is_harvest: bool = False
    is_index: bool = False
    animals_each: float = 1.0


# From the official forecast to a table of chances: year, season, and a column for each outcome.
Chances = Callable[[Inputs, Forecast, np.random.Generator], pd.DataFrame]


class Family(ABC):
    """One kind of monitoring: how its records become observations, and which models fit them.

    `models` registers each model as "module:object", so PyMC is imported only for a fit.
    `counted` is the record kind whose arrival brings a new season. `chances` are the family's
    own findings by name, which the report heads with the words NAME_title and NAME_help.
    """

    options: ClassVar[type[Options]]
    models: ClassVar[Mapping[str, str]]
    default_models: ClassVar[tuple[str, ...]]
    counted: ClassVar[str]
    # Whether an observation's `count` is an estimate, which need not be whole.
    is_estimate: ClassVar[bool] = False
    # What its numbers are, unless its options say.
    quantity: ClassVar[Quantity] = "index"
    seasons_ahead: ClassVar[int] = 1
    chances: ClassVar[Mapping[str, Chances]] = {}
    harvest_options: ClassVar[Mapping[str, Scenario]] = {}
    # From field experiments: the range of the loss next year for each share of the stock shot.
    additivity: ClassVar[tuple[float, float] | None] = None

    @abstractmethod
    def observations(self, tables: Mapping[str, pd.DataFrame], options: Any) -> pd.DataFrame:
        """One row for each site and season that was surveyed, zeros included.

        The columns are site, region, year, season, count and effort, and may include `age_class`.
        A row for one age class has the share of animals that were aged as its effort.
        """

    @abstractmethod
    def measure(self, inputs: Inputs) -> Measure: ...

    def quantity_of(self, options: Any) -> Quantity:
        return getattr(options, "quantity", None) or self.quantity

    def additivity_of(self, inputs: Inputs) -> tuple[float, float] | None:
        return self.additivity

    def habitat_km2(self, inputs: Inputs) -> pd.Series | None:
        """By site, the ground that its density stands for, where the records say."""
        return None

    def searched_km2(self, inputs: Inputs) -> pd.Series | None:
        """By site, the ground that one visit covers. The habitat cannot be less."""
        return None

    def notes(self, inputs: Inputs) -> list[str]:
        """What was left out on the way from records to observations, with counts and reasons."""
        return []

    def unsuited(self, inputs: Inputs, in_use: set[str]) -> set[str]:
        """Those `default_models` not to fit to these data. `in_use` made the last forecast."""
        return set()

    def reports(self, tables: Mapping[str, pd.DataFrame], options: Any) -> pd.DataFrame | None:
        """Who has reported, as site, region, year and season, if not the observed sites."""
        return None

    def as_defined(self, now: Inputs, then: Callable[[], Inputs]) -> Any:
        """Options under which today's records measure what a forecast from `then` was made for."""
        return now.options

    def last_years(self, tables: Mapping[str, pd.DataFrame]) -> dict[str, int]:
        """The sites whose closing year is on record."""
        return {}

    def is_unfinished(self, tables: Mapping[str, pd.DataFrame], options: Any) -> pd.Series | None:
        """Which `counted` records are only a part of their site's season, where it has parts."""
        return None

    def stock_ratios(self, pooled: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Figures such as young a pair, from a model's stock after its sites have been pooled."""
        return {}

    def counted_stock(self, inputs: Inputs) -> pd.DataFrame | None:
        """Site, year and the animals seen of each stock variable, to score `stock_ratios` on."""
        return None

    def words(self) -> dict[str, dict[str, str]]:
        """Phrases by key and language, from words.toml in the family's folder."""
        path = files(type(self).__module__.rpartition(".")[0]) / "words.toml"
        return tomllib.loads(path.read_text(encoding="utf-8"))

    def words_for(self, options: Any) -> dict[str, dict[str, str]]:
        """Phrases that one population's options put in the place of the family's."""
        return {}

    def model(self, name: str) -> Model:
        return resolve_name(self.models[name])

    def inputs(
        self,
        tables: Mapping[str, pd.DataFrame],
        options: Any,
        covariates: Mapping[str, Covariate] | None = None,
        roster: Roster | None = None,
    ) -> Inputs:
        if self.counted not in tables or tables[self.counted].empty:
            raise ModelError(f"there are no {self.counted} records")
        unfinished, partial = None, self.is_unfinished(tables, options)
        if partial is not None and partial.any():
            records = tables[self.counted]
            unfinished = self._observed({**tables, self.counted: records[partial]}, options)
            tables = {**tables, self.counted: records[~partial]}
        return Inputs(
            tables,
            self._observed(tables, options),
            options,
            covariates or {},
            replace(roster or Roster(), last_years=self.last_years(tables)),
            self.reports(tables, options),
            unfinished,
            self.is_estimate,
            getattr(options, "quantity", None) == "total",
        )

    def _observed(self, tables: Mapping[str, pd.DataFrame], options: Any) -> pd.DataFrame:
        observed = self.observations(tables, options)
        if observed.empty:
            raise ModelError(f"none of the {self.counted} records fits the population's options")
        if "age_class" not in observed:
            observed = observed.assign(age_class=ALL_AGES)
        observed = observed[OBSERVATION_COLUMNS].astype({"year": int, "effort": float})
        return observed.sort_values(["year", "season", "site", "age_class"], ignore_index=True)
