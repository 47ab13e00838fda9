"""What surveys would count under the fitted published structure."""

import numpy as np
import pandas as pd

from models.covariates import Drivers
from models.forecast import Forecast
from models.inputs import index_of
from models.ptarmigan.detection import Detection
from models.ptarmigan.places import Places, years_ahead
from models.ptarmigan.published.model import decades, log_median
from models.ptarmigan.surveys import Surveys
from models.ptarmigan.terms import SplitDesign
from models.sampling.posterior import Posterior


def forecast(
    posterior: Posterior,
    design: SplitDesign,
    targets: pd.DataFrame,
    drivers: Drivers,
    rng: np.random.Generator,
) -> Forecast:
    inputs, surveys = design.inputs, Surveys.of(design.inputs)
    places, ahead = Places.of(surveys, targets), years_ahead(inputs, targets)
    effect, n_years = posterior["effect"], len(inputs.years) + len(ahead)
    effects = [np.einsum("syc,dc->dsy", design.history(), effect, optimize=True)]
    effects += [design.future(drivers, year) @ effect[..., None] for year in ahead]
    driven = places.with_new_sites(np.concatenate(effects, axis=-1))
    first, intercept = _site_intercepts(posterior, places, rng)
    mu = log_median(posterior, first, intercept, driven, decades(inputs, n_years))

    site = index_of(targets["site"], places.sites)
    year = targets["year"].to_numpy() - inputs.years[0]
    density = np.exp(rng.normal(mu[:, site, year], posterior["sigma"][:, np.minimum(year, 1)]))
    area = places.with_new_sites(Detection(inputs, surveys).km2_per_effort(posterior))
    return Forecast.of(targets, density * area[:, site], abundance=density)


def _site_intercepts(
    posterior: Posterior, places: Places, rng: np.random.Generator
) -> list[np.ndarray]:
    new_regions = places.region_of_site[len(places.surveyed) :]
    intercepts = []
    for period, name in enumerate(["first", "intercept"]):
        spread = posterior["locality_sd"][:, [period]]
        new = rng.normal(posterior[f"region_{name}"][:, new_regions], spread)
        intercepts.append(
            np.hstack([posterior[f"locality_{name}"], new])[:, places.locality_of_site]
        )
    return intercepts
