"""The stock under a fitted `covey`: all birds per km², and the adults among them."""

from functools import cached_property

import numpy as np

from models.covariates import Drivers
from models.inputs import Inputs
from models.ptarmigan.ages import Ages
from models.ptarmigan.detection import Detection
from models.ptarmigan.forecast import as_seen
from models.ptarmigan.group_sizes import GroupSizes
from models.ptarmigan.layout import CoveyLayout
from models.ptarmigan.local_terms import LocalTerms
from models.ptarmigan.places import Places
from models.sampling.posterior import Posterior

# Keeps chicks a pair finite where hardly an adult is expected.
LEAST_ADULT_SHARE = 0.02


class Stock:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.layout = inputs, CoveyLayout.of(inputs)
        surveys = self.layout.surveys
        self.places, self.sizes = Places.of(surveys), GroupSizes.of(surveys)
        self.detection = Detection(inputs, surveys, by_group_size=True)
        self.ages = Ages(surveys, self.sizes)

    @cached_property
    def _in_fitted_years(self) -> LocalTerms:
        return LocalTerms(self.layout, self.places, self.inputs.years)

    def draws(
        self, posterior: Posterior, year: int, drivers: Drivers, rng: np.random.Generator
    ) -> dict[str, np.ndarray]:
        """As [draw, site]. In a year to come, the birds are the forecast's abundance."""
        inputs, sites = self.inputs, self.places.table.assign(year=year)
        fitted = year in inputs.years
        terms = self._in_fitted_years if fitted else LocalTerms(self.layout, self.places, [year])
        density, group_size = as_seen(posterior, inputs, terms, sites, drivers, rng)
        bias = self.detection.size_bias(posterior, self.sizes)
        name = f"{inputs.options.counted}_per_km2"
        if not self.ages.are_known:
            return {name: density * self.sizes.per_bird(bias, group_size)}
        by_size = np.stack([bias, bias * self.ages.share_by_size])
        birds, adults = density * self.sizes.per_bird(by_size, group_size)
        adults = adults * np.exp(self.ages.departures(year, posterior.n_draws, rng))
        return {name: birds, "adults_per_km2": np.clip(adults, LEAST_ADULT_SHARE * birds, birds)}
