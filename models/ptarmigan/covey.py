"""`covey`: a state-space model of groups and their sizes, in which counts update the state.

    groups[s,t] ~ NegativeBinomial(effective area · exp(g[s,t]), dispersion)
    birds in a group ~ 1 + NegativeBinomial(exp(f[l,t]), dispersion)

    g[s,t] = county[t] + region[r,t] + drift[l,t] + shock[l,t] + level[l] + level[s]
    f[l,t] = county[t] + shock[r,t] + shock[l,t] + level[l]

for site s in locality l of region r. `covey_dynamics` says how the county's state moves.
"""

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from models.covariates import Drivers, Term
from models.family import Model
from models.forecast import Forecast
from models.inputs import Inputs, index_of
from models.ptarmigan.covey_counts import negative_binomial, negative_binomial_rest
from models.ptarmigan.covey_drivers import CoveyDrivers, covey_terms
from models.ptarmigan.covey_dynamics import (
    BROOD_LINKS,
    PERSISTENCES,
    PROCESSES,
    SPREADS,
    expected_county,
    spread,
)
from models.ptarmigan.covey_forecast import forecast
from models.ptarmigan.detection import Detection
from models.ptarmigan.dynamics import carry, lags
from models.ptarmigan.places import Places, require_years
from models.ptarmigan.surveys import Surveys
from models.ptarmigan.terms import harvest_notes
from models.sampling.posterior import Posterior, SamplingPlan

SPREAD_PRIOR_LOG_SD = 0.5


class Covey(Model):
    top_level = ("mean", "spread", "persistence", "brood_link", "effect", "dispersion", "detection")
    plan = SamplingPlan(draws=600, cold_tune=300, warm_tune=100)

    def terms(self, inputs: Inputs) -> tuple[Term, ...]:
        return covey_terms(inputs)

    def notes(self, inputs: Inputs) -> list[str]:
        return harvest_notes(self.terms(inputs))

    def build(self, inputs: Inputs) -> pm.Model:
        require_years(inputs)
        surveys, drivers = Surveys.of(inputs), CoveyDrivers(inputs)
        places = Places.of(surveys)
        counts = surveys.counts.assign(followers=lambda c: c["birds"] - c["groups"])
        by_cell = counts.groupby(["locality", "year"])
        cells = by_cell[["groups", "followers"]].sum().reset_index()
        coords = {
            "site": inputs.sites,
            "locality": places.localities,
            "region": places.regions,
            "year": inputs.years,
            "cell": (cells["locality"] + " " + cells["year"].astype(str)).tolist(),
            "term": drivers.names,
            "process": PROCESSES,
            "source": list(SPREADS),
            "state": PERSISTENCES,
            "link": BROOD_LINKS,
        }
        with pm.Model(coords=coords) as model:
            log_area = Detection(inputs, surveys, by_group_size=True).add_to(model)
            medians = np.log(list(SPREADS.values()))
            spreads = pm.LogNormal("spread", medians, SPREAD_PRIOR_LOG_SD, dims="source")
            log_groups, log_followers = _cell_means(inputs, places, cells, drivers, spreads)
            site = spread(spreads, "groups: site, lasting") * pm.Normal("site_z", dims="site")
            pm.Deterministic("site_level", site, dims="site")
            log_mean = log_area + log_groups[pm.Data("cell_of_count", by_cell.ngroup().to_numpy())]
            log_mean += site[pm.Data("site_of_count", index_of(counts["site"], inputs.sites))]

            size = pm.LogNormal("dispersion", np.log([6.0, 1.0]), 0.8, dims="process")
            seen = pm.Data("groups_of_count", counts["groups"].to_numpy(dtype=float))
            groups, followers = (
                pm.Data(f"{name}_of_cell", cells[name].to_numpy(dtype=float))
                for name in ("groups", "followers")
            )
            pm.Potential(
                "counts",
                negative_binomial(seen, 1, log_mean, size[0])
                + negative_binomial_rest("groups", counts["groups"].to_numpy(), size[0])
                + negative_binomial(followers, groups, log_followers, size[1])
                + negative_binomial_rest("size", surveys.groups["group_size"] - 1, size[1]),
            )
        return model

    def forecast(
        self,
        posterior: Posterior,
        inputs: Inputs,
        targets: pd.DataFrame,
        drivers: Drivers,
        rng: np.random.Generator,
    ) -> Forecast:
        return forecast(posterior, inputs, targets, drivers, rng)


