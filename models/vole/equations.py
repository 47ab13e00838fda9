"""The vole model's equations, stated once for the fit (PyTensor) and the forecast (NumPy).

`p` gives the parameters by name. It is the PyMC model in a fit, and the posterior in a forecast.
Arrays are [..., region] or [..., site], where the leading axis is the step in a fit, and the draw
in a forecast.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

SCALES = ("ceiling", "size", "standing_k")
# A catch counts this much less towards a site's standing for each season that has passed.
MEMORY = 0.7


def scale(p: Any, name: str) -> Any:
    return np.exp(p["log_scale"][..., SCALES.index(name), None])


def expected_departure(p: Any, coefficient: Any, earlier: Sequence[Any], covariates: Any) -> Any:
    """A region's log abundance above its seasonal mean, before the season's shocks.

    `coefficient` is [..., lag, region] and `covariates` is [..., region, term]. `earlier` has the
    departures one, two, three and four seasons before.
    """
    own = sum(coefficient[..., lag, :] * departure for lag, departure in enumerate(earlier))
    return own + (covariates * p["effect"][..., None, :]).sum(axis=-1)


def site_abundance(p: Any, regional_state: Any) -> Any:
    """Numbers level off towards a ceiling, as territories and traps fill up."""
    uncrowded = np.exp(regional_state + p["site_offset"])
    return uncrowded / (1 + uncrowded / scale(p, "ceiling"))


def standing(p: Any, recent_catch: Any, recent_usual: Any) -> Any:
    """The mean of a gamma-distributed local departure, given the site's last few seasons.

    It stands in for a latent series at each site, which takes many times longer to sample.
    """
    k = scale(p, "standing_k")
    return (k + recent_catch) / (k + recent_usual)
