"""One model's fit and forecast behind the convergence gate.

A job carries everything that it needs and touches no file, so any worker can run it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from checks.convergence import Convergence, judge
from flows import progress
from flows.errors import FitError
from flows.forecast import own_models
from flows.forecast.gating import Clock, Diagnostics, OutOfTime, gated_fit
from flows.provenance import quick_digest
from models.explain import Fitted
from models.family import Model
from models.forecast import Forecast
from models.inputs import Inputs, ModelError
from models.sampling.posterior import CHAINS, Posterior, SamplingPlan

if TYPE_CHECKING:
    from models.sampling.density import Density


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
    rough: bool = False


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


def converged(
    model_name: str, density: "Density", plan: SamplingPlan, top_level: Sequence[str], seed: int
) -> Posterior:
    """A posterior that passed the gate, for analyses that have no model to fall back on."""
    posterior, verdict, diagnostics = gated_fit(density, plan, top_level, seed)
    if not verdict.passed:
        raise FitError(f"The {model_name} model {_refusal(verdict, diagnostics)}.")
    return posterior


def fit_and_forecast(job: FitJob) -> FitOutcome:
    """A model fails alone. Trouble with the machine is raised, so that the next run tries again."""
    try:
        return _fit_and_forecast(job)
    except ModelError as error:
        return FitOutcome(problem=f"could not be fitted: {error}")
    except OutOfTime:
        minutes = (job.limit_seconds or 0) / 60
        limit = f"{minutes:g} minute{'' if minutes == 1 else 's'}"
        return FitOutcome(problem=f"was stopped at its time limit of {limit} (compute.fit_minutes)")
    except (MemoryError, OSError):
        raise
    except Exception as error:  # A model of the user's own can fail in any way.
        return FitOutcome(problem=f"failed with {type(error).__name__}: {error}")


def _fit_and_forecast(job: FitJob) -> FitOutcome:
    from models.sampling.verifying import density_of, plain_density

    clock = Clock(job.limit_seconds)
    progress.report("preparing")
    model = own_models.load(job.model_path)
    plain = plain_density(model, _on_record(job.inputs))
    fitted_to = fingerprint(model, job.inputs, plain)
    forecasts: list[Forecast] = []

    def forecast_rates(posterior: Posterior) -> dict[str, np.ndarray]:
        forecasts.append(
            Fitted(model, job.inputs, posterior, job.forecast_seed).forecast(job.targets)
        )
        return {"forecast": forecasts[-1].rate.reshape(CHAINS, -1, len(job.targets))}

    previous = Posterior.from_bytes(job.previous) if job.previous else None
    unchanged = previous and job.reusable and previous.fingerprint == fitted_to
    if previous and unchanged and judge(forecast_rates(previous), 0.0).passed:
        return FitOutcome(forecasts[-1].thinned().to_bytes(job.rough))
    start = previous.warm_start if previous else None
    density = density_of(model, _on_record(job.inputs), plain)
    posterior, verdict, diagnostics = gated_fit(
        density, model.plan, model.top_level, job.fit_seed, start, forecast_rates, clock
    )
    if not verdict.passed:
        return FitOutcome(diagnostics=diagnostics, problem=_refusal(verdict, diagnostics))
    stored = replace(posterior, fingerprint=fitted_to).to_bytes()
    return FitOutcome(forecasts[-1].thinned().to_bytes(job.rough), stored, diagnostics)


def fingerprint(model: Model, inputs: Inputs, plain: "Density | None" = None) -> str:
    """A digest of what a fit is given, and of the model that is built from it.

    Covariates run on past the last survey. One of ours is not refitted for values that it leaves
    out, provided that we can see every number in it.
    """
    from models.sampling.verifying import is_users, plain_density

    inputs = _on_record(inputs)
    plain = plain or plain_density(model, inputs)
    if not is_users(model) and not plain.may_hide_numbers:
        inputs = replace(inputs, covariates={})
    return quick_digest(inputs, plain.fingerprint())


def _on_record(inputs: Inputs) -> Inputs:
    """Other populations' forecasts are no data, so a fit does not see them."""
    if not any(covariate.forecasts for covariate in inputs.covariates.values()):
        return inputs
    covariates = {name: replace(one, forecasts={}) for name, one in inputs.covariates.items()}
    return replace(inputs, covariates=covariates)


def _refusal(verdict: Convergence, diagnostics: Diagnostics) -> str:
    return f"did not converge in {diagnostics.attempts} attempts: {'; '.join(verdict.failures)}"


def warm_up() -> None:
    """Load what every fit needs, while a worker would otherwise be idle."""
    import models.sampling.sampler  # noqa: F401
