"""The published structure's dynamics, stated once for the fit (PyTensor) and the forecast (NumPy).

`p` gives the parameters by name. It is the PyMC model in a fit, and the posterior in a forecast,
where everything has a leading axis of draws.
"""

from typing import Any

import numpy as np

from models.inputs import Inputs


def decades(inputs: Inputs, n_years: int) -> np.ndarray:
    """The trend's clock, which is zero in the middle of the fitted years."""
    return (np.arange(n_years) - (len(inputs.years) - 1) / 2) / 10


def years_since(n_years: int) -> np.ndarray:
    """As [year of the push, year of the state]."""
    return np.arange(n_years, dtype=float) - np.arange(n_years)[:, None]


def log_median(p: Any, first: Any, intercept: Any, driven: Any, clock: Any, since: Any) -> Any:
    """mu as [..., site, year], from each site's first mu, its intercept, and effect · x.

        mu[t] = intercept + phi · mu[t-1] + effect · x[t] + trend · t

    This is the recursion written out: a year's push fades by phi in each later year.
    """
    push = intercept[..., None] + driven + p["trend"][..., None, None] * clock
    later = since[0] > 0
    push = push * later + first[..., None] * ~later
    return push @ (p["phi"][..., None, None] ** abs(since) * (since >= 0))
