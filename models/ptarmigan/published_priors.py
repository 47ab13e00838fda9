"""The published structure's parameters, with their priors."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from models.ptarmigan.published_layout import PublishedLayout


def add_priors(layout: PublishedLayout) -> None:
    """`locality_mean` is the coordinate of the intercepts, whose prior is in `published`."""
    spread = pm.Gamma("locality_sd", 2.0, np.array([2.5, 5.0]), dims="period")
    pm.Normal("effect", 0, 1.0, dims="term")
    _first_year(layout, spread[0])
    pm.Flat("locality_mean", dims="locality")
    pm.Normal("region_intercept", 0, 2.0, dims="region")
    pm.Uniform("phi", -1, 1, initval=0.5)
    pm.Normal("trend", 0, 1.0)
    _sigma(layout.inputs.options.max_sigma)


def _first_year(layout: PublishedLayout, spread: Any) -> None:
    """Each locality's first mu is Normal(its region's, spread), centred where counts pin it."""
    sampled_sd = pt.exp(pm.Data("centring", layout.first_centring()) * pt.log(spread))
    departure = pm.Normal("first_z", 0, sampled_sd, dims="locality") * spread / sampled_sd
    region = pm.Data("region_of_locality", layout.places.region_of_locality)
    region_first = pm.Normal("region_first", 1.5, 2.0, dims="region")
    pm.Deterministic("locality_first", region_first[region] + departure, dims="locality")


def _sigma(cap: float) -> None:
    """A half-normal prior, cut off at the cap."""
    share = pm.Uniform("sigma_share_z", 0, 1, dims="period", initval=np.full(2, min(1 / cap, 0.8)))
    sigma = pm.Deterministic("sigma", share * pm.Data("max_sigma", float(cap)), dims="period")
    pm.Potential("sigma_prior", -((sigma / 1.5) ** 2).sum() / 2)
