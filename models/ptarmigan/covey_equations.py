"""The equations of `covey`, stated once for the fit (PyTensor) and the forecast (NumPy).

`p` gives the parameters by name. It is the PyMC model in a fit, and the posterior in a forecast,
where everything has a leading axis of draws. So index from the right, as in `p["link"][..., 0]`.
"""

from typing import Any

import numpy as np
import pandas as pd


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
