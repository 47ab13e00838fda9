"""The harvest rule, for every family: the bag is the least of what is wanted and every limit.

A limit on a whole holds each of its parts to the same share of its stock. So the parts never
exceed the whole, and a stricter limit in one place never raises the bag in another.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.advice.effects import HarvestEffect
from models.advice.risk import AddedRisk
from models.advice.terms import Area, Rule

# An area that was not surveyed is advised from this quantile of its stock, and then not at all.
CAUTIOUS_QUANTILE, MOST_YEARS_UNSURVEYED = 0.2, 1
CLOSING_SHARE_OF_THRESHOLD, CLOSING_SHARE_OF_USUAL = 0.5, 0.25
HALVINGS = 16
# These close an area, and all that is in it, whatever the size of the bag.
CLOSURES = ("not_surveyed", "none_seen", "closed", "few_young")


@dataclass(frozen=True, eq=False)
class Prospect:
    """An area's draws of abundance at the count before the hunt, and what a bag would do.

    `animals` is the median number that the hunt takes from, where that is known. `usual` is the
    abundance of earlier years, and `last_bag` the latest above zero.
    """

    area: Area
    now: np.ndarray
    effect: HarvestEffect
    share_now: float = 0.0
    animals: float | None = None
    usual: float | None = None
    young_per_pair: float | None = None
    last_bag: float | None = None
    bag_a_day: float | None = None
    years_unsurveyed: int = 0
    is_thinly_surveyed: bool = False
    saw_none: bool = False

    @cached_property
    def abundance(self) -> float:
        return float(np.median(self.now))

    @property
    def is_provisional(self) -> bool:
        return not self.area.parts and (self.years_unsurveyed > 0 or self.is_thinly_surveyed)

    @cached_property
    def trusted(self) -> float:
        """The share of the estimated stock that the advice goes by."""
        if not (self.is_provisional and self.abundance):
            return 1.0
        return max(float(np.quantile(self.now, CAUTIOUS_QUANTILE)) / self.abundance, 1e-9)

    def after(self, share: float, years: int = 1, at_worst: bool = False) -> np.ndarray:
        return self.effect.course(np.array([share]), years, at_worst)[0, -1]

    def added_risk(self, share: float) -> float:
        """To any level up to the threshold, if hunting does the most harm that is allowed for."""
        return self._added.of(self.after(share, at_worst=True)) if self.area.threshold else math.nan

    @cached_property
    def _added(self) -> AddedRisk:
        threshold = (self.area.threshold or 0) / self.trusted
        return AddedRisk(self.after(0, at_worst=True), threshold)


@dataclass(frozen=True)
class Ruling:
    """`limit` is what set the bag. `whole` is the larger area whose limit that was, if any."""

    share: float
    bag: float | None
    limit: str
    whole: str | None = None
    closing_level: float | None = None


def advise(prospects: Sequence[Prospect], rule: Rule) -> dict[Prospect, Ruling]:
    parts = {one.area.name: one for one in prospects if not one.area.parts}
    wholes = sorted(
        (one for one in prospects if one.area.parts), key=lambda one: len(one.area.parts)
    )
    holders = {
        one: [whole for whole in wholes if _names(one) <= _names(whole) and whole is not one]
        if one.area.parts
        else [whole for whole in wholes if one.area.name in whole.area.parts]
        for one in prospects
    }
    closing = {one: closing_level(one, holders[one], rule) for one in prospects}
    limits = {one: _least_limit(one, rule, closing[one]) for one in prospects}
    fit = {whole: _beside_its_parts(whole, parts) for whole in wholes}
    aims = {one: _for_the_target(one, rule) for one in prospects if one.area.target}
    found = {}
    for one in parts.values():
        choices: list[tuple[float, str, Prospect]] = [(*limits[one], one)]
        choices += [(limits[w][0] * min(fit[w], 1), limits[w][1], w) for w in holders[one]]
        if aimed := next((other for other in (one, *holders[one]) if other in aims), None):
            choices.append((aims[aimed][0] * fit.get(aimed, 1), aims[aimed][1], aimed))
        elif not rule.additivity:
            choices.append((one.share_now, "as_now", one))
        share, limit, source = min(choices, key=lambda choice: choice[0])
        is_own = source is one or len(source.area.parts) == 1
        whole = None if is_own else source.area.name
        found[one] = Ruling(*_rounded(one, share * one.trusted), limit, whole, closing[one])
    for one in wholes:
        rulings = {parts[name]: found[parts[name]] for name in one.area.parts}
        found[one] = _together(one, rulings, limits[one][1], closing[one])
    return {one: found[one] for one in prospects}


def closing_level(prospect: Prospect, holders: Sequence[Prospect], rule: Rule) -> float | None:
    area = prospect.area
    if area.close_below is not None or not rule.closes_by_default:
        return area.close_below
    if area.threshold:
        return CLOSING_SHARE_OF_THRESHOLD * area.threshold
    if prospect.usual and not any(one.area.target for one in (prospect, *holders)):
        return CLOSING_SHARE_OF_USUAL * prospect.usual
    return None


def _names(whole: Prospect) -> set[str]:
    return set(whole.area.parts)


def _least_limit(prospect: Prospect, rule: Rule, closing: float | None) -> tuple[float, str]:
    """As a share of the stock that is trusted."""
    young, least_young = prospect.young_per_pair, rule.least_young_per_pair
    closures = (
        prospect.years_unsurveyed > MOST_YEARS_UNSURVEYED,
        prospect.saw_none,
        prospect.abundance * prospect.trusted < (closing or 0) or not prospect.abundance,
        young is not None and young < (least_young or 0),
    )
    if any(closures):
        return 0.0, CLOSURES[closures.index(True)]
    limits = [(prospect.effect.most, "out_of_reach")]
    if rule.greatest_share is not None:
        limits.insert(0, (rule.greatest_share, "greatest_share"))
    if rule.greatest_rise is not None and prospect.last_bag and prospect.animals:
        most = prospect.last_bag * (1 + rule.greatest_rise)
        limits.append((most / prospect.animals, "greatest_rise"))
    if prospect.area.threshold:
        share = _largest(prospect, lambda share: prospect.added_risk(share) <= rule.added_risk)
        limits.append((share, "added_risk"))
    return min(limits, key=lambda limit: limit[0])


def _for_the_target(prospect: Prospect, rule: Rule) -> tuple[float, str]:
    """An even chance of ending on either side of it. In a band, the aim is the middle."""
    low, high = (end / prospect.trusted for end in prospect.area.target or ())
    if prospect.abundance < low:
        return 0.0, "under_target"

    def leaves_enough(share: float) -> bool:
        return bool(np.median(prospect.after(share, rule.years_to_target)) >= (low + high) / 2)

    return (_largest(prospect, leaves_enough), "target") if leaves_enough(0) else (0.0, "target")


def _largest(prospect: Prospect, is_allowed: Callable[[float], bool]) -> float:
    low, high = 0.0, prospect.effect.most
    if is_allowed(high):
        return math.inf
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if is_allowed(middle) else (low, middle)
    return low


def _beside_its_parts(whole: Prospect, parts: dict[str, Prospect]) -> float:
    """The whole's stock over the sum of its parts', since medians do not quite add up."""
    animals = [(parts[name].animals or 0) * share for name, share in whole.area.parts.items()]
    if not (whole.animals and any(animals)):
        return 1.0
    is_known = all(parts[name].animals is not None for name in whole.area.parts)
    return min(whole.animals / sum(animals), math.inf if is_known else 1)


def _rounded(prospect: Prospect, share: float) -> tuple[float, float | None]:
    """A bag is rounded down to three digits, by steps that do not depend on the stock."""
    if prospect.animals is None:
        return share, None
    bag = math.floor(share * prospect.animals + 1e-6)
    bag -= bag % 10 ** max(len(str(bag)) - 3, 0)
    return (bag / prospect.animals if bag else 0.0), bag


def weights(whole: Prospect, parts: Sequence[Prospect]) -> dict[str, float]:
    """Each part's share of the whole's stock. Where its number is not known, it goes by counts."""
    inside, animals = whole.area.parts, whole.animals
    found = {
        one.area.name: inside[one.area.name] * one.animals / animals
        for one in parts
        if animals and one.animals is not None
    }
    counts = {
        one.area.name: inside[one.area.name] * one.abundance * one.area.effort.sum() + 1e-12
        for one in parts
        if one.area.name not in found
    }
    left = max(1 - sum(found.values()), 0)
    return found | {name: left * count / sum(counts.values()) for name, count in counts.items()}


def _together(
    whole: Prospect, rulings: dict[Prospect, Ruling], own_limit: str, closing: float | None
) -> Ruling:
    weight, animals = weights(whole, list(rulings)), whole.animals
    share = sum(weight[one.area.name] * ruling.share for one, ruling in rulings.items())
    reasons = {(one.limit, one.whole) for one in rulings.values()}
    limit, source = reasons.pop() if len(reasons) == 1 else ("regions", None)
    if own_limit in CLOSURES:
        limit, source = own_limit, None
    source = None if source == whole.area.name else source
    return Ruling(
        share,
        None if animals is None else math.floor(share * animals + 1e-6),
        limit,
        source,
        closing,
    )
