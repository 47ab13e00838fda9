"""One model's fit and forecast behind the convergence gate.

A job carries everything that it needs and touches no file, so any worker can run it.
"""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from checks.convergence import MAX_DIVERGENT_SHARE, Convergence, judge
from flows.errors import FitError
from flows.forecast import own_models
from models.explain import Fitted
from models.forecast import Forecast
from models.inputs import Inputs, ModelError
from models.sampling.posterior import CHAINS, Posterior, SamplingPlan
from models.sampling.warm_start import WarmStart

if TYPE_CHECKING:
    from models.sampling.density import Density

ATTEMPTS = 3
# Chains this close to agreeing are only too short, so a retry adds to their draws.
NEAR_MISS_RHAT = 1.02
Quantities = Callable[[Posterior], Mapping[str, np.ndarray]]


@dataclass(frozen=True)
class Diagnostics:
    """Work is summed over attempts; the rest describes the last one."""

    warm_start: bool
    seconds: float
    attempts: int
    warmup_gradients: int
    gradients: int
    max_rhat: float
    min_ess: float
    divergences: int
    passed: bool


@dataclass(frozen=True)
class FitJob:
    """`reusable` says that `previous` came from the same options, seed and code."""

    model_path: str
    inputs: Inputs
    targets: pd.DataFrame
    fit_seed: int
    forecast_seed: int
    previous: bytes | None
    reusable: bool
    limit_seconds: float | None = None


@dataclass(frozen=True)
class FitOutcome:
    """There are no diagnostics when the previous posterior was reused or sampling never began."""

    forecast: bytes | None = None
    posterior: bytes | None = None
    diagnostics: Diagnostics | None = None
    problem: str | None = None

    def describe(self) -> str:
        if self.problem or not self.diagnostics:
            return self.problem or "nothing changed, so the last fit is reused"
        fit = self.diagnostics
        return (
            f"{'warm' if fit.warm_start else 'cold'} fit in {fit.seconds:.0f} s "
            f"(R-hat {fit.max_rhat:.3f}, ESS {fit.min_ess:.0f})"
        )


def gated_fit(
    density: "Density",
    plan: SamplingPlan,
    top_level: Sequence[str],
    seed: int,
    start: WarmStart | None = None,
    quantities: Quantities = lambda _: {},
) -> tuple[Posterior, Convergence, Diagnostics]:
    """Sample until the gate is passed. Each retry starts warm, and has twice the draws judged."""
    from models.sampling.sampler import sample

    began, runs, near_miss = time.perf_counter(), [], None
    for attempt in range(ATTEMPTS):
        run = sample(density, plan, seed + attempt, start)
        runs.append(run.stats)
        whole = near_miss.followed_by(run) if near_miss else run
        chains = {name: whole.chains[name] for name in top_level if name in whole}
        posterior = whole.thinned(plan.kept)
        divergent_share = whole.stats.divergences / whole.stats.draws
        verdict = judge(chains | dict(quantities(posterior)), divergent_share)
        if verdict.passed:
            break
        start, draws = whole.warm_start, whole.n_draws // CHAINS
        if verdict.max_rhat <= NEAR_MISS_RHAT and divergent_share < MAX_DIVERGENT_SHARE:
            near_miss, plan = whole, replace(plan, draws=draws)
            continue
        near_miss, plan = None, replace(plan, draws=2 * draws, warm_tune=2 * plan.warm_tune)
        if divergent_share > MAX_DIVERGENT_SHARE / 4:
            plan = replace(plan, target_accept=1 - (1 - plan.target_accept) / 3)
    diagnostics = Diagnostics(
        warm_start=runs[0].warm_start,
        seconds=time.perf_counter() - began,
        attempts=len(runs),
        warmup_gradients=sum(run.warmup_gradients for run in runs),
        gradients=sum(run.gradients for run in runs),
        max_rhat=verdict.max_rhat,
        min_ess=verdict.min_ess,
        divergences=posterior.stats.divergences,
        passed=verdict.passed,
    )
    return posterior, verdict, diagnostics


def converged(
    model_name: str, density: "Density", plan: SamplingPlan, top_level: Sequence[str], seed: int
) -> Posterior:
    """A posterior that passed the gate, for analyses that have no model to fall back on."""
    posterior, verdict, _ = gated_fit(density, plan, top_level, seed)
    if not verdict.passed:
        raise FitError(f"The {model_name} model {_refusal(verdict)}.")
    return posterior


def fit_and_forecast(job: FitJob) -> FitOutcome:
    """A model fails alone. Trouble with the machine is raised, so that the next run tries again."""
    try:
        return _fit_and_forecast(job)
    except ModelError as error:
        return FitOutcome(problem=f"could not be fitted: {error}")
    except (MemoryError, OSError):
        raise
    except Exception as error:  # A model of the user's own can fail in any way.
        return FitOutcome(problem=f"failed with {type(error).__name__}: {error}")


def _fit_and_forecast(job: FitJob) -> FitOutcome:
    from models.sampling.sampler import density_of

    model = own_models.load(job.model_path)
    density = density_of(model, job.inputs)
    forecasts: list[Forecast] = []

    def forecast_rates(posterior: Posterior) -> dict[str, np.ndarray]:
        forecasts.append(
            Fitted(model, job.inputs, posterior, job.forecast_seed).forecast(job.targets)
        )
        return {"forecast": forecasts[-1].rate.reshape(CHAINS, -1, len(job.targets))}

    previous = Posterior.from_bytes(job.previous) if job.previous else None
    unchanged = previous and job.reusable and previous.fingerprint == density.fingerprint()
    if previous and unchanged and judge(forecast_rates(previous), 0.0).passed:
        return FitOutcome(forecasts[-1].thinned().to_bytes())
    start = previous.warm_start if previous else None
    posterior, verdict, diagnostics = gated_fit(
        density, model.plan, model.top_level, job.fit_seed, start, forecast_rates
    )
    if not verdict.passed:
        return FitOutcome(diagnostics=diagnostics, problem=_refusal(verdict))
    return FitOutcome(forecasts[-1].thinned().to_bytes(), posterior.to_bytes(), diagnostics)


def _refusal(verdict: Convergence) -> str:
    return f"did not converge in {ATTEMPTS} attempts: {'; '.join(verdict.failures)}"


def warm_up() -> None:
    """Load what every fit needs, while a worker would otherwise be idle."""
    import models.sampling.sampler  # noqa: F401
