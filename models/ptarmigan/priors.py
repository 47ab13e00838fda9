"""The parameters of `covey`, with their priors. A name that ends in `_z` is not stored."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from models.ptarmigan.drivers import CoveyDrivers
from models.ptarmigan.layout import CoveyLayout
from models.ptarmigan.shocks import BROOD_LINKS, PRIOR_SD, PROCESSES, SOURCES

# Broods add to next year's breeders, and are easier to find than birds without chicks.
LINKS = ["last year's group size", "this year's group size"]
# The first year's group density has no year before it to explain part of its spread.
FIRST_YEAR_SPREAD = 1.3


def coords(layout: CoveyLayout, drivers: CoveyDrivers) -> dict[str, list]:
    return {
        "year": layout.inputs.years,
        "process": PROCESSES,
        "term": drivers.names,
        "state": LINKS,
        "source": [source.name for source in SOURCES],
        "shock": layout.loadings.shocks["label"].tolist(),
        "size_source": BROOD_LINKS,
    }


def add_priors(drivers: CoveyDrivers) -> None:
    log_ratio = pm.Normal("spread_z", 0, 0.5, dims="source")
    pm.Deterministic("spread", PRIOR_SD * pt.exp(log_ratio), dims="source")
    pm.Normal("brood_link", 0.4, 0.3, dims="size_source")

    pm.Normal("mean", 0.5, 2.0, dims="process")
    # Heavy tails shrink the many weak drivers, and let a strong one through.
    effect = pm.StudentT("effect_z", nu=3, dims="term") * drivers.prior_scale
    pm.Deterministic("effect", effect, dims="term")
    # Short series understate persistence, and none above 1 may reach a forecast.
    pm.Beta("persistence", 4.0, 2.0)
    pm.Normal("link", 0.1, 0.15, dims="state")
    pm.LogNormal("county_sd", np.log([0.2, 0.3]), 0.5, dims="process")
    pm.LogNormal("dispersion", np.log([6.0, 1.0]), 0.8, dims="process")


def shock_widening(n_years: int) -> np.ndarray:
    """What `county_sd` is multiplied by, as [process, year]."""
    widening = np.ones((len(PROCESSES), n_years))
    widening[0, 0] = FIRST_YEAR_SPREAD
    return widening
