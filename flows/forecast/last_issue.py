"""The fitted model behind the latest issued forecast, for what-ifs and analyses."""

from dataclasses import dataclass
from datetime import date
from pkgutil import resolve_name

from flows.errors import FitError, UsageError
from flows.forecast.food_web import coupled_inputs
from flows.project_folder import ProjectFolder
from models.ensemble import OFFICIAL
from models.explain import Fitted
from models.sampling.posterior import Posterior
from warehouse import fits, forecasts


@dataclass(frozen=True)
class LastIssue(Fitted):
    issued: date
    model_name: str


def last_issue(project: ProjectFolder, population: str, model: str | None = None) -> LastIssue:
    from models.sampling.sampler import density_of

    settings = project.population(population)
    with project.reading() as connection:
        issued = forecasts.issued_by(connection, population, OFFICIAL, date.max)
        if not issued:
            raise UsageError(f"{population} has no issued forecast yet. Use `run` first.")
        as_of, name = issued[-1].issued, model or issued[-1].findings.get("leading_model", "")
        member = forecasts.current(connection, population, name, "issued", as_of)
        if not member or member.problem or not member.fit_id:
            raise FitError(
                f"{population} has no converged fit of {name or 'any model'} on {as_of}."
            )
        fit = fits.by_id(connection, member.fit_id)
        feeding = {}
        for other in settings.forecasters:
            stored = forecasts.current(connection, other, OFFICIAL, "issued", as_of)
            if stored := stored or forecasts.current(connection, other, OFFICIAL, "support", as_of):
                feeding[other] = project.forecast(stored.forecast_id)
    refit = f"Refit it with `run --as-of {date.today()} --only {population}`."
    data = fits.load_posterior(project.folder, fit)
    if not data:
        raise FitError(f"The stored posterior of {name} is damaged or missing. {refit}")
    posterior, fitted_model = Posterior.from_bytes(data), resolve_name(settings.model_paths[name])
    inputs = coupled_inputs(project, population, as_of, feeding)
    if density_of(fitted_model, inputs).fingerprint() != posterior.fingerprint:
        raise FitError(f"Data, settings or software changed since {name} was fitted. {refit}")
    return LastIssue(fitted_model, inputs, posterior, member.seed, as_of, name)
