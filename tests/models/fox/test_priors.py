import numpy as np
import pandas as pd
import pytest
from scipy import stats

from models.fox.options import FoxOptions
from models.fox.parameters import LOG_NATURAL, PARAMETERS
from models.fox.priors import mortality_prior, parameter_prior


def test_the_literature_prior_summarises_the_lightly_harvested_populations(real_data):
    studies = pd.read_csv(real_data / "varanger-fox" / "RedFox_LiteratureData.csv")
    hazards = -np.log(studies[studies["lowHarvest"] == 1].filter(regex=r"^Age\d"))
    prior = mortality_prior(FoxOptions())
    np.testing.assert_allclose(prior.median, np.exp(np.log(hazards).mean()), atol=0.006)
    np.testing.assert_allclose(prior.log_sd, np.log(hazards).std(), atol=0.006)


@pytest.mark.parametrize(
    ("options", "median", "cv"),
    [
        ({"mortality_prior": "maximum_age"}, 0.34, 0.58),
        ({"mortality_prior": "maximum_age", "maximum_age_years": 18}, 0.17, 0.58),
        ({"mortality_prior": "own", "natural_mortality": [1, 0.2, 0.3, 0.3, 0.3]}, 0.2, 0.5),
    ],
)
def test_the_chosen_prior_reaches_the_model(options, median, cv):
    mean, covariance, *_ = vars(parameter_prior(FoxOptions(**options))).values()
    assert len(mean) == len(PARAMETERS)
    yearlings = LOG_NATURAL + 1
    prior = stats.lognorm(np.sqrt(covariance[yearlings, yearlings]), scale=np.exp(mean[yearlings]))
    assert (prior.median(), prior.std() / prior.mean()) == pytest.approx((median, cv))
