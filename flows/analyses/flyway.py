"""`analyse flyway`: survival on each leg, and what changed growth between two periods."""

from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import pandas as pd
import typer

from flows.analyses.arguments import one_population
from flows.errors import UsageError
from flows.project_folder import ProjectFolder
from flows.years import as_years
from reports.finding import Finding

if TYPE_CHECKING:
    from models.flyway.ltre import History

FEWEST_YEARS = 2


def flyway(
    project: ProjectFolder,
    population: Annotated[
        str | None, typer.Option(help="A population of the family flyway, if there are several.")
    ] = None,
    before: Annotated[
        str | None, typer.Option(help="The first period's summers, as 1999-2007.")
    ] = None,
    after: Annotated[
        str | None, typer.Option(help="The second's. Default: on either side of the action.")
    ] = None,
) -> Finding:
    """Survival on each leg of a flyway, and what changed its growth between two periods."""
    from flows.forecast.last_issue import last_issue
    from models.flyway.flyway import Flyway
    from models.flyway.ltre import History
    from reports.analysis_figures import flyway as shown

    what = 'a population with family = "flyway"'
    population = one_population(project, population, lambda one: one.family == "flyway", what)
    issue = last_issue(project, population, "seasonal")
    history = History(Flyway(issue.inputs), issue.posterior)
    periods = _periods(history, before, after)
    names = [f"{one[0]}–{one[-1]}" for one in periods]
    table, simulated = _table(history, periods, names), project.settings.is_simulated(population)
    return Finding(
        title=f"Survival and growth of {population}, {names[0]} against {names[1]}",
        summary=shown.sentences(table, names),
        table=table,
        figure_png=shown.figure(table, names, simulated),
        figure_alt=shown.ALT,
        warnings=issue.model.notes(issue.inputs),
        simulated=simulated,
    )


def _periods(history: "History", before: str | None, after: str | None) -> list[range]:
    summers, action = history.summers, history.flyway.inputs.options.action
    record = f"The record has growth for the summers {summers[0]}-{summers[-1]}."
    if before and after:
        periods = [as_years(before), as_years(after)]
    elif before or after:
        raise UsageError("Give both --before and --after, or neither.")
    else:
        turn = action.from_year if action else summers[len(summers) // 2]
        length = min(turn - summers[0], summers[-1] + 1 - turn)
        periods = [range(turn - length, turn), range(turn, turn + length)]
    if len(periods[0]) != len(periods[1]) or len(periods[0]) < FEWEST_YEARS:
        raise UsageError(
            f"The two periods must be equally long, and {FEWEST_YEARS} years or more. {record}"
        )
    if not {*periods[0], *periods[1]} <= set(summers):
        raise UsageError(f"A period reaches outside the record. {record}")
    return periods


def _table(history: "History", periods: list[range], names: list[str]) -> pd.DataFrame:
    from models.flyway.ltre import BROOD

    def row(kind: str, quantity: str, period: str, draws: np.ndarray) -> dict[str, Any]:
        ends = dict(zip(("q05", "q50", "q95"), np.quantile(draws, [0.05, 0.5, 0.95]), strict=True))
        return {"kind": kind, "quantity": quantity, "period": period, "mean": draws.mean(), **ends}

    rows = []
    for name, summers in zip(names, periods, strict=True):
        growth = history.growth(summers)
        rows.append(row("growth", "geometric mean", name, np.exp(np.log(growth).mean(axis=0))))
        rows.append(row("growth", "mean of the years", name, growth.mean(axis=0)))
        rates = np.mean([history.vital_rates(summer) for summer in summers], axis=0)
        for rate, draws in zip([*history.flyway.cycle.rates, BROOD], rates.T, strict=True):
            rows.append(row("survival" if "survival" in rate else "rate", rate, name, draws))
    rows += [
        row("contribution", rate, "", whole) | {"direct_mean": direct.mean()}
        for rate, (whole, direct) in history.contributions(*periods).items()
    ]
    return pd.DataFrame(rows)
