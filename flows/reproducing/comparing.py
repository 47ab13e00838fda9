"""An issued forecast, its stock and its advice, each beside the refit's."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from checks import agreement
from flows.project_folder import ProjectFolder
from models import summaries
from models.forecast import MEMBERS
from warehouse import advice, fits, forecasts
from warehouse.forecasts import StoredForecast

Issue = tuple[ProjectFolder, StoredForecast]
PLACE = ["level", "unit", "year", "season", "age_class"]
RANGE = ["q05", "q50", "q95"]
MISSING = np.inf


@dataclass(frozen=True)
class Pair:
    """`errors` is their distance in standard errors, at its greatest among `figures` figures."""

    what: str
    is_headline: bool
    issued: str
    again: str
    errors: float
    figures: int = 1


def pairs(issued: Issue, again: Issue) -> list[Pair]:
    effective = min(_effective_draws(*issued), _effective_draws(*again))
    return [
        *_forecasts(issued, again, effective),
        *_stocks(issued, again, effective),
        *_bags(issued, again, effective),
    ]


def _effective_draws(project: ProjectFolder, official: StoredForecast) -> float:
    with project.reading() as connection:
        used = [fits.by_id(connection, one) for one in official.findings["fit_ids"]]
    return min([MEMBERS, *(fit.min_ess for fit in used if fit.passed)])


def _range(values: np.ndarray) -> str:
    low, middle, high = (
        np.format_float_positional(v, 3, fractional=False, trim="-") for v in values
    )
    return f"{middle} ({low}–{high})"


def _forecasts(issued: Issue, again: Issue, effective: float) -> Iterator[Pair]:
    """Every row of the view `forecasts`, as it was issued, among the refit's draws."""
    with issued[0].reading() as connection:
        stored = forecasts.summary(connection, issued[1].forecast_id)
    forecast = again[0].forecast(again[1].forecast_id)
    targets, rates = forecast.targets, summaries.observed_rates(forecast, again[1].seed)
    sites = targets[["site", *PLACE[2:]]].itertuples(index=False)
    draws = {("site", *site): rates[:, column] for column, site in enumerate(sites)}
    for pool, rows in summaries.pools(targets):
        draws[*pool, "all"] = summaries.pooled(rates, targets, rows)
    levels = list(summaries.QUANTILES.values())
    for row in stored.to_dict("records"):
        level, unit, year, season, age = place = tuple(row[name] for name in PLACE)
        when = f"{year}" if season == "annual" else f"{season} {year}"
        what = f"forecast for {when}, {unit}" + f", {age}" * (age != "all")
        then = _range(np.array([row[name] for name in RANGE]))
        if place not in draws:
            yield Pair(what, level == summaries.TOTAL, then, "none", MISSING)
            continue
        values = np.array([row[name] for name in summaries.QUANTILES])
        errors = agreement.quantile_errors(values, levels, draws[place], effective)
        now = _range(np.quantile(draws[place], [0.05, 0.5, 0.95]))
        yield Pair(what, level == summaries.TOTAL, then, now, errors.max(), len(levels))


def _table(issue: Issue, table: str) -> pd.DataFrame:
    with issue[0].reading() as connection:
        return advice.read(connection, table, issue[1].forecast_id)


def _stocks(issued: Issue, again: Issue, effective: float) -> Iterator[Pair]:
    """The last surveyed year's estimates."""
    then, now = (_table(one, advice.STOCK) for one in (issued, again))
    then = then[~then["is_forecast"]]
    keys = ["level", "unit", "variable", "year"]
    both = then[then["year"] == then["year"].max()].merge(now, "left", keys, suffixes=("", "_now"))
    for _, row in both.dropna(subset="q50_now").iterrows():
        old, new = (row[[f"{q}{end}" for q in RANGE]].to_numpy(float) for end in ("", "_now"))
        what = f"{row['variable'].replace('_', ' ')} in {row['year']}, {row['unit']}"
        errors = agreement.median_error(list(old), list(new), effective)
        yield Pair(what, row["level"] == summaries.TOTAL, _range(old), _range(new), errors)


def _bags(issued: Issue, again: Issue, effective: float) -> Iterator[Pair]:
    """A bag that a risk or a target sets is far noisier than the stock, and has no error of its
    own. So two bags agree if the refit cannot tell apart the stocks that they leave.
    """
    then, now = (_table(one, advice.ADVICE) for one in (issued, again))
    for _, old in then[then["advised"]].iterrows():
        size = "bag" if pd.notna(old["bag"]) else "harvest_share"
        shown = "{:,.0f}".format if size == "bag" else "{:.1%}".format
        what, is_total = f"advised bag, {old['unit']}", old["level"] == summaries.TOTAL
        own = now[(now["level"] == old["level"]) & (now["unit"] == old["unit"])].dropna(subset=size)
        if not own["advised"].any():
            yield Pair(what, is_total, shown(old[size]), "none", MISSING)
            continue
        new, curve = own[own["advised"]].iloc[0], own.sort_values(size)
        leaves = [
            [np.interp(one[size], curve[size], curve[f"next_{q}"]) for q in RANGE]
            for one in (old, new)
        ]
        errors = agreement.median_error(leaves[0], leaves[1], effective)
        yield Pair(what, is_total, shown(old[size]), shown(new[size]), float(np.nan_to_num(errors)))
