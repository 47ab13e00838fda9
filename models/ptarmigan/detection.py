"""Half-normal detection over binned distances, for lines and for points.

    g(d) = exp(-d² / 2σ²)        log(σ / truncation) = detection · covariates

Distances are measured in truncations throughout.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from scipy import special

from models.inputs import Inputs, ModelError
from models.ptarmigan import bands
from models.ptarmigan.group_sizes import GroupSizes
from models.ptarmigan.surveys import Surveys
from models.sampling.posterior import Posterior

FEWEST_GROUPS = 10
INTERCEPT_PRIOR = (-0.5, 1.0)
SLOPE_PRIOR_SD = 0.5


def share_beyond(distance: Any, sigma: Any, at_points: bool) -> Any:
    """The share of all detections, were there no truncation, that lie beyond a distance."""
    symbolic = isinstance(sigma, pt.TensorVariable)
    exp, erfc = (pt.exp, pt.erfc) if symbolic else (np.exp, special.erfc)
    scaled = distance / (sigma * np.sqrt(2))
    return exp(-(scaled**2)) if at_points else erfc(scaled)


def detection_probability(sigma: Any, at_points: bool) -> Any:
    """The chance of detecting a group that is within the truncation."""
    untruncated = 2 * sigma**2 if at_points else sigma * np.sqrt(np.pi / 2)
    return untruncated * (1 - share_beyond(1.0, sigma, at_points))


def distance_log_likelihood(near: Any, far: Any, sigma: Any, at_points: bool) -> Any:
    """The log chance that a detected group lies in the bin from `near` to `far`."""
    in_bin = share_beyond(near, sigma, at_points) - share_beyond(far, sigma, at_points)
    return pt.log(in_bin / (1 - share_beyond(1.0, sigma, at_points)))


@dataclass(frozen=True)
class Detection:
    """The detection part of a model. With `by_group_size`, large groups may show from further."""

    inputs: Inputs
    surveys: Surveys
    by_group_size: bool = False

    @cached_property
    def visit_design(self) -> pd.DataFrame:
        """Covariates as [visit, coefficient], for a group of typical size."""
        visits = self.surveys.visits
        columns = [pd.DataFrame({"intercept": 1.0}, index=visits.index)]
        columns += [_encoded(visits, name) for name in self.inputs.options.detection_covariates]
        design = pd.concat(columns, axis=1)
        return design.assign(log_group_size=0.0) if self.by_group_size else design

    @cached_property
    def group_design(self) -> np.ndarray:
        groups = self.surveys.groups
        design = self.visit_design.to_numpy()[groups["visit"]]
        if self.by_group_size:
            log_size = np.log(groups["group_size"].to_numpy())
            design[:, -1] = log_size - log_size.mean()
        return design

    def bins(self) -> np.ndarray:
        """The near and far edge of each group's own band, or else of its distance's bin."""
        reach, width = self.surveys.truncation_m, self.inputs.options.bin_width_m
        groups, last = self.surveys.groups, np.ceil(reach / width - 1e-9) - 1
        number = np.minimum(groups["near_m"].to_numpy() // width, last)
        edges = np.column_stack([number, number + 1]) * width
        banded = bands.is_banded(groups).to_numpy()
        edges[banded] = groups[["near_m", "far_m"]].to_numpy()[banded]
        return np.minimum(edges / reach, 1.0)

    def add_to(self, model: pm.Model) -> Any:
        """Add the distances' likelihood, and give each count's log effective area in km²."""
        if len(self.surveys.groups) < FEWEST_GROUPS:
            raise ModelError(
                f"detection needs at least {FEWEST_GROUPS} groups within the truncation, "
                f"and there are {len(self.surveys.groups)}"
            )
        if len(np.unique(self.bins(), axis=0)) < 2:
            raise ModelError("detection needs groups at two or more distances, or in two bands")
        model.add_coord("detection_term", list(self.visit_design))
        slopes = self.visit_design.shape[1] - 1
        prior = np.array([INTERCEPT_PRIOR, *[(0.0, SLOPE_PRIOR_SD)] * slopes])
        coefficients = pm.Normal("detection", *prior.T, dims="detection_term")

        alike, groups = np.unique(
            np.hstack([self.bins(), self.group_design]), axis=0, return_counts=True
        )
        sigma = pt.exp(pt.dot(alike[:, 2:], coefficients))
        each = distance_log_likelihood(alike[:, 0], alike[:, 1], sigma, self.surveys.at_points)
        pm.Potential("distances", (groups * each).sum())  # Multinomial, given the groups seen.
        return self._log_effective_area(coefficients)

    def _log_effective_area(self, coefficients: Any) -> Any:
        surveys = self.surveys
        if not self.inputs.options.detection_covariates:
            seen = detection_probability(pt.exp(coefficients[0]), surveys.at_points)
            return np.log(surveys.counts["area_km2"].to_numpy()) + pt.log(seen)
        sigma = pt.exp(pt.dot(self.visit_design.to_numpy(), coefficients))
        area = surveys.visits["area_km2"].to_numpy() * detection_probability(
            sigma, surveys.at_points
        )
        return pt.log(pt.zeros(len(surveys.counts))[surveys.count_of_visit].inc(area))

    def km2_per_effort(self, posterior: Posterior) -> np.ndarray:
        """The effective area of a unit of effort, as [draw, site], over all its visits."""
        visits = self.surveys.visits
        designs, design_of_visit = np.unique(self.visit_design, axis=0, return_inverse=True)
        site = pd.Categorical(visits["site"], self.inputs.sites).codes
        area = np.zeros((len(designs), len(self.inputs.sites)))
        np.add.at(area, (design_of_visit, site), visits["area_km2"])
        return self._probability(posterior, designs) @ area / np.bincount(site, visits["effort"])

    @cached_property
    def _kinds_of_group(self) -> tuple[np.ndarray, np.ndarray]:
        """Distinct rows of the design at the typical size and at its own, and each group's row."""
        typical = self.visit_design.to_numpy()[self.surveys.groups["visit"]]
        return np.unique(np.hstack([typical, self.group_design]), axis=0, return_inverse=True)

    def size_bias(self, posterior: Posterior, sizes: GroupSizes) -> np.ndarray:
        """A typical group's chance of being seen over that of each size, as [draw, size]."""
        alike, kind = self._kinds_of_group
        at_typical, at_own = (self._probability(posterior, part) for part in np.hsplit(alike, 2))
        groups = np.zeros((len(alike), len(sizes.sizes)))
        np.add.at(groups, (kind, sizes.of_group), 1)
        return (at_typical / at_own) @ groups / groups.sum(axis=0)

    def _probability(self, posterior: Posterior, design: np.ndarray) -> np.ndarray:
        sigma = np.exp(posterior["detection"] @ design.T)
        return detection_probability(sigma, self.surveys.at_points)


def _encoded(visits: pd.DataFrame, name: str) -> pd.DataFrame:
    """A number in standard deviations, or a category as centred indicators. Gaps take the mean."""
    if name not in visits or visits[name].isna().all():
        raise ModelError(f"the detection covariate {name!r} is not a column kept from the surveys")
    values = visits[name]
    numbers = pd.to_numeric(values, errors="coerce").astype(float)
    if np.isfinite(numbers).sum() == values.notna().sum():
        spread = numbers.std(ddof=0) or 1.0
        return ((numbers - numbers.mean()) / spread).fillna(0.0).to_frame(name)
    indicators = pd.get_dummies(values, prefix=name, prefix_sep=": ", dtype=float)[values.notna()]
    return (indicators - indicators.mean()).reindex(visits.index, fill_value=0.0)
