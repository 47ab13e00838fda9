"""Steps the fitted state of `covey` on to the target years."""

import numpy as np
import pandas as pd

from models.covariates import Drivers
from models.forecast import Forecast
from models.inputs import Inputs, index_of
from models.ptarmigan.covey_drivers import CoveyDrivers
from models.ptarmigan.covey_dynamics import expected_county, spread
from models.ptarmigan.detection import Detection
from models.ptarmigan.dynamics import carry_on
from models.ptarmigan.places import Places, years_ahead
from models.ptarmigan.surveys import Surveys
from models.sampling.posterior import Posterior


def forecast(
    posterior: Posterior,
    inputs: Inputs,
    targets: pd.DataFrame,
    drivers: Drivers,
    rng: np.random.Generator,
) -> Forecast:
    surveys = Surveys.of(inputs)
    places, ahead = Places.of(surveys, targets), years_ahead(inputs, targets)
    future = _Future(posterior, places, ahead, rng)
    county_groups, county_size = future.county(CoveyDrivers(inputs), drivers)
    site = index_of(targets["site"], places.sites)
    locality, year = places.locality_of_site[site], index_of(targets["year"], ahead)
    log_groups = future.local_groups()[:, locality, year] + future.site_levels()[:, site]
    size = 1 + np.exp(future.local_size()[:, locality, year] + county_size[:, year])
    density = np.exp(log_groups + county_groups[:, year]) * size

    detection = Detection(inputs, surveys, by_group_size=True)
    area = places.with_new_sites(detection.km2_per_effort(posterior))[:, site]
    abundance = density * detection.size_bias_correction(posterior)[:, None]
    dispersion = posterior["dispersion"]
    return Forecast.of(
        targets, density * area, dispersion[:, :1], size, dispersion[:, 1:], abundance
    )


class _Future:
    """Draws of the parts of log group density and log followers, with the year as last axis."""

    def __init__(
        self, posterior: Posterior, places: Places, years: range, rng: np.random.Generator
    ) -> None:
        self._posterior, self._places, self._years, self._rng = posterior, places, years, rng
        self._region = places.region_of_locality
        self._n_new = len(places.new)

    def county(self, design: CoveyDrivers, drivers: Drivers) -> tuple[np.ndarray, np.ndarray]:
        fitted = self._posterior
        mean = fitted["mean"]
        groups = [fitted["county_groups"][:, -1] - mean[:, 0]]
        size = [fitted["county_size"][:, -1] - mean[:, 1]]
        for year in self._years:
            push = (design.future(drivers, year) * fitted["effect"]).sum(axis=-1)
            size.append(push[1] + self._shocks("size: county, yearly", 1)[:, 0])
            expected = expected_county(
                groups[-1], size[-2], size[-1], push[0], fitted["persistence"], fitted["brood_link"]
            )
            groups.append(expected + self._shocks("groups: county, yearly", 1)[:, 0])
        return np.column_stack(groups[1:]) + mean[:, :1], np.column_stack(size[1:]) + mean[:, 1:]

    def local_groups(self) -> np.ndarray:
        fitted, n_localities = self._posterior, len(self._region)
        fast, slow = fitted["persistence"].T
        shocks = self._yearly("groups: region, yearly", len(self._places.regions))
        regional = carry_on(fitted["region_now"], shocks, fast)
        new_drift = self._shocks("groups: locality, drift", self._n_new)
        drift = np.hstack([fitted["drift_now"], new_drift / np.sqrt(1 - slow**2)[:, None]])
        drift = carry_on(drift, self._yearly("groups: locality, drift", n_localities), slow)
        new_level = fitted["region_level"][:, self._region[n_localities - self._n_new :]]
        new_level += self._shocks("groups: locality, lasting", self._n_new)
        level = np.hstack([fitted["locality_level"], new_level])
        passing = self._yearly("groups: locality, yearly", n_localities)
        return regional[:, self._region] + drift + level[..., None] + passing

    def local_size(self) -> np.ndarray:
        regional = self._yearly("size: region, yearly", len(self._places.regions))
        level = self._with_new("locality_size", "size: locality, lasting")
        passing = self._yearly("size: locality, yearly", len(self._region))
        return regional[:, self._region] + level[..., None] + passing

    def site_levels(self) -> np.ndarray:
        return self._with_new("site_level", "groups: site, lasting")

    def _with_new(self, name: str, source: str) -> np.ndarray:
        return np.hstack([self._posterior[name], self._shocks(source, self._n_new)])

    def _shocks(self, source: str, n_places: int) -> np.ndarray:
        sd = spread(self._posterior["spread"], source)
        return sd[:, None] * self._rng.standard_normal((len(sd), n_places))

    def _yearly(self, source: str, n_places: int) -> np.ndarray:
        return np.stack([self._shocks(source, n_places) for _ in self._years], axis=-1)
