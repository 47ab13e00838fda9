"""The dynamics of `covey`, stated once for the fit (PyTensor) and the forecast (NumPy).

Parameters are indexed on their last axis, so they may be one value or one for each draw.
"""

from typing import Any

# Each standard deviation, on the log scale, with its prior median.
SPREADS = {
    "groups: county, yearly": 0.2,
    "groups: region, yearly": 0.1,
    "groups: locality, yearly": 0.15,
    "groups: locality, drift": 0.1,
    "groups: region, lasting": 0.2,
    "groups: locality, lasting": 0.4,
    "groups: site, lasting": 0.4,
    "size: county, yearly": 0.3,
    "size: region, yearly": 0.15,
    "size: locality, yearly": 0.2,
    "size: locality, lasting": 0.2,
}
PERSISTENCES = ["county and region", "locality drift"]
BROOD_LINKS = ["same year", "next year"]
PROCESSES = ["groups", "size"]


def spread(spreads: Any, name: str) -> Any:
    return spreads[..., list(SPREADS).index(name)]


def expected_county(
    before: Any, size_before: Any, size_now: Any, push: Any, persistence: Any, brood_link: Any
) -> Any:
    """The county's log group density, given last year's and the two years' group sizes.

    All are departures from the long-run mean, and `push` is the covariates' effect.
    """
    broods = brood_link[..., 0] * size_now + brood_link[..., 1] * size_before
    return persistence[..., 0] * before + broods + push
