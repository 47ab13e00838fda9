"""The share of a closed population that a season's cull took (Marolla and others, paper III).

    kills[day] ~ Binomial(N₀ − kills on earlier days, 1 − exp(−θ · effort[day]))

Each season has its own N₀, and all share θ. Ranges come from the profile likelihood.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special, stats

# Below the first share, a cull leaves no trace in the kills.
SHARES = special.expit(np.linspace(special.logit(0.002), special.logit(0.999), 700))
RATES = 500
WITHIN_90 = stats.chi2.ppf(0.9, 1) / 2


@dataclass(frozen=True)
class Removal:
    """`seasons` has year, kills, effort, and the share removed and the number at the start.

    A range that reaches no removal has a `share_low` of 0, and no `number_high`.
    """

    seasons: pd.DataFrame
    rate: float
    aic: float
    aic_without_depletion: float
    # Pearson's χ² for each degree of freedom. Above 1, the ranges have been widened by it.
    dispersion: float


def fit(days: pd.DataFrame) -> Removal:
    """`days` has year, date, kills and effort, with some kills in every year."""
    seasons = [rows for _, rows in days.sort_values("date").groupby("year")]
    effort = np.array([rows["effort"].sum() for rows in seasons])
    rates = np.geomspace(SHARES[0] / effort.max(), 8 / effort.min(), RATES)
    # As [season, rate, share].
    depleted, constant = (
        np.array([_log_likelihood(rows, rates, depletes) for rows in seasons])
        for depletes in (True, False)
    )
    by_rate = depleted.max(axis=2)
    best, rate = by_rate.sum(axis=0).max(), by_rate.sum(axis=0).argmax()
    shares = SHARES[depleted[:, rate].argmax(axis=1)]
    dispersion = _dispersion(seasons, shares, rates[rate])
    rows = []
    for season, share, own, own_best in zip(seasons, shares, depleted, by_rate, strict=True):
        profile = (own + (by_rate.sum(axis=0) - own_best)[:, None]).max(axis=0)
        low, high = SHARES[profile >= best - WITHIN_90 * max(dispersion, 1)][[0, -1]]
        low, kills = 0.0 if low < 2 * SHARES[0] else low, season["kills"].sum()
        rows.append(
            {"year": season["year"].iloc[0], "kills": kills, "effort": season["effort"].sum()}
            | {"share_removed": share, "share_low": low, "share_high": high}
            | {"number": kills / share, "number_low": kills / high}
            | {"number_high": kills / low if low else np.nan}
        )
    parameters = len(seasons) + 1
    aic_constant = 2 * parameters - 2 * constant.max(axis=2).sum(axis=0).max()
    return Removal(
        pd.DataFrame(rows), rates[rate], 2 * parameters - 2 * best, aic_constant, dispersion
    )


def expected_kills(season: pd.DataFrame, share: float, rate: float) -> np.ndarray:
    return _left(season, np.array([share]))[0] * -np.expm1(-rate * season["effort"].to_numpy())


def _left(season: pd.DataFrame, shares: np.ndarray, depletes: bool = True) -> np.ndarray:
    """Animals at the start of each day, as [share, day]."""
    kills = season["kills"].to_numpy(dtype=float)
    return kills.sum() / shares[:, None] - depletes * (kills.cumsum() - kills)


def _log_likelihood(season: pd.DataFrame, rates: np.ndarray, depletes: bool) -> np.ndarray:
    """As [rate, share]."""
    kills, effort = (season[name].to_numpy(dtype=float) for name in ("kills", "effort"))
    left = _left(season, SHARES, depletes)
    ways = (
        special.gammaln(left + 1) - special.gammaln(left - kills + 1) - special.gammaln(kills + 1)
    )
    hits = np.log(-np.expm1(-np.outer(rates, effort))) @ kills
    return ways.sum(axis=1) + hits[:, None] - np.outer(rates, (left - kills) @ effort)


def _dispersion(seasons: list[pd.DataFrame], shares: np.ndarray, rate: float) -> float:
    squares = 0.0
    for season, share in zip(seasons, shares, strict=True):
        expected = expected_kills(season, share, rate)
        variance = expected * np.exp(-rate * season["effort"])
        squares += ((season["kills"] - expected) ** 2 / variance).sum()
    return float(squares / max(sum(map(len, seasons)) - len(seasons) - 1, 1))


def simulate(numbers: dict[int, int], rate: float, seed: int, days: int = 40) -> pd.DataFrame:
    """Late-winter days of about 100 km each. `numbers` gives each year's animals at the start."""
    rng, rows = np.random.default_rng(seed), []
    for year, left in numbers.items():
        for date in pd.date_range(f"{year}-03-01", periods=days):
            effort = round(rng.gamma(6, 100 / 6))
            kills = rng.binomial(left, -np.expm1(-rate * effort))
            rows.append((year, date, kills, effort))
            left -= kills
    return pd.DataFrame(rows, columns=["year", "date", "kills", "effort"])
