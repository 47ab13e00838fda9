"""The integrated population model of Nater and others: its fit, forecast and assumptions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from models import summaries
from models.covariates import Drivers, Scenario, Term
from models.explain import Fitted
from models.family import Model
from models.forecast import Forecast
from models.fox import conflicts, coordinates, model
from models.fox.evidence import evidence
from models.fox.forecast import FoxPopulation, WholeFoxes, aims, last_survivors, project
from models.fox.parameters import AGES, LOG_CAPACITY, LOG_IMMIGRATION
from models.fox.priors import FoxPrior, mortality_prior, open_prior, parameter_prior
from models.fox.records import FoxData, records_of
from models.fox.rodents import RODENTS, has_rodents, known_rodents, rodent_paths
from models.fox.seasons import CULLING_SEASONS
from models.inputs import ALL_AGES, Inputs, ModelError, index_of
from models.sampling.posterior import Posterior, SamplingPlan
from models.sampling.sampler import density_of, sample

FEWEST_SEASONS = 3
FEWEST_AGED = 30
# A bag counts as taken from this share on, and a scenario is warned of if it often is not.
WHOLE_BAG, OFTEN_SHORT = 0.95, 0.25
# Moving all of a large bag into one season would go far beyond anything in the records.
SHARE_MOVED = 0.25
DRAWS_A_CHAIN_TO_COMPARE = 125
# The fit without surveys only has to show roughly where its 90% range lies.
SKETCH = SamplingPlan(draws=250, cold_tune=160, warm_tune=100, target_accept=0.9)


@dataclass(frozen=True)
class IntegratedModel(Model):
    """Immigrants come in proportion to the local cubs or, if it `is_open`, from outside."""

    is_open: bool = False

    top_level = ("typical", "females_in_june")
    plan = SamplingPlan(draws=2000, cold_tune=300, warm_tune=150, target_accept=0.95)

    def build(self, inputs: Inputs) -> pm.Model:
        data = records_of(inputs)
        _refuse_too_few(data)
        rodents = np.nan_to_num(known_rodents(inputs, [data.years[0] - 1, *data.years]))
        seen = evidence(data, rodents, inputs.options)
        return model.build(data.years, seen, data.breeding, self.prior(inputs))

    def prior(self, inputs: Inputs) -> FoxPrior:
        data = records_of(inputs)
        if not self.is_open:
            return parameter_prior(inputs.options, has_rodents(inputs))
        if data.area_km2 is None:
            raise ModelError("it needs the area: set the option area_km2, or give the surveys one")
        return open_prior(inputs.options, has_rodents(inputs), data, data.area_km2)

    def coordinates(self, p: pm.Model, inputs: Inputs) -> dict[str, Any]:
        return coordinates.reparameterise(p, self.prior(inputs))

    def forecast(
        self,
        posterior: Posterior,
        inputs: Inputs,
        targets: pd.DataFrame,
        drivers: Drivers,
        rng: np.random.Generator,
    ) -> Forecast:
        """The expected harvest of both sexes, given each draw's whole number of females."""
        years = range(inputs.years[-1] + 1, int(targets["year"].max()) + 1)
        course = self.course(posterior, drivers, years[-1], rng)
        females = np.stack([model.in_june(year.expected, self.is_open) for year in course], axis=1)
        harvest = (
            np.stack([year.kills for year in course], axis=1) / records_of(inputs).female_share
        )
        when = index_of(targets["year"], years)
        age = index_of(targets["age_class"], [*AGES, ALL_AGES])
        return Forecast.of(
            targets,
            _with_total(harvest)[:, when, age],
            abundance=_with_total(females)[:, when, age],
        )

    def stock(
        self,
        posterior: Posterior,
        inputs: Inputs,
        year: int,
        drivers: Drivers,
        rng: np.random.Generator,
    ) -> dict[str, np.ndarray]:
        if year not in posterior.coords["year"]:
            return {}
        when = posterior.coords["year"].index(year)
        return {
            "females_in_june": posterior["females_in_june"][:, [when]],
            "adult_females_in_june": posterior["females"][:, when, 1:].sum(axis=1, keepdims=True),
        }

    def scenario_details(
        self, fitted: Fitted, years: Sequence[int], scenario: Scenario
    ) -> tuple[dict[str, np.ndarray], list[str]]:
        course = self._paired_course(fitted, scenario, max(years) + 1)
        when = np.array(years) - fitted.inputs.years[-1] - 1
        warnings: list[str] = []
        for year, position in zip(years, when, strict=True):
            short = np.mean(course[position].bag_taken < WHOLE_BAG)
            if short > OFTEN_SHORT and not warnings:
                chance = "over 99%" if short > 0.99 else f"{short:.0%}"
                warnings.append(
                    f"The chance is {chance} that the bag of {year} is more than the foxes "
                    "that are there to be taken. The scenario then takes nearly all, so the years "
                    "from there on show the hardest possible cull, and not the bag."
                )
        if set(scenario.months) & set(CULLING_SEASONS["spring"]):
            warnings.append(
                "The model lets no foxes in from March to May, so it shows the most that a spring "
                "cull can do for the nesting season."
            )
        return {aim: foxes[:, when] for aim, foxes in aims(course).items()}, warnings

    def comparisons(self, fitted: Fitted) -> dict[str, pd.DataFrame]:
        """Both aims in the second year, with a part of the hunt moved into each season."""
        fitted = replace(fitted, posterior=fitted.posterior.thinned(DRAWS_A_CHAIN_TO_COMPARE))
        last_year, rows = fitted.inputs.years[-1] + 3, []
        as_now = aims(self._paired_course(fitted, Scenario(), last_year))
        for season, months in CULLING_SEASONS.items():
            course = self._paired_course(fitted, Scenario(months=months), last_year, SHARE_MOVED)
            for aim, foxes in aims(course).items():
                change = (foxes[:, -1] + 1) / (as_now[aim][:, -1] + 1) - 1
                rows.append({"option": season, "measure": aim} | summaries.quantiles(change))
        return {"culling_seasons": pd.DataFrame(rows)}

    def course(
        self,
        posterior: Posterior,
        drivers: Drivers,
        last_year: int,
        rng: np.random.Generator,
        share_moved: float = 1.0,
    ) -> list[WholeFoxes]:
        """Each year after the fitted ones, under the drivers' scenario."""
        data, scenario = records_of(drivers.inputs), drivers.scenario
        if scenario.harvest_when != "always" and not has_rodents(drivers.inputs):
            raise ModelError("a harvest that follows the rodents needs the covariate 'rodents'")
        if scenario.bag is not None:
            scenario = replace(scenario, bag=scenario.bag * data.female_share)
        # Separate streams keep the first years the same whatever the horizon.
        rodent_rng, fox_rng = rng.spawn(2)
        return project(
            FoxPopulation.of(posterior, data, self.is_open),
            last_survivors(posterior, fox_rng),
            posterior["next_shock"],
            drivers.inputs.years[-1] + 1,
            rodent_paths(drivers, last_year, rodent_rng),
            scenario,
            fox_rng,
            share_moved,
        )

    def _paired_course(
        self, fitted: Fitted, scenario: Scenario, last_year: int, share_moved: float = 1.0
    ) -> list[WholeFoxes]:
        drivers = Drivers(fitted.inputs, fitted.posterior.n_draws, fitted.seed, scenario)
        rng = np.random.default_rng(fitted.seed)
        return self.course(fitted.posterior, drivers, last_year, rng, share_moved)

    def cautions(self, posterior: Posterior, inputs: Inputs) -> list[str]:
        surveys = records_of(inputs).surveys
        if not surveys.when:
            return []
        others = {kind: rows for kind, rows in inputs.tables.items() if kind != "estimates"}
        options = inputs.options.model_copy(update={"area_km2": records_of(inputs).area_km2})
        without = replace(inputs, tables=others, options=options)
        alone = sample(density_of(self, without), SKETCH, seed=0)
        return [
            *conflicts.level(surveys, alone),
            *conflicts.years(surveys, posterior),
            *conflicts.rates(posterior, self.prior(inputs)),
        ]

    def terms(self, inputs: Inputs) -> tuple[Term, ...]:
        return (RODENTS,) if has_rodents(inputs) else ()

    def levers(self, inputs: Inputs) -> set[str]:
        always = {"harvest", "bag", "immigration", "months"}
        return always | ({"harvest_when"} if has_rodents(inputs) else set())

    def notes(self, inputs: Inputs) -> list[str]:
        data, prior = records_of(inputs), mortality_prior(inputs.options)
        level = (
            f"The absolute number of foxes comes from the surveys of {', '.join(data.surveys.when)}"
            ", of whose foxes half are taken to be female."
            if data.surveys.when
            else "It drives the absolute number of foxes, so trust changes between years more than "
            "the level."
        )
        notes = [
            f"The prior on natural mortality comes from {prior.source} (yearly hazards of "
            f"{', '.join(f'{hazard:.2f}' for hazard in prior.median)} for ages 0 to 4+). {level}",
            f"Females are taken to be {data.female_share:.0%} of the harvest, and every fox "
            "killed in a region that reports to be counted.",
            self._immigration_note(inputs),
        ]
        measured = {
            "pregnancy": data.breeding.examined.sum(),
            "litter size": data.breeding.litters.sum(),
            "denning survival": data.dens.sum(),
            "immigration": data.immigrants + data.residents,
        }
        if unmeasured := [rate for rate, records in measured.items() if not records]:
            notes.append(
                f"No records measure {', '.join(unmeasured)}: the estimates rest on priors and "
                "on the harvest's size and ages."
            )
        return notes

    def _immigration_note(self, inputs: Inputs) -> str:
        if not self.is_open:
            return (
                "Immigrants are taken to come in proportion to local cubs, as on a peninsula. "
                "Where foxes can walk in, a heavier cull will do less than is projected: the model "
                "ipm_open allows for that, and is the default once the option area_km2 is set."
            )
        influx, capacity = np.exp(self.prior(inputs).mean[[LOG_IMMIGRATION, LOG_CAPACITY]])
        return (
            f"Foxes are taken to walk into these {records_of(inputs).area_km2:,.0f} km² from "
            "outside, and the more so the emptier a cull leaves them. They come after June, so are "
            f"not among its females. The priors expect {influx:.2g} a year for each empty km², and "
            f"room for {capacity:.2g} foxes per km². For an island or a peninsula, "
            "use the model ipm."
        )


def _with_total(by_age: np.ndarray) -> np.ndarray:
    return np.concatenate([by_age, by_age.sum(axis=-1, keepdims=True)], axis=-1)


def _refuse_too_few(data: FoxData) -> None:
    seasons, aged = int((data.harvested > 0).sum()), int(data.aged.sum())
    if seasons < FEWEST_SEASONS:
        raise ModelError(f"it needs {FEWEST_SEASONS} seasons with a harvest, and has {seasons}")
    if aged < FEWEST_AGED:
        raise ModelError(
            f"it needs {FEWEST_AGED} aged females inside the ageing_window, and has {aged}"
        )


IPM = IntegratedModel()
OPEN_IPM = IntegratedModel(is_open=True)
