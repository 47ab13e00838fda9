"""A population's series, drivers and removals, put together as the filter's arguments."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from models.counts.dynamics import Dynamics
from models.counts.filtering import Years
from models.counts.removals import Removals, removals
from models.counts.series import Series
from models.covariates import Term, design
from models.inputs import Inputs

# With fewer, a region's shock cannot be told from its sites' own.
SITES_A_REGION = 2


class Tables(NamedTuple):
    """All the data of a fit, as arrays or as a PyMC model's data. Most are [year, site]."""

    count: Any
    log_effort: Any
    passing_share: Any
    counts_so_far: Any
    # The log of the share that the last hunt left, less its mean.
    removed: Any
    season_doubt: Any  # [year, site, wave]
    covariates: Any  # [year, site, term]
    log_size: Any  # [site], less its mean
    region: Any  # [site]

    def volatility(self, size_effect: Any, xp: Any) -> Any:
        """A site that is twice as large has 2 ** -size_effect times the variances."""
        return xp.exp(-size_effect * self.log_size)

    def years(self, parameters: Mapping[str, Any], dynamics: Dynamics, xp: Any) -> Years:
        exposure, driven, no_draw = self.log_effort, 0.0, xp.zeros_like(self.count[:, :1])
        if "season_draw" in parameters:
            exposure = exposure + _dot(self.season_doubt, parameters["season_draw"], xp)
        if "effect" in parameters:
            driven = _dot(self.covariates, parameters["effect"], xp)
        return Years(
            exposure,
            *dynamics.pushes(self.removed, driven, xp),
            parameters.get("shared_draw", no_draw[:, 0]),
            parameters.get("regional_draw", no_draw),
            self.count,
            self.passing_share,
            self.counts_so_far,
        )


@dataclass(frozen=True)
class CountProgramme:
    inputs: Inputs
    series: Series
    terms: tuple[Term, ...]
    dynamics: Dynamics

    @cached_property
    def regions(self) -> pd.Categorical:
        """Each site's region; or one for all, where regions take no shocks of their own."""
        regions = self.inputs.observations.groupby("site")["region"].last()[self.inputs.sites]
        is_told_apart = len(regions) >= SITES_A_REGION * regions.nunique()
        return pd.Categorical(regions if is_told_apart else ["all"] * len(regions))

    @cached_property
    def region(self) -> np.ndarray:
        return self.regions.codes.astype(np.int64)

    @cached_property
    def in_region(self) -> np.ndarray:
        return (self.region == np.arange(len(self.regions.categories))[:, None]).astype(float)

    @cached_property
    def removals(self) -> Removals:
        return removals(self.inputs, self.series)

    @cached_property
    def mean_log_kept(self) -> float:
        """Hunts act as departures from this, so that priors are about a population as hunted."""
        return float(self.removals.log_kept.mean())

    @cached_property
    def tables(self) -> Tables:
        series = self.series
        return Tables(
            series.count,
            series.log_effort,
            series.passing_share,
            np.cumsum(series.counted, axis=0, dtype=float),
            np.ascontiguousarray(self.removals.log_kept - self.mean_log_kept),
            series.season_doubt,
            np.ascontiguousarray(design(self.inputs, self.terms).transpose(1, 0, 2)),
            series.log_size - series.log_size.mean(),
            self.region,
        )


def _dot(table: Any, coefficients: Any, xp: Any) -> Any:
    flat = xp.dot(table.reshape((-1, table.shape[2])), coefficients)
    return flat.reshape((table.shape[0], table.shape[1]))