def _county(drivers: CoveyDrivers, spreads: Any, persistence: Any) -> tuple[Any, Any]:
    """The county's yearly log group density and log followers, which the counts pin down well."""
    mean = pm.Normal("mean", np.array([0.5, 0.5]), 1.5, dims="process")
    effect = pm.Normal("effect", 0, pm.Data("effect_sd", drivers.prior_sd), dims="term")
    link = pm.Normal("brood_link", 0.1, 0.15, dims="link")
    push = (pm.Data("design", drivers.history()) * effect).sum(axis=-1)
    size_sd = spread(spreads, "size: county, yearly")
    size = pm.Normal("county_size", mean[1] + push[1], size_sd, dims="year")
    groups = pm.Flat("county_groups", dims="year")
    shift = pm.Data("shift", np.eye(len(drivers.inputs.years), k=-1))
    before, size_before = ((shift * x).sum(axis=1) for x in (groups - mean[0], size - mean[1]))
    expected = expected_county(before, size_before, size - mean[1], push[0], persistence, link)
    sd = spread(spreads, "groups: county, yearly") * _stationary(persistence[0])
    pm.Potential("county_dynamics", pm.logp(pm.Normal.dist(mean[0] + expected, sd), groups).sum())
    return groups, size


def _stationary(persistence: Any) -> Any:
    """A factor on each year's shock that starts an autoregression at its long-run spread."""
    return (1 - pm.modelcontext(None)["is_first"] * persistence**2) ** -0.5


def _cell_means(
    inputs: Inputs, places: Places, cells: pd.DataFrame, drivers: CoveyDrivers, spreads: Any
) -> tuple[Any, Any]:
    """Log group density and log followers for each locality and year surveyed."""
    n_years = len(inputs.years)
    lag = pm.Data("lag", lags(n_years))
    pm.Data("is_first", np.eye(n_years)[0])
    persistence = pm.Beta("persistence", np.array([3.0, 8.0]), np.array([3.0, 2.0]), dims="state")
    county_groups, county_size = _county(drivers, spreads, persistence)

    def shocks(name: str, source: str, dims: tuple[str, ...]) -> Any:
        return spread(spreads, source) * pm.Normal(f"{name}_z", dims=dims)

    regional = shocks("region", "groups: region, yearly", ("region", "year"))
    regional = carry(regional * _stationary(persistence[0]), persistence[0], lag)
    drift = shocks("drift", "groups: locality, drift", ("locality", "year"))
    drift = carry(drift * _stationary(persistence[1]), persistence[1], lag)
    pm.Deterministic("region_now", regional[:, -1], dims="region")
    pm.Deterministic("drift_now", drift[:, -1], dims="locality")

    region_level = shocks("region_level", "groups: region, lasting", ("region",))
    pm.Deterministic("region_level", region_level, dims="region")
    level = shocks("locality_level", "groups: locality, lasting", ("locality",))
    level += region_level[pm.Data("region_of_locality", places.region_of_locality)]
    pm.Deterministic("locality_level", level, dims="locality")
    size_level = shocks("locality_size", "size: locality, lasting", ("locality",))
    pm.Deterministic("locality_size", size_level, dims="locality")

    locality, year = (
        index_of(cells["locality"], places.localities),
        index_of(cells["year"], inputs.years),
    )
    by_locality = pm.Data("locality_year", locality * n_years + year)
    by_region = pm.Data("region_year", places.region_of_locality[locality] * n_years + year)
    groups = (drift + level[:, None]).ravel()[by_locality]
    groups += (regional + county_groups).ravel()[by_region]
    groups += shocks("cell", "groups: locality, yearly", ("cell",))
    size = county_size + shocks("region_size", "size: region, yearly", ("region", "year"))
    size = size.ravel()[by_region] + size_level[pm.Data("locality_of_cell", locality)]
    return groups, size + shocks("cell_size", "size: locality, yearly", ("cell",))


COVEY = Covey()
