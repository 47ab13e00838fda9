"""Abundance from two days of trapping, when animals differ in how readily they are caught.

    logit p[animal, day] = a[day] + b[day] weight + c[day] sex + u[station]

The likelihood is conditional on being caught at least once (Nicolau and others 2020). With a few
dozen coefficients and many animals, a normal approximation to their posterior is enough.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize, minimize_scalar
from scipy.special import expit, logsumexp, softmax

from models.inputs import index_of
from models.vole.dynamics import SEASONS
from models.vole.records import VISIT

TRAITS = ("intercept", "weight", "sex")
TRAIT_PRIOR_SD = (1.0, 0.5, 0.5)
STATION_SD_RANGE = (0.05, 1.5)
# One mistyped weight must not stand for a crowd of unseen voles.
FURTHEST_WEIGHT_SD = 3.0
# The days on which an animal was caught, for the three histories that can be seen.
HISTORIES = np.array([[1, 0], [0, 1], [1, 1]])


@dataclass(frozen=True)
class CaptureShare:
    """The share of voles that are caught, for some groups of animals:

    log share = log_share + loadings @ z,    z standard normal, one for each coefficient
    """

    log_share: np.ndarray
    loadings: np.ndarray


@dataclass(frozen=True)
class CaptureFit:
    """`design` is [animal, day, coefficient], and `root` a square root of the covariance."""

    animals: pd.DataFrame
    sites: list[str]
    design: np.ndarray
    coefficients: pd.Series
    root: np.ndarray

    def log_share(self, visits: pd.DataFrame) -> np.ndarray:
        """The catch over its Horvitz–Thompson estimate; the usual share where none was caught."""
        usual = self.usual().log_share.reshape(len(SEASONS), -1)
        log_share = usual[index_of(visits["season"], SEASONS), index_of(visits["site"], self.sites)]
        caught = self.animals.groupby(VISIT).indices
        for row, visit in enumerate(visits[VISIT].itertuples(index=False, name=None)):
            if visit in caught:
                log_share[row], _ = self._share(self.design[caught[visit]])
        return log_share

    def usual(self) -> CaptureShare:
        """The share caught of each season's usual animals at each station, by season then site."""
        shares = []
        for season in SEASONS:
            in_season = (self.animals["season"] == season).to_numpy()
            design = self.design[in_season] if in_season.any() else self.design
            # A few hundred animals describe the mix of weights and sexes well enough.
            design = design[:: len(design) // 300 + 1].copy()
            for station in np.eye(len(self.sites)):
                design[..., -len(self.sites) :] = station
                shares.append(self._share(design))
        return CaptureShare(*map(np.array, zip(*shares, strict=True)))

    def abundance(self, observations: pd.DataFrame) -> pd.DataFrame:
        """Horvitz–Thompson estimates, in voles a station."""
        share = np.exp(self.log_share(observations))
        return observations.assign(abundance=observations["count"] / share)

    def _share(self, design: np.ndarray) -> tuple[float, np.ndarray]:
        p = expit(design @ self.coefficients.to_numpy())
        missed = (1 - p).prod(axis=1)
        stands_for = 1 / (1 - missed)
        slope = np.einsum("a,ad,adc->c", stands_for**2 * missed, p, design) / stands_for.sum()
        return -np.log(stands_for.mean()), slope @ self.root


def fit(animals: pd.DataFrame, sites: list[str]) -> CaptureFit:
    """Animals with a day unknown, such as those found dead, are counted but teach nothing of p."""
    design = _design(animals, sites)
    days = animals[["day1", "day2"]].to_numpy(dtype=float)
    whole = np.isfinite(days).all(axis=1)
    likelihood = _Likelihood(design[whole], days[whole])

    def prior_sd(station_sd: float) -> np.ndarray:
        return np.r_[TRAIT_PRIOR_SD, TRAIT_PRIOR_SD, np.full(len(sites), station_sd)]

    best = minimize_scalar(
        lambda sd: likelihood.mode(prior_sd(sd))[2],
        bounds=STATION_SD_RANGE,
        options={"xatol": 0.01},
    )
    mode, precision, _ = likelihood.mode(prior_sd(best.x))
    names = [f"day {day} {trait}" for day in (1, 2) for trait in TRAITS]
    names += [f"station {site}" for site in sites]
    root = np.linalg.cholesky(np.linalg.inv(precision))
    return CaptureFit(animals, sites, design, pd.Series(mode, names), root)


def _design(animals: pd.DataFrame, sites: list[str]) -> np.ndarray:
    """An unknown weight is the season's mean, and an unknown sex lies between the two."""
    weight_g = animals["weight_g"].astype(float)
    weight_g = weight_g.fillna(weight_g.groupby(animals["season"]).transform("mean"))
    weight = ((weight_g - weight_g.mean()) / weight_g.std()).fillna(0.0)
    sex = animals["sex"].map({"female": -0.5, "male": 0.5}).astype(float).fillna(0.0)
    traits = np.column_stack(
        [np.ones(len(animals)), weight.clip(-FURTHEST_WEIGHT_SD, FURTHEST_WEIGHT_SD), sex]
    )
    station = np.eye(len(sites))[index_of(animals["site"], sites)]
    days = [np.hstack([traits * (day == 1), traits * (day == 2), station]) for day in (1, 2)]
    return np.stack(days, axis=1)


class _Likelihood:
    """Given capture, the three histories are a multinomial logit, so the posterior has one mode."""

    def __init__(self, design: np.ndarray, days: np.ndarray) -> None:
        self._features = HISTORIES @ design
        self._seen = np.einsum("ad,adc->c", days, design)
        self._start = np.zeros(design.shape[-1])

    def mode(self, prior_sd: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """The mode, the precision there, and minus the log evidence by Laplace's method."""
        found = minimize(
            self._loss, self._start, (prior_sd,), "trust-exact", jac=True, hess=self._precision
        )
        self._start = found.x
        precision = self._precision(found.x, prior_sd)
        log_volume = np.linalg.slogdet(precision)[1] / 2 + np.log(prior_sd).sum()
        return found.x, precision, found.fun + log_volume

    def _loss(self, x: np.ndarray, prior_sd: np.ndarray) -> tuple[float, np.ndarray]:
        odds = self._features @ x
        loss = logsumexp(odds, axis=1).sum() - self._seen @ x + np.sum((x / prior_sd) ** 2) / 2
        mean = np.tensordot(softmax(odds, axis=1), self._features)
        return loss, mean - self._seen + x / prior_sd**2

    def _precision(self, x: np.ndarray, prior_sd: np.ndarray) -> np.ndarray:
        chance = softmax(self._features @ x, axis=1)[..., None]
        centred = self._features - (chance * self._features).sum(axis=1, keepdims=True)
        weighted = (np.sqrt(chance) * centred).reshape(-1, len(x))
        return weighted.T @ weighted + np.diag(prior_sd**-2.0)
