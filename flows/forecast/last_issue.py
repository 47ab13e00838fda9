"""The fitted model behind the latest issued forecast, for what-ifs and analyses."""

from dataclasses import dataclass, replace
from datetime import date

from flows.errors import FitError, UsageError
from flows.forecast import basis, calendar, own_models
from flows.forecast.fitting import fingerprint
from flows.forecast.food_web import coupled_inputs
from flows.forecast.refit import Refit, in_this_process, recipe
from flows.project_folder import ProjectFolder
from flows.settings.population import unknown
from models.ensemble import OFFICIAL
from models.explain import Fitted
from models.forecast import Forecast
from models.sampling.posterior import Posterior
from warehouse import fits, forecasts
from warehouse.forecasts import StoredForecast


@dataclass(frozen=True)
class LastIssue(Fitted):
    issued: date
    model_name: str


def last_issue(
    project: ProjectFolder, population: str, model: str | None = None, to_forecast: bool = True
) -> LastIssue:
    """After an edit of the model it is refitted, and to forecast, after an upgrade too.

    No forecast is issued.
    """
    member = _member(project, population, model)
    name, as_of = member.model, member.issued
    with project.reading() as connection:
        fit = fits.by_id(connection, str(member.fit_id))
        newest = fits.latest(connection, population, name, as_of) or fit
    advice = f"Refit it with `run --as-of {project.settings.schedule.today()} --only {population}`."
    data = fits.load_posterior(project.folder, fit)
    if not data:
        raise FitError(f"The stored posterior of {name} is damaged or missing. {advice}")
    issue = LastIssue(
        own_models.load(project.population(population).model_paths[name]),
        coupled_inputs(project, population, as_of, _feeding(project, population, as_of)),
        Posterior.from_bytes(data),
        member.seed,
        as_of,
        name,
    )
    same_data = basis.still_holds(project, member, basis.of_data(project, population, as_of))
    same_model = basis.recorded_holds(member, basis.of_models(project, population, [name]))
    current = recipe(project, population, name)
    same_code = fit.recipe == current or (same_model and not to_forecast)
    if same_code and (
        same_data or issue.posterior.fingerprint == fingerprint(issue.model, issue.inputs)
    ):
        return issue
    # The first release's forecasts cannot show whether a newer file changed what they saw.
    if not same_data and "basis" in member.findings:
        raise FitError(f"Data or settings changed since {name} was fitted. {advice}")
    refitted = same_data and newest.recipe == current and newest.as_of == as_of
    data = fits.load_posterior(project.folder, newest) if refitted else None
    return replace(
        issue, posterior=Posterior.from_bytes(data or _refit(project, population, issue))
    )


def _member(project: ProjectFolder, population: str, model: str | None) -> StoredForecast:
    paths = project.population(population).model_paths
    with project.reading() as connection:
        issued = forecasts.issued_by(connection, population, OFFICIAL, date.max)
        if not issued:
            raise UsageError(f"{population} has no issued forecast yet. Use `run` first.")
        as_of, name = issued[-1].issued, model or issued[-1].findings.get("leading_model", "")
        member = forecasts.current(connection, population, name, "issued", as_of)
    if not member or member.problem or not member.fit_id:
        raise FitError(f"{population} has no converged fit of {name or 'any model'} on {as_of}.")
    if name not in paths:
        raise UsageError(unknown(name, paths, f"among the models of {population} any more"))
    return member


def _feeding(project: ProjectFolder, population: str, as_of: date) -> dict[str, Forecast]:
    feeding = {}
    with project.reading() as connection:
        for other in project.population(population).forecasters:
            stored = forecasts.current(connection, other, OFFICIAL, "issued", as_of)
            if stored := stored or forecasts.current(connection, other, OFFICIAL, "support", as_of):
                feeding[other] = project.forecast(stored.forecast_id)
    return feeding


def _refit(project: ProjectFolder, population: str, issue: LastIssue) -> bytes:
    targets = issue.inputs.targets(calendar.seasons_ahead(project, population, issue.issued, 1))
    with project.alone():
        refit = Refit(project, population, issue.model_name, issue.issued, in_this_process)
        refit.start(issue.inputs, targets, issue.seed)
        outcome, fit = refit.finish()
        if fit:
            with project.writing() as connection:
                fits.add(connection, fit)
    posterior = outcome.posterior or refit.posterior
    if outcome.problem or not posterior:
        raise FitError(f"The model {issue.model_name} had to be refitted, and {outcome.problem}.")
    return posterior
