"""Which family suits a set of records, and with which options. `add` writes these as a draft."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from models.ptarmigan.options import PtarmiganOptions

# Sources that tell more about a population whose counted records are of the kind given.
COMPANIONS = {
    "harvest": ("carcasses",),
    "pups": ("carcasses",),
    "genotypes": ("carcasses",),
    "stations": ("captures", "cameras"),
}
# The counted records of populations whose advice can use a bag.
HUNTED = ("surveys", "counts", "estimates")
_OF_ONE_SPECIES = {"captures": "vole", "cameras": "vole_cameras", "carcasses": "fox"}
# Each divides into eight bins of a whole number of metres, or of halves.
_TRUNCATIONS_M = (2, 4, 8, 12, 16, 20, 24, 32, 40, 48, 60, 80, 100, 120, 160, 200, 240, 320, 400)
_ENOUGH_TO_TRUNCATE = 60
_GROUSE_ADDITIVITY = (0.6, 1.5)


@dataclass(frozen=True)
class Proposal:
    family: str
    options: dict[str, Any] = field(default_factory=dict)
    # What the choice assumes, for the user to confirm.
    notes: list[str] = field(default_factory=list)


def propose(
    tables: Mapping[str, pd.DataFrame], species: str | None, group: str | None, effort_is_km: bool
) -> Proposal | None:
    """`group` is what the name says the species is, such as ptarmigan, small_rodent or fox."""
    named = {"species": species} if species else {}
    if "surveys" in tables:
        groups = tables["detections"]
        options, notes = _truncation(groups[groups["species"] == species] if species else groups)
        return Proposal("ptarmigan" if group == "ptarmigan" else "distance", named | options, notes)
    if "estimates" in tables:
        rows = tables["estimates"]
        options, notes = _one_series(rows[rows["species"] == species] if species else rows)
        return Proposal("estimates", named | options, notes)
    if "counts" in tables:
        if group == "small_rodent" and set(tables["counts"]["season"]) == {"spring", "autumn"}:
            note = (
                f"{species} is taken to be a small rodent, and is forecast for spring and autumn."
            )
            return Proposal("vole_counts", named, [note])
        return Proposal("counts", named | ({"variable": "count_per_km"} if effort_is_km else {}))
    for kind, family in _OF_ONE_SPECIES.items():
        animals = "fox" if family == "fox" else "small_rodent"
        if kind in tables and group in (None, animals):
            kin = "red foxes" if family == "fox" else "voles"
            return Proposal(family, {}, [] if group else [f"The animals are taken to be {kin}."])
    return None


def propose_advice(
    tables: Mapping[str, pd.DataFrame], species: str | None, group: str | None
) -> tuple[dict[str, Any], list[str]]:
    """The advice's settings, and notes. Densities give a quota once hunting's effect is stated."""
    rows = tables.get("estimates")
    if rows is None or rows.loc[rows["species"] == species, "young_per_pair"].isna().all():
        return {}, []
    if group in ("ptarmigan", "grouse"):
        note = "advice.additivity is the range found in willow ptarmigan. It makes quotas possible."
        return {"additivity": list(_GROUSE_ADDITIVITY)}, [note]
    return {}, [
        "To get quotas, set advice.additivity: how many fewer animals there are next year for each "
        f"one shot. For ptarmigan and grouse, write {list(_GROUSE_ADDITIVITY)}."
    ]


def _one_series(estimates: pd.DataFrame) -> tuple[dict[str, Any], list[str]]:
    """A site has one estimate a year, so of several seasons or months the commonest is taken."""
    options: dict[str, Any] = {}
    for column in ("season", "month"):
        is_needed = column == "season" or estimates.duplicated(["site", "year"]).any()
        if is_needed and estimates[column].nunique() > 1:
            chosen = estimates[column].mode()[0]
            options[column] = int(chosen) if column == "month" else chosen
            estimates = estimates[estimates[column] == chosen]
    notes = [
        f"Only the estimates of {name} = {value} are forecast." for name, value in options.items()
    ]
    return options, notes


def _truncation(groups: pd.DataFrame) -> tuple[dict[str, float], list[str]]:
    """The usual advice is to leave out the farthest twentieth, or up to about a tenth."""
    usual = PtarmiganOptions().truncation_m
    limits = groups.get("distance_to_m", pd.Series(dtype="float64")).dropna()
    if len(limits) > len(groups) / 2:
        is_within = limits.max() <= usual
        return {} if is_within else {"truncation_m": float(limits.max())}, []
    distances = groups["distance_m"].dropna().abs()
    are_many = len(distances) >= _ENOUGH_TO_TRUNCATE
    far = distances.quantile(0.95) if are_many else distances.max()
    beyond = (distances > usual).mean()
    # A few groups say little about how far later ones will be seen.
    if (far >= usual / 2 and beyond <= 0.12) if are_many else not beyond > 0:
        return {}, []
    scale = 1 if far <= _TRUNCATIONS_M[-1] else 10 if far <= 10 * _TRUNCATIONS_M[-1] else 100
    width = next((w * scale for w in _TRUNCATIONS_M if w * scale >= far), float(far))
    note = (
        f"truncation_m is set to {width:g}, which keeps {(distances <= width).mean():.0%} of the "
        "groups."
    )
    return {"truncation_m": width, "bin_width_m": width / 8}, [note]
