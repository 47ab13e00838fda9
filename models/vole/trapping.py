"""Catches in live traps and snap traps, as counts of a latent abundance.

    catch ~ NegativeBinomial(abundance * share caught * effort, size)

So a catch of zero says that voles were scarce, not that there were none.
"""

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from models.covariates import Drivers
from models.forecast import Forecast
from models.inputs import Inputs, index_of
from models.sampling.posterior import Posterior, SamplingPlan
from models.vole import capture, records
from models.vole.capture import Detection
from models.vole.dynamics import SEASONS, STRUCTURES
from models.vole.state_space import DYNAMICS_TOP_LEVEL, Scale, VoleModel


class SnapTrappingModel(VoleModel):
    """A quadrat catches too few for a series of its own, so it follows its region.

    Nothing tells what share is caught, so abundance is the expected catch per unit of effort.
    """

    top_level = (*DYNAMICS_TOP_LEVEL, "size")
    plan = SamplingPlan(draws=1000, cold_tune=300)
    local_series = False

    def scale(self, inputs: Inputs) -> Scale:
        seen = inputs.observations
        return Scale((seen["count"] / seen["effort"]).to_numpy(), seen["count"].to_numpy())

    def detection(self, inputs: Inputs) -> tuple[list[str], Detection, Detection]:
        """The share caught: its coefficients' names, and its values as observed and as usual."""
        sizes = len(inputs.observations), len(SEASONS) * len(inputs.sites)
        observed, usual = (Detection(np.zeros(n), np.zeros((n, 1))) for n in sizes)
        return ["none"], observed, usual

    def observe(self, inputs: Inputs, log_abundance: Any) -> None:
        names, observed, usual = self.detection(inputs)
        pm.modelcontext(None).add_coord("capture_term", names)
        z = pm.Normal("capture_z", dims="capture_term")
        log_share = pm.Data("usual", usual.log_share) + pm.Data("usual_by_z", usual.loadings) @ z
        pm.Deterministic("log_share", log_share.reshape((2, -1)), dims=("season", "site"))
        offset = observed.log_share + np.log(inputs.observations["effort"].to_numpy())
        log_mean = log_abundance + pm.Data("offset", offset)
        log_mean += pm.Data("offset_by_z", observed.loadings) @ z
        size = pm.LogNormal("size", np.log(10), 1.0)
        counts = inputs.observations["count"].to_numpy(dtype=float)
        pm.Potential("catches", negative_binomial_log_likelihood(counts, log_mean, size))

    def forecast(
        self,
        posterior: Posterior,
        inputs: Inputs,
        targets: pd.DataFrame,
        drivers: Drivers,
        rng: np.random.Generator,
    ) -> Forecast:
        abundance = self.abundance(posterior, inputs, targets, drivers, rng)
        season, site = index_of(targets["season"], SEASONS), index_of(targets["site"], inputs.sites)
        share = np.exp(np.minimum(posterior["log_share"][:, season, site], 0))
        size = posterior["size"][:, None]
        return Forecast.of(targets, abundance * share, size, abundance=abundance)


class LiveTrappingModel(SnapTrappingModel):
    """Recaptures tell what share is caught, and each station has a series of its own."""

    local_series = True

    def detection(self, inputs: Inputs) -> tuple[list[str], Detection, Detection]:
        caught = records.live_catches(inputs.tables, inputs.options.empty_season_is_zero)
        fit = capture.fit(caught.records, inputs.sites)
        return list(fit.coefficients.index), fit.by_visit(inputs.observations), fit.usual()


def negative_binomial_log_likelihood(counts: np.ndarray, log_mean: Any, size: Any) -> Any:
    """Up to a constant. The costly gamma functions are taken once for each distinct count."""
    distinct, times = np.unique(counts, return_counts=True)
    count = pm.Data("count", counts)
    gammas = pt.gammaln(pm.Data("distinct", distinct) + size) - pt.gammaln(size)
    constant = pm.Data("times", times.astype(float)) * (gammas + size * pt.log(size))
    return (
        constant.sum() + (count * log_mean - (count + size) * pt.log(size + pt.exp(log_mean))).sum()
    )


LIVE_II, LIVE_III, LIVE_IV = map(LiveTrappingModel, STRUCTURES.values())
SNAP_II, SNAP_III, SNAP_IV = map(SnapTrappingModel, STRUCTURES.values())
