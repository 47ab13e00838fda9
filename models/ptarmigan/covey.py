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
import pytensor.tensor as pt

from models.covariates import Drivers, Term
from models.family import Model
from models.forecast import Forecast
from models.inputs import Inputs
from models.ptarmigan.covey_counts import counts_log_likelihood
from models.ptarmigan.covey_drivers import CoveyDrivers, covey_terms
from models.ptarmigan.covey_dynamics import (
    COUNTY_PRIOR_SD,
    LINK_PRIOR,
    LINKS,
    PERSISTENCE_PRIOR,
    groups_from_own_state,
)
from models.ptarmigan.covey_forecast import forecast
from models.ptarmigan.covey_layout import Layout
from models.ptarmigan.covey_shocks import BROOD_LINK_PRIOR, BROOD_LINKS, PROCESSES, SOURCES
from models.ptarmigan.detection import Detection
from models.ptarmigan.places import require_years
from models.ptarmigan.surveys import Surveys
from models.ptarmigan.terms import harvest_notes
from models.sampling.kernels import sparse_product
from models.sampling.posterior import Posterior, SamplingPlan

MEAN_PRIOR = (0.5, 2.0)
SPREAD_PRIOR_LOG_SD = 0.5
# Heavy tails shrink the many weak drivers, and let a strong one through.
EFFECT_PRIOR_FREEDOM = 3
DISPERSION_PRIOR = (np.log([6.0, 1.0]), 0.8)
# The first year's group density has no year before it to explain part of its spread.
FIRST_YEAR_SPREAD = 1.3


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
    plan = SamplingPlan(draws=1250, cold_tune=300, warm_tune=80, target_accept=0.75)

    def terms(self, inputs: Inputs) -> tuple[Term, ...]:
        return covey_terms(inputs)

    def notes(self, inputs: Inputs) -> list[str]:
        return harvest_notes(self.terms(inputs))

    def build(self, inputs: Inputs) -> pm.Model:
        require_years(inputs)
        surveys, drivers = Surveys.of(inputs), CoveyDrivers(inputs)
        layout = Layout(inputs, surveys)
        shocks = layout.loadings.shocks
        coords = {
            "year": inputs.years,
            "process": PROCESSES,
            "term": drivers.names,
            "state": LINKS,
            "source": [source.name for source in SOURCES],
            "shock": shocks["label"].tolist(),
            "size_source": BROOD_LINKS,
        }
        with pm.Model(coords=coords) as model:
            log_area = Detection(inputs, surveys, by_group_size=True).add_to(model)
            local = _local(layout)
            county = _county(drivers, sparse_product("yearly_means", layout.yearly_means(), local))
            states = local + sparse_product("county_of_row", layout.county_of_row, county)
            dispersion = pm.LogNormal("dispersion", *DISPERSION_PRIOR, dims="process")
            pm.Potential("counts", counts_log_likelihood(layout, states, log_area, dispersion))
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


def _local(layout: Layout) -> Any:
    """The departures from the county, for each of the layout's rows.

    Shocks are Normal(0, their source's spread), sampled in the layout's coordinates. Each is in
    units of its spread while that is small, and sampled as it is once the counts pin it down.
    """
    source, centring = layout.loadings.shocks["source"].to_numpy(), layout.centring()
    medians = np.array([each.prior_sd for each in SOURCES])
    log_ratio = pm.Normal("spread_z", 0, SPREAD_PRIOR_LOG_SD, dims="source")
    spread = pm.Deterministic("spread", medians * pt.exp(log_ratio), dims="source")
    # The shock's precision given its spread and counts, over that at the spread's prior median.
    centred = pm.Data("centring", centring)
    precision = centred + (1 - centred) * pt.exp(-2 * log_ratio)[pm.Data("source_of_shock", source)]
    sampled = pm.Flat("shock_z", dims="shock") * pm.Data("typical", medians[source])
    sampled /= pt.sqrt(precision)
    shock = sparse_product("from_sampled", layout.shocks_from_sampled(), sampled)

    link = pm.Normal("brood_link", *BROOD_LINK_PRIOR, dims="size_source")
    from_broods = sum(
        link[number] * sparse_product(f"linked_{number}", matrix, shock)
        for number, matrix in enumerate(layout.loadings.linked)
    )
    shock -= sparse_product("locality_means", layout.locality_means, from_broods)
    pm.Deterministic("local", shock, dims="shock")

    squares = sparse_product("by_source", layout.shocks_of_source(), shock**2)
    n_shocks = pm.Data("n_shocks", layout.shocks_of_source().sum(axis=1))
    pm.Potential("shock_prior", -(squares / spread**2 / 2 + n_shocks * log_ratio).sum())
    pm.Potential("shock_jacobian", -pt.log(precision).sum() / 2)
    return sparse_product("own", layout.loadings.own, shock) + from_broods


def _county(drivers: CoveyDrivers, local_means: Any) -> Any:
    """The county's log group density and log followers, as the flattened [process, year]."""
    n_years = len(drivers.inputs.years)
    surveyed = pm.Flat("surveyed_z", dims=("process", "year"))
    local_means = local_means.reshape(surveyed.shape)
    mean = pm.Normal("mean", *MEAN_PRIOR, dims="process")
    baseline = pm.Deterministic("baseline", mean - local_means.mean(axis=1), dims="process")
    county = surveyed - local_means
    state = pm.Deterministic("county", county - baseline[:, None], dims=("process", "year"))

    effect = pm.StudentT("effect_z", nu=EFFECT_PRIOR_FREEDOM, dims="term")
    effect = pm.Deterministic(
        "effect", effect * pm.Data("effect_scale", drivers.prior_scale), dims="term"
    )
    persistence = pm.Beta("persistence", *PERSISTENCE_PRIOR)
    link = pm.Normal("link", *LINK_PRIOR, dims="state")
    sd = pm.LogNormal("county_sd", np.log(COUNTY_PRIOR_SD), SPREAD_PRIOR_LOG_SD, dims="process")
    before = state @ pm.Data("one_year_on", np.eye(n_years, k=1))
    expected = (pm.Data("design", drivers.history()) * effect).sum(axis=-1)
    expected = expected[0].inc(groups_from_own_state(persistence, link, before, state[1]))
    widening = np.ones((len(PROCESSES), n_years))
    widening[0, 0] = FIRST_YEAR_SPREAD
    sd = sd[:, None] * pm.Data("widening", widening)
    pm.Potential("county_dynamics", -(((state - expected) / sd) ** 2 / 2 + pt.log(sd)).sum())
    return county.ravel()


COVEY = Covey()
