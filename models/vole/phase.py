"""The phase of the cycle, by a fixed rule on the autumn catch rate of all sites together."""

import numpy as np
import pandas as pd

from models import comparable, summaries
from models.forecast import Forecast
from models.inputs import Inputs

PHASES = ("low", "rising", "peak", "crash")
FEWEST_AUTUMNS = 4
RULE = (
    "The autumns on record are split into thirds by catch rate. A peak lies in the top third. "
    "A crash is a fall to under half of the autumn before, unless that was already in the bottom "
    "third. Any other autumn in the bottom third is low. One in the middle third is rising, or "
    "still a peak if it follows one."
)


def classify(rate: np.ndarray, before: np.ndarray, record: np.ndarray) -> np.ndarray:
    """Apply `RULE` to rates and those of the autumn before, which may be NaN."""
    low, high = np.quantile(record, [1 / 3, 2 / 3])
    rules = {
        "peak": rate > high,
        "crash": (rate < before / 2) & (before > low),
        "low": rate <= low,
    }
    return np.select(list(rules.values()), list(rules), np.where(before > high, "peak", "rising"))


def phase_probabilities(
    inputs: Inputs, forecast: Forecast, rng: np.random.Generator
) -> pd.DataFrame:
    """One row for each forecast autumn: year, season, and the probability of each of `PHASES`.

    There are no rows while the record is too short to show a cycle.
    """
    targets = forecast.targets
    effort = targets["effort"].to_numpy()
    rates = forecast.counts(effort, rng) / effort
    draws: dict[int, np.ndarray] = {}
    rows = []
    for (level, _, year, season), members in summaries.pools(targets):
        if (level, season) != (summaries.TOTAL, "autumn"):
            continue
        record = comparable.total_rate(inputs, season)
        if len(record) >= FEWEST_AUTUMNS:
            draws[year] = summaries.pooled(rates, targets, members)
            before = record.get(year - 1, draws.get(year - 1, np.nan))
            phases = classify(draws[year], before, record.to_numpy())
            rows.append((year, season, *(np.mean(phases == phase) for phase in PHASES)))
    return pd.DataFrame(rows, columns=["year", "season", *PHASES])
