"""The areas as a tree: what lies in what, what is left over, and what each one inherits."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from models.advice.terms import Area

# Less habitat than this share of the whole is only rounding.
LEAST_REST = 0.01


def arranged(named: Sequence[Area], usual: pd.Series) -> list[Area]:
    """Each area followed by those in it, with a rest for the ground that none of them covers.

    `named` is the total, the regions and then the hunting areas, each with only its own settings.
    `usual` is each site's usual number, by which a part takes its share of the levels of a total.
    """
    total, *others = named
    regions = [one for one in others if one.level == "region"]
    hunting = [one for one in others if one.level == "area"]
    if len(regions) == 1 and not total.habitat_km2:
        total = replace(total, habitat_km2=regions[0].habitat_km2)
    inside: dict[Area, list[Area]] = {one: [] for one in (total, *others)}
    inside[total] += regions
    for one in hunting:
        holders = [other for other in hunting if _sites(one) < _sites(other)]
        holders = holders or [region for region in regions if _sites(one) <= _sites(region)]
        inside[min([*holders, total], key=lambda other: len(other.effort))].append(one)

    def branch(area: Area, parent: Area | None, found: list[Area]) -> list[Area]:
        own = _inheriting(area, parent, usual) if parent else area
        # An area that crosses a border takes its sites from the regions on both sides.
        crossing = [one for one in inside[total] if one in hunting and area in regions]
        crossing = [one for one in crossing if _sites(one) & _sites(area)]
        below = [row for child in inside[area] for row in branch(child, own, found)]
        if area is not total and (inside[area] or crossing):
            below += [_inheriting(one, own, usual) for one in _rest(own, inside[area], crossing)]
            found.append(own)
        return [own, *below]

    divided = [total]
    areas = branch(total, None, divided)
    areas = [_as_strict_as_its_regions(one, areas, named) for one in areas]
    wholes = {(one.level, one.name) for one in divided}
    parts = [one for one in areas if (one.level, one.name) not in wholes]
    return [
        replace(one, parts=_shares_in(one, parts)) if (one.level, one.name) in wholes else one
        for one in areas
    ]


def _sites(area: Area) -> set[str]:
    return set(area.effort.index)


def share_in(whole: Area, part: Area) -> float:
    return float(part.effort[part.effort.index.isin(whole.effort.index)].sum() / part.effort.sum())


def _shares_in(whole: Area, parts: Sequence[Area]) -> dict[str, float]:
    """A rest that borrows its sites lies only in what holds all of them."""
    shares = {one.name: share_in(whole, one) for one in parts}
    borrowed = {one.name for one in parts if one.borrows_sites}
    return {name: s for name, s in shares.items() if s > (0.999999 if name in borrowed else 0)}


def _rest(whole: Area, inside: Sequence[Area], crossing: Sequence[Area]) -> list[Area]:
    others, habitat = [*inside, *crossing], None
    effort = whole.effort.drop([site for one in others for site in _sites(one)], errors="ignore")
    if whole.habitat_km2 and all(one.habitat_km2 for one in others):
        taken = sum((one.habitat_km2 or 0) * share_in(whole, one) for one in others)
        left = whole.habitat_km2 - taken
        habitat = left if left > LEAST_REST * whole.habitat_km2 else None
    if effort.empty and (crossing or not habitat):
        return []
    rest = Area("area", f"{whole.name} (rest)", whole.effort if effort.empty else effort)
    return [
        replace(
            rest,
            habitat_km2=habitat,
            is_total=whole.is_total,
            is_rest=True,
            borrows_sites=effort.empty,
        )
    ]


def _inheriting(area: Area, parent: Area, usual: pd.Series) -> Area:
    """A total's target is not shared out, since the whole is steered to it together."""
    share, is_all = 1.0, _sites(area) == _sites(parent)
    if area.is_total and not is_all:
        share = usual[area.effort.index].sum() / (usual[parent.effort.index].sum() or 1)
    is_the_total = is_all and area.level == "region"
    return replace(
        area,
        part_of=parent.name,
        threshold=area.threshold or _share_of(parent.threshold, share) or None,
        close_below=_share_of(parent.close_below, share),
        target=area.target or (None if area.is_total and not is_all else parent.target),
        habitat_km2=area.habitat_km2 or (parent.habitat_km2 if is_the_total else None),
    )


def _share_of(level: float | None, share: float) -> float | None:
    return level if level is None or share == 1 else float(f"{level * share:.3g}")


def _as_strict_as_its_regions(area: Area, areas: Sequence[Area], named: Sequence[Area]) -> Area:
    """An area that crosses a border, and has no threshold of its own, takes the highest."""
    if area.is_total or area.level != "area" or area.is_rest:
        return area
    regions = [one for one in areas if one.level == "region" and _sites(one) & _sites(area)]
    if len(regions) < 2 or any(one.threshold for one in named if one.key == area.key):
        return area
    return replace(area, threshold=max(one.threshold or 0 for one in regions) or area.threshold)
