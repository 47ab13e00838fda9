from dataclasses import replace

import numpy as np
import pandas as pd

from flows.forecast.gating import gated_fit
from models.covariates import Drivers, Scenario
from models.inputs import Covariate
from models.ptarmigan.family import FAMILY
from models.sampling.sampler import density_of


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


def converged_fit(model, inputs):
    """As a run fits it: a chain that lingers in a tail is made longer, until the gate is passed."""
    plan = replace(model.plan, fewest=750)
    posterior, verdict, _ = gated_fit(density_of(model, inputs), plan, model.top_level, seed=1)
    assert verdict.passed, verdict.failures
    return posterior


def draws_of(posterior, name, label):
    return posterior[name][:, posterior.coords[posterior.dims[name][0]].index(label)]


def assert_recovers(draws, truth, within):
    """The truth is plausible, and the posterior is narrow enough for that to mean something."""
    assert abs(draws.mean() - truth) < 3 * draws.std()
    assert draws.std() < within


def with_new_site(targets, region):
    new = targets.tail(1).assign(site="never walked", region=region)
    return pd.concat([targets, new], ignore_index=True)
