"""Spatial synchrony before and after density dependence is taken out (Nicolau 2022).

Series are frames with one column a site. Abundance is indexed by `dynamics.steps`, and weather
and residuals by year. A season that was not trapped is NaN.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from models.inputs import ModelError
from models.vole.dynamics import SEASONS, STRUCTURES, Structure, steps

RAW, FULL = "I", "IV"
MODELS = (RAW, *STRUCTURES)
FEWEST_SITES = 4
FEWEST_SHARED_YEARS = 8
# With fewer rows for each coefficient, a regression would soak up the shared shocks themselves.
ROWS_PER_COEFFICIENT = 3
EARTH_RADIUS_KM = 6371.0
RESAMPLES = 400
INTERVAL = (0.025, 0.975)
CURVE_POINTS = 40
# The smoother's standard deviation, as a share of the longest distance.
BANDWIDTH = 0.12


@dataclass(frozen=True)
class Synchrony:
    """`pairs` and `curves` are by season, model and distance; `means` by season and model.

    `classes` has the distance classes' correlations of model IV and of each weather index, and
    `slopes` the regressions between them.
    """

    pairs: pd.DataFrame
    curves: pd.DataFrame
    means: pd.DataFrame
    classes: pd.DataFrame
    slopes: pd.DataFrame


def log_series(abundance: pd.DataFrame) -> pd.DataFrame:
    """log(1 + abundance) from rows of site, year, season and abundance."""
    table = abundance.assign(step=steps(abundance)).pivot_table("abundance", "step", "site")
    return np.log1p(table.reindex(range(table.index.min(), table.index.max() + 1)))


def residuals(series: pd.DataFrame, regions: pd.Series, season: str, model: str) -> pd.DataFrame:
    """What least squares on earlier seasons leaves unexplained, as [year, site]."""
    in_season = series.index % 2 == SEASONS.index(season)
    left = series[in_season]
    if model != RAW:
        left = _unexplained(series, in_season, regions[series.columns], STRUCTURES[model])
    return left.set_axis(left.index // 2)


def _unexplained(
    series: pd.DataFrame, in_season: np.ndarray, regions: pd.Series, structure: Structure
) -> pd.DataFrame:
    now = series[in_season]
    earlier = [series.shift(lag)[in_season] for lag in structure.lags]
    y, x = now.to_numpy(), np.stack([np.ones(now.shape), *earlier], axis=-1)
    known = np.isfinite(y) & np.isfinite(x).all(axis=-1)
    groups = regions.to_numpy() if structure.by_region else np.zeros(len(regions))
    left = np.full(now.shape, np.nan)
    for group in np.unique(groups):
        rows = known & (groups == group)
        if rows.sum() >= ROWS_PER_COEFFICIENT * x.shape[-1]:
            left[rows] = y[rows] - x[rows] @ np.linalg.lstsq(x[rows], y[rows])[0]
    return pd.DataFrame(left, now.index, now.columns)


def distances_km(stations: pd.DataFrame) -> np.ndarray:
    """Great-circle distances, in the order of `numpy.triu_indices`."""
    latitude, longitude = np.radians(stations[["latitude", "longitude"]].to_numpy(dtype=float).T)
    a, b = np.triu_indices(len(stations), 1)
    east = (
        np.cos(latitude[a]) * np.cos(latitude[b]) * np.sin((longitude[a] - longitude[b]) / 2) ** 2
    )
    return (
        2
        * EARTH_RADIUS_KM
        * np.arcsin(np.sqrt(np.sin((latitude[a] - latitude[b]) / 2) ** 2 + east))
    )


def correlations(by_year: pd.DataFrame) -> np.ndarray:
    """For each pair of sites, over the years that both have; NaN if those are too few."""
    matrix = by_year.corr(min_periods=FEWEST_SHARED_YEARS).to_numpy()
    return matrix[np.triu_indices(len(matrix), 1)]


def analyse(
    abundance: pd.DataFrame,
    stations: pd.DataFrame,
    weather: Mapping[str, pd.DataFrame],
    rng: np.random.Generator,
) -> Synchrony:
    """`stations` is indexed by site, with region, latitude and longitude.

    Pairs share stations and years, so intervals come from resampling whole years.
    """
    if (n_sites := abundance["site"].nunique()) < FEWEST_SITES:
        raise ModelError(f"synchrony needs {FEWEST_SITES} sites with coordinates, not {n_sites}")
    series = log_series(abundance)
    km = distances_km(stations.loc[series.columns])
    if np.ptp(km) == 0:
        raise ModelError("all sites have the same coordinates")
    pairs, curves, means, classes, slopes = [], [], [], [], []
    for season in SEASONS:
        for model in MODELS:
            left = residuals(series, stations["region"], season, model).dropna(how="all")
            if np.isnan(correlations(left)).all():
                continue
            years = [left.index, *rng.choice(left.index, (RESAMPLES, len(left)))]
            resampled = np.array([correlations(left.loc[chosen]) for chosen in years])
            label = {"season": season, "model": model}
            pairs.append(pd.DataFrame(label | {"km": km, "correlation": resampled[0]}).dropna())
            curves.append(_curve(km, resampled).assign(**label))
            means.append(label | _estimate(pd.DataFrame(resampled).mean(axis=1).to_numpy()))
            for name, index in weather.items() if model == FULL else ():
                index = index.reindex(index=left.index, columns=left.columns)
                of_weather = np.array([correlations(index.loc[chosen]) for chosen in years])
                if found := _against_weather(km, resampled, of_weather):
                    classes.append(found[0].assign(season=season, weather=name))
                    slopes.append({"season": season, "weather": name} | found[1])
    if not means:
        raise ModelError(f"no two sites share {FEWEST_SHARED_YEARS} years of varying abundance")
    return Synchrony(
        pd.concat(pairs, ignore_index=True),
        pd.concat(curves, ignore_index=True),
        pd.DataFrame(means),
        pd.concat(classes, ignore_index=True) if classes else pd.DataFrame(),
        pd.DataFrame(slopes),
    )


def _estimate(values: np.ndarray) -> dict[str, np.ndarray]:
    """The first of `values` is from the data as they are, and the others are resampled."""
    lower, upper = np.nanquantile(values[1:], INTERVAL, axis=0)
    return {"estimate": values[0], "lower": lower, "upper": upper}


def _curve(km: np.ndarray, resampled: np.ndarray) -> pd.DataFrame:
    """A Gaussian kernel mean of correlation against distance."""
    known = np.isfinite(resampled)
    grid = np.linspace(km[known[0]].min(), km[known[0]].max(), CURVE_POINTS)
    weights = stats.norm.pdf(km[:, None], grid, BANDWIDTH * km.max())
    total = known @ weights
    smooth = np.nan_to_num(resampled) @ weights / np.where(total > 0, total, np.nan)
    return pd.DataFrame({"km": grid} | _estimate(smooth))


def _against_weather(
    km: np.ndarray, of_voles: np.ndarray, of_weather: np.ndarray
) -> tuple[pd.DataFrame, dict[str, float]] | None:
    """Regress the means of 1 km distance classes. None if the weather covers too few sites."""
    in_class = pd.get_dummies(km.round()).to_numpy(dtype=float)
    known = np.isfinite(of_voles) & np.isfinite(of_weather)
    sizes = known @ in_class
    voles, weather = (
        np.where(known, values, 0) @ in_class / np.maximum(sizes, 1)
        for values in (of_voles, of_weather)
    )
    lines = [
        stats.linregress(x[used], y[used]) if _can_regress(x[used]) else None
        for x, y, used in zip(weather, voles, sizes > 0, strict=True)
    ]
    if lines[0] is None:
        return None
    used = sizes[0] > 0
    reach = stats.t.ppf(INTERVAL[1], used.sum() - 2) * lines[0].stderr
    slope = _estimate(np.array([line.slope if line else np.nan for line in lines]))
    return pd.DataFrame({"of_weather": weather[0, used], "of_voles": voles[0, used]}), {
        **{name: float(value) for name, value in slope.items()},
        "intercept": lines[0].intercept,
        "lower_if_independent": lines[0].slope - reach,
        "upper_if_independent": lines[0].slope + reach,
    }


def _can_regress(class_means: np.ndarray) -> bool:
    return len(class_means) >= FEWEST_SITES and np.ptp(class_means) > 1e-9
