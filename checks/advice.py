"""The judge of harvest advice. It reads only the finished figures, not how they were reached."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

# Risks are smoothed over random draws, and a bag is a whole number.
RISK_SLACK, SHARE_SLACK, BAG_SLACK = 0.005, 1e-6, 1.0
HABITAT_SLACK = 1.01
# No counted herd or flock more than doubles in a year, from one count to the same one.
MOST_GROWTH = 2.0
MOST_GROWTH_BEFORE_A_HUNT = 4.0
FORECAST_SLACK = 1.25


@dataclass(frozen=True)
class Objection:
    """`check` names the fault, and `facts` are the names and numbers that its wording needs."""

    check: str
    facts: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Proposed:
    """One piece of advice.

    options   the rows of the view `advice`
    areas     a row for each, in the same order: level, unit, part_of, parts, crosses, sites,
              habitat_km2, abundance, animals, closing_level, young_per_pair, last_bag,
              worst_added_risk, years_unsurveyed, saw_none, provisional
    places    every site that is in use
    forecast  the 90% range of the next count, with `as_now`, what the advice takes it to be, and
              `resolution`, what one animal adds to it
    """

    options: pd.DataFrame
    areas: pd.DataFrame
    places: Sequence[str]
    rule: Mapping[str, Any]
    forecast: Mapping[str, float] | None = None
    is_census: bool = False
    counted_after_hunt: bool = False
    # Animals walk in during the hunt, so it can take more than there were.
    is_open: bool = False
    # A name in the settings that matches nothing, so that a limit may have been lost.
    mistake: str | None = None

    @property
    def advised(self) -> list[Any]:
        rows = self.options.loc[self.options["advised"], ["level", "unit", *_FIGURES]]
        return list(self.areas.merge(rows, on=["level", "unit"], how="left").itertuples())


_FIGURES = ["harvest_share", "bag", "next_mean", "next_q05", "next_q95", "change_mean"]


def objections(advice: Proposed) -> list[Objection]:
    """Advice with any of these must not go out."""
    if advice.mistake:
        return [Objection("settings", {"text": advice.mistake})]
    layout = layout_faults(advice.areas, advice.places)
    checks = (_one_bag_an_area, _limits, _parts, _plausible, _beside_the_forecast)
    return layout or [fault for check in checks for fault in check(advice)]


def layout_faults(areas: pd.DataFrame, places: Sequence[str]) -> list[Objection]:
    """These need no fit, so the settings are checked for them too."""
    return [*_one_row_a_place(areas, places), *_habitat(areas)]


def _one_row_a_place(areas: pd.DataFrame, places: Sequence[str]) -> Iterator[Objection]:
    rows: dict[str, list[str]] = {place: [] for place in places}
    for area in areas.itertuples():
        for site in () if area.parts else area.sites:
            rows[site].append(area.unit)
    for units in dict.fromkeys(map(tuple, rows.values())):
        sites = [place for place in places if tuple(rows[place]) == units]
        if len(units) != 1:
            yield Objection("overlap" if units else "left_out", {"areas": units, "sites": sites})


def _habitat(areas: pd.DataFrame) -> Iterator[Objection]:
    for whole in areas.itertuples():
        inside = areas[areas["part_of"] == whole.unit].dropna(subset="habitat_km2")
        if whole.level == "total":  # Areas that cross a border lie in the regions too.
            inside = inside[inside["level"] == "region"]
        elif whole.level == "region":
            share = [crosses.get(whole.unit, float("nan")) for crosses in areas["crosses"]]
            across = areas.assign(habitat_km2=areas["habitat_km2"] * share)
            inside = pd.concat([inside, across.dropna(subset="habitat_km2")])
        if inside["habitat_km2"].sum() > HABITAT_SLACK * whole.habitat_km2:
            facts = {"areas": list(inside["unit"]), "value": inside["habitat_km2"].sum()}
            yield Objection("habitat", facts | {"area": whole.unit, "limit": whole.habitat_km2})


def _one_bag_an_area(advice: Proposed) -> Iterator[Objection]:
    rows = advice.advised
    for area in rows:
        is_alone = sum((one.level, one.unit) == (area.level, area.unit) for one in rows) == 1
        if not (is_alone and area.harvest_share >= 0):
            yield Objection("no_bag", {"area": area.unit})


def _limits(advice: Proposed) -> Iterator[Objection]:
    rule = {key: float("nan") if value is None else value for key, value in advice.rule.items()}
    for area in advice.advised:
        share, most = area.harvest_share, rule["greatest_share"]
        broken = {
            "greatest_share": share > most + SHARE_SLACK,
            "added_risk": area.worst_added_risk > rule["added_risk"] + RISK_SLACK,
            "closed": area.abundance < area.closing_level,
            "few_young": area.young_per_pair < rule["least_young_per_pair"],
            "greatest_rise": area.bag > area.last_bag * (1 + rule["greatest_rise"]) + SHARE_SLACK,
            "not_surveyed": area.years_unsurveyed > 1 or (area.provisional and share >= most),
            "none_seen": area.saw_none,
        }
        for limit in (limit for limit, is_broken in broken.items() if is_broken and share > 0):
            yield Objection("limit", {"area": area.unit, "broken": limit})
        if area.bag > area.animals + BAG_SLACK and not advice.is_open:
            yield Objection("stock", {"area": area.unit, "value": area.bag, "limit": area.animals})


def _parts(advice: Proposed) -> Iterator[Objection]:
    parts = {area.unit: area for area in advice.advised if not area.parts}
    for whole in advice.advised:
        inside = [(parts[name], share) for name, share in whole.parts.items()]
        bags = sum(part.bag * share for part, share in inside if part.bag > 0)
        if bags > whole.bag + BAG_SLACK:
            yield Objection("parts", {"area": whole.unit, "value": bags, "limit": whole.bag})
        is_closed = whole.abundance < whole.closing_level or whole.harvest_share == 0
        if is_closed and (hunted := [part.unit for part, _ in inside if part.harvest_share > 0]):
            yield Objection("open_in_closed", {"area": whole.unit, "areas": hunted})


def _plausible(advice: Proposed) -> Iterator[Objection]:
    """Only where a bag rests on the figures. A closure is safe whatever they are."""
    hunted = [area for area in advice.advised if area.harvest_share > 0]
    for area in hunted:
        is_inside = area.next_q05 * 0.99 <= area.next_mean <= area.next_q95 * 1.01
        if not (is_inside and -1 <= area.change_mean <= 0.25):
            yield Objection("range", {"area": area.unit})
    total = advice.options[advice.options["level"] == "total"]
    if advice.is_census and hunted:
        growth = total["next_q50"].max() / advice.areas["abundance"].iloc[0]
        if growth > (MOST_GROWTH_BEFORE_A_HUNT if advice.counted_after_hunt else MOST_GROWTH):
            yield Objection("growth", {"value": growth})


def _beside_the_forecast(advice: Proposed) -> Iterator[Objection]:
    if advice.forecast and any(area.harvest_share > 0 for area in advice.advised):
        low, high, as_now, one = map(advice.forecast.__getitem__, _FORECAST)
        if not low / FORECAST_SLACK - one <= as_now <= high * FORECAST_SLACK + one:
            yield Objection("forecast", {"value": as_now, "low": low, "high": high})


_FORECAST = ("q05", "q95", "as_now", "resolution")
