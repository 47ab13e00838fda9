"""`analyse culling`: what a gamekeeper's culling does to the foxes on an estate."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import pandas as pd
import typer
from pydantic import ValidationError

from flows.analyses.arguments import require_within
from flows.errors import UsageError
from flows.months import in_words, months_of
from flows.project_folder import ProjectFolder
from flows.settings.population import unknown
from models.fox.culling.priors import Priors
from reports.finding import Finding
from warehouse.errors import DataError

if TYPE_CHECKING:
    from models.fox.culling.diary import Estate
    from models.fox.culling.outlook import Plan

SIMULATED_YEARS = range(2021, 2025)
CAUTION = (
    "The ups and downs of density are surer than its level, which rests partly on the prior for "
    "the search rate and was out by half on some simulated estates."
)


def culling(
    project: ProjectFolder,
    source: Annotated[str | None, typer.Option(help="A source of diary records.")] = None,
    file: Annotated[Path | None, typer.Option(help="A diary file, in place of a source.")] = None,
    simulated: Annotated[bool, typer.Option("--simulated", help="Try a simulated estate.")] = False,
    area_km2: Annotated[float | None, typer.Option(help="The estate's area.")] = None,
    site: Annotated[str | None, typer.Option(help="The estate, if the diary has several.")] = None,
    planned_hours: Annotated[
        float | None,
        typer.Option(help="Lamping hours planned a year; twice as many unless months are given."),
    ] = None,
    seasonal_immigration: Annotated[
        bool, typer.Option("--seasonal-immigration", help="No immigration from April to July.")
    ] = False,
    weaning_shift_days: Annotated[int, typer.Option(help="Move weaning from 27 May.")] = 0,
    prior: Annotated[
        list[str] | None, typer.Option(help="NAME=VALUE, as in search_median=0.4. Repeatable.")
    ] = None,
    as_published: Annotated[
        bool, typer.Option("--as-published", help="The paper's model, without two corrections.")
    ] = False,
    seed: Annotated[int, typer.Option(help="Seed of the random draws.", min=0)] = 1,
    months: Annotated[
        str | None, typer.Option(help="Months of the planned lamping, as 3,4,5 or dec-feb.")
    ] = None,
) -> Finding:
    """Fox density, immigration and suppression on an estate, from a culling diary."""
    from models.fox.culling import simulate
    from models.fox.culling.diary import Estate, shortfalls
    from models.fox.culling.dynamics import Seasons
    from models.inputs import ModelError

    priors = _priors(prior or [])
    require_within("--planned-hours", planned_hours, 0, 5000)
    require_within("--weaning-shift-days", weaning_shift_days, -90, 180)
    planned_months = () if months is None else months_of(months)
    seasons = Seasons(seasonal_immigration, weaning_shift_days)
    if simulated:
        if source or file or site or area_km2:
            raise UsageError("--simulated brings its own diary and area; give it alone.")
        diary, _ = simulate.simulate(simulate.TYPICAL, seasons, SIMULATED_YEARS, seed)
        area_km2 = simulate.AREA_KM2
    else:
        diary, simulated = _read(project, source, file)
    if area_km2 is None:
        raise UsageError("Give the estate's area with --area-km2.")
    require_within("--area-km2", area_km2, 0.1, 1000)
    site, diary = _one_estate(diary, site)
    try:
        estate = Estate.of(diary, area_km2, seasons)
    except ModelError as error:
        raise DataError(f"{site}: {error}.") from error
    warnings = shortfalls(diary, estate)
    plans = _plans(estate, planned_hours, planned_months)
    return _finding(site, estate, priors, as_published, plans, seed, warnings, simulated)


def _finding(
    site: str,
    estate: "Estate",
    priors: Priors,
    as_published: bool,
    plans: dict[str, "Plan"],
    seed: int,
    warnings: list[str],
    simulated: bool,
) -> Finding:
    from flows.forecast.fitting import converged
    from models.fox.culling import estimates, model
    from reports.analysis_figures import culling as shown

    density = model.density_of(estate, priors, as_published)
    posterior = converged("depletion", density, model.PLAN, model.TOP_LEVEL, seed)
    table = estimates.estimates(estate, posterior, plans, priors.process_sd, seed)
    sightings = estimates.sightings(estate, posterior, seed)
    return Finding(
        title=f"Fox culling on {site}",
        summary=[*shown.sentences(table), CAUTION, _assumptions(estate, priors)],
        table=table,
        figure_png=shown.figure(table, estate.fortnights, sightings, simulated),
        figure_alt=shown.ALT,
        warnings=warnings + estimates.prior_warnings(posterior, priors),
        simulated=simulated,
    )


def _priors(changes: list[str]) -> Priors:
    given = {name.strip(): value for name, _, value in (one.partition("=") for one in changes)}
    for name in given:
        if name not in Priors.model_fields:
            raise UsageError(unknown(name, Priors.model_fields, "a prior"))
    try:
        return Priors.model_validate(given)
    except ValidationError as error:
        name = str(error.errors()[0]["loc"][0])
        raise UsageError(f"Give the prior a positive number, as in --prior {name}=0.5.") from error


def _read(
    project: ProjectFolder, source: str | None, file: Path | None
) -> tuple[pd.DataFrame, bool]:
    """The diary, and whether it is simulated."""
    from flows.ingest.storing import read_files
    from flows.settings.source import Source

    if file and source:
        raise UsageError("Give --source or --file, not both.")
    if file:
        return read_files(Source(format="diary"), [file])["diary"], False
    diaries = [name for name, one in project.settings.sources.items() if one.format == "diary"]
    if source is None and len(diaries) != 1:
        raise UsageError("Name a diary with --source or --file, or try --simulated.")
    source = source or diaries[0]
    if source not in diaries:
        raise UsageError(unknown(source, diaries, "a source of diary records"))
    diary = project.tables([source]).get("diary")
    if diary is None or diary.empty:
        raise DataError(f"{source} holds no records yet. Run `tundracast ingest {source}` first.")
    return diary, project.settings.sources[source].simulated


def _one_estate(diary: pd.DataFrame, site: str | None) -> tuple[str, pd.DataFrame]:
    sites = sorted(diary["site"].unique())
    if site is None and len(sites) > 1:
        raise UsageError(f"The diary has several estates. Choose with --site: {', '.join(sites)}")
    site = site or sites[0]
    if site not in sites:
        raise UsageError(unknown(site, sites, "an estate in the diary"))
    return site, diary[diary["site"] == site]


def _plans(
    estate: "Estate", planned_hours: float | None, months: tuple[int, ...]
) -> dict[str, "Plan"]:
    from models.fox.culling.estimates import AS_NOW
    from models.fox.culling.outlook import Plan

    usual = estate.yearly_pattern("all_hours").sum()
    planned = (usual if months else 2 * usual) if planned_hours is None else planned_hours
    when = f"in {in_words(months)}" if months else f"in place of {usual:.0f}"
    return {
        AS_NOW: Plan(usual),
        f"{planned:.0f} lamping hours a year {when}": Plan(planned, months=months),
        "no culling": Plan(0, other_methods=False),
    }


def _assumptions(estate: "Estate", priors: Priors) -> str:
    weaning = pd.Timestamp(2001, 1, 1) + pd.Timedelta(days=estate.seasons.weaning_day - 1)
    arrive = "from August to March" if estate.seasons.seasonal_immigration else "all year"
    changed = priors.model_dump(exclude_defaults=True)
    but = ", ".join(f"{name} = {value:g}" for name, value in changed.items())
    return (
        f"Assumed: every kill is in the diary, cubs are weaned around {weaning.day} {weaning:%B}, "
        f"immigrants arrive {arrive}, and the priors of Porteus and others (2019) for rural "
        f"Britain hold{', but with ' + but if but else ''}."
    )
