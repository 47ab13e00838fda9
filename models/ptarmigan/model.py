"""`covey`: a state-space model of groups and their sizes, in which counts update the state.

    groups[s,t] ~ NegativeBinomial(effective area · exp(g[s,t]), dispersion)
    birds in a group ~ 1 + NegativeBinomial(exp(f[l,t]), dispersion)

    g[s,t] = county[t] + region[r,t] + drift[l,t] + level[l] + level[s]
    f[l,t] = county[t] + shock[r,t] + shock[l,t] + level[r] + level[l]

for site s in locality l of region r. `shocks` lists the terms besides the county's.

The forecast shares the first three functions. Their `p` gives the parameters by name: it is the
PyMC model in a fit, and the posterior in a forecast, where everything has a leading axis of draws.
So index from the right, as in `p["link"][..., 0]`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from models.inputs import Inputs
from models.ptarmigan import priors
from models.ptarmigan.detection import Detection
from models.ptarmigan.drivers import CoveyDrivers
from models.ptarmigan.layout import CoveyLayout
from models.sampling.kernels import sparse_product
from models.sampling.time_series import time_series


def expected_groups(p: Any, driven: Any, groups_before: Any, size_before: Any, size: Any) -> Any:
    """The county's state of groups before its shock, as [..., year].

        groups[t] = persistence · groups[t-1] + link · (size[t-1], size[t]) + effect · x[t]

    States are departures from the long-run means of log group density and log followers, and
    `driven` is effect · x. The state of size is only `driven` and a shock.
    """
    persistence, link = p["persistence"][..., None], p["link"][..., None]
    own = persistence * groups_before + link[..., 0, :] * size_before + link[..., 1, :] * size
    return driven + own


def groups_per_km2(p: Any, cells: pd.DataFrame, county: Any, local: Any) -> Any:
    """As [..., cell], where `cells` has each one's site, locality, region and year."""
    return np.exp(county + local)


def followers_per_group(p: Any, cells: pd.DataFrame, county: Any, local: Any) -> Any:
    """The mean number of birds in a group besides the first, as [..., cell]."""
    return np.exp(county + local)


def county_states(p: pm.Model, drivers: CoveyDrivers) -> Any:
    """As [process, year]. Each year's is normal around what the year before leads to."""
    driven = (drivers.history() * p["effect"]).sum(axis=-1)
    sd = p["county_sd"][:, None] * priors.shock_widening(len(drivers.inputs.years))

    def given_the_past(state: Any) -> Any:
        before = pt.concatenate([np.zeros((2, 1)), state[:, :-1]], axis=1)
        groups = expected_groups(p, driven[0], before[0], before[1], state[1])
        return pm.Normal.dist(pt.stack([groups, driven[1]]), sd)

    return time_series("county", given_the_past, dims=("process", "year"))


def local_departures(p: pm.Model, layout: CoveyLayout, shock: Any) -> Any:
    """From the county, in each of the layout's rows."""
    return sparse_product(layout.loadings.own, shock) + from_broods(p, layout, shock)


def from_broods(p: pm.Model, layout: CoveyLayout, shock: Any) -> Any:
    """What places with large broods gain in groups."""
    linked = enumerate(layout.loadings.linked)
    return sum(p["brood_link"][link] * sparse_product(matrix, shock) for link, matrix in linked)


def yearly_means(layout: CoveyLayout, local: Any) -> Any:
    """Of the local departures at the places surveyed, as [process, year]."""
    return sparse_product(layout.yearly_weights, local).reshape((2, -1))


def counts(p: pm.Model, layout: CoveyLayout, county: Any, local: Any, log_area_km2: Any) -> None:
    """The groups found at each site in each year, and the size of each group."""
    surveys, year, dispersion = layout.surveys, layout.year_of_count, p["dispersion"]
    at_site = local[layout.cell_of_count] + local[layout.site_row_of_count]
    groups = groups_per_km2(p, surveys.counts, county[0][year], at_site) * pt.exp(log_area_km2)
    found = surveys.counts["groups"].to_numpy(dtype="int64")
    pm.NegativeBinomial("groups", mu=groups, alpha=dispersion[0], observed=found)

    in_locality = local[len(layout.cells) + layout.cell_of_count]
    followers = followers_per_group(p, surveys.counts, county[1][year], in_locality)
    of_group = followers[surveys.count_of_visit[surveys.groups["visit"]]]
    seen = surveys.groups["group_size"].to_numpy(dtype="int64") - 1
    pm.NegativeBinomial("followers", mu=of_group, alpha=dispersion[1], observed=seen)


def build(inputs: Inputs, counts: Callable[..., None] = counts) -> pm.Model:
    layout, drivers = CoveyLayout.of(inputs), CoveyDrivers(inputs)
    with pm.Model(coords=priors.coords(layout, drivers)) as p:
        log_area_km2 = Detection(inputs, layout.surveys, by_group_size=True).add_to(p)
        priors.add_priors(drivers)
        shock = pm.Normal("local", 0, p["spread"][layout.source_of_shock], dims="shock")
        local = local_departures(p, layout, shock)
        # `mean` is that of the places surveyed, and `baseline` that of any place.
        baseline = p["mean"] - yearly_means(layout, local).mean(axis=1)
        pm.Deterministic("baseline", baseline, dims="process")
        counts(p, layout, baseline[:, None] + county_states(p, drivers), local, log_area_km2)
    return p
