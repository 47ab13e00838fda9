"""The forecast beside the last count, for the same sites."""

import numpy as np
import pandas as pd

from models import summaries
from models.forecast import Forecast
from models.inputs import ALL_AGES, Inputs

LAST_COLUMNS = ["last_year", "last_rate", "last_q05", "last_q95", "last_sites", "p_up"]


def unsurveyed(inputs: Inputs, targets: pd.DataFrame) -> pd.DataFrame:
    """The usual sites that the last count lacks, as targets in the season of that count."""
    seen = inputs.observations[inputs.observations["age_class"] == ALL_AGES]
    last = seen.groupby("season")["year"].max()
    seasons = sorted(
        (year, season) for season, year in last.items() if season in {*targets["season"]}
    )
    if not seasons:
        return targets.iloc[:0]
    wanted = inputs.targets(seasons)
    counted = wanted.merge(seen[["site", "year", "season", "count"]], how="left")["count"].notna()
    lacking = wanted["current"] & (wanted["age_class"] == ALL_AGES) & ~counted
    return wanted[lacking].reset_index(drop=True)


def _half_a_step(inputs: Inputs) -> float:
    """Estimates are drawn to any precision, but one that rounds to the last is not higher.

    Their step is the coarsest that all of them keep to, as halves or tenths.
    """
    values = (inputs.observations["count"] / inputs.observations["effort"]).to_numpy(dtype=float)
    steps = (1, 0.5, 0.1, 0.01, 0.001) if inputs.is_estimate else ()
    return next((s / 2 for s in steps if np.allclose(values, np.round(values / s) * s)), 0.0)


def outlook(
    forecast: Forecast, inputs: Inputs, estimates: Forecast | None, seed: int
) -> pd.DataFrame:
    """The pooled forecast, with the last count in that season and the chance of a higher one.

    A last count is always of one year. `estimates` complete it with draws for the `unsurveyed`
    sites, and `last_sites` says how many of the `sites` were really counted.
    """
    targets, rates = forecast.targets, summaries.observed_rates(forecast, seed)
    seen = inputs.observations[inputs.observations["age_class"] == ALL_AGES]
    drawn, step = {}, _half_a_step(inputs)
    if estimates:
        members = np.arange(forecast.n_draws) % estimates.n_draws
        keys = estimates.targets[["site", "year", "season"]].itertuples(index=False, name=None)
        drawn = dict(
            zip(keys, summaries.observed_rates(estimates, seed + 1)[members].T, strict=True)
        )
    rows = []
    for pool, members in summaries.pools(targets):
        row = dict(zip(summaries.POOL_COLUMNS, pool, strict=True))
        row |= summaries.quantiles(summaries.pooled(rates, targets, members))
        row["mean"] = summaries.pooled(forecast.rate.mean(axis=0), targets, members)
        row |= {"sites": len(members)} | dict.fromkeys(LAST_COLUMNS, np.nan)
        sites = targets["site"].iloc[members]
        own = seen[(seen["season"] == row["season"]) & seen["site"].isin(sites)]
        if len(own):
            own = own[own["year"] == own["year"].max()]
            year, counted = (
                own["year"].iloc[0],
                dict(zip(own["site"], own["count"] / own["effort"], strict=True)),
            )
            last = np.full(rates.shape, np.nan)
            for member, site in zip(members, sites, strict=True):
                last[:, member] = counted.get(site, drawn.get((site, year, row["season"]), np.nan))
            known = members[np.isfinite(last[0, members])]
            before, after = (summaries.pooled(one, targets, known) for one in (last, rates))
            low, middle, high = np.quantile(before, [0.05, 0.5, 0.95])
            higher = (after > before + step / (1 if inputs.is_total else len(known))) & ~np.isclose(
                after, before
            )
            found = year, middle, low, high, len(counted), higher.mean()
            row |= dict(zip(LAST_COLUMNS, found, strict=True))
        rows.append(row)
    return pd.DataFrame(rows)
