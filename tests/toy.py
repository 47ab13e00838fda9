"""A small model with a closed-form posterior, and inputs for it."""

import numpy as np
import pandas as pd

from models.covariates import Term, design
from models.family import Model
from models.forecast import Forecast
from models.inputs import Inputs, index_of
from models.sampling.posterior import SamplingPlan


def inputs_of(counts, covariates=None, effort=1.0):
    """`counts` maps a site to {year: count}; its first letter is its region."""
    rows = [
        (site, site[0], year, "annual", "all", count, effort)
        for site, years in counts.items()
        for year, count in years.items()
    ]
    columns = ["site", "region", "year", "season", "age_class", "count", "effort"]
    return Inputs({}, pd.DataFrame(rows, columns=columns), None, covariates or {})


class GammaPoisson(Model):
    """rate[site] ~ Gamma(2, 1), so its posterior is Gamma(2 + counts, 1 + effort)."""

    top_level = ("rate",)
    plan = SamplingPlan(draws=500)

    def build(self, inputs):
        import pymc as pm

        seen = inputs.observations
        with pm.Model(coords={"site": inputs.sites}) as model:
            site = pm.Data("site_index", index_of(seen["site"], inputs.sites))
            expected = pm.Gamma("rate", 2, 1, dims="site")[site]
            expected *= pm.Data("effort", seen["effort"].to_numpy())
            count = pm.Data("count", seen["count"].to_numpy(dtype=float))
            pm.Potential("counts", (count * pm.math.log(expected) - expected).sum())
        return model

    def forecast(self, posterior, inputs, targets, drivers, rng):
        rate = posterior["rate"][:, index_of(targets["site"], inputs.sites)]
        return Forecast.of(targets, rate, abundance=rate)


class TwoModes(GammaPoisson):
    """Chains fall into separate modes and never meet."""

    top_level = ("side",)

    def build(self, inputs):
        import pymc as pm

        with super().build(inputs) as model:
            side = pm.Normal("side", 0, 10, dims="site")
            pm.Potential("modes", (-200 * (side**2 - 1) ** 2).sum())
        return model


class Regression(Model):
    """A Poisson regression on the options' covariates, which is quick to fit."""

    top_level = ("level", "effect")
    plan = SamplingPlan(draws=500, cold_tune=200)

    def terms(self, inputs):
        return tuple(Term(name, lag) for name, lag in inputs.options.lags.items())

    def build(self, inputs):
        import pymc as pm

        seen, terms = inputs.observations, self.terms(inputs)
        cells = index_of(seen["site"], inputs.sites), index_of(seen["year"], inputs.years)
        with pm.Model(coords={"site": inputs.sites, "term": [t.name for t in terms]}) as model:
            drive = pm.Data("x", design(inputs, terms)[cells]) * pm.Normal("effect", dims="term")
            log_rate = pm.Normal("level", dims="site")[pm.Data("at", cells[0])] + drive.sum(axis=1)
            count, effort = (pm.Data(n, seen[n].to_numpy(dtype=float)) for n in ("count", "effort"))
            pm.Potential("counts", (count * log_rate - effort * pm.math.exp(log_rate)).sum())
        return model

    def forecast(self, posterior, inputs, targets, drivers, rng):
        log_rates = []
        for year, sites in targets.groupby("year")["site"]:
            x = drivers.design(self.terms(inputs), year)
            log_rate = posterior["level"] + (x * posterior["effect"][:, None]).sum(axis=-1)
            log_rates.append(log_rate[:, index_of(sites, inputs.sites)])
        rate = np.exp(np.hstack(log_rates))
        return Forecast.of(targets, rate, abundance=rate)


REGRESSION = Regression()
GAMMA_POISSON = GammaPoisson()
TWO_MODES = TwoModes()


def random_counts(sites, years, seed=0):
    rng = np.random.default_rng(seed)
    return {site: {year: int(rng.poisson(6)) for year in years} for site in sites}
