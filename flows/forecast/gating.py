"""Sampling until the convergence gate is passed, and no longer."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from checks.convergence import MAX_DIVERGENT_SHARE, SAFE_BULK_ESS, Convergence, judge
from flows import progress
from models.sampling.posterior import CHAINS, Posterior, SamplerStats, SamplingPlan
from models.sampling.warm_start import WarmStart

if TYPE_CHECKING:
    from models.sampling.density import Density
    from models.sampling.sampler import Run

ATTEMPTS = 3
# One series has few parameters, so more draws cost only seconds. It may need them, since it cannot
# tell a steady rise from a run of good years, and the chains cross slowly between the two.
FEW_PARAMETERS, ATTEMPTS_IF_FEW, MIXING_RHAT = 30, 5, 1.1
# Chains this close to agreeing are only too short, so a retry carries them on.
NEAR_MISS_RHAT = 1.02
# From one look at the gate to the next, the chains grow by a factor in this range.
GROWTH = 1.2, 2.0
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


class OutOfTime(Exception):
    """The fit has passed its time limit."""


class Clock:
    """Reports a fit's progress, and ends it at its time limit."""

    def __init__(self, limit_seconds: float | None = None) -> None:
        self._ends = math.inf if limit_seconds is None else time.monotonic() + limit_seconds
        self.attempt = 1

    def __call__(self, stage: str, share_done: float | None = None) -> None:
        if time.monotonic() >= self._ends:
            raise OutOfTime
        progress.report(
            f"{stage}, attempt {self.attempt}" if self.attempt > 1 else stage, share_done
        )


def gated_fit(
    density: "Density",
    plan: SamplingPlan,
    top_level: Sequence[str],
    seed: int,
    start: WarmStart | None = None,
    quantities: Quantities = lambda _: {},
    clock: Clock | None = None,
) -> tuple[Posterior, Convergence, Diagnostics]:
    """The first attempt may make the plan's draws, and each retry twice as many as the last.

    If a shortcut to the density proves wrong at the draws, the fit begins again without it.
    """
    from models.sampling.sampler import Run

    began, clock, first_plan = time.perf_counter(), clock or Clock(), plan
    names = [name for name in top_level if name in density.dims]
    runs: list[SamplerStats] = []
    while True:
        most_draws = plan.draws * 2 ** max(ATTEMPTS - clock.attempt, 0)
        with Run(density, plan, seed + len(runs), start, clock, most_draws) as run:
            while True:
                posterior, verdict = _attempt(run, plan, names, quantities)
                is_cheap = len(density.start) <= FEW_PARAMETERS and verdict.max_rhat <= MIXING_RHAT
                if verdict.passed or clock.attempt >= (ATTEMPTS_IF_FEW if is_cheap else ATTEMPTS):
                    ended = True
                    break
                ended, plan = False, replace(plan, draws=2 * plan.draws)
                clock.attempt += 1
                if plan.draws > most_draws or not _near_miss(verdict):
                    break
            start, fitted, density = run.warm_start(), density, run.verified()
        runs.append(posterior.stats)
        if density is not fitted:
            plan, clock.attempt = first_plan, 1
            continue
        if ended:
            break
        plan = replace(plan, warm_tune=2 * plan.warm_tune)
        if verdict.divergent_share > MAX_DIVERGENT_SHARE / 4:
            plan = replace(plan, target_accept=1 - (1 - plan.target_accept) / 3)
    diagnostics = Diagnostics(
        warm_start=runs[0].warm_start,
        seconds=time.perf_counter() - began,
        attempts=clock.attempt,
        warmup_gradients=sum(run.warmup_gradients for run in runs),
        gradients=sum(run.gradients for run in runs),
        max_rhat=verdict.max_rhat,
        min_ess=verdict.min_ess,
        divergences=posterior.stats.divergences,
        passed=verdict.passed,
    )
    return replace(posterior, warm_start=start), verdict, diagnostics


def _near_miss(verdict: Convergence) -> bool:
    return verdict.max_rhat <= NEAR_MISS_RHAT and verdict.divergent_share < MAX_DIVERGENT_SHARE


def _attempt(
    run: "Run", plan: SamplingPlan, top_level: list[str], quantities: Quantities
) -> tuple[Posterior, Convergence]:
    """Lengthen the chains up to the plan's draws. Short of those, only a safe pass ends them."""
    draws = max(plan.fewest, math.ceil(GROWTH[0] * run.length))
    while True:
        run.advance(draws := min(draws, plan.draws))
        stats = run.stats()
        doomed = stats.divergences >= MAX_DIVERGENT_SHARE * CHAINS * plan.draws
        last, divergent_share = doomed or draws == plan.draws, stats.divergences / stats.draws
        chains = run.values(top_level)
        verdict = judge(chains, divergent_share)
        # Forecasts take longer to make, so they wait for the parameters to pass.
        if last or verdict.safely_passed or verdict.judged_nothing:
            posterior = run.posterior(plan.kept)
            verdict = judge(chains | dict(quantities(posterior)), divergent_share)
            if last or verdict.safely_passed:
                return posterior, verdict
        draws = math.ceil(draws * np.clip(1.1 * SAFE_BULK_ESS / max(verdict.min_ess, 1), *GROWTH))
