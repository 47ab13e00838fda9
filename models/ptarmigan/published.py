"""The hierarchical distance-sampling Gompertz model of Henden and others (2020).

mu[s,t] = b[region] + r[locality] + phi · mu[s,t-1] + effect · x[s,t] + trend · t
log D[s,t] ~ Normal(mu[s,t], sigma)          the first year has its own b, r and sigma
birds[s,t] ~ Poisson(D[s,t] · area[s,t] · p[s])

The priors are in `published_priors`, and mu, which the forecast shares, in `published_equations`.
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
from models.ptarmigan.accelerator import published_graph
from models.ptarmigan.accelerator.quadrature import poisson_lognormal
from models.ptarmigan.detection import Detection
from models.ptarmigan.places import Places, years_ahead
from models.ptarmigan.published_equations import decades, log_median, years_since
from models.ptarmigan.published_layout import PublishedLayout
from models.ptarmigan.published_priors import add_priors
from models.ptarmigan.surveys import Surveys
from models.ptarmigan.terms import SplitDesign, harvest_notes, parse
from models.sampling.posterior import Posterior, SamplingPlan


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
    plan = SamplingPlan(draws=750, cold_tune=300, warm_tune=80, target_accept=0.65)

    def terms(self, inputs: Inputs) -> tuple[Term, ...]:
        return parse(inputs.options.terms.get(self.name, self.default_terms))

    def notes(self, inputs: Inputs) -> list[str]:
        return harvest_notes(self.terms(inputs))

    def build(self, inputs: Inputs) -> pm.Model:
        layout = PublishedLayout.of(SplitDesign(inputs, self.terms(inputs)))
        with pm.Model(coords=layout.coords) as p:
            add_priors(layout)
            log_area = Detection(inputs, layout.surveys).add_to(p)
            cell = pm.Data("cell", layout.kind * len(inputs.years) + layout.year)
            median = _log_medians(p, layout).ravel()[cell] + log_area
            birds = pm.Data("birds", layout.surveys.counts["birds"].to_numpy(dtype=float))
            n = pm.Data("first_year_counts", layout.period_starts[1])
            poisson_lognormal("first_year", median[:n], p["sigma"][0], observed=birds[:n])
            poisson_lognormal("later_years", median[n:], p["sigma"][1], observed=birds[n:])
        return p

    def accelerated(self, inputs: Inputs) -> pm.Model:
        return published_graph.build(PublishedLayout.of(SplitDesign(inputs, self.terms(inputs))))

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
        first, intercept = _site_intercepts(posterior, places, rng)
        clock = decades(inputs, n_years)
        mu = log_median(posterior, first, intercept, driven, clock, years_since(n_years))

        site = index_of(targets["site"], places.sites)
        year = targets["year"].to_numpy() - inputs.years[0]
        density = np.exp(rng.normal(mu[:, site, year], posterior["sigma"][:, np.minimum(year, 1)]))
        area = places.with_new_sites(Detection(inputs, surveys).km2_per_effort(posterior))
        return Forecast.of(targets, density * area[:, site], abundance=density)


def _log_medians(p: pm.Model, layout: PublishedLayout) -> Any:
    """mu as [kind of site, year]. A locality's intercept b + r is normal around its region's b."""
    locality = pm.Data("locality_of_kind", layout.locality_of_kind)
    first = p["locality_first"][locality]
    driven = (pm.Data("covariates", layout.covariates) * p["effect"]).sum(axis=-1)
    clock = pm.Data("clock", layout.clock)
    since = pm.Data("years_since", years_since(len(layout.clock)))

    def mu(intercept: Any) -> Any:
        return log_median(p, first, intercept, driven, clock, since)

    intercept, log_jacobian = layout.intercepts(
        p, mu(pt.zeros_like(first)), mu(pt.ones_like(first))
    )
    pm.Deterministic("locality_intercept", intercept, dims="locality")
    prior = pm.Normal.dist(p["region_intercept"][p["region_of_locality"]], p["locality_sd"][1])
    pm.Potential("intercepts", pm.logp(prior, intercept) + log_jacobian)
    return mu(intercept[locality])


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
