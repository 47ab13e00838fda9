"""The advised bag beside the other options, and the path that it leads along, as tables."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from models.advice.risk import risk
from models.advice.rule import Prospect, Ruling
from models.advice.terms import Rule

SHARES = {f"{share:.0%}": share for share in (0.0, 0.05, 0.1, 0.15, 0.2, 0.3)}
CULLS = {"ban": 0.0, "5%": 0.05, "10%": 0.1, "20%": 0.2}
SHARE_STEP = 0.005
SLIDER_STEPS, SLIDER_SHARE, FURTHER_STEPS = 120, 0.3, 35
# The advised option's name where the harvest is no share. Users' queries may go by these.
ADVISED_CULLS = {"target": "target", "added_risk": "within_risk"}
Named = Mapping[str, float]


def table(rulings: Mapping[Prospect, Ruling], rule: Rule, named: Named | None) -> pd.DataFrame:
    """`named` has each option's share of the stock, if not the usual ones."""
    parts = {one.area.name: (one, ruling) for one, ruling in rulings.items() if not one.area.parts}
    tables = []
    for one, ruling in rulings.items():
        usual = SHARES if rule.additivity else CULLS | {"as_now": one.share_now}
        inside = [parts[name] for name in one.area.parts]
        is_provisional = all(part.is_provisional for part, _ in inside or [(one, ruling)])
        paced = _at_its_parts_pace(one, inside)
        tables.append(_options(paced, ruling, rule, named or usual, is_provisional))
    return pd.concat(tables, ignore_index=True)


def paths(rulings: Mapping[Prospect, Ruling], rule: Rule, hunt_year: int) -> pd.DataFrame:
    """For each area with a target: the years up to it, and the chances of meeting it."""
    rows = []
    for one, ruling in rulings.items():
        if one.area.target:
            low, high = one.area.target
            [course] = one.effect.course(np.array([ruling.share]), rule.years_to_target)
            below, above = (course < low).mean(axis=1), (course > high).mean(axis=1)
            path = {"year": hunt_year + 1 + np.arange(len(course))} | spread("next", course)
            path |= {"chance_below": below, "chance_in": 1 - below - above, "chance_above": above}
            rows.append(
                pd.DataFrame(one.area.key | {"target_low": low, "target_high": high} | path)
            )
    return pd.concat(rows, ignore_index=True) if rows else pd.DataFrame()


def _at_its_parts_pace(whole: Prospect, parts: list[tuple[Prospect, Ruling]]) -> Prospect:
    """So that the advised hunter-days add up, as the bags do."""
    bags = np.array([ruling.bag for _, ruling in parts], dtype=float)
    days = (bags / [one.bag_a_day or np.nan for one, _ in parts]).sum()
    return replace(whole, bag_a_day=bags.sum() / days) if days > 0 else whole


def _options(
    prospect: Prospect, ruling: Ruling, rule: Rule, named: Named, is_provisional: bool
) -> pd.DataFrame:
    """The named options, then a curve from no harvest to the most, with no `option`."""
    advised = "advised"
    if not rule.additivity:
        is_as_now = ruling.limit == "as_now" and not is_provisional
        advised = "as_now" if is_as_now else ADVISED_CULLS.get(ruling.limit, advised)
    named, steps = {**named, advised: ruling.share}, _steps(prospect, ruling, rule)
    further = np.linspace(steps[-1], prospect.effect.most, FURTHER_STEPS + 1)[1:]
    shares = np.concatenate([[0], list(named.values()), steps, further])
    after = prospect.effect.course(shares)[:, 0]
    risks = np.array([risk(draws, prospect.area.threshold) for draws in after])
    # A population that is gone either way has not changed.
    change = np.divide(after, after[0], out=np.ones_like(after), where=after[0] > 0) - 1
    bag = np.round(shares * (np.nan if prospect.animals is None else prospect.animals))
    options = pd.DataFrame(
        {
            "option": [None, *named, *[None] * (len(steps) + len(further))],
            "harvest_share": shares,
            "bag": bag,
            "bag_per_km2": shares * prospect.abundance if rule.additivity else np.nan,
            "threshold": prospect.area.threshold or np.nan,
            "risk": risks,
            "added_risk": risks - risks[0],
            "fall_chance": (after < prospect.now).mean(axis=1),
            **spread("next", after),
            **spread("change", change),
        }
    )[1:]
    is_advised = options["option"] == advised
    options.loc[is_advised, "bag"] = np.nan if ruling.bag is None else ruling.bag
    return options.assign(
        hunter_days=options["bag"] / (prospect.bag_a_day or np.nan),
        advised=is_advised,
        binding_limit=is_advised.map({True: ruling.limit}),
        limited_in=is_advised.map({True: ruling.whole}),
        on_slider=(options.index > len(named)) & (options.index <= len(named) + len(steps)),
        part_of=prospect.area.part_of,
        provisional=is_provisional,
        **prospect.area.key,
    )


def spread(name: str, draws: np.ndarray) -> dict[str, np.ndarray]:
    """Mean and quantiles along the last axis."""
    low, middle, high = np.quantile(draws, [0.05, 0.5, 0.95], axis=-1)
    parts = {"mean": draws.mean(axis=-1), "q05": low, "q50": middle, "q95": high}
    return {f"{name}_{part}": values for part, values in parts.items()}


def _steps(prospect: Prospect, ruling: Ruling, rule: Rule) -> np.ndarray:
    """The slider's shares: round bags if numbers are known, else half percents."""
    usual = rule.greatest_share if rule.additivity else prospect.share_now
    most = min(max(SLIDER_SHARE, 2 * ruling.share, 2 * (usual or 0)), prospect.effect.most)
    step = SHARE_STEP
    if prospect.animals and most:
        step = max(_round_step(most * prospect.animals / SLIDER_STEPS), 1) / prospect.animals
    return np.arange(int(most / step + 1e-9) + 1) * step


def _round_step(size: float) -> float:
    """The nearest of 1, 2, 5, 10, 20 and so on."""
    steps = np.array([1, 2, 5, 10]) * 10.0 ** math.floor(math.log10(size))
    return float(steps[np.abs(np.log(steps / size)).argmin()])
