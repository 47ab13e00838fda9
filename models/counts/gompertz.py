"""A Gompertz state-space model for counts with effort. For site s in year t:

d[s,t] = persistence * d[s,t-1] + effect . x[s,t] + shared_shock[t] + local_shock[s,t]
count in a round ~ NegativeBinomial(effort * exp(level[s] + d[s,t] + season(date)), dispersion)
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from models.counts.drivers import terms_of, with_prey
from models.counts.rounds import WAVES, rounds
from models.covariates import Drivers, Term, design
from models.family import Model
from models.forecast import Forecast
from models.inputs import Inputs, ModelError, index_of
from models.sampling.posterior import Posterior, SamplingPlan

FEWEST_YEARS = 3
# A coming year is counted on the dates of one of the site's last few years.
RECENT_SCHEDULES = 3


def deviations(pushes: Any, persistence: Any, years_since: Any) -> Any:
    """Log abundance above the site's level, as [..., site, year], from each year's pushes.

    This is the recursion written out: a push fades by `persistence` in each later year.
    """
    return pushes @ (persistence ** abs(years_since) * (years_since >= 0))


class Gompertz(Model):
    top_level = (
        "mean_level",
        "level_sd",
        "persistence",
        "shared_sd",
        "local_sd",
        "dispersion",
        "season",
        "effect",
    )
    plan = SamplingPlan(draws=1400, cold_tune=300, target_accept=0.85)
    estimates_unsurveyed = True

    def terms(self, inputs: Inputs) -> tuple[Term, ...]:
        return terms_of(inputs)

    def notes(self, inputs: Inputs) -> list[str]:
        return [
            "Counts give an index, not a density. The forecast assumes that each site is counted "
            "at the same times of year as lately."
        ]

    def build(self, inputs: Inputs) -> pm.Model:
        counted = rounds(inputs)
        _require_enough(counted)
        inputs = with_prey(inputs)
        terms = self.terms(inputs)
        coords = {
            "site": inputs.sites,
            "year": inputs.years,
            "wave": WAVES,
            "term": [term.name for term in terms],
        }
        with pm.Model(coords=coords) as model:
            state = _site_levels(counted)[:, None] + _yearly_deviations(inputs, terms)
            pm.Deterministic("log_rate_a_year_before", state[:, -2], dims="site")
            pm.Deterministic("last_log_rate", state[:, -1], dims="site")
            _observe(counted, inputs, state)
        return model

    def forecast(
        self,
        posterior: Posterior,
        inputs: Inputs,
        targets: pd.DataFrame,
        drivers: Drivers,
        rng: np.random.Generator,
    ) -> Forecast:
        ahead = targets["year"].to_numpy() - inputs.years[-1]
        # Earlier years' states are not stored, and the first release kept only the last.
        fitted = [name for name in ("log_rate_a_year_before", "last_log_rate") if name in posterior]
        if ahead.min() <= -len(fitted):
            first = inputs.years[-len(fitted)]
            raise ModelError(f"the fit can estimate counts from {first} on, and no earlier")
        season, independent_rounds = _coming_schedules(posterior, inputs, rng)
        drivers = replace(drivers, inputs=with_prey(inputs))
        coming = self._project(posterior, drivers, max(int(ahead.max()), 0), rng)[..., 1:]
        log_rate = np.dstack([*(posterior[name] for name in fitted), coming])
        site = index_of(targets["site"], inputs.sites)
        rate = np.exp(log_rate[:, site, ahead + len(fitted) - 1]) * season[:, site]
        dispersion = posterior["dispersion"][:, None] * independent_rounds[:, site]
        return Forecast.of(targets, rate, dispersion, abundance=rate)

    def _project(
        self, posterior: Posterior, drivers: Drivers, n_years: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Log rates as [draw, site, years after the last fitted one]."""
        level, terms = posterior["level"], self.terms(drivers.inputs)
        pushes = [posterior["last_log_rate"] - level]
        first_year = drivers.inputs.years[-1] + 1
        for year in range(first_year, first_year + n_years):
            push = posterior["shared_sd"][:, None] * rng.normal(size=(len(level), 1))
            push = push + posterior["local_sd"][:, None] * rng.normal(size=level.shape)
            if terms:
                push += np.einsum("dst,dt->ds", drivers.design(terms, year), posterior["effect"])
            pushes.append(push)
        persistence = posterior["persistence"][:, None, None]
        path = deviations(np.stack(pushes, axis=-1), persistence, _years_since(n_years + 1))
        return level[..., None] + path


