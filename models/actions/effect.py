"""The step in a yearly series when an action began.

The series is log abundance at the treated sites, less that at the controls:

    y[t] = level + effect · after[t] + noise[t]

The noise is Gaussian, and may hold years that are alike, a trend, the covariates' effects and an
effect that builds up. How much of each is unknown, so the posterior is averaged over a grid of
them. For each point it is a Student's t, from generalised least squares.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import optimize, special

FEWEST_BEFORE, FEWEST_AFTER = 3, 2
# The correlation of neighbouring years. Short series understate it, so the grid leans high.
ALIKE = (0.4, 0.6, 0.75, 0.85, 0.93, 0.98, 0.998)
# Controls take out the slow swings that regions share, so what is left may be new each year.
ALIKE_AGAINST_CONTROLS = (0.0, 0.25, 0.5, 0.7, 0.85, 0.95, 0.995)
# The share of the noise that is counting error, and so is new each year. None counts twice.
FRESH = (0.0, 0.0, 0.2)
# Standard deviations, against the noise's: over ten years, for one sd of all the covariates
# together, and from the first year of the action to its full effect.
TRENDS, COVARIATES, BUILD_UPS = (0.0, 1.0, 4.0), (0.3, 1.0, 4.0), (0.0, 5.0)
POWER = 0.8


@dataclass(frozen=True)
class Form:
    alike: tuple[float, ...] = ALIKE
    trends: tuple[float, ...] = TRENDS
    covariates: tuple[float, ...] = COVARIATES
    # How many years on either side of the start are used.
    window: int | None = None

    def given(self, has_controls: bool) -> "Form":
        is_open = has_controls and self.alike == ALIKE
        return replace(self, alike=ALIKE_AGAINST_CONTROLS) if is_open else self


MAIN = Form()
OTHER_FORMS = {
    "independent years": Form(alike=(0.0,), trends=(0.0,)),
    "no trend": Form(trends=(0.0,)),
    "free trend": Form(trends=(100.0,)),
    "no covariates": Form(covariates=(0.0,)),
    "nearest five years": Form(window=5),
}


@dataclass(frozen=True)
class Effect:
    """Ratios. `detectable` is the mildest fall that would show four times in five."""

    q05: float
    q50: float
    q95: float
    detectable: float


def has_enough(years: pd.Index, start: int) -> bool:
    return (years < start).sum() >= FEWEST_BEFORE and (years >= start).sum() >= FEWEST_AFTER


def estimate(series: pd.Series, covariates: pd.DataFrame, start: int, form: Form = MAIN) -> Effect:
    """The mean effect over the years from `start`. Both tables are indexed by year."""
    if form.window:
        before = series.index < start
        series = pd.concat([series[before].tail(form.window), series[~before].head(form.window)])
    years, y = series.index.to_numpy(), series.to_numpy()
    design = np.column_stack([np.ones(len(y)), years >= start])
    noise = _noise(years, covariates.reindex(years), start, form)
    precision = np.linalg.inv(noise)
    spread = np.linalg.inv(design.T @ precision @ design)
    fitted = (spread @ (design.T @ precision @ y)[..., None])[..., 0]
    left = y - fitted @ design.T
    squares = np.maximum(np.einsum("gi,gij,gj->g", left, precision, left), 1e-18)
    freedom = len(y) - 2
    evidence = (
        np.linalg.slogdet(spread)[1] - np.linalg.slogdet(noise)[1] - freedom * np.log(squares)
    )
    weights, scale = special.softmax(evidence / 2), np.sqrt(squares / freedom * spread[:, 1, 1])

    def quantile(share: float) -> float:
        each = fitted[:, 1] + scale * special.stdtrit(freedom, share)
        return optimize.brentq(
            lambda x: weights @ special.stdtr(freedom, (x - fitted[:, 1]) / scale) - share,
            each.min() - 1e-6,
            each.max() + 1e-6,
            xtol=1e-5,
        )

    low, usual_shortfall, middle, high = map(quantile, (0.05, 1 - POWER, 0.5, 0.95))
    return Effect(*np.exp([low, middle, high, usual_shortfall - high]))


def placebos(
    series: pd.Series, covariates: pd.DataFrame, start: int, form: Form = MAIN
) -> dict[int, Effect]:
    """The same estimate at each earlier year, from the years before the action alone."""
    before = series[series.index < start]
    years = [year for year in before.index if has_enough(before.index, year)]
    return {year: estimate(before, covariates, year, form) for year in years}


def _noise(years: np.ndarray, covariates: pd.DataFrame, start: int, form: Form) -> np.ndarray:
    """Covariances as [grid point, year, year]."""
    apart, decades = np.abs(years[:, None] - years), (years - years.mean()) / 10
    varying = covariates.loc[:, covariates.std() > 1e-9]
    x = ((varying - varying.mean()) / varying.std()).fillna(0).to_numpy(dtype=float)
    # With a mean of zero, so that the step stays the mean effect.
    to_come = np.where(years >= start, 0.6 ** np.maximum(years - start, 0), 0)
    to_come = np.where(years >= start, to_come - to_come[years >= start].mean(), 0)
    grid = [
        (1 - fresh) * alike**apart + fresh * (apart == 0) for alike in form.alike for fresh in FRESH
    ]
    noise = np.array(grid)
    for sds, shape in (
        (form.trends, decades[:, None]),
        (form.covariates, x / np.sqrt(max(x.shape[1], 1))),
        (BUILD_UPS, to_come[:, None]),
    ):
        if shape.size:
            noise = np.concatenate([noise + sd**2 * shape @ shape.T for sd in sds])
    return noise
