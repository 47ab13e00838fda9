"""The county's dynamics in `covey`, stated once for the fit (PyTensor) and the forecast (NumPy).

States are departures from the long-run means of log group density and log followers:

    size[t]   = effect · x[t] + shock
    groups[t] = a · groups[t-1] + b · size[t-1] + c · size[t] + effect · x[t] + shock
"""

from typing import Any

# The prior mean and sd of a, b and c. Broods add to next year's breeders, and are easier to find.
LINKS = {
    "last year's group density": (0.5, 0.2),
    "last year's group size": (0.1, 0.15),
    "this year's group size": (0.1, 0.15),
}
# The prior medians of the shocks' standard deviations, by process.
COUNTY_PRIOR_SD = (0.2, 0.3)


def groups_from_own_state(link: Any, groups_before: Any, size_before: Any, size_now: Any) -> Any:
    """`link` has a, b and c on its first axis."""
    return link[0] * groups_before + link[1] * size_before + link[2] * size_now
