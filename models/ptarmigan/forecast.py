"""What surveys would count under a fitted `covey`, in the years fitted and in those to come."""

import numpy as np
import pandas as pd

from models.covariates import Drivers
from models.forecast import Forecast
from models.inputs import Inputs, index_of
from models.ptarmigan import model
from models.ptarmigan.detection import Detection
from models.ptarmigan.drivers import CoveyDrivers
from models.ptarmigan.group_sizes import GroupSizes
from models.ptarmigan.layout import CoveyLayout
from models.ptarmigan.local_terms import LocalTerms
from models.ptarmigan.places import Places, years_ahead
from models.sampling.posterior import Posterior


def forecast(
    posterior: Posterior,
    inputs: Inputs,
    targets: pd.DataFrame,
    drivers: Drivers,
    rng: np.random.Generator,
) -> Forecast:
    layout = CoveyLayout.of(inputs)
    terms, sizes = _local_terms(layout, targets), GroupSizes.of(layout.surveys)
    places = terms.places
    density, group_size = as_seen(posterior, inputs, terms, targets, drivers, rng)
    detection = Detection(inputs, layout.surveys, by_group_size=True)
    area = places.with_new_sites(detection.km2_per_effort(posterior))
    return Forecast.of(
        targets,
        rate=density * area[:, index_of(targets["site"], places.sites)],
        dispersion=posterior["dispersion"][:, :1],
        group_size=group_size,
        group_dispersion=posterior["dispersion"][:, 1:],
        abundance=density * sizes.per_bird(detection.size_bias(posterior, sizes), group_size),
    )


def _local_terms(layout: CoveyLayout, targets: pd.DataFrame) -> LocalTerms:
    known = layout.inputs.derived(_terms_so_far)
    key = tuple(targets[["site", "region", "year"]].itertuples(index=False))
    if key not in known:
        places = Places.of(layout.surveys, targets)
        known[key] = LocalTerms(layout, places, sorted(set(targets["year"])))
    return known[key]


def _terms_so_far(_: Inputs) -> dict[tuple, LocalTerms]:
    return {}


def as_seen(
    posterior: Posterior,
    inputs: Inputs,
    terms: LocalTerms,
    targets: pd.DataFrame,
    drivers: Drivers,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Birds per km² if all groups showed alike, and the mean group seen, as [draw, target]."""
    ahead = years_ahead(inputs, targets)
    county = _county(posterior, CoveyDrivers(inputs), drivers, ahead, rng)
    county = county[..., index_of(targets["year"], [*inputs.years, *ahead])]
    cells = terms.places.table.iloc[index_of(targets["site"], terms.places.sites)]
    cells = cells.assign(year=targets["year"].to_numpy())
    local = terms.draw(posterior, cells, rng)
    group_size = 1 + model.followers_per_group(posterior, cells, county[1], local[1])
    return model.groups_per_km2(posterior, cells, county[0], local[0]) * group_size, group_size


def _county(
    posterior: Posterior,
    design: CoveyDrivers,
    drivers: Drivers,
    ahead: range,
    rng: np.random.Generator,
) -> np.ndarray:
    """Log group density and log followers as [process, draw, year], from the first year fitted."""
    states, sd = posterior["county"].swapaxes(0, 1), posterior["county_sd"].T[..., None]
    for year in ahead:
        driven = (design.future(drivers, year) * posterior["effect"]).sum(axis=-1, keepdims=True)
        shock, before = sd * rng.standard_normal(sd.shape), states[..., -1:]
        size = driven[1] + shock[1]
        groups = model.expected_groups(posterior, driven[0], before[0], before[1], size)
        states = np.concatenate([states, [groups + shock[0], size]], axis=-1)
    return states + posterior["baseline"].T[..., None]
