"""The seasonal, stage-structured model. docs/models/flyway.md gives the equations.

cycle.py says where the birds go, filtering.py gives the likelihood, and birds.py the numbers.
"""

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt

from models.covariates import Drivers, Term
from models.family import Model
from models.flyway import birds, filtering
from models.flyway.cycle import PAIRING, STAYS, SUCCESS
from models.flyway.filtering import FlockEstimate, VitalRates, Year
from models.flyway.flyway import Flyway
from models.forecast import POISSON, Forecast
from models.inputs import Inputs, ModelError, index_of
from models.sampling.posterior import Posterior, SamplingPlan

FEWEST_YEARS = 4
# Normal priors on the logit scale, as mean and sd. Survival over a leg is near 1 for most birds.
LOGIT_PRIORS = {SUCCESS: (0, 1.5), STAYS: (0, 1.5), PAIRING: (1, 1.5)}
ADULT_SURVIVAL, YOUNG_SURVIVAL = (2.5, 1.2), (1.8, 1.2)
ACTION_SD = 1.5


class Seasonal(Model):
    top_level = VitalRates._fields
    plan = SamplingPlan(draws=1000, cold_tune=200, warm_tune=100)
    estimates_unsurveyed = True

    def terms(self, inputs: Inputs) -> tuple[Term, ...]:
        return inputs.derived(Flyway).terms

    def build(self, inputs: Inputs) -> pm.Model:
        flyway = inputs.derived(Flyway)
        cycle, counted = flyway.cycle, inputs.observations["year"].nunique()
        if counted < FEWEST_YEARS:
            raise ModelError(f"it needs counts from {FEWEST_YEARS} years, and has {counted}")
        terms = [*(t.name for t in flyway.terms), *(f"action on {r}" for r in cycle.changed)]
        coords = {"rate": cycle.rates, "stop": cycle.stops, "term": terms, "one": [0]}
        with pm.Model(coords=coords) as model:
            rates = _rates(flyway)
            years = map(pm.Data, [f"yearly_{name}" for name in Year._fields], flyway.years)
            first = filtering.first_belief(cycle, pm.Data("first_birds", flyway.first_birds))

            def one_year(*given: Any) -> list[Any]:
                year, belief = Year(*given[:4]), FlockEstimate(*given[4:6])
                steps = belief, year, VitalRates(*given[6:]), cycle, flyway.tallies, pt
                updates = list(filtering.through_a_year(*steps))
                mean, covariance = map(pt.specify_shape, updates[-1].corrected, _shapes(first))
                return [mean, covariance, sum(update.logp for update in updates)]

            *_, logp = pytensor.scan(
                one_year,
                sequences=list(years),
                outputs_info=[*first, None],
                non_sequences=list(rates),
                return_updates=False,
            )
            pm.Potential("counts", logp.sum())
            pm.Deterministic("chance", rates.of_year(0, pt), dims="rate")
        return model

    def forecast(
        self,
        posterior: Posterior,
        inputs: Inputs,
        targets: pd.DataFrame,
        drivers: Drivers,
        rng: np.random.Generator,
    ) -> Forecast:
        flyway, years = inputs.derived(Flyway), targets["year"]
        course = birds.smoothed(flyway, posterior, min(years.min(), inputs.years[-1]))
        course |= birds.projected(flyway, posterior, course, years.max(), drivers, rng)
        stops = index_of(targets["site"], flyway.cycle.stops)
        present = np.column_stack(
            [
                birds.of(flyway.cycle, course, year, stop)
                for year, stop in zip(years, stops, strict=True)
            ]
        )
        # Counts are drawn with Poisson noise at least, so only the error beyond that is added.
        rates = birds.rates_of(posterior)
        variance = np.hstack(
            [rates.counting_variance(s, present[:, [i]]) for i, s in enumerate(stops)]
        )
        size = (present + 1) ** 2 / np.maximum(variance - present, 1 / POISSON)
        return Forecast.of(targets, present, np.minimum(size, POISSON), abundance=present)

    def stock(
        self,
        posterior: Posterior,
        inputs: Inputs,
        year: int,
        drivers: Drivers,
        rng: np.random.Generator,
    ) -> dict[str, np.ndarray]:
        if year not in inputs.years:
            return {}
        flyway = inputs.derived(Flyway)
        course = birds.smoothed(flyway, posterior, year)
        stops = index_of(inputs.sites, flyway.cycle.stops)
        return {
            name: np.column_stack([birds.of(flyway.cycle, course, year, s, groups) for s in stops])
            for name, groups in {"birds_present": None, "juveniles_present": ["juveniles"]}.items()
        }

    def notes(self, inputs: Inputs) -> list[str]:
        notes = [
            "Counts are taken to be right on average, with every bird on its route at each stop. "
            "Survival is apparent: birds that leave or join the flyway count in it. Legs without "
            "counts by age at both ends are told apart mostly by their priors."
        ]
        if action := inputs.options.action:
            notes.append(
                f"The action's effects are all that changed in {action.from_year}, whatever the "
                "cause. The forecast takes them to last."
            )
        return notes


def _shapes(belief: FlockEstimate) -> list[tuple[int, ...]]:
    return [part.type.shape for part in belief]


def _rates(flyway: Flyway) -> VitalRates:
    cycle = flyway.cycle
    mean, sd = np.transpose(
        [
            LOGIT_PRIORS.get(name, ADULT_SURVIVAL if name.startswith("adult") else YOUNG_SURVIVAL)
            for name in cycle.rates
        ]
    )
    n_rodents, n_changed = len(flyway.terms), len(cycle.changed)
    action, rodents = pt.zeros(len(cycle.rates)), pt.zeros(1)
    if n_rodents + n_changed:
        scales = np.array([0.7] * n_rodents + [ACTION_SD] * n_changed)
        effect = pm.Normal("effect", 0, scales, dims="term")
        rodents += effect[:n_rodents].sum() if n_rodents else 0
        if n_changed:
            action = pt.set_subtensor(
                action[index_of(cycle.changed, cycle.rates)], effect[n_rodents:]
            )
    typical_error = pm.Data("typical_error", np.log(1 + 0.05 * flyway.typical_count))

    def spread(name: str, median: float) -> Any:
        logit = pm.Normal(f"{name}_logit", np.log(median), 1.5, dims="one")
        return pm.Deterministic(name, pt.sigmoid(logit), dims="one")

    return VitalRates(
        pm.Normal("logit", mean, sd, dims="rate"),
        pm.Deterministic("action", action, dims="rate"),
        pm.Normal("log_brood", np.log(1.3), 0.6, dims="one"),
        pm.Deterministic("rodents", rodents, dims="one"),
        spread("nesting_spread", 0.03),
        spread("survival_spread", 0.005),
        pm.LogNormal("brood_cv", np.log(0.15), 0.8, dims="one"),
        pm.LogNormal("count_sd", typical_error, 0.8, dims="stop"),
        pm.LogNormal("count_cv", np.log(0.03), 0.8, dims="one"),
    )


SEASONAL = Seasonal()
