"""The integrated population model of Nater and others: its fit, forecast and assumptions."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from models.covariates import Drivers, Term
from models.family import Model
from models.forecast import Forecast
from models.fox import conflicts, coordinates, model
from models.fox.evidence import evidence
from models.fox.forecast import FoxPopulation, last_survivors, project
from models.fox.parameters import AGES
from models.fox.priors import FoxPrior, mortality_prior, parameter_prior
from models.fox.records import FoxData, fox_data
from models.fox.rodents import RODENTS, has_rodents, known_rodents, rodent_paths
from models.inputs import ALL_AGES, Inputs, ModelError, index_of
from models.sampling.posterior import Posterior, SamplingPlan
from models.sampling.sampler import density_of, sample

FEWEST_SEASONS = 3
FEWEST_AGED = 30
# The fit without surveys only has to show roughly where its 90% range lies.
SKETCH = SamplingPlan(draws=250, cold_tune=160, warm_tune=100, target_accept=0.9)


class IntegratedModel(Model):
    top_level = ("typical", "females_in_june")
    plan = SamplingPlan(draws=2000, cold_tune=300, warm_tune=150, target_accept=0.95)

    def build(self, inputs: Inputs) -> pm.Model:
        data = inputs.derived(_records)
        _refuse_too_few(data)
        rodents = np.nan_to_num(known_rodents(inputs, [data.years[0] - 1, *data.years]))
        seen = evidence(data, rodents, inputs.options)
        return model.build(data.years, seen, data.breeding, _prior(inputs))

    def coordinates(self, p: pm.Model, inputs: Inputs) -> dict[str, Any]:
        return coordinates.reparameterise(p, _prior(inputs))

    def forecast(
        self,
        posterior: Posterior,
        inputs: Inputs,
        targets: pd.DataFrame,
        drivers: Drivers,
        rng: np.random.Generator,
    ) -> Forecast:
        """The expected harvest of both sexes, given each draw's whole number of females."""
        if drivers.scenario.harvest_when != "always" and not has_rodents(inputs):
            raise ModelError("a harvest that follows the rodents needs the covariate 'rodents'")
        years = range(inputs.years[-1] + 1, int(targets["year"].max()) + 1)
        # Separate streams keep the first years the same whatever the horizon.
        rodent_rng, fox_rng = rng.spawn(2)
        female_share = inputs.derived(_records).female_share
        scenario = drivers.scenario
        if scenario.bag is not None:
            scenario = replace(scenario, bag=scenario.bag * female_share)
        course = project(
            FoxPopulation.of(posterior),
            last_survivors(posterior, fox_rng),
            posterior["next_shock"],
            years[0],
            rodent_paths(drivers, years[-1], rodent_rng),
            scenario,
            fox_rng,
        )
        females = np.stack([year.expected.females for year in course], axis=1)
        harvest = np.stack([year.expected.kills for year in course], axis=1) / female_share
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
        females = posterior["females"][:, posterior.coords["year"].index(year)]
        return {
            "females_in_june": females.sum(axis=1, keepdims=True),
            "adult_females_in_june": females[:, 1:].sum(axis=1, keepdims=True),
        }

    def cautions(self, posterior: Posterior, inputs: Inputs) -> list[str]:
        surveys = inputs.derived(_records).surveys
        if not surveys.when:
            return []
        others = {kind: rows for kind, rows in inputs.tables.items() if kind != "estimates"}
        alone = sample(density_of(self, replace(inputs, tables=others)), SKETCH, seed=0)
        return [
            *conflicts.level(surveys, alone),
            *conflicts.years(surveys, posterior),
            *conflicts.rates(posterior, _prior(inputs)),
        ]

    def terms(self, inputs: Inputs) -> tuple[Term, ...]:
        return (RODENTS,) if has_rodents(inputs) else ()

    def levers(self, inputs: Inputs) -> set[str]:
        always = {"harvest", "bag", "immigration"}
        return always | ({"harvest_when"} if has_rodents(inputs) else set())

    def notes(self, inputs: Inputs) -> list[str]:
        data, prior = inputs.derived(_records), mortality_prior(inputs.options)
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
            "Immigrants are taken to come in proportion to local cubs. In a small area that foxes "
            "can walk into, a heavier cull will therefore do less than is projected.",
        ]
        records_of = {
            "pregnancy": data.breeding.examined.sum(),
            "litter size": data.breeding.litters.sum(),
            "denning survival": data.dens.sum(),
            "immigration": data.immigrants + data.residents,
        }
        if unmeasured := [rate for rate, records in records_of.items() if not records]:
            notes.append(
                f"No records measure {', '.join(unmeasured)}: the estimates rest on priors and "
                "on the harvest's size and ages."
            )
        return notes


def _records(inputs: Inputs) -> FoxData:
    return fox_data(inputs.tables, inputs.options)


def _prior(inputs: Inputs) -> FoxPrior:
    return parameter_prior(inputs.options, has_rodents(inputs))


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
