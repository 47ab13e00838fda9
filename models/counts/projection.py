"""Forecasts of the state-space models: today's states, carried on with new shocks."""

import itertools
from collections.abc import Iterator

import numpy as np
import pandas as pd

from models.counts import dynamics, filtering
from models.counts.dynamics import DEVIATION, LEVEL, Rates
from models.counts.programme import CountProgramme
from models.counts.removals import animals_each, bag_for_all, bridged_rates
from models.counts.states import capped, states
from models.covariates import Drivers
from models.forecast import Forecast
from models.inputs import ModelError, index_of
from models.sampling.posterior import Posterior

# A coming year is surveyed on the dates of one of the site's last few years.
RECENT_SCHEDULES = 3
# Keeps a count within what can be drawn, however long a scenario lets the population grow.
MOST_GROWTH = np.log(1e6)
# An earlier year's gap is known about as well as a count of this many.
GAP_COUNT = 6


def forecast(
    programme: CountProgramme,
    posterior: Posterior,
    targets: pd.DataFrame,
    drivers: Drivers,
    rng: np.random.Generator,
) -> Forecast:
    inputs, series = programme.inputs, programme.series
    years, site = targets["year"].to_numpy(), index_of(targets["site"], inputs.sites)
    if years.min() < (first := inputs.years[-2]):
        raise ModelError(f"the fit can estimate surveys from {first} on, and no earlier")
    log_season, passing_share = _coming_schedules(programme, posterior, rng)
    rate, abundance = np.empty((2, posterior.n_draws, len(targets)))
    limit = np.nanmax(series.log_rate) + MOST_GROWTH
    course = _course(programme, posterior, passing_share, drivers, rng)
    for year, (log_abundance, passing) in zip(range(first, years.max() + 1), course, strict=False):
        wanted = years == year
        log_abundance = np.minimum(log_abundance[:, site[wanted]], limit)
        # A density that swings from year to year is real, where a count's swing may be chance.
        is_real = inputs.options.quantity == "density" and not inputs.options.subtracts_bags
        abundance[:, wanted] = np.exp(log_abundance + is_real * passing[:, site[wanted]])
        rate[:, wanted] = np.exp(log_abundance + (passing + log_season)[:, site[wanted]])
    dispersion = np.broadcast_to(series.dispersion, len(inputs.sites))[site]
    return Forecast.of(targets, rate, dispersion, abundance=abundance)


def as_counted(
    programme: CountProgramme, year: int, n_draws: int, rng: np.random.Generator
) -> np.ndarray:
    """An earlier year's rates as [draw, site], with their counting error."""
    inputs, series, row = programme.inputs, programme.series, programme.inputs.years.index(year)
    seen = inputs.observations[inputs.observations["year"] == year].set_index("site")
    rate = (seen["count"] / seen["effort"]).reindex(inputs.sites).to_numpy(dtype=float)
    size = np.where(np.isnan(rate), GAP_COUNT, np.maximum(series.count[row], 1))
    rate = np.where(np.isnan(rate), bridged_rates(series)[row], rate)
    return rate * rng.gamma(size, 1 / size, (n_draws, len(rate)))


