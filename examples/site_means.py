"""The smallest model: each site has a constant rate. See docs/adding-a-model.md."""

import numpy as np
import pandas as pd
import pymc as pm

from tundracast.modelling import Drivers, Forecast, Inputs, Model, Posterior, index_of


class SiteMeans(Model):
    top_level = ("log_rate",)  # What the convergence gate checks.

    def build(self, inputs: Inputs) -> pm.Model:
        seen = inputs.observations
        with pm.Model(coords={"site": inputs.sites}) as model:
            site = pm.Data("site_index", index_of(seen["site"], inputs.sites))
            effort = pm.Data("effort", seen["effort"].to_numpy())
            count = pm.Data("count", seen["count"].to_numpy())
            log_rate = pm.Normal("log_rate", 0, 2, dims="site")
            pm.Poisson("counts", pm.math.exp(log_rate[site]) * effort, observed=count)
        return model

    def forecast(
        self,
        posterior: Posterior,
        inputs: Inputs,
        targets: pd.DataFrame,
        drivers: Drivers,
        rng: np.random.Generator,
    ) -> Forecast:
        log_rate = posterior["log_rate"][:, index_of(targets["site"], inputs.sites)]
        return Forecast.of(targets, np.exp(log_rate))


MODEL = SiteMeans()
