"""The county's dynamics in `covey`, stated once for the fit (PyTensor) and the forecast (NumPy).

States are departures from the long-run means of log group density and log followers:

    size[t]   = effect · x[t] + shock
    groups[t] = persistence · groups[t-1] + link · (size[t-1], size[t]) + effect · x[t] + shock
"""

from typing import Any

# A beta prior: short series understate persistence, and none above 1 may reach a forecast.
PERSISTENCE_PRIOR = (4.0, 2.0)
# Broods add to next year's breeders, and are easier to find than birds without chicks.
LINKS = ["last year's group size", "this year's group size"]
LINK_PRIOR = (0.1, 0.15)
# The prior medians of the shocks' standard deviations, by process.
COUNTY_PRIOR_SD = (0.2, 0.3)


def groups_from_own_state(persistence: Any, link: Any, before: Any, size_now: Any) -> Any:
    """`before` has last year's groups and size on its first axis, as `link` has its two parts."""
    return persistence * before[0] + link[0] * before[1] + link[1] * size_now
