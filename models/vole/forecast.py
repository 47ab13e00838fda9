"""A fitted vole population's course, through the seasons fitted and beyond them."""

import itertools
from collections.abc import Iterator

import numpy as np

from models.covariates import Drivers
from models.inputs import Inputs
from models.sampling.posterior import Posterior
from models.vole import coordinates, model
from models.vole.dynamics import LAGS, stationary
from models.vole.layout import TrapLayout
from models.vole.model import MEMORY

# A run of lucky catches could otherwise lift a site's standing, and its forecast, without bound.
MOST_OVER_RECORD = 5.0


def share_caught(posterior: Posterior) -> np.ndarray:
    """As [draw, season, site]."""
    return np.exp(np.minimum(posterior["log_share_caught"], 0)).reshape(posterior.n_draws, 2, -1)


def abundance_by_season(
    posterior: Posterior, inputs: Inputs, drivers: Drivers, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Abundance as [draw, site], for each season from the first one fitted, without end."""
    layout, seen = TrapLayout.of(inputs), inputs.observations
    size, share = model.scale(posterior, "size"), share_caught(posterior)
    counts, efforts = (layout.grid(seen[name].to_numpy()) for name in ("count", "effort"))
    last_effort = seen.groupby("site")["effort"].last()[inputs.sites].to_numpy()
    most = MOST_OVER_RECORD * (seen["count"] / seen["effort"]).max() / share.mean()
    recent_catch = recent_usual = np.zeros_like(share[:, 0])
    states = _regional_states(posterior, inputs, layout, drivers, rng)
    for t, (state, ceiling) in enumerate(
        zip(states, _ceilings(posterior, layout, rng), strict=True)
    ):
        abundance = model.site_abundance(posterior, state @ layout.in_region, ceiling)
        local = model.standing(posterior, recent_catch, recent_usual)
        yield np.minimum(abundance * local, most)
        usual = abundance * share[:, (layout.steps[0] + t) % 2]
        if t < len(layout.steps):
            usual, catch = usual * efforts[t], counts[t]
        else:
            # Catches still to come move the standing too. A lognormal with about their mean and
            # variance takes the same random numbers under every scenario.
            usual = usual * last_effort
            variance = np.log1p(1 / size + 1 / (usual * local + 0.1))
            catch = usual * local * rng.lognormal(-variance / 2, np.sqrt(variance))
        recent_catch, recent_usual = MEMORY * recent_catch + catch, MEMORY * recent_usual + usual


def _ceilings(
    posterior: Posterior, layout: TrapLayout, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """As [draw, 1], from the first season fitted and on into the future."""
    ceiling = model.scale(posterior, "ceiling")
    if "ceiling_shock" not in posterior:  # In earlier releases it stood still.
        yield from itertools.repeat(ceiling)
    yield from model.ceiling(posterior, layout).swapaxes(0, 1)
    for step in itertools.count(int(layout.steps[-1]) + 1):
        if step % 2 == 0:
            ceiling = ceiling * rng.lognormal(0, model.scale(posterior, "ceiling_sd"))
        yield ceiling


def _regional_states(
    posterior: Posterior,
    inputs: Inputs,
    layout: TrapLayout,
    drivers: Drivers,
    rng: np.random.Generator,
) -> Iterator[np.ndarray]:
    """Log abundance as [draw, region], from the first season fitted and on into the future."""
    level, log_sd = posterior["level"], posterior["log_shock_sd"][:, layout.shock_of]
    fitted, _ = coordinates.departures(posterior, inputs)  # Earlier releases stored only these.
    departures = list((fitted @ layout.to_regions).swapaxes(0, 1))
    level = level @ layout.to_regions
    for season, departure in zip(layout.season, departures, strict=True):
        yield level[:, season] + departure

    by_region = stationary(np.moveaxis(posterior["regional_coefficient"], -1, 1))
    coefficients = np.moveaxis(by_region, 1, -1)
    options = inputs.options
    for step in itertools.count(int(layout.steps[-1]) + 1):
        year, season = divmod(step, 2)
        by_site = drivers.design(options.covariate_terms, year) * options.acts_in_season[season]
        expected = model.expected_departure(
            posterior,
            coefficient=coefficients[:, season],
            earlier=[departures[-lag] for lag in LAGS],
            covariates=layout.region_mean.T @ by_site,
        )
        departures.append(expected + rng.normal(0, np.exp(log_sd[:, season])) @ layout.to_regions)
        yield level[:, season] + departures[-1]
