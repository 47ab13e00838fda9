"""The state-space models of models/counts, for estimates.

An estimate with a given CV says as much about abundance as a Poisson count of 1 / CV² animals,
so it enters the filter as such a count, made with the effort that gives the estimated rate.
"""

import numpy as np
import pandas as pd

from models.counts.dynamics import DYNAMICS
from models.counts.series import Series, tabulated
from models.counts.state_space import StateSpace
from models.covariates import Drivers
from models.estimates.family import ADULTS, adult_share, estimates_of
from models.forecast import POISSON
from models.inputs import Inputs
from models.sampling.posterior import Posterior

# Stands in for no stated error. The model's passing shock then takes all of it.
SMALLEST_CV = 0.01
RECENT_ERRORS = 5
UNSEEN_YOUNG_SD = 0.3


def estimated_series(inputs: Inputs) -> Series:
    rows = estimates_of(inputs.tables, inputs.options).sort_values("year")
    value, site = rows["value"].where(rows["value"] > 0), rows["site"]
    stated = rows["standard_error"] / value
    cv = stated.fillna(stated.groupby(site).transform("median")).fillna(stated.median())
    log_variance = np.log1p(cv.fillna(0).clip(lower=SMALLEST_CV) ** 2)
    # An estimate that is right on average is a little too low on the log scale.
    effort = 1 / (log_variance * value * np.exp(log_variance))
    # A zero says that there were fewer than the survey can resolve.
    resolution = np.fmax(rows["standard_error"], value.min() / 2)
    count = tabulated(rows, (1 / log_variance).where(value.notna(), 0), inputs)
    zero = np.zeros(count.shape)
    by_site = rows.assign(cv=cv).groupby("site")
    coming_cv = by_site.tail(RECENT_ERRORS).groupby("site")["cv"].median()[inputs.sites]
    size = by_site["value"].mean()[inputs.sites] * by_site["area"].last()
    return Series(
        count,
        tabulated(rows, effort.fillna(1 / resolution), inputs),
        log_season=zero,
        season_doubt=zero[..., None],
        passing_share=tabulated(rows, pd.Series(1, rows.index), inputs),
        log_size=np.log(size.clip(lower=size[size > 0].min()).to_numpy()),
        area=by_site["area"].last()[inputs.sites].to_numpy(),
        dispersion=1 / (coming_cv.fillna(0).to_numpy() ** 2 + 1 / POISSON),
    )


class EstimatedStateSpace(StateSpace):
    def stock(
        self,
        posterior: Posterior,
        inputs: Inputs,
        year: int,
        drivers: Drivers,
        rng: np.random.Generator,
    ) -> dict[str, np.ndarray]:
        """Young a pair are taken as given. A site without the figure is roughly like the others."""
        found = super().stock(posterior, inputs, year, drivers, rng)
        rows = estimates_of(inputs.tables, inputs.options)
        young = rows[rows["year"] == year].set_index("site").get("young_per_pair")
        if not found or inputs.options.quantity != "density" or young is None or not young.count():
            return found
        young = young.astype(float).reindex(inputs.sites)
        guess = young.mean() * rng.lognormal(0, UNSEEN_YOUNG_SD, (posterior.n_draws, len(young)))
        share = adult_share(np.where(young.isna(), guess, young))
        return found | {ADULTS: next(iter(found.values())) * share}


FLEXIBLE, STEADY, DRIFT, TREND, CYCLE = (
    EstimatedStateSpace(d, estimated_series) for d in DYNAMICS.values()
)
