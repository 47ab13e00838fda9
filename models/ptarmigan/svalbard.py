"""Simulated point counts of rock ptarmigan males, after the Svalbard paper of Marolla and others.

The design, the lags and the covariates' effects (their model WT_Carrion) are the paper's. The
covariates' values, the trend, the points and the birds are invented.
"""

import numpy as np
import pandas as pd

YEARS = range(2005, 2020)
# Points, and males per km² in a mean year.
AREAS = {
    "Adventdalen, chosen points": (76, 2.6),
    "Adventdalen, random points": (37, 1.0),
    "Sassendalen": (35, 1.6),
}
POINTS_A_CLUSTER = 8
REACH_M, SIGMA_M = 400.0, 170.0  # Together they give the paper's detection of 0.34.
PERSISTENCE, TREND_A_YEAR = 1 - 0.574, 0.03
# Each covariate's lag in years, its effect for one sd, and the mean and sd of its values.
COVARIATES = {
    "july_temperature": (1, 0.058, 6.5, 1.2),
    "july_rain": (1, -0.035, 5.0, 2.0),
    "winter_onset": (1, -0.053, 275.0, 12.0),
    "carcasses": (1, -0.120, 80.0, 30.0),
    "harvest": (1, 0.002, 900.0, 250.0),
    "winter_temperature": (0, 0.185, -9.0, 2.0),
    "rain_on_snow_days": (0, -0.121, 4.0, 1.5),
    "sea_ice": (0, 0.0, 1500.0, 400.0),
}
SEA_ICE_WITH_WARMTH = -0.74


def simulate(seed: int) -> dict[str, pd.DataFrame]:
    """`points` has a row for each male seen or visit without one, and `covariates` the drivers."""
    rng, years = np.random.default_rng(seed), range(YEARS[0] - 1, YEARS.stop)
    z = pd.DataFrame(
        rng.normal(size=(len(years), len(COVARIATES))).clip(-2.5, 2.5), years, [*COVARIATES]
    )
    own = np.sqrt(1 - SEA_ICE_WITH_WARMTH**2) * z["sea_ice"]
    z["sea_ice"] = SEA_ICE_WITH_WARMTH * z["winter_temperature"] + own
    values = pd.DataFrame({n: mean + sd * z[n] for n, (_, _, mean, sd) in COVARIATES.items()})
    covariates = values.round(1).rename_axis(index="year", columns="variable").stack()

    points, state, visits = _points(rng), 0.0, []
    for year in YEARS:
        driven = sum(effect * z[n][year - lag] for n, (lag, effect, _, _) in COVARIATES.items())
        state = PERSISTENCE * state + driven + TREND_A_YEAR * (year - np.mean(YEARS))
        density = points["density"] * np.exp(state + rng.normal(0, 0.4, len(points)))
        repeats = rng.integers(2, 4, len(points))
        visits.append(points.assign(year=year, effort=repeats, density=density))
    seen = _males_seen(pd.concat(visits, ignore_index=True), rng)
    return {"points": seen, "covariates": covariates.reset_index(name="value")}


def _points(rng: np.random.Generator) -> pd.DataFrame:
    rows = [
        (
            f"{region} {point + 1}",
            region,
            f"{region}, cluster {point // POINTS_A_CLUSTER + 1}",
            level,
        )
        for region, (number, level) in AREAS.items()
        for point in range(number)
    ]
    points = pd.DataFrame(rows, columns=["site", "region", "locality", "density"])
    cluster, names = pd.factorize(points["locality"])
    visible = np.pi * (REACH_M / 1000) ** 2 * rng.uniform(0.5, 1, len(points))
    return points.assign(
        density=points["density"] * rng.lognormal(0, 0.3, len(names))[cluster],
        visible_area_km2=visible.round(3),
    )


def _males_seen(surveys: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    in_view = surveys.pop("density") * surveys["visible_area_km2"] * surveys["effort"]
    survey = surveys.index.repeat(rng.poisson(in_view))
    distance = pd.Series(REACH_M * np.sqrt(rng.random(len(survey))), survey, name="distance_m")
    seen = distance[rng.random(len(survey)) < np.exp(-((distance / SIGMA_M) ** 2) / 2)].round()
    rows = surveys.assign(design="point").join(seen)
    return rows.assign(group_size=np.where(rows["distance_m"].notna(), 1, np.nan))
