"""The depletion model's priors. The defaults, for rural Britain, are the paper's Table 2."""

import numpy as np
from pydantic import BaseModel, ConfigDict, PositiveFloat


class Priors(BaseModel):
    """Immigration is in foxes per km² a year, mortality per year, and search in km² an hour."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    immigration_median: PositiveFloat = 2.41
    immigration_cv: PositiveFloat = 0.84
    mortality_median: PositiveFloat = 0.34
    mortality_cv: PositiveFloat = 0.58
    search_median: PositiveFloat = 2.01
    search_cv: PositiveFloat = 0.56
    births_mean: PositiveFloat = 8.77 / 2.76
    births_sd: PositiveFloat = 8.77**0.5 / 2.76
    max_density: PositiveFloat = 13.9
    process_sd: PositiveFloat = 0.2

    def lognormals(self) -> dict[str, tuple[float, float]]:
        """The mean and standard deviation of the log of each rate that has such a prior."""
        given = {
            "immigrants_per_km2_year": (self.immigration_median, self.immigration_cv),
            "mortality_per_year": (self.mortality_median, self.mortality_cv),
            "search_km2_per_hour": (self.search_median, self.search_cv),
        }
        return {
            name: (np.log(median), np.sqrt(np.log1p(cv**2))) for name, (median, cv) in given.items()
        }

    def births_shape_and_rate(self) -> tuple[float, float]:
        return (self.births_mean / self.births_sd) ** 2, self.births_mean / self.births_sd**2
