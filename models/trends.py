"""The long-term trend: the slope of a Poisson regression with a level for each site and season.

    log(expected count) = level[site, season] + slope · year + log(effort)

The regression's own error would be far too small, since a year's sites share their luck and a
good year tends to follow a good one. So the range is worked out from how whole years depart from
the line, as an AR(1) series whose spread and correlation are both integrated out.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special

from models.inputs import ALL_AGES
from models.summaries import TOTAL

FEWEST_YEARS, RECENT_YEARS = 4, 10
COLUMNS = [
    *("level", "unit", "span", "first_year", "last_year", "years", "sites"),
    *("change_a_year", "q025", "q05", "q95", "q975", "trend_class"),
]
# TRIM's limit between a moderate and a strong change a year.
STRONG_CHANGE = 0.05
# Keeps the slope finite where animals were seen only in the first or the last year.
SLOPE_PRIOR_SD = 2.0
# Whatever its unit, a typical estimate has as little counting noise as a count of this many.
ANIMALS_AN_ESTIMATE = 10_000
# The priors of the years' departures. Each listed value is as likely as any other.
CORRELATIONS = np.array([-0.2, 0.0, 0.2, 0.4, 0.55, 0.7, 0.8, 0.9])
SPREADS = np.geomspace(0.005, 3, 28)


class Line(NamedTuple):
    slope: float
    expected: np.ndarray  # [series, year]


def trends(observations: pd.DataFrame, is_estimate: bool = False) -> pd.DataFrame:
    """For the total and each region, over the whole record and over its last ten years."""
    seen = observations[(observations["age_class"] == ALL_AGES) & (observations["effort"] > 0)]
    seen = seen.assign(count=seen["count"].astype(float))
    if is_estimate and seen["count"].any():
        seen = seen.assign(count=seen["count"] / seen["count"].mean() * ANIMALS_AN_ESTIMATE)
    region = seen.sort_values("year").groupby("site")["region"].transform("last")
    units = [(TOTAL, TOTAL, seen), *(("region", str(n), own) for n, own in seen.groupby(region))]
    recent_from, rows = seen["year"].max() - RECENT_YEARS + 1, []
    for level, unit, own in units:
        spans = {"whole": own}
        if own["year"].min() < recent_from:
            spans["last_ten"] = own[own["year"] >= recent_from]
        rows += [
            {"level": level, "unit": unit, "span": span, **found}
            for span, part in spans.items()
            if (found := _trend(part))
        ]
    return pd.DataFrame(rows, columns=COLUMNS)


def trend_class(low: float, high: float) -> str:
    """TRIM's class, from the 95% range of the change a year."""
    if low > 0:
        return "strong rise" if low > STRONG_CHANGE else "moderate rise"
    if high < 0:
        return "strong decline" if high < -STRONG_CHANGE else "moderate decline"
    return "stable" if low >= -STRONG_CHANGE and high <= STRONG_CHANGE else "uncertain"


def _trend(seen: pd.DataFrame) -> dict[str, float | str] | None:
    by_series = seen.groupby(["site", "season"])
    # A site that was surveyed once, or never held any, says nothing of change.
    tells = (by_series["year"].transform("nunique") > 1) & (by_series["count"].transform("sum") > 0)
    seen = seen[tells]
    if seen["year"].nunique() < FEWEST_YEARS:
        return None
    table = seen.groupby(["site", "season", "year"])[["count", "effort"]].sum()
    count, effort = (table[name].unstack(fill_value=0) for name in table)
    years = count.columns.to_numpy(dtype=float)
    time = years - years.mean()
    line = _line(count.to_numpy(), effort.to_numpy(), time)
    chance, errors = _errors(count.to_numpy(), line.expected, time)
    reach_90, reach_95 = (_quantile(chance, errors, share) for share in (0.95, 0.975))
    change, q025, q05, q95, q975 = np.expm1(
        line.slope + np.array([0, -reach_95, -reach_90, reach_90, reach_95])
    )
    return {
        "first_year": int(years[0]),
        "last_year": int(years[-1]),
        "years": len(years),
        "sites": seen["site"].nunique(),
        **{"change_a_year": change, "q025": q025, "q05": q05, "q95": q95, "q975": q975},
        "trend_class": trend_class(q025, q975),
    }


def _line(count: np.ndarray, effort: np.ndarray, time: np.ndarray) -> Line:
    """For any slope, the likeliest levels give each series its own total."""
    with np.errstate(divide="ignore"):
        log_effort = np.log(effort)

    def expected(slope: float) -> np.ndarray:
        return special.softmax(log_effort + slope * time, axis=1) * count.sum(axis=1, keepdims=True)

    def score(slope: float) -> float:
        return (count - expected(slope)).sum(axis=0) @ time - slope / SLOPE_PRIOR_SD**2

    slope = optimize.brentq(score, -50, 50)
    return Line(slope, expected(slope))


def _errors(
    count: np.ndarray, expected: np.ndarray, time: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The posterior chance of each correlation and spread, and the slope's error under it."""
    due = expected.sum(axis=0) + 1e-9
    # What the counts say of the years' departures, once the sites' levels have taken their part.
    information = np.diag(due) - (expected.T / expected.sum(axis=1)) @ expected
    precisions, contrasts = np.linalg.eigh(information)
    known = precisions > 1e-8 * precisions.max()
    precisions, contrasts = precisions[known], contrasts[:, known]
    departures = (count.sum(axis=0) - due) @ contrasts / precisions
    trend = time @ contrasts

    correlated = CORRELATIONS[:, None, None] ** np.abs(time[:, None] - time).round()
    local = np.sqrt(_overdispersion(count, expected) / np.maximum(due, 1))
    shared, own = (contrasts.T @ (correlated * v) @ contrasts for v in (1, np.outer(local, local)))
    covariance = SPREADS[:, None, None, None] ** 2 * shared + own + np.diag(1 / precisions)

    # The restricted likelihood, which allows for the line having been fitted.
    both = np.column_stack([trend, departures])
    squares = both.T @ np.linalg.solve(covariance, both)
    left = squares[..., 1, 1] - squares[..., 0, 1] ** 2 / squares[..., 0, 0]
    deviance = np.linalg.slogdet(covariance)[1] + np.log(squares[..., 0, 0]) + left
    weights = precisions * trend / (precisions @ trend**2 + SLOPE_PRIOR_SD**-2)
    return special.softmax(-deviance / 2), np.sqrt(covariance @ weights @ weights)


def _overdispersion(count: np.ndarray, expected: np.ndarray) -> float:
    """How much more than Poisson counts the sites of one year differ, as a share."""
    in_year = expected * count.sum(axis=0) / (expected.sum(axis=0) + 1e-9)
    freedom = (expected > 0).sum() - sum(count.shape) + 1
    if freedom <= 0:
        return 0.0
    return max(((count - in_year) ** 2 / np.maximum(in_year, 0.5)).sum() / freedom - 1, 0.0)


def _quantile(chance: np.ndarray, errors: np.ndarray, share: float) -> float:
    """Of a mixture of normals around zero."""
    return optimize.brentq(
        lambda x: (chance * special.ndtr(x / errors)).sum() - share, 0, 3 * errors.max()
    )
