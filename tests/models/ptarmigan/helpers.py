import numpy as np
import pandas as pd

from checks.convergence import judge
from models.covariates import Drivers, Scenario
from models.inputs import Covariate
from models.ptarmigan.family import FAMILY


def inputs_of(simulation, before=9999, **options):
    """A simulation's inputs from the years before a given one."""
    surveys = simulation.surveys[simulation.surveys["year"] < before]
    detections = simulation.detections
    detections = detections[detections["survey_id"].isin(surveys["survey_id"])]
    municipality = surveys.groupby("site")["municipality"].last()
    records = simulation.covariates[simulation.covariates["year"] < before]
    table = records.pivot_table("value", ["variable", "place"], "year")
    harvest = table.loc["harvest"].loc[municipality].set_axis(municipality.index)
    rodents = table.loc["rodents"].iloc[[0] * len(municipality)].set_axis(municipality.index)
    covariates = {
        "harvest": Covariate(harvest.iloc[:, :-1]),  # The last autumn's hunt is still to come.
        "rodents": Covariate(rodents, log=True),
    }
    tables = {"surveys": surveys, "detections": detections}
    return FAMILY.inputs(tables, FAMILY.options(**options), covariates)


def forecast_of(model, posterior, inputs, targets, scenario=None):
    drivers = Drivers(inputs, posterior.n_draws, 1, scenario or Scenario())
    return model.forecast(posterior, inputs, targets, drivers, np.random.default_rng(1))


def assert_converged(model, posterior):
    chains = {name: posterior.chains[name] for name in model.top_level}
    verdict = judge(chains, posterior.stats.divergences / posterior.stats.draws)
    assert verdict.passed, verdict.failures


def draws_of(posterior, name, label):
    return posterior[name][:, posterior.coords[posterior.dims[name][0]].index(label)]


def assert_recovers(draws, truth, within):
    """The truth is plausible, and the posterior is narrow enough for that to mean something."""
    assert abs(draws.mean() - truth) < 3 * draws.std()
    assert draws.std() < within


def with_new_site(targets, region):
    new = targets.tail(1).assign(site="never walked", region=region)
    return pd.concat([targets, new], ignore_index=True)
