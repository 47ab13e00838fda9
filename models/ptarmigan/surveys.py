"""From survey and detection records to the birds counted at each site in each year."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from models.inputs import Inputs, ModelError, index_of
from models.ptarmigan import bands
from models.ptarmigan.options import PtarmiganOptions

DETECTION_COLUMNS = ["survey_id", "species", "group_size", "adults", "juveniles"]


@dataclass(frozen=True)
class Surveys:
    """`visits` has a row for each usable survey, and `groups` one for each group that counts.

    A visit's `area_km2` is the ground within the truncation, times the visits to a point. A
    group lay between `near_m` and `far_m`, and has as many `adults` and `juveniles` as were aged.
    """

    visits: pd.DataFrame
    groups: pd.DataFrame
    truncation_m: float
    left_out: list[str]

    @classmethod
    def of(cls, inputs: Inputs) -> "Surveys":
        return inputs.derived(cls._of)

    @classmethod
    def _of(cls, inputs: Inputs) -> "Surveys":
        return cls.from_records(inputs.tables, inputs.options)

    @classmethod
    def from_records(
        cls, tables: Mapping[str, pd.DataFrame], options: PtarmiganOptions
    ) -> "Surveys":
        surveys = tables["surveys"]
        if surveys["design"].nunique() > 1:
            raise ModelError("the surveys mix lines and points; give each its own population")
        if surveys["survey_id"].duplicated().any():
            repeated = surveys["survey_id"][surveys["survey_id"].duplicated()].iloc[0]
            raise ModelError(f"the survey {repeated!r} is in the population's sources twice")
        walked = surveys["effort"] > 0
        visits = surveys[walked].sort_values(["year", "site", "survey_id"], ignore_index=True)
        records = tables.get("detections", pd.DataFrame()).reset_index(drop=True)
        detections = records.reindex(columns=DETECTION_COLUMNS).join(bands.edges(records))
        groups, truncation_m, left_out = _countable(detections, visits, options)
        bands.require_one_reach(groups, visits)
        visits["area_km2"] = visits["effort"] * _area_per_effort(visits, truncation_m)
        if not walked.all():
            left_out.append(f"Surveys left out for having no effort: {(~walked).sum()}.")
        return cls(visits, groups, truncation_m, left_out)

    @property
    def at_points(self) -> bool:
        return bool((self.visits["design"] == "point").any())

    @cached_property
    def sites(self) -> pd.DataFrame:
        """Each site's region and locality at its last survey, in the order of `Inputs.sites`."""
        last = self.visits.drop_duplicates("site", keep="last").set_index("site").sort_index()
        named = last.reindex(columns=["locality"])["locality"].astype("str").fillna("")
        # Two regions may each have a locality of the same name.
        locality = last["region"] + ": " + named
        return last[["region"]].assign(locality=locality)

    @cached_property
    def counts(self) -> pd.DataFrame:
        """One row for each site and year surveyed; repeated surveys are summed."""
        visit, sizes = self.groups["visit"], self.groups["group_size"]
        visits = self.visits[["site", "year", "effort", "area_km2"]].assign(
            groups=np.bincount(visit, minlength=len(self.visits)),
            birds=np.bincount(visit, sizes, minlength=len(self.visits)).astype(int),
        )
        counts = visits.groupby(["year", "site"], as_index=False).sum()
        return counts.join(self.sites[["region", "locality"]], on="site")

    @property
    def count_of_visit(self) -> np.ndarray:
        """The row of `counts` that each visit adds to."""
        return self.visits.groupby(["year", "site"]).ngroup().to_numpy()


def _area_per_effort(visits: pd.DataFrame, truncation_m: float) -> np.ndarray:
    reach_km = truncation_m / 1000
    visible = visits.reindex(columns=["visible_area_km2"])["visible_area_km2"].astype(float)
    circle = visible.where(visible > 0, np.pi * reach_km**2)
    return np.where(visits["design"] == "point", circle, 2 * reach_km)


def _countable(
    detections: pd.DataFrame, visits: pd.DataFrame, options: PtarmiganOptions
) -> tuple[pd.DataFrame, float, list[str]]:
    """The groups that count, the truncation, and how many were left out for each first reason."""
    detections = detections.astype(dict.fromkeys(["group_size", "adults", "juveniles"], float))
    reasons = {
        f"having no {options.counted} recorded": ~(detections["group_size"] > 0),
        f"not being {options.species}": _other_species(detections["species"], options.species),
        "having no usable survey": ~detections["survey_id"].isin(visits["survey_id"]),
        "having no distance": detections["near_m"].isna(),
    }
    usable = detections[~np.any(list(reasons.values()), axis=0)]
    reach, notes = bands.truncation(usable, options.truncation_m), []
    if reach != options.truncation_m:
        notes.append(f"The truncation is {reach:g} m, where a distance band ends.")
    reasons[f"lying in a band that spans {reach:g} m"] = bands.cut_by(detections, reach)
    reasons[f"lying beyond {reach:g} m"] = detections["far_m"] > reach
    kept = pd.Series(True, index=detections.index)
    for reason, applies in reasons.items():
        if (kept & applies).any():
            notes.append(f"Groups left out for {reason}: {(kept & applies).sum()}.")
        kept &= ~applies
    groups = detections.loc[kept, ["near_m", "far_m", "group_size", "adults", "juveniles"]]
    groups.insert(0, "visit", index_of(detections["survey_id"][kept], visits["survey_id"]))
    groups[["adults", "juveniles"]] = _aged(groups)
    return groups.sort_values(list(groups), ignore_index=True), reach, notes


def _aged(groups: pd.DataFrame) -> pd.DataFrame:
    """Where only one of the two ages is given, the rest of the group is of the other."""
    size, adults, young = groups["group_size"], groups["adults"], groups["juveniles"]
    ages = {"adults": adults.fillna(size - young), "juveniles": young.fillna(size - adults)}
    return pd.DataFrame(ages).fillna(0.0).clip(lower=0)


def _other_species(species: pd.Series, wanted: str | None) -> pd.Series:
    found = sorted(species.dropna().unique())
    listed = ", ".join(map(repr, found))
    if wanted is None and len(found) > 1:
        raise ModelError(f"the detections mix {listed}; choose one with the option `species`")
    if wanted is None or not found:
        return pd.Series(False, index=species.index)
    if wanted not in found:
        raise ModelError(f"no detection is of the species {wanted!r}; there are {listed}")
    return species != wanted
