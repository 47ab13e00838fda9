"""Harvest as animals removed: what each bag does to next year's density, and the bag to advise.

Surveys cannot show what a bag does, so its effect comes from field experiments. With a share h
shot and an additivity a,

    next year = the forecast as now · (1 − a·h) / (1 − a·h_now)
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtr

from models.advice.terms import Area, Rule

OPTIONS = (0.0, 0.05, 0.1, 0.15, 0.2, 0.3)
SLIDER_STEPS = 120
# More than this would mean that the habitat or bags are wrong, and must not flatter the forecast.
MOST_SHARE_NOW = 0.3
# Each draw of next year stands for a lognormal with this share of the whole spread. Otherwise the
# bag would hang on the few draws that happen to lie just above the threshold.
BLUR = 0.4


@dataclass(frozen=True, eq=False)
class Prospect:
    """An area's joint draws of density before the hunt, and a year later if hunted as now.

    `animals` is the stock's median number, where the habitat is known.
    """

    area: Area
    now: np.ndarray
    next_year: np.ndarray
    additivity: np.ndarray
    share_now: float = 0.0
    animals: float | None = None
    bag_a_day: float | None = None

    @cached_property
    def density(self) -> float:
        return float(np.median(self.now))

    def after(self, shares: np.ndarray, additivity: np.ndarray | float) -> np.ndarray:
        return self.next_year * self._left(shares, additivity)

    def risk(self, shares: np.ndarray, additivity: np.ndarray | float) -> np.ndarray:
        if not self.area.threshold:
            return np.full(len(shares), np.nan)
        centres, blur = self._blurred
        with np.errstate(divide="ignore"):
            short = np.log(self.area.threshold / (centres * self._left(shares, additivity)))
        return (ndtr(short / blur) if blur else short > 0).mean(axis=1)

    def _left(self, shares: np.ndarray, additivity: np.ndarray | float) -> np.ndarray:
        """As [share, draw]. A bag is a number, so it takes a larger share of a smaller stock."""
        taken = np.minimum(shares[:, None] * self.density / np.maximum(self.now, 1e-12), 1)
        left = np.maximum(1 - additivity * taken, 0)
        return left / (1 - additivity * min(self.share_now, MOST_SHARE_NOW))

    @cached_property
    def _blurred(self) -> tuple[np.ndarray, float]:
        """The draws, pulled together by as much as the blur spreads them; and its log sd."""
        logs = np.log(self.next_year[self.next_year > 0])
        if not len(logs):
            return self.next_year, 0.0
        low, middle, high = np.quantile(logs, ndtr([-1, 0, 1]))
        kept = math.sqrt(1 - BLUR**2)
        return self.next_year**kept * math.exp((1 - kept) * middle), BLUR * (high - low) / 2

    def steps(self, rule: Rule) -> np.ndarray:
        """The shares that can be advised: round bags if numbers are known, else half percents."""
        most = min(max(OPTIONS[-1], 2 * rule.greatest_share), 1.0)
        step = 0.005
        if self.animals:
            step = max(_round_step(most * self.animals / SLIDER_STEPS), 1) / self.animals
        return np.arange(int(most / step + 1e-9) + 1) * step


def within_risk(prospect: Prospect, rule: Rule) -> float:
    """The largest share whose added risk is accepted, whichever end of the prior is true."""
    shares = prospect.steps(rule)
    risks = np.array([prospect.risk(shares, end) for end in rule.additivity or ()])
    too_much = (risks - risks[:, :1] > rule.added_risk).any(axis=0)
    return float(shares[too_much.argmax() - 1]) if too_much.any() else math.inf


def by_the_rule(prospect: Prospect, rule: Rule) -> tuple[float, str]:
    """The largest share that the rule allows, and the limit that binds."""
    if prospect.density < (rule.closing_level(prospect.area.threshold) or 0):
        return 0.0, "closed"
    return min((rule.greatest_share, "greatest_share"), (within_risk(prospect, rule), "added_risk"))


def advise(prospects: Sequence[Prospect], rule: Rule) -> pd.DataFrame:
    """`prospects` begins with the total, whose advice is the sum of the regions'."""
    total, regions = prospects[0], [one for one in prospects if one.area.level == "region"]
    allowed = {one: by_the_rule(one, rule) for one in prospects}
    if all(one.animals for one in regions):
        size = np.array([one.animals for one in regions]) / total.animals
    else:
        size = np.array([one.density * one.area.effort.sum() for one in regions])
        size /= size.sum()
    together = float(size @ [allowed[one][0] for one in regions])
    most, limit = allowed[total]
    # Regions that are each within the rule can still break it together.
    if len(regions) > 1 and limit == "greatest_share":
        most = math.inf
    for one in regions:
        share, own_limit = allowed[one]
        if together > most and share:
            share, own_limit = share * most / together, f"{limit}_of_total"
        allowed[one] = _step_below(one, rule, share), own_limit
    limits = {allowed[one][1].removesuffix("_of_total") for one in regions}
    together = float(size @ [allowed[one][0] for one in regions])
    allowed = {one: (_step_below(one, rule, s), why) for one, (s, why) in allowed.items()}
    if bool(total.animals) == all(one.animals for one in regions):
        allowed[total] = together, limits.pop() if len(limits) == 1 else "regions"
    else:
        allowed[total] = _step_below(total, rule, together), "regions"
    shown = [_at_the_regions_pace(total, {one: allowed[one][0] for one in regions}), *prospects[1:]]
    tables = [
        _options(one, rule, *allowed[same]) for one, same in zip(shown, prospects, strict=True)
    ]
    return pd.concat(tables, ignore_index=True)


