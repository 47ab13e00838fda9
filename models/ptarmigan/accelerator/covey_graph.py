"""`covey` with its densities summed in fewer steps, and its counts in one compiled loop."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from models.inputs import Inputs
from models.ptarmigan import covey_priors as priors
from models.ptarmigan.accelerator.covey_counts import counts_log_likelihood
from models.ptarmigan.covey_coordinates import county_states, local_shocks
from models.ptarmigan.covey_drivers import CoveyDrivers
from models.ptarmigan.covey_layout import Layout
from models.ptarmigan.detection import Detection
from models.sampling.kernels import sparse_product


def build(inputs: Inputs) -> pm.Model:
    layout, drivers = Layout.of(inputs), CoveyDrivers(inputs)
    with pm.Model(coords=priors.coords(layout, drivers)) as p:
        log_area = Detection(inputs, layout.surveys, by_group_size=True).add_to(p)
        priors.add_priors()

        shock, local, log_jacobian = local_shocks(p, layout)
        squares = sparse_product("by_source", layout.shocks_of_source(), shock**2)
        n_shocks = pm.Data("n_shocks", layout.shocks_of_source().sum(axis=1))
        by_source = squares / p["spread"] ** 2 / 2 + n_shocks * p["spread_z"]
        pm.Potential("shock_prior", -by_source.sum())
        pm.Potential("shock_jacobian", log_jacobian)

        county, state = county_states(p, layout, local)
        _county_dynamics(p, drivers, state)
        states = local + sparse_product("county_of_row", layout.county_of_row, county.ravel())
        pm.Potential("counts", counts_log_likelihood(layout, states, log_area, p["dispersion"]))
    return p


def _county_dynamics(p: pm.Model, drivers: CoveyDrivers, state: Any) -> None:
    n_years, link = len(drivers.inputs.years), p["link"]
    before = state @ pm.Data("one_year_on", np.eye(n_years, k=1))
    expected = (pm.Data("design", drivers.history()) * priors.effects(p, drivers)).sum(axis=-1)
    own = p["persistence"] * before[0] + link[0] * before[1] + link[1] * state[1]
    expected = expected[0].inc(own)
    sd = p["county_sd"][:, None] * pm.Data("widening", priors.shock_widening(n_years))
    pm.Potential("county_dynamics", -(((state - expected) / sd) ** 2 / 2 + pt.log(sd)).sum())
