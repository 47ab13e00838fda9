"""The hierarchical distance-sampling Gompertz model of Henden and others (2020).

mu[s,t] = b[region] + r[locality] + phi · mu[s,t-1] + effect · x[s,t] + trend · t
log D[s,t] ~ Normal(mu[s,t], sigma)          the first year has its own b, r and sigma
birds[s,t] ~ Poisson(D[s,t] · area[s,t] · p[s])
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from models.covariates import Drivers, Term
from models.family import Model
from models.forecast import Forecast
from models.inputs import Inputs, index_of
from models.ptarmigan import quadrature
from models.ptarmigan.detection import Detection
from models.ptarmigan.places import Places, require_years, years_ahead
from models.ptarmigan.published_equations import log_density, next_log_median
from models.ptarmigan.surveys import Surveys
from models.ptarmigan.terms import SplitDesign, harvest_notes, parse
from models.sampling.kernels import LogLikelihood
from models.sampling.posterior import Posterior, SamplingPlan

PERIODS = ["first year", "later years"]
FIRST_LOG_DENSITY_PRIOR = (1.5, 2.0)
INTERCEPT_PRIOR_SD = 2.0
EFFECT_PRIOR_SD = 1.0
TREND_PRIOR_SD = 1.0
SIGMA_PRIOR_SD = 1.5
# The shape and rate of gamma priors, for the first year and for later ones.
LOCALITY_SD_PRIOR = (2.0, np.array([2.5, 5.0]))
# Rough values of phi and of a count's Fisher information, which only guide the sampler.
USUAL_PHI = 0.8
INFORMATION_OF_A_COUNT = 0.35


def decades(inputs: Inputs, n_years: int) -> np.ndarray:
    """The trend's clock, which is zero in the middle of the fitted years."""
    return (np.arange(n_years) - (len(inputs.years) - 1) / 2) / 10


@dataclass(frozen=True)
class Published(Model):
    name: str
    default_terms: tuple[str, ...]

    top_level = (
        "phi",
        "effect",
        "trend",
        "sigma",
        "locality_sd",
        "region_intercept",
        "region_first",
        "detection",
    )
    plan = SamplingPlan(draws=750, cold_tune=300, warm_tune=80)

    def terms(self, inputs: Inputs) -> tuple[Term, ...]:
        return parse(inputs.options.terms.get(self.name, self.default_terms))

    def notes(self, inputs: Inputs) -> list[str]:
        return harvest_notes(self.terms(inputs))

    def build(self, inputs: Inputs) -> pm.Model:
        require_years(inputs)
        surveys, design = Surveys.of(inputs), SplitDesign(inputs, self.terms(inputs))
        places = Places.of(surveys)
        data, counts_by_year = _data(inputs, surveys, places, design.history())
        coords = {"region": places.regions, "locality": places.localities}
        with pm.Model(coords=coords | {"term": design.names, "period": PERIODS}) as model:
            given = {name: pm.Data(name, values) for name, values in data.items()}
            spread = pm.Gamma("locality_sd", *LOCALITY_SD_PRIOR, dims="period")
            effect = pm.Normal("effect", 0, EFFECT_PRIOR_SD, dims="term")
            parameters = (
                _first_year(given["region_of_locality"], spread[0], counts_by_year),
                pm.Flat("locality_mean", dims="locality"),
                _shrinkage(spread[1], counts_by_year),
                pm.Normal("region_intercept", 0, INTERCEPT_PRIOR_SD, dims="region"),
                spread,
                pm.Uniform("phi", -1, 1, initval=0.5),
                pt.concatenate([effect, pm.Normal("trend", 0, TREND_PRIOR_SD)[None]]),
                _sigma(inputs.options.max_sigma),
                Detection(inputs, surveys).add_to(model),
            )
            density = LogLikelihood(log_density, len(parameters), stored_ranks=(1,))
            total, *_, intercept = density(*parameters, *given.values())
            pm.Potential("intercepts_and_counts", total)
            pm.Deterministic("locality_intercept", intercept, dims="locality")
        return model

    def forecast(
        self,
        posterior: Posterior,
        inputs: Inputs,
        targets: pd.DataFrame,
        drivers: Drivers,
        rng: np.random.Generator,
    ) -> Forecast:
        surveys, design = Surveys.of(inputs), SplitDesign(inputs, self.terms(inputs))
        places, ahead = Places.of(surveys, targets), years_ahead(inputs, targets)
        effect, n_years = posterior["effect"], len(inputs.years) + len(ahead)
        pushes = [np.einsum("syc,dc->dsy", design.history(), effect, optimize=True)]
        pushes += [design.future(drivers, year) @ effect[..., None] for year in ahead]
        driven = places.with_new_sites(np.concatenate(pushes, axis=-1))
        driven += posterior["trend"][:, None, None] * decades(inputs, n_years)
        first, intercept = _site_intercepts(posterior, places, rng)
        path, phi = [first], posterior["phi"][:, None]
        for year in range(1, n_years):
            path.append(next_log_median(path[-1], phi, intercept + driven[..., year]))

        site = index_of(targets["site"], places.sites)
        mu = np.stack(path, axis=-1)[:, site, targets["year"].to_numpy() - inputs.years[0]]
        density = np.exp(rng.normal(mu, posterior["sigma"][:, 1:]))
        area = places.with_new_sites(Detection(inputs, surveys).km2_per_effort(posterior))
        return Forecast.of(targets, density * area[:, site], abundance=density)


