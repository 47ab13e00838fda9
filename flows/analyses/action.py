"""`analyse action`: whether a management action changed a population."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import pandas as pd
import typer

from flows.analyses.arguments import one_population
from flows.errors import UsageError
from flows.project_folder import ProjectFolder
from reports.finding import Finding
from warehouse.errors import DataError

if TYPE_CHECKING:
    from flows.analyses.action_data import Group

# A covariate that changed this closely with the action cannot be told from it.
ENTANGLED = 0.9


def action(
    project: ProjectFolder,
    population: Annotated[str | None, typer.Option(help="Needed if there are several.")] = None,
    start: Annotated[
        int | None, typer.Option(help="The first year whose count the action could change.")
    ] = None,
    treated: Annotated[
        list[str] | None, typer.Option(help="The regions where it was done. Default: all.")
    ] = None,
    control: Annotated[
        list[str] | None,
        typer.Option(help="Regions, or a population, to compare with. Default: the other regions."),
    ] = None,
    no_control: Annotated[
        bool, typer.Option("--no-control", help="Do not compare with the other regions.")
    ] = False,
    decision: Annotated[
        str | None, typer.Option(help="A recorded decision's date, in place of start and treated.")
    ] = None,
    without: Annotated[
        list[str] | None, typer.Option(help="Covariates that the action itself changes.")
    ] = None,
) -> Finding:
    """Whether an action worked: before against after, and against controls if there are any."""
    from flows.analyses import action_data
    from reports.analysis_figures import action as shown

    population = one_population(project, population)
    records = action_data.ActionRecords(project, population)
    if decision:
        year, places = action_data.decided(project, population, str(decision))
        start, treated = start or year, treated or places
    if start is None:
        raise UsageError("Say when the action began, with --start YEAR or --decision DATE.")
    if control and no_control:
        raise UsageError("Give --control or --no-control, not both.")
    controls = [] if no_control else _listed(control) or None
    here, there = action_data.groups(records, _listed(treated), controls, _listed(without))
    table, warnings = _estimates(here, there, int(start))
    simulated = project.settings.is_simulated(population)
    index = {"Treated": here} | ({"Controls": there} if there else {})
    courses = pd.DataFrame({n: one.series[action_data.ABUNDANCE] for n, one in index.items()})
    return Finding(
        title=f"The action on {population} from {start}",
        summary=shown.sentences(table, here.names, there.names if there else [], here.covariates),
        table=table,
        figure_png=shown.figure(table, courses, int(start), simulated),
        figure_alt=shown.ALT,
        warnings=[*records.warnings, *warnings, *shown.doubts(table, there is not None)],
        simulated=simulated,
    )


def _listed(names: Sequence[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else list(names or [])


def _estimates(here: "Group", there: "Group | None", start: int) -> tuple[pd.DataFrame, list[str]]:
    from flows.analyses.action_data import ABUNDANCE
    from models.actions import effect

    contrasts, covariates = here.series, here.covariates
    if there:
        shared = (name for name in contrasts if name in there.series)
        contrasts = {name: (contrasts[name] - there.series[name]).dropna() for name in shared}
        apart = covariates - there.covariates.reindex_like(covariates).fillna(0)
        # A covariate that is the same everywhere can still act more strongly in one place.
        covariates = covariates.assign(**apart.loc[:, apart.std() > 1e-9])
    main = contrasts[ABUNDANCE]
    if not effect.has_enough(main.index, start):
        raise DataError(
            f"Too few years to test an action from {start}: it needs {effect.FEWEST_BEFORE} before "
            f"and {effect.FEWEST_AFTER} from then on, and there are {(main.index < start).sum()} "
            f"and {(main.index >= start).sum()}. A year counts if the same sites link it to the "
            f"others{', in both the treated regions and the controls' if there else ''}."
        )
    growth = (main.diff() / main.index.to_series().diff()).dropna()
    usual = effect.MAIN.given(bool(there))
    found = [
        ("effect", name, effect.estimate(one, covariates, start, usual))
        for name, one in (contrasts | {"growth_ratio": growth}).items()
        if effect.has_enough(one.index, start)
    ]
    found += [
        ("form", f"form: {name}", effect.estimate(main, covariates, start, form.given(bool(there))))
        for name, form in effect.OTHER_FORMS.items()
        if form.covariates == effect.MAIN.covariates or len(covariates.columns)
    ]
    placebos = effect.placebos(main, covariates, start, usual)
    found += [("placebo", f"placebo: {year}", one) for year, one in placebos.items()]
    table = pd.DataFrame({"quantity": name, **vars(one), "kind": kind} for kind, name, one in found)
    varying = covariates.loc[:, covariates.std() > 1e-9]
    after = pd.Series(varying.index >= start, varying.index, dtype=float)
    warnings = [
        f"The covariate {name} changed when the action began, so the two cannot be told apart. If "
        "it is a part of the action, leave it out with --without."
        for name in varying
        if after.nunique() > 1 and abs(varying[name].corr(after)) > ENTANGLED
    ]
    return table.rename(columns={"detectable": "smallest_detectable_ratio"}), warnings
