"""State-space models of counts or estimates, whose cost grows only in step with the sites.

dynamics.py says how abundance moves, priors.py gives the parameters, filtering.py the likelihood
and projection.py the forecast.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt

from models.counts import filtering, priors, projection
from models.counts.accelerator import kernel
from models.counts.bags import recorded_bags
from models.counts.drivers import terms_of, with_prey
from models.counts.dynamics import DYNAMICS, Dynamics, Rates
from models.counts.family import measure_of
from models.counts.filtering import Belief, Years
from models.counts.programme import CountProgramme, Tables
from models.counts.removals import animals_each
from models.counts.rounds import WAVES
from models.counts.series import Series, counted_series
from models.covariates import Drivers, Term
from models.family import Model
from models.forecast import Forecast
from models.inputs import Inputs
from models.sampling.kernels import LogLikelihood
from models.sampling.posterior import Posterior, SamplingPlan

Likelihood = Callable[[Rates, Any, Years, Any], Any]


class StateSpace(Model):
    top_level = ("rates", "size_effect", "effect")
    plan = SamplingPlan(draws=1000, cold_tune=160, warm_tune=80)
    estimates_unsurveyed = True

    def __init__(self, dynamics: Dynamics, series: Callable[[Inputs], Series]) -> None:
        self.dynamics, self.series = dynamics, series

    def terms(self, inputs: Inputs) -> tuple[Term, ...]:
        return terms_of(inputs)

    def levers(self, inputs: Inputs) -> set[str]:
        if not inputs.options.subtracts_bags:
            return super().levers(inputs)
        has_bags = not recorded_bags(inputs).taken.empty
        return super().levers(inputs) | ({"bag", "harvest"} if has_bags else {"bag"})

    def notes(self, inputs: Inputs) -> list[str]:
        if inputs.options.subtracts_bags and self.dynamics.wanders:
            return [
                "Animals that are taken are not made up for by the rest, and nothing checks growth "
                "if the bag is cut. So scenarios overstate what a bag does over many years."
            ]
        return []

    def build(self, inputs: Inputs) -> pm.Model:
        return self._model(inputs, _filtered)

    def accelerated(self, inputs: Inputs) -> pm.Model:
        return self._model(inputs, _filtered_fast)

    def forecast(
        self,
        posterior: Posterior,
        inputs: Inputs,
        targets: pd.DataFrame,
        drivers: Drivers,
        rng: np.random.Generator,
    ) -> Forecast:
        programme = self.programme(inputs)
        drivers = replace(drivers, inputs=programme.inputs)
        return projection.forecast(programme, posterior, targets, drivers, rng)

    def stock(
        self,
        posterior: Posterior,
        inputs: Inputs,
        year: int,
        drivers: Drivers,
        rng: np.random.Generator,
    ) -> dict[str, np.ndarray]:
        """Of a hunted population or a density. The filter keeps only the latest states, so the
        earlier years are as they were counted, with their counting error."""
        if not (inputs.options.subtracts_bags or inputs.options.quantity == "density"):
            return {}
        if year < inputs.years[-1]:
            draws = projection.as_counted(self.programme(inputs), year, posterior.n_draws, rng)
        else:
            targets = inputs.targets([(year, inputs.observations["season"].iloc[-1])])
            draws = self.forecast(posterior, inputs, targets, drivers, rng).abundance
        return {measure_of(inputs.options).abundance: draws}

    def persistence(self, posterior: Posterior) -> np.ndarray:
        if self.dynamics.wanders:
            return np.ones(posterior.n_draws)
        rates = Rates(*posterior["rates"].T)
        return np.stack([rates.direct, rates.delayed])

    def animals_each(self, posterior: Posterior, inputs: Inputs) -> np.ndarray | None:
        if not inputs.options.subtracts_bags:
            return None
        return animals_each(inputs.options, posterior.n_draws) * self.programme(inputs).series.area

    def programme(self, inputs: Inputs) -> CountProgramme:
        return inputs.derived(self._programme)

    def _programme(self, inputs: Inputs) -> CountProgramme:
        inputs = with_prey(inputs)
        return CountProgramme(inputs, self.series(inputs), terms_of(inputs), self.dynamics)

    def _model(self, inputs: Inputs, likelihood: Likelihood) -> pm.Model:
        programme = self.programme(inputs)
        series, regions = programme.series, list(programme.regions.categories)
        has_sites = len(inputs.sites) > 1
        coords = {
            "year": inputs.years,
            "region": regions,
            "wave": WAVES,
            "term": [term.name for term in programme.terms],
            "rate": Rates._fields,
        }
        with pm.Model(coords=coords) as model:
            tables = Tables(*map(pm.Data, [f"{n}_table" for n in Tables._fields], programme.tables))
            seen = np.nanmean(series.log_rate, axis=0)[series.count.any(axis=0)]
            log_rate = pm.Data("typical_log_rate", seen.mean())
            drift_scale = pm.Data("drift_scale", np.hypot(0.03, programme.removals.log_kept.std()))
            rates = priors.rates(self.dynamics, log_rate, drift_scale, has_sites, len(regions) > 1)
            pm.Deterministic("rates", _stacked(rates), dims="rate")
            size_effect = pm.Normal("size_effect", 0.15, 0.25) if has_sites else 0.0
            if has_sites:
                pm.Normal("shared_draw", dims="year")
            if len(regions) > 1:
                pm.Normal("regional_draw", dims=("year", "region"))
            if series.season_doubt.any():
                pm.Normal("season_draw", dims="wave")
            if programme.terms:
                pm.Normal("effect", 0, 0.25, dims="term")
            years = tables.years(model.named_vars, self.dynamics, pt)
            volatility = tables.volatility(size_effect, pt)
            pm.Potential("counts", likelihood(rates, volatility, years, tables.region))
        return model


def _stacked(rates: Rates) -> Any:
    return pt.stack([pt.as_tensor(rate, dtype="float64") for rate in rates])


def _filtered(rates: Rates, volatility: Any, years: Years, region: Any) -> Any:
    def one_year(*arguments: Any) -> list[Any]:
        *year, mean, covariance, rough_chance, so_far, rates, volatility, in_region = arguments
        belief, logp = filtering.step(
            Belief(mean, covariance, rough_chance, so_far),
            Years(*year),
            Rates(*(rates[number] for number in range(len(Rates._fields)))),
            volatility,
            in_region,
            pt,
        )
        return [*belief, logp]

    in_region = pt.eq(region, pt.arange(years.regional_draw.shape[1])[:, None]).astype("float64")
    *_, sites_logp, shocks_logp = pytensor.scan(
        one_year,
        sequences=list(years),
        outputs_info=[*filtering.first_belief(rates, volatility, pt), None],
        non_sequences=[_stacked(rates), volatility, in_region],
        return_updates=False,
    )
    return shocks_logp.sum() + filtering.held(sites_logp[-1], years.count, rates, pt)[1].sum()


def _filtered_fast(rates: Rates, volatility: Any, years: Years, region: Any) -> Any:
    fast = LogLikelihood(kernel.log_likelihood, n_parameters=7)
    return fast(_stacked(rates), volatility, *years, region)[0]


FLEXIBLE, STEADY, DRIFT, TREND, CYCLE = (StateSpace(d, counted_series) for d in DYNAMICS.values())
