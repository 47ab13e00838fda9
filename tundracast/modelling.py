"""What a model of your own needs. See docs/adding-a-model.md."""

from models.covariates import Drivers, Scenario, Term, design
from models.family import Model
from models.forecast import Forecast
from models.inputs import ALL_AGES, Inputs, ModelError, index_of
from models.sampling.posterior import Posterior, SamplingPlan

__all__ = [
    "ALL_AGES",
    "Drivers",
    "Forecast",
    "Inputs",
    "Model",
    "ModelError",
    "Posterior",
    "SamplingPlan",
    "Scenario",
    "Term",
    "design",
    "index_of",
]