def _course(
    programme: CountProgramme,
    posterior: Posterior,
    passing_share: np.ndarray,
    drivers: Drivers,
    rng: np.random.Generator,
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Log abundance and the passing shock as [draw, site], from the last fitted year but one."""
    rates, today = Rates(*posterior["rates"].T[..., None]), states(programme, posterior)
    size_effect = posterior["size_effect"][:, None] if "size_effect" in posterior else 0.0
    volatility, shape = programme.tables.volatility(size_effect, np), today.rough_chance.shape
    highest = np.nanmax(programme.series.log_rate, axis=0)

    def shock(variance: np.ndarray) -> np.ndarray:
        return np.sqrt(volatility * variance) * rng.standard_normal(shape, np.float32)

    def shared_shock() -> np.ndarray:
        regional = rng.normal(size=(shape[0], len(programme.in_region)))[:, programme.region]
        return rates.shared_sd * rng.normal(size=(shape[0], 1)) + rates.regional_sd * regional

    def passing(log_abundance: np.ndarray, shared: np.ndarray, is_rough: np.ndarray) -> np.ndarray:
        rough = capped(is_rough * shock(rates.rough_passing_variance), log_abundance, highest)
        passes = 1 - rates.shared_to_level - rates.shared_to_deviation
        return passes * shared + shock(rates.passing_variance * passing_share) + rough

    options, state = programme.inputs.options, today.last
    empty = np.where(today.is_held, 0, -np.inf)
    for row, known in ((-2, today.log_abundance_before), (-1, _log_abundance(state))):
        passes = passing(known, shared_shock(), rng.random(shape) < today.rough_chance)
        if options.quantity == "density":
            seen = _passing_as_seen(
                programme, row, known, rates, volatility, today.rough_chance, rng
            )
            passes = np.where(programme.series.counted[row], seen, passes)
        yield known + empty, passes
    # With a larger counted share every hunt has taken more, so the population also grows faster.
    scale = 1 / (animals_each(options, shape[0]) * (options.counted_share or (1,))[0])
    kept = np.exp(programme.mean_log_kept)
    mean_log_kept = np.log(np.maximum(1 - scale * (1 - kept), kept / 2))
    for year in itertools.count(programme.inputs.years[-1] + 1):
        before_hunt, shared = _log_abundance(state), shared_shock()
        state = dynamics.pushed(
            dynamics.after_shared_shock(dynamics.carried_on(state, rates, np), shared, rates, np),
            rates.drift + shock(rates.lasting_variance),
            shock(rates.slope_variance),
            shock(rates.fading_variance),
            np,
        )
        is_rough = rng.random(shape) < today.rough_chance
        jump = is_rough * shock(rates.rough_lasting_variance)
        state[LEVEL] += capped(jump, _log_abundance(state), highest)
        driven = 0.0
        if programme.terms:
            covariates = drivers.design(programme.terms, year)
            driven = np.einsum("dst,dt->ds", covariates, posterior["effect"])
        if options.counted == "after_hunt":
            before_hunt = _log_abundance(state) + driven - mean_log_kept
        animals = np.exp(before_hunt + empty) * programme.series.area * bag_for_all(options)
        taken = programme.removals.coming_share(year - 1, animals, drivers.scenario, scale)
        removed = np.log1p(-taken) - mean_log_kept
        to_level, to_deviation = programme.dynamics.pushes(removed, driven, np)
        state = dynamics.pushed(state, to_level, 0, to_deviation, np)
        yield _log_abundance(state) + empty, passing(_log_abundance(state), shared, is_rough)


def _passing_as_seen(
    programme: CountProgramme,
    row: int,
    known: np.ndarray,
    rates: Rates,
    volatility: np.ndarray,
    rough_chance: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """A fitted year's passing shock as [draw, site], given the state and that year's survey."""
    series, passes = programme.series, 1 - rates.shared_to_level - rates.shared_to_deviation
    calm = volatility * rates.passing_variance
    calm = calm + passes**2 * (rates.shared_sd**2 + rates.regional_sd**2)
    variances = np.stack([calm, calm + volatility * rates.rough_passing_variance])
    expected = known + series.log_effort[row]
    logp, slope, weight = filtering.weigh(series.count[row], expected, variances, np)
    odds = logp[1] - logp[0] + np.log(rough_chance / (1 - rough_chance))
    spread = np.sqrt(np.maximum(variances * (1 - variances * weight), 0))
    in_calm, in_rough = variances * slope + spread * rng.standard_normal(known.shape)
    return np.where(rng.logistic(size=known.shape) < odds, in_rough, in_calm)


def _log_abundance(state: np.ndarray) -> np.ndarray:
    return state[LEVEL] + state[DEVIATION]


def _coming_schedules(
    programme: CountProgramme, posterior: Posterior, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The log seasonal factor and the passing share of a coming survey, as [draw, site]."""
    series = programme.series
    latest_first = len(series.count) - 1 - np.argsort(~series.counted[::-1], axis=0, kind="stable")
    choices = np.minimum(series.counted.sum(axis=0), RECENT_SCHEDULES)
    # Sites tend to be visited on one tour, so a draw takes the same recent year at all of them.
    chosen = (rng.random((posterior.n_draws, 1)) * choices).astype(int)
    site = np.arange(len(choices))
    year = latest_first[chosen, site]
    log_season = series.log_season[year, site]
    if "season_draw" in posterior:
        for wave, draws in enumerate(posterior["season_draw"].T):
            log_season += series.season_doubt[year, site, wave] * draws[:, None]
    return log_season, series.passing_share[year, site]
