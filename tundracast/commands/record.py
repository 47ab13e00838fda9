"""Approving, deciding, and checking what was issued."""

from typing import Annotated

import typer

from tundracast import Project, output
from tundracast.commands.forecasts import Date

app = typer.Typer()
Name = Annotated[str, typer.Option(metavar="NAME", help="Who does this, for the record.")]


@app.command()
def approve(
    context: typer.Context,
    by: Name,
    as_of: Date = None,
    revision: Annotated[
        int | None, typer.Option(help="The draft that you read. A newer one is then not released.")
    ] = None,
) -> None:
    """Release the mail that waits for approval."""
    with output.working():
        outcome = Project(context.obj).approve(as_of, by=by, revision=revision)
    output.finish(outcome)


@app.command()
def decide(
    context: typer.Context,
    population: str,
    decision: Annotated[str, typer.Argument()] = "",
    region: Annotated[str | None, typer.Option(help="Default: the whole area.")] = None,
    on: Date = None,
    bag: Annotated[
        int | None, typer.Option(help="The number of animals that may be taken.")
    ] = None,
    by: Annotated[str | None, typer.Option(metavar="NAME", help="Who decided.")] = None,
) -> None:
    """Record a decision or a bag, which later reports recall."""
    decision_id = Project(context.obj).decide(population, decision, region, on, bag, by)
    print(f"Recorded as decision {decision_id}.")


@app.command()
def decisions(
    context: typer.Context, population: Annotated[str | None, typer.Argument()] = None
) -> None:
    """List the decisions, the withdrawn ones too."""
    rows = [
        {name: "" if value is None else str(value) for name, value in row.items()}
        for row in Project(context.obj).decisions(population)
    ]
    for row in rows:
        row |= {name: row[name][:16] for name in ("recorded_at", "withdrawn_at")}
    output.table("decisions", rows)


@app.command()
def withdraw(context: typer.Context, decision_id: int, by: Name) -> None:
    """Take a decision back. The record keeps it."""
    Project(context.obj).withdraw(decision_id, by=by)
    print(f"Decision {decision_id} is withdrawn.")


@app.command()
def reproduce(
    context: typer.Context,
    population: str,
    as_of: Annotated[str, typer.Option(metavar="DATE", help="The date of the issued forecast.")],
    revision: Annotated[int | None, typer.Option(help="Default: the date's newest.")] = None,
) -> None:
    """Refit an issued forecast from the archive. Exit 1 if the two do not agree."""
    with output.working():
        outcome = Project(context.obj).reproduce(population, as_of, revision)
    output.finish(outcome)
