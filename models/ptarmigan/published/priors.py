"""The published structure's parameters, with their priors."""

import numpy as np
import pymc as pm


def add_priors(max_sigma: float) -> None:
    pm.Gamma("locality_sd", 2.0, np.array([2.5, 5.0]), dims="period")
    pm.Normal("effect", 0, 1.0, dims="term")
    pm.Normal("region_first", 1.5, 2.0, dims="region")
    pm.Normal("region_intercept", 0, 2.0, dims="region")
    pm.Uniform("phi", -1, 1, initval=0.5)
    pm.Normal("trend", 0, 1.0)
    pm.TruncatedNormal(
        "sigma", 0, 1.5, lower=0, upper=float(max_sigma), dims="period", default_transform=None
    )
