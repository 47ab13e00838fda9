"""Bags and culls, as the share of each site's animals that they take between two counts.

The bag of hunting year t falls between the counts of t and t + 1. A bag that is recorded for
several sites together is spread over them in proportion to their animals.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.counts.bags import USUAL_YEARS, Bags, recorded_bags
from models.counts.options import SeriesOptions
from models.counts.series import Series
from models.covariates import Scenario
from models.inputs import Inputs, ModelError

# A count can be lower than the bag by chance, but no hunt leaves less than nothing.
MOST_RECORDED, MOST_PROJECTED = 0.9, 0.999
# At this many animals, a count's Poisson noise equals a real yearly change of 20%.
NOISY_COUNT = 25
# No error in a count or its share explains a bag of this many times the stock, and this many more.
IMPOSSIBLE_MULTIPLE, IMPOSSIBLE_MARGIN = 2, 10


def animals_each(options: SeriesOptions, n_draws: int) -> np.ndarray:
    """The animals behind each one counted, as [draw, 1]. The counts cannot revise this prior."""
    mean, sd = options.counted_share or (1, 0)
    log_sd = np.sqrt(np.log1p((sd / mean) ** 2))
    normal = np.random.default_rng(1).standard_normal((n_draws, 1))
    return np.exp(log_sd * (normal + log_sd / 2)) / mean


@dataclass(frozen=True)
class Removals:
    bags: Bags
    # Of the hunt that leads up to each fitted year, as [year, site].
    log_kept: np.ndarray
    usual_share: np.ndarray

    def coming_share(
        self, year: int, animals: np.ndarray, scenario: Scenario, scale: np.ndarray | float = 1.0
    ) -> np.ndarray:
        """The share taken in a hunting year, from the animals before the hunt as [draw, site].

        `scale` is each draw's counted share, over the mean one that the fit took.
        """
        share, animals = self.usual_share * scale + np.zeros_like(animals), animals / scale
        if year in self.bags.taken.index:
            recorded = self.bags.share(year, animals)
            share = np.where(np.isnan(recorded), share, recorded)
        elif year >= scenario.harvest_from_year and scenario.bag is not None:
            # The new bag is taken where today's is, or everywhere if there is none today.
            share = share if share.any() else share + 1
            share *= scenario.bag / np.maximum((share * animals).sum(axis=1, keepdims=True), 1e-9)
        elif year >= scenario.harvest_from_year:
            share *= scenario.harvest
        return np.minimum(share, MOST_PROJECTED)


def bag_for_all(options: SeriesOptions) -> float:
    """The bag that would take every animal behind a count of one."""
    return (1 - options.wounding_loss) / (options.counted_share or (1,))[0]


def removals(inputs: Inputs, series: Series) -> Removals:
    bags = recorded_bags(inputs)
    animals = bridged_rates(series) * series.area * bag_for_all(inputs.options)
    is_after, first = inputs.options.counted == "after_hunt", inputs.years[0]
    years = [year for year in bags.taken.index if year in inputs.years]
    if not years:
        return Removals(bags, np.zeros_like(animals), np.zeros(len(inputs.sites)))
    at_count = animals[np.minimum(np.array(years) - first + is_after, len(animals) - 1)]
    if inputs.options.counted_share and not is_after:
        _refuse_impossible(bags.taken.loc[years].sum(axis=1), at_count.sum(axis=1))
        for unit, sites in enumerate(bags.covers):
            where = " at " + ", ".join(np.array(inputs.sites)[sites > 0][:3])
            _refuse_impossible(bags.taken.loc[years, unit], at_count @ sites, where)
    if not is_after and np.median(bags.taken.loc[years].sum(axis=1) / at_count.sum(axis=1)) >= 1:
        raise ModelError(
            "the bag is usually larger than the count. If the animals breed between the count and "
            'the hunt, set counted = "after_hunt"; if only some are counted, say how many '
            "with counted_share"
        )
    ratio = np.array([bags.share(year, n) for year, n in zip(years, at_count, strict=True)])
    if inputs.options.counted_share and not is_after:
        # Where few are counted, some are missed by chance, so a bag never took the last of them.
        in_unit = (at_count @ bags.covers.T) @ bags.covers / bags.covers.sum(axis=0).clip(1)
        ratio = ratio * in_unit / (np.maximum(in_unit, ratio * in_unit) + 1)
    recorded = pd.DataFrame(
        np.minimum(ratio / (1 + ratio) if is_after else ratio, MOST_RECORDED), years
    )
    usual = np.nan_to_num([recorded[site].dropna().tail(USUAL_YEARS).mean() for site in recorded])
    share = recorded.interpolate("index", limit_direction="both").fillna(0).to_numpy()
    hunts = np.array(inputs.years) - 1
    filled = np.column_stack([np.interp(hunts, years, site) for site in share.T])
    return Removals(bags, np.log1p(-filled), usual)


def _refuse_impossible(bags: pd.Series, animals: np.ndarray, where: str = "") -> None:
    for (year, bag), stock in zip(bags.items(), animals, strict=True):
        if bag > IMPOSSIBLE_MULTIPLE * stock + IMPOSSIBLE_MARGIN:
            raise ModelError(
                f"the bag of {year}{where}, {bag:,.0f}, is far more than the {stock:,.0f} or so "
                "animals that could be taken. Correct the bag or counted_share"
            )


def bridged_rates(series: Series) -> np.ndarray:
    """Gaps are bridged, and a small count leans on the years around it."""
    rate = np.where(series.counted, series.count * np.exp(-series.log_effort), np.nan)
    bridged = pd.DataFrame(rate).interpolate(limit_direction="both")
    around = bridged.rolling(5, center=True, min_periods=1).mean().to_numpy()
    count = pd.DataFrame(series.count).where(series.counted).mean().to_numpy()
    return around + (bridged.to_numpy() - around) * count / (count + NOISY_COUNT)