def _require_enough(counted: pd.DataFrame) -> None:
    if (n_years := counted["year"].nunique()) < FEWEST_YEARS:
        raise ModelError(f"it needs counts from {FEWEST_YEARS} years, and there are {n_years}")
    if counted["count"].sum() == 0:
        raise ModelError("every count is zero")


def _years_since(n_years: int) -> np.ndarray:
    """As [year of the push, year of the state]."""
    years = np.arange(n_years, dtype=float)
    return years - years[:, None]


def _site_levels(counted: pd.DataFrame) -> Any:
    # Centred on the overall rate, so that the unit of effort does not matter.
    overall = pm.Data("log_overall_rate", np.log(counted["count"].sum() / counted["effort"].sum()))
    mean_level = pm.Normal("mean_level", overall, 1.5)
    level_sd = pm.LogNormal("level_sd", np.log(0.7), 0.5)
    return pm.Normal("level", mean_level, level_sd, dims="site")


def _yearly_deviations(inputs: Inputs, terms: tuple[Term, ...]) -> Any:
    persistence = pm.Beta("persistence", 2, 2)
    # The data show the long-run spread more plainly than one year's shock, so that is sampled.
    shared_spread, local_spread = pm.Gamma("shared_spread", 2, 6), pm.Gamma("local_spread", 2, 6)
    yearly_share = pt.sqrt(1 - persistence**2)
    pm.Deterministic("shared_sd", shared_spread * yearly_share)
    pm.Deterministic("local_sd", local_spread * yearly_share)
    shared = shared_spread * pm.Normal("shared_z", dims="year")
    local = local_spread * pm.Normal("local_z", dims=("site", "year"))
    first = pm.Data("is_first_year", (np.array(inputs.years) == inputs.years[0]).astype(float))
    pushes = (shared + local) * (first + (1 - first) * yearly_share)
    if terms:
        effect = pm.Normal("effect", 0, 0.25, dims="term")
        pushes += (pm.Data("covariates", design(inputs, terms)) * effect).sum(axis=-1)
    return deviations(pushes, persistence, pm.Data("years_since", _years_since(len(inputs.years))))


def _observe(counted: pd.DataFrame, inputs: Inputs, state: Any) -> None:
    site, year = index_of(counted["site"], inputs.sites), index_of(counted["year"], inputs.years)
    season = pm.Normal("season", 0, 0.4, dims="wave")
    log_mean = (
        state.ravel()[pm.Data("cell", site * len(inputs.years) + year)]
        + (pm.Data("waves", counted[WAVES].to_numpy()) * season).sum(axis=-1)
        + pm.Data("log_effort", np.log(counted["effort"].to_numpy(dtype=float)))
    )
    pm.NegativeBinomial(
        "count",
        mu=pt.exp(log_mean),
        alpha=pm.LogNormal("dispersion", np.log(5), 1),
        observed=pm.Data("counted", counted["count"].to_numpy(dtype="int64")),
    )


def _coming_schedules(
    posterior: Posterior, inputs: Inputs, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The year's mean seasonal factor, and how many equal rounds it is worth, as [draw, site].

    A sum of negative binomials with means m has the variance of one whose size is
    (sum m)^2 / sum m^2 times as large.
    """
    counted, draws = rounds(inputs), np.arange(posterior.n_draws)
    effort = counted["effort"].to_numpy(dtype=float)
    expected = np.exp(posterior["season"] @ counted[WAVES].to_numpy().T) * effort
    rows_of = counted.groupby(["site", "year"]).indices
    # Sites tend to be visited on one tour, so a draw takes the same recent year at all of them.
    share = rng.random(posterior.n_draws)
    factors, worth = [], []
    for site in inputs.sites:
        recent = [rows_of[site, year] for year in inputs.years if (site, year) in rows_of]
        recent = recent[-RECENT_SCHEDULES:]
        chosen = (share * len(recent)).astype(int)
        total = np.array([expected[:, rows].sum(axis=1) for rows in recent])[chosen, draws]
        squares = np.array([(expected[:, rows] ** 2).sum(axis=1) for rows in recent])
        factors.append(total / np.array([effort[rows].sum() for rows in recent])[chosen])
        worth.append(total**2 / squares[chosen, draws])
    return np.column_stack(factors), np.column_stack(worth)


MODEL = Gompertz()
