"""Steps the fitted state of `covey` on to the target years."""

import numpy as np
import pandas as pd

from models.covariates import Drivers
from models.forecast import Forecast
from models.inputs import Inputs, index_of
from models.ptarmigan.covey_drivers import CoveyDrivers
from models.ptarmigan.covey_dynamics import groups_from_own_state
from models.ptarmigan.covey_layout import Layout
from models.ptarmigan.covey_shocks import PROCESSES, loadings
from models.ptarmigan.detection import Detection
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
    site = index_of(targets["site"], places.sites)
    county = _county(posterior, CoveyDrivers(inputs), drivers, ahead, rng)
    cells = places.table.iloc[site].assign(year=targets["year"].to_numpy())
    local = _local(posterior, Layout(inputs, surveys), cells, rng)
    groups, followers = np.exp(county[..., index_of(targets["year"], ahead)] + local)
    density = groups * (1 + followers)

    detection = Detection(inputs, surveys, by_group_size=True)
    area = places.with_new_sites(detection.km2_per_effort(posterior))[:, site]
    return Forecast.of(
        targets,
        rate=density * area,
        dispersion=posterior["dispersion"][:, :1],
        group_size=1 + followers,
        group_dispersion=posterior["dispersion"][:, 1:],
        abundance=density * detection.size_bias_correction(posterior)[:, None],
    )


def _county(
    posterior: Posterior,
    design: CoveyDrivers,
    drivers: Drivers,
    years: range,
    rng: np.random.Generator,
) -> np.ndarray:
    """Log group density and log followers, as [process, draw, year]."""
    states, sd = [posterior["county"][..., -1].T], posterior["county_sd"].T
    for year in years:
        state = (design.future(drivers, year) * posterior["effect"]).sum(axis=-1)
        state += sd * rng.standard_normal(sd.shape)
        state[0] += groups_from_own_state(
            posterior["persistence"], posterior["link"].T, states[-1], state[1]
        )
        states.append(state)
    return np.stack(states[1:], axis=-1) + posterior["baseline"].T[..., None]


def _local(
    posterior: Posterior, layout: Layout, cells: pd.DataFrame, rng: np.random.Generator
) -> np.ndarray:
    """Departures from the county, as [process, draw, target]. Shocks not yet fitted are drawn."""
    future = [cells.assign(process=process) for process in PROCESSES]
    whole = loadings(pd.concat([layout.rows, *future], ignore_index=True))
    matrices = [matrix[len(layout.rows) :] for matrix in [whole.own, *whole.linked]]
    needed = np.unique(np.concatenate([matrix.indices for matrix in matrices]))
    shocks = whole.shocks.iloc[needed]
    values = posterior["spread"][:, shocks["source"]]
    values *= rng.standard_normal(values.shape)
    fitted = pd.Index(posterior.coords["shock"]).get_indexer(shocks["label"])
    values[:, fitted >= 0] = posterior["local"][:, fitted[fitted >= 0]]
    own, *linked = [matrix[:, needed] @ values.T for matrix in matrices]
    local = own + sum(
        link * part for link, part in zip(posterior["brood_link"].T, linked, strict=True)
    )
    return local.reshape(len(PROCESSES), len(cells), -1).swapaxes(1, 2)