def _data(
    inputs: Inputs, surveys: Surveys, places: Places, history: np.ndarray
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The data that `log_density` takes, and the number of counts as [year, locality]."""
    counts, n_years = surveys.counts, len(inputs.years)
    traits = np.column_stack([places.locality_of_site, history.reshape(len(history), -1)])
    _, example, kind = np.unique(traits, axis=0, return_index=True, return_inverse=True)
    locality, year = places.locality_of_site[example], index_of(counts["year"], inputs.years)
    cell = year * len(example) + kind[index_of(counts["site"], inputs.sites)]
    # A little weight on every year keeps a locality of the first year alone solvable.
    weight = np.bincount(cell, minlength=n_years * len(example)).reshape(n_years, -1) + 0.01
    by_locality = weight @ np.eye(len(places.localities))[locality]
    clock = np.broadcast_to(decades(inputs, n_years)[:, None], weight.shape)
    data = {
        "region_of_locality": places.region_of_locality,
        "locality_of_kind": locality.astype(np.uint32),
        "design": np.concatenate([history[example].T, clock[None]]).reshape(-1, weight.size),
        "share": weight / by_locality.sum(axis=0)[locality],
        "cell": cell.astype(np.uint32),
        "birds": counts["birds"].to_numpy(dtype=float),
        "period_starts": np.array([0, (year == 0).sum(), len(year)]),
        "quadrature": quadrature.table(),
    }
    return data, by_locality


def _first_year(region: Any, spread: Any, counts_by_year: np.ndarray) -> Any:
    """Each locality's first mu. It is sampled as it is where early counts pin it down."""
    trace = USUAL_PHI ** np.arange(len(counts_by_year))[:, None]
    trace = trace - (counts_by_year * trace).sum(axis=0) / counts_by_year.sum(axis=0)
    information = INFORMATION_OF_A_COUNT * (counts_by_year * trace**2).sum(axis=0)
    sampled_sd = pt.exp(pm.Data("centring", information / (1 + information)) * pt.log(spread))
    departure = pm.Normal("first_z", 0, sampled_sd, dims="locality") * spread / sampled_sd
    region_first = pm.Normal("region_first", *FIRST_LOG_DENSITY_PRIOR, dims="region")
    return pm.Deterministic("locality_first", region_first[region] + departure, dims="locality")


def _shrinkage(spread: Any, counts_by_year: np.ndarray) -> Any:
    """Near 1 where the counts fix a locality's intercept, and as the spread where they do not."""
    gain = (1 - USUAL_PHI ** np.arange(len(counts_by_year))) / (1 - USUAL_PHI)
    information = INFORMATION_OF_A_COUNT * (gain @ counts_by_year) ** 2 / counts_by_year.sum(axis=0)
    return spread / pt.sqrt(spread**2 + pm.Data("intercept_variance", 1 / information))


def _sigma(cap: float) -> Any:
    """A half-normal prior, cut off at the cap."""
    share = pm.Uniform("sigma_share_z", 0, 1, dims="period", initval=np.full(2, min(1 / cap, 0.8)))
    sigma = pm.Deterministic("sigma", share * pm.Data("max_sigma", float(cap)), dims="period")
    pm.Potential("sigma_prior", -((sigma / SIGMA_PRIOR_SD) ** 2).sum() / 2)
    return sigma


def _site_intercepts(
    posterior: Posterior, places: Places, rng: np.random.Generator
) -> list[np.ndarray]:
    new_regions = places.region_of_site[len(places.surveyed) :]
    intercepts = []
    for period, name in enumerate(["first", "intercept"]):
        spread = posterior["locality_sd"][:, [period]]
        new = rng.normal(posterior[f"region_{name}"][:, new_regions], spread)
        intercepts.append(
            np.hstack([posterior[f"locality_{name}"], new])[:, places.locality_of_site]
        )
    return intercepts


_HARVEST = ("harvest_lag1",)
_JULY_WEATHER = ("july_temperature", "july_rain")
_WINTER = ("winter_onset_lag1",)
_FOOD_WEB = ("rodents", "rodents_lag1", "carcasses", "moths_lag1")

PTARMIGAN_ONLY = Published("ptarmigan_only", _HARVEST)
CLIMATE = Published("climate", _HARVEST + _JULY_WEATHER + _WINTER)
FOOD_WEB = Published("food_web", _HARVEST + _JULY_WEATHER + _WINTER + _FOOD_WEB)
COAT = Published("coat", _HARVEST + _WINTER + _FOOD_WEB)
