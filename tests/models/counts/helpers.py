from flows.forecast.gating import gated_fit
from models.counts.family import FAMILY, CountOptions
from models.explain import Fitted
from models.sampling.sampler import density_of


def inputs_of(tables, last_year=9999, covariates=None, **options):
    known = {
        kind: rows[rows.get("year", rows.get("hunting_year", 0) + 1) <= last_year]
        for kind, rows in tables.items()
    }
    options = CountOptions(species="goose", census="harvest" in tables, **options)
    return FAMILY.inputs(known, options, covariates)


def fit(model, inputs):
    posterior, verdict, _ = gated_fit(density_of(model, inputs), model.plan, model.top_level, 1)
    assert verdict.passed, verdict.failures
    return Fitted(model, inputs, posterior, seed=1)