def _at_the_regions_pace(total: Prospect, shares: dict[Prospect, float]) -> Prospect:
    """So that the advised hunter-days add up, as the bags do."""
    bags = np.array([share * (one.animals or np.nan) for one, share in shares.items()])
    days = (bags / [one.bag_a_day or np.nan for one in shares]).sum()
    return replace(total, bag_a_day=bags.sum() / days) if days > 0 else total


def _options(prospect: Prospect, rule: Rule, advised: float, limit: str) -> pd.DataFrame:
    """The named options, then a curve from no harvest to the whole stock with no `option`."""
    steps = prospect.steps(rule)
    names = {f"{share:.0%}": share for share in OPTIONS} | {"advised": advised}
    shares = np.concatenate([list(names.values()), steps, np.linspace(steps[-1], 1, 36)[1:]])
    after, risk = (of(shares, prospect.additivity) for of in (prospect.after, prospect.risk))
    change = after / np.maximum(after[0], 1e-300) - 1
    bag = np.round(shares * (prospect.animals or np.nan))
    table = pd.DataFrame(
        {
            "option": [*names, *[None] * (len(shares) - len(names))],
            "harvest_share": shares,
            "bag": bag,
            "bag_per_km2": shares * prospect.density,
            "hunter_days": bag / (prospect.bag_a_day or np.nan),
            "threshold": prospect.area.threshold or np.nan,
            "risk": risk,
            "added_risk": risk - risk[0],
            "fall_chance": (after < prospect.now).mean(axis=1),
            **spread("next", after),
            **spread("change", change),
        }
    )
    is_advised = table["option"] == "advised"
    on_slider = (table.index >= len(names)) & (table.index < len(names) + len(steps))
    return table.assign(
        advised=is_advised,
        binding_limit=is_advised.map({True: limit}),
        on_slider=on_slider,
        **prospect.area.key,
    )


def spread(name: str, draws: np.ndarray) -> dict[str, np.ndarray]:
    """Mean and quantiles along the last axis."""
    low, middle, high = np.quantile(draws, [0.05, 0.5, 0.95], axis=-1)
    parts = {"mean": draws.mean(axis=-1), "q05": low, "q50": middle, "q95": high}
    return {f"{name}_{part}": values for part, values in parts.items()}


def _step_below(prospect: Prospect, rule: Rule, share: float) -> float:
    steps = prospect.steps(rule)
    return float(steps[steps <= share + 1e-12][-1])


def _round_step(size: float) -> float:
    """The nearest of 1, 2, 5, 10, 20 and so on."""
    steps = np.array([1, 2, 5, 10]) * 10.0 ** math.floor(math.log10(size))
    return float(steps[np.abs(np.log(steps / size)).argmin()])
