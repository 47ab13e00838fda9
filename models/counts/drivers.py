"""The covariates of a counted population, its prey among them."""

from dataclasses import replace

import numpy as np

from models.counts.family import counts_of
from models.covariates import Term
from models.inputs import Covariate, Inputs, ModelError


def terms_of(inputs: Inputs) -> tuple[Term, ...]:
    lags = dict.fromkeys(inputs.covariates, 1) | inputs.options.lags
    return tuple(Term(name, lag) for name, lag in lags.items())


def with_prey(inputs: Inputs) -> Inputs:
    """Add the prey's log rate, less the site's own mean, as a covariate."""
    prey = getattr(inputs.options, "prey", None)
    if prey is None:
        return inputs
    if prey in inputs.covariates:
        raise ModelError(f"{prey!r} is both the prey and a covariate; rename the covariate")
    yearly = counts_of(inputs.tables, prey).groupby(["site", "year"])[["count", "effort"]].sum()
    log_rate = np.log((yearly["count"] + 0.5) / yearly["effort"]).unstack("year")
    anomaly = log_rate.sub(log_rate.mean(axis=1), axis=0).reindex(inputs.sites)
    return replace(inputs, covariates={**inputs.covariates, prey: Covariate(anomaly)})
