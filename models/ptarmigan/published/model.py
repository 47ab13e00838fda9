"""The hierarchical distance-sampling Gompertz model of Henden and others (2020).

    mu[s,t] = b[region] + r[locality] + phi · mu[s,t-1] + effect · x[s,t] + trend · t
    log D[s,t] ~ Normal(mu[s,t], sigma)          the first year has its own b, r and sigma
    birds[s,t] ~ Poisson(D[s,t] · area[s,t] · p[s])

The forecast shares `log_median`. Its `p` gives the parameters by name: it is the PyMC model in a
fit, and the posterior in a forecast, where everything has a leading axis of draws.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from models.inputs import Inputs
from models.ptarmigan.detection import Detection
from models.ptarmigan.published.layout import PublishedLayout
from models.ptarmigan.published.priors import add_priors
from models.ptarmigan.published.quadrature import poisson_lognormal


def decades(inputs: Inputs, n_years: int) -> np.ndarray:
    """The trend's clock, which is zero in the middle of the fitted years."""
    return (np.arange(n_years) - (len(inputs.years) - 1) / 2) / 10


def log_median(p: Any, first: Any, intercept: Any, driven: Any, clock: np.ndarray) -> Any:
    """mu as [..., site, year], from each site's first mu, its intercept b + r, and effect · x.

    This is the recursion written out: a year's terms fade by phi in each later year.
    """
    since = np.arange(len(clock), dtype=float) - np.arange(len(clock))[:, None]
    fading = p["phi"][..., None, None] ** abs(since) * (since >= 0)
    yearly = intercept[..., None] + driven + p["trend"][..., None, None] * clock
    return first[..., None] * fading[..., :1, :] + yearly[..., 1:] @ fading[..., 1:, :]


def log_medians(p: pm.Model, layout: PublishedLayout, intercept: Any) -> Any:
    """mu as [kind of site, year], from the localities' intercepts."""
    locality, (n_kinds, n_years, n_terms) = layout.locality_of_kind, layout.covariates.shape
    driven = pt.dot(layout.covariates.reshape(n_kinds * n_years, n_terms), p["effect"])
    first, clock = p["locality_first"][locality], decades(layout.inputs, n_years)
    return log_median(p, first, intercept[locality], driven.reshape((n_kinds, n_years)), clock)


def build(layout: PublishedLayout) -> pm.Model:
    with pm.Model(coords=layout.coords) as p:
        add_priors(layout.inputs.options.max_sigma)
        region, sd = layout.places.region_of_locality, p["locality_sd"]
        pm.Normal("locality_first", p["region_first"][region], sd[0], dims="locality")
        pm.Normal("locality_intercept", p["region_intercept"][region], sd[1], dims="locality")

        mu = log_medians(p, layout, p["locality_intercept"])[layout.kind, layout.year]
        median = mu + Detection(layout.inputs, layout.surveys).add_to(p)
        birds = layout.surveys.counts["birds"].to_numpy(dtype=float)
        n = int((layout.year == 0).sum())  # The counts are in order of year.
        poisson_lognormal("first_year", median[:n], p["sigma"][0], observed=birds[:n])
        poisson_lognormal("later_years", median[n:], p["sigma"][1], observed=birds[n:])
    return p
