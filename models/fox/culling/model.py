"""The depletion model in PyMC: sightings ~ Poisson(search rate * lamping hours * density)."""

from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from models.fox.culling.diary import Estate
from models.fox.culling.dynamics import FORTNIGHTS, EstateRates, log_median_next
from models.fox.culling.priors import Priors
from models.sampling.density import Density, without_c_compiler
from models.sampling.posterior import SamplingPlan

TOP_LEVEL = (*(rate.name for rate in fields(EstateRates)), "density")
PLAN = SamplingPlan(draws=1000, cold_tune=400, target_accept=0.9)
LOWEST_SHARE = 0.001 / 13.9
EFFORT_TERMS = ["level", "yearly_sine", "yearly_cosine"]


def density_of(estate: Estate, priors: Priors, as_published: bool = False) -> Density:
    with without_c_compiler():
        return Density(build(estate, priors, as_published))


def build(estate: Estate, priors: Priors, as_published: bool) -> pm.Model:
    """`as_published` leaves out two corrections to the paper, which overestimates density."""
    table = estate.fortnights
    seen_an_hour = table["seen"].sum() / table["hours"].sum()
    with pm.Model(coords={"fortnight": table["start"].dt.strftime("%Y-%m-%d").tolist()}) as model:
        highest = pm.Data("max_density", priors.max_density)
        rates = _rates(priors, highest)
        # The states are sighting rates, which the diary pins down whatever the search rate is.
        log_sightings = pm.Flat(
            "log_sightings_z", dims="fortnight", initval=np.full(len(table), np.log(seen_an_hour))
        )
        log_density = log_sightings - pt.log(rates.search_km2_per_hour)
        density = pm.Deterministic("density", pt.exp(log_density), dims="fortnight")

        def earlier(name: str, values: Any) -> Any:
            return pm.Data(name, np.array(values, dtype=float)[:-1])

        left = rates.before_cull(
            density[:-1],
            earlier("weaning", table["weaning"]),
            earlier("dispersal", table["dispersal"]),
        ) - earlier("culled", (table["killed"] + table["cubs_at_weaning"]) / estate.area_km2)
        sd = pm.Data("process_sd", priors.process_sd)
        first = highest * pm.Uniform("initial_share_z", LOWEST_SHARE, 1)
        initial = pt.log(first) - sd**2 / 2
        errors = (log_density[1:] - log_median_next(left, sd)) ** 2
        pm.Potential("process", -(errors.sum() + (log_density[0] - initial) ** 2) / (2 * sd**2))
        # The Poisson without its constant, which also covers fortnights with no lamping.
        seen, hours = (pm.Data(name, table[name].to_numpy()) for name in ("seen", "hours"))
        pm.Potential("sightings", (seen * log_sightings - hours * pt.exp(log_sightings)).sum())
        if not as_published:
            # Uniform on the log scale. A flat prior has most of its mass at urban densities.
            pm.Potential("log_uniform", -pt.log(rates.capacity_per_km2 * first))
            _observe_other_kills(table, log_sightings - pm.Data("log_seen", np.log(seen_an_hour)))
    # Start with foxes to spare: where the cull exceeds them, the floor hides the way out.
    model.set_initval(rates.search_km2_per_hour, seen_an_hour / (priors.max_density / 3))
    return model


def _observe_other_kills(table: pd.DataFrame, log_relative_density: Any) -> None:
    """Snares catch more when there are more foxes, which would otherwise mask the depletion.

    Their effort is not in the diary, so it follows a yearly wave with noise of unknown size.
    """
    killed = (table["killed"] - table["killed_lamping"]).to_numpy(dtype="int64")
    angle = 2 * np.pi * table["fortnight"].to_numpy() / FORTNIGHTS
    waves = pm.Data("waves", np.column_stack([np.ones_like(angle), np.sin(angle), np.cos(angle)]))
    pm.modelcontext(None).add_coord("effort_term", EFFORT_TERMS)
    log_effort = (waves * pm.Normal("other_effort", 0, 1.5, dims="effort_term")).sum(axis=1)
    pm.NegativeBinomial(
        "other_kills",
        mu=pt.exp(log_effort + log_relative_density),
        alpha=pm.LogNormal("other_dispersion", np.log(3), 1.5),
        observed=pm.Data("killed_otherwise", killed),
    )


def _rates(priors: Priors, highest: Any) -> EstateRates:
    lognormals = {
        name: pm.LogNormal(name, pm.Data(f"{name}_mu", mu), pm.Data(f"{name}_sigma", sigma))
        for name, (mu, sigma) in priors.lognormals().items()
    }
    shape, rate = priors.births_shape_and_rate()
    capacity = highest * pm.Uniform("capacity_share_z", LOWEST_SHARE, 1)
    return EstateRates(
        capacity_per_km2=pm.Deterministic("capacity_per_km2", capacity),
        cubs_per_fox=pm.Gamma("cubs_per_fox", pm.Data("shape", shape), pm.Data("rate", rate)),
        **lognormals,
    )
