"""The official forecast: a mixture of the candidates, weighted by their skill so far."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from models.baselines import BASELINES
from models.forecast import MEMBERS, Forecast
from models.inputs import Inputs
from models.smoothing import SMOOTHING, smoothing

OFFICIAL = "official"
# The candidates that need no sampler, and have no mechanism to give advice from.
UNFITTED = {**BASELINES, SMOOTHING: smoothing}
# Many sites tell a fitted model much. On one series, smoothing forecasts better.
PRIOR = pd.DataFrame(
    {"many sites": [0.25, 0.12, 0.03, 0.03], "one site": [0.65, 0.02, 0.02, 0.02]},
    index=[SMOOTHING, "climatology", "persistence", "random_walk"],
)
LEARNING_RATE = 3.0
# One lucky year says little, above all where there is a single site.
MOST_EVIDENCE_A_YEAR = 0.3


def prior_weights(models: Sequence[str], inputs: Inputs | None = None) -> pd.Series:
    """Fitted models share what the others leave, each with half the weight of the one before."""
    alone = 1 / math.sqrt(len(inputs.sites)) if inputs else 0
    fixed = PRIOR @ [1 - alone, alone]
    if inputs and (inputs.covariates or getattr(inputs.options, "subtracts_bags", False)):
        fixed[SMOOTHING] = PRIOR["many sites"][SMOOTHING]  # It knows neither drivers nor bags.
    fixed = fixed[fixed.index.isin(models)]
    fitted = [model for model in models if model not in fixed]
    shares = pd.Series(0.5 ** np.arange(len(fitted)), index=fitted)
    shares *= (1 - fixed.sum()) / shares.sum() if fitted else 1
    prior = pd.Series({**shares, **fixed})[list(models)]
    return prior / prior.sum()


def weights(
    models: Sequence[str], record: pd.DataFrame, inputs: Inputs | None = None
) -> dict[str, float]:
    """weight ∝ prior · exp(-rate · Σ over years of log CRPS relative to the other models).

    `record` has one row for each earlier score: model, issued, year, season, observed_digest and
    crps. Weight passes only between models that made the same forecast and were scored on the same
    counts; one that did not take part keeps its share (Freund and others 1997).
    """
    record = record[record["model"].isin(models)]
    loss = record.assign(loss=np.log(record["crps"].astype(float) + 1e-9))
    loss = loss.pivot_table("loss", ["year", "season", "issued", "observed_digest"], "model")
    weight = prior_weights(models, inputs)
    for _, year in loss.groupby("year"):
        # The median keeps one very poor model from making all the others look alike.
        relative = year.sub(year.median(axis=1), axis=0)
        for _, contests in relative.groupby([year[model].notna() for model in year]):
            evidence = contests.mean().dropna().clip(-MOST_EVIDENCE_A_YEAR, MOST_EVIDENCE_A_YEAR)
            before = weight[evidence.index]
            after = before * np.exp(-LEARNING_RATE * evidence * len(contests) / len(year))
            weight[evidence.index] = after * before.sum() / after.sum()
    return {model: round(float(share), 6) for model, share in weight.items()}


def mix(
    forecasts: Mapping[str, Forecast], weight: Mapping[str, float], rng: np.random.Generator
) -> Forecast:
    """Each member is one whole draw of one model, so it stays joint across sites and seasons."""
    edges = np.round(np.cumsum([0, *weight.values()]) / sum(weight.values()) * MEMBERS)
    parts = [
        forecasts[model].members(rng.permutation(forecasts[model].n_draws)[:size])
        for model, size in zip(weight, np.diff(edges).astype(int), strict=True)
    ]
    mixed = Forecast.stack(parts)
    return mixed.members(rng.permutation(mixed.n_draws))
