"""The hierarchical distance-sampling Gompertz model of Henden and others (2020).

    mu[s,t] = b[region] + r[locality] + phi · mu[s,t-1] + effect · x[s,t] + trend · t
    log D[s,t] ~ Normal(mu[s,t], sigma)          the first year has its own b, r and sigma
    birds[s,t] ~ Poisson(D[s,t] · area[s,t] · p[s])

The counts fix each locality's mean of mu, whatever phi is. So the sampler moves that mean, and the
intercept b + r is solved from it. The model and its priors are unchanged by this.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from scipy import sparse

from models.covariates import Drivers, Term
from models.family import Model
from models.forecast import Forecast
from models.inputs import Inputs, index_of
from models.ptarmigan.detection import Detection
from models.ptarmigan.dynamics import carry, lags
from models.ptarmigan.places import Places, require_years, years_ahead
from models.ptarmigan.quadrature import poisson_lognormal
from models.ptarmigan.surveys import Surveys
from models.ptarmigan.terms import SplitDesign, harvest_notes, parse
from models.sampling.kernels import sparse_product
from models.sampling.posterior import Posterior, SamplingPlan

PERIODS = ["first year", "later years"]
FIRST_LOG_DENSITY_PRIOR = (1.5, 2.0)
INTERCEPT_PRIOR_SD = 2.0
EFFECT_PRIOR_SD = 1.0
TREND_PRIOR_SD = 1.0
SIGMA_PRIOR_SD = 1.5
# The shape and rate of gamma priors, for the first year and for later ones.
LOCALITY_SD_PRIOR = (2.0, np.array([2.5, 5.0]))


def decades(inputs: Inputs, n_years: int) -> np.ndarray:
    """The trend's clock, which is zero in the middle of the fitted years."""
    return (np.arange(n_years) - (len(inputs.years) - 1) / 2) / 10


def paths(first: Any, driven: Any, phi: Any, lag: Any) -> tuple[Any, Any]:
    """mu without the later years' intercept, and what a unit of that adds, as [..., site, year].

    `driven` is the push of the covariates and the trend in each year.
    """
    later = 1.0 * (lag[0] > 0)
    forcing = first[..., None] * (1 - later) + driven * later
    return carry(forcing, phi, lag), carry(later[None], phi, lag)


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
        places, counts, n_years = Places.of(surveys), surveys.counts, len(inputs.years)
        # Sites of one locality with the same covariates share mu, which is worked out once.
        history = design.history()
        traits = np.column_stack([places.locality_of_site, history.reshape(len(history), -1)])
        _, example, kind = np.unique(traits, axis=0, return_index=True, return_inverse=True)
        year = index_of(counts["year"], inputs.years)
        kind_of_count = kind[index_of(counts["site"], inputs.sites)]
        # A little weight on every year keeps a locality of the first year alone solvable.
        weight = np.full((len(example), n_years), 0.01)
        np.add.at(weight, (kind_of_count, year), 1)
        coords = {"region": places.regions, "locality": places.localities}
        with pm.Model(coords=coords | {"term": design.names, "period": PERIODS}) as model:
            log_area = Detection(inputs, surveys).add_to(model)
            effect = pm.Normal("effect", 0, EFFECT_PRIOR_SD, dims="term")
            trend = pm.Normal("trend", 0, TREND_PRIOR_SD)
            driven = (pm.Data("design", history[example]) * effect).sum(axis=-1)
            driven += trend * pm.Data("decades", decades(inputs, n_years))
            mu = _log_medians(places, places.locality_of_site[example], weight, driven)
            counted = poisson_lognormal(
                mu.ravel()[pm.Data("cell", kind_of_count * n_years + year)] + log_area,
                _sigma(inputs.options.max_sigma),
                pm.Data("birds", counts["birds"].to_numpy(dtype=float)),
                pm.Data("period_starts", np.array([0, (year == 0).sum(), len(year)])),
            )
            pm.Potential("counts", counted[0])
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
        free, gain = paths(first, driven, posterior["phi"], lags(n_years))
        mu = free + intercept[..., None] * gain

        site = index_of(targets["site"], places.sites)
        mu = mu[:, site, targets["year"].to_numpy() - inputs.years[0]]
        density = np.exp(rng.normal(mu, posterior["sigma"][:, 1:]))
        area = places.with_new_sites(Detection(inputs, surveys).km2_per_effort(posterior))
        return Forecast.of(targets, density * area[:, site], abundance=density)


def _log_medians(places: Places, locality: np.ndarray, weight: np.ndarray, driven: Any) -> Any:
    """mu as [kind of site, year]. `weight` is the number of counts behind each."""
    region = pm.Data("region_of_locality", places.region_of_locality)
    of_kind = pm.Data("locality_of_kind", locality)
    phi = pm.Uniform("phi", -1, 1, initval=0.5)
    spread = pm.Gamma("locality_sd", *LOCALITY_SD_PRIOR, dims="period")
    region_first = pm.Normal("region_first", *FIRST_LOG_DENSITY_PRIOR, dims="region")
    first = region_first[region] + spread[0] * pm.Normal("first_z", dims="locality")
    pm.Deterministic("locality_first", first, dims="locality")
    free, gain = paths(first[of_kind], driven, phi, pm.Data("lag", lags(weight.shape[1])))

    share = weight / np.bincount(locality, weight.sum(axis=1))[locality, None]
    cells = np.repeat(locality, weight.shape[1]), np.arange(weight.size)
    mean_free = sparse_product("averaging", sparse.coo_array((share.ravel(), cells)), free.ravel())
    mean_gain = (
        pm.Data("year_share", pd.DataFrame(share).groupby(locality).sum().to_numpy()) * gain
    ).sum(axis=1)
    intercept = (pm.Flat("locality_mean", dims="locality") - mean_free) / mean_gain
    pm.Deterministic("locality_intercept", intercept, dims="locality")
    region_intercept = pm.Normal("region_intercept", 0, INTERCEPT_PRIOR_SD, dims="region")
    prior = pm.logp(pm.Normal.dist(region_intercept[region], spread[1]), intercept)
    pm.Potential("intercept_prior_and_jacobian", (prior - pm.math.log(mean_gain)).sum())
    return free + intercept[of_kind][:, None] * gain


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
