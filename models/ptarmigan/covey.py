"""`covey`: a state-space model of groups and their sizes, in which counts update the state.

    groups[s,t] ~ NegativeBinomial(effective area · exp(g[s,t]), dispersion)
    birds in a group ~ 1 + NegativeBinomial(exp(f[l,t]), dispersion)

    g[s,t] = county[t] + region[r,t] + drift[l,t] + shock[l,t] + level[l] + level[s]
    f[l,t] = county[t] + shock[r,t] + shock[l,t] + level[l]

for site s in locality l of region r. The priors are in `covey_priors`, the equations that the
forecast shares in `covey_equations`, and the local terms in `covey_shocks`.
"""

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from models.covariates import Drivers, Term
from models.family import Model
from models.forecast import Forecast
from models.inputs import Inputs, index_of
from models.ptarmigan import covey_equations as equations
from models.ptarmigan import covey_priors as priors
from models.ptarmigan.accelerator import covey_graph
from models.ptarmigan.covey_coordinates import county_states, local_shocks
from models.ptarmigan.covey_drivers import MOST_STANDARD_DEVIATIONS, CoveyDrivers, covey_terms
from models.ptarmigan.covey_forecast import forecast
from models.ptarmigan.covey_layout import Layout
from models.ptarmigan.covey_stock import Stock
from models.ptarmigan.detection import Detection
from models.ptarmigan.terms import harvest_notes
from models.sampling.posterior import Posterior, SamplingPlan


class Covey(Model):
    top_level = (
        "mean",
        "county_sd",
        "spread",
        "persistence",
        "link",
        "brood_link",
        "effect",
        "dispersion",
        "detection",
    )
    # Finnmark passes the gate far sooner. The spreads of 3,000 lines need about 2,000 draws.
    plan = SamplingPlan(draws=2500, cold_tune=300, warm_tune=80, target_accept=0.65)
    estimates_unsurveyed = True
    driver_limit_sd = MOST_STANDARD_DEVIATIONS

    def persistence(self, posterior: Posterior) -> np.ndarray:
        return posterior["persistence"]

    def terms(self, inputs: Inputs) -> tuple[Term, ...]:
        return covey_terms(inputs)

    def notes(self, inputs: Inputs) -> list[str]:
        return harvest_notes(self.terms(inputs))

    def build(self, inputs: Inputs) -> pm.Model:
        layout, drivers = Layout.of(inputs), CoveyDrivers(inputs)
        with pm.Model(coords=priors.coords(layout, drivers)) as p:
            log_area = Detection(inputs, layout.surveys, by_group_size=True).add_to(p)
            priors.add_priors()

            shock, local, log_jacobian = local_shocks(p, layout)
            spread = p["spread"][p["source_of_shock"]]
            pm.Potential("shocks", pm.logp(pm.Normal.dist(0, spread), shock).sum() + log_jacobian)

            county, state = county_states(p, layout, local)
            _county_dynamics(p, drivers, state)
            _observe(p, layout, county, local, pt.exp(log_area))
        return p

    def accelerated(self, inputs: Inputs) -> pm.Model:
        return covey_graph.build(inputs)

    def forecast(
        self,
        posterior: Posterior,
        inputs: Inputs,
        targets: pd.DataFrame,
        drivers: Drivers,
        rng: np.random.Generator,
    ) -> Forecast:
        return forecast(posterior, inputs, targets, drivers, rng)

    def stock(
        self,
        posterior: Posterior,
        inputs: Inputs,
        year: int,
        drivers: Drivers,
        rng: np.random.Generator,
    ) -> dict[str, np.ndarray]:
        return inputs.derived(Stock).draws(posterior, year, drivers, rng)


def _county_dynamics(p: pm.Model, drivers: CoveyDrivers, state: Any) -> None:
    """Each year's state, as [process, year], is normal around what the year before leads to."""
    n_years = len(drivers.inputs.years)
    driven = (pm.Data("design", drivers.history()) * priors.effects(p, drivers)).sum(axis=-1)
    before = state @ pm.Data("one_year_on", np.eye(n_years, k=1))
    groups = equations.expected_groups(p, driven[0], before[0], before[1], state[1])
    sd = p["county_sd"][:, None] * pm.Data("widening", priors.shock_widening(n_years))
    expected = pm.Normal.dist(pt.stack([groups, driven[1]]), sd)
    pm.Potential("county_dynamics", pm.logp(expected, state))


def _observe(p: pm.Model, layout: Layout, county: Any, local: Any, area_km2: Any) -> None:
    """The groups found at each site in each year, and the size of each group."""
    surveys, counts = layout.surveys, layout.surveys.counts
    year = pm.Data("year_of_count", index_of(counts["year"], layout.inputs.years))
    of_locality = local[pm.Data("groups_row", layout.cell_of_count)]
    of_site = local[pm.Data("site_row", layout.site_row_of_count)]
    density = equations.groups_per_km2(p, counts, county[0][year], of_locality + of_site)
    found = pm.Data("groups_found", counts["groups"].to_numpy(dtype="int64"))
    pm.NegativeBinomial("groups", mu=density * area_km2, alpha=p["dispersion"][0], observed=found)

    of_locality = local[pm.Data("size_row", len(layout.cells) + layout.cell_of_count)]
    followers = equations.followers_per_group(p, counts, county[1][year], of_locality)
    count = pm.Data("count_of_group", surveys.count_of_visit[surveys.groups["visit"]])
    seen = pm.Data("followers_seen", surveys.groups["group_size"].to_numpy(dtype="int64") - 1)
    pm.NegativeBinomial("followers", mu=followers[count], alpha=p["dispersion"][1], observed=seen)


COVEY = Covey()
