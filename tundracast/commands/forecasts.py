"""Making forecasts and asking about them."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import tundracast
from tundracast import Project, output

app = typer.Typer()
Date = Annotated[str | None, typer.Option(metavar="DATE", help="A date such as 2018-07-15.")]


class HarvestWhen(StrEnum):
    always = "always"
    high_rodents = "high_rodents"
    low_rodents = "low_rodents"


@app.command()
def run(
    context: typer.Context,
    as_of: Date = None,
    only: Annotated[list[str] | None, typer.Option(metavar="POPULATION")] = None,
) -> None:
    """Ingest, score, refit, forecast, report and mail.

    Without --as-of, only the forecasts that are due are issued, so it is safe to run daily.
    """
    if len(set(only or ())) > 1:
        raise typer.BadParameter(
            "give one population, or leave it out for all", param_hint="--only"
        )
    with output.working():
        outcome = Project(context.obj).run(as_of, only[0] if only else None)
    output.finish(outcome)


@app.command()
def hindcast(
    context: typer.Context,
    population: str,
    years: Annotated[str, typer.Option(metavar="FIRST-LAST")],
    models: Annotated[str, typer.Option(metavar="A,B", help="Default: official.")] = "",
) -> None:
    """Forecast past years from what was known then, and print the scores."""
    project = Project(context.obj)
    with output.working():
        outcome = project.hindcast(population, years, models.replace(",", " ").split())
    output.frame(project.skill(population, years))
    output.finish(outcome)


@app.command()
def status(context: typer.Context) -> None:
    """Show what is stored, and what is still out."""
    for title, rows in Project(context.obj).status().items():
        output.table(title.replace("_", " "), rows)


@app.command()
def sql(context: typer.Context, query: str) -> None:
    """Run a read-only query, and print CSV."""
    output.query(Project(context.obj).folder, query)


@app.command()
def export(context: typer.Context, out: Path) -> None:
    """Write forecasts and targets in the EFI format."""
    with output.working():
        paths = Project(context.obj).export(out)
    print(*paths, sep="\n")


@app.command()
def report(context: typer.Context, as_of: Date = None) -> None:
    """Print the paths of the page and the brief. The latest are brought up to date."""
    output.finish(Project(context.obj).report(as_of))


@app.command()
def scenario(
    context: typer.Context,
    population: str,
    harvest: Annotated[float, typer.Option(help="Harvest as a multiple of today's.")] = 1.0,
    bag: Annotated[
        float | None, typer.Option(help="Animals taken each year, where the count is a census.")
    ] = None,
    harvest_when: Annotated[
        HarvestWhen, typer.Option(help="The years in which --harvest applies (foxes).")
    ] = HarvestWhen.always,
    immigration: Annotated[float, typer.Option(help="A multiple of today's (foxes).")] = 1.0,
    fixed: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Fix a covariate.")
    ] = None,
    shifted: Annotated[
        list[str] | None, typer.Option("--shift", metavar="NAME=CHANGE", help="Shift a covariate.")
    ] = None,
    years: Annotated[int, typer.Option(help="How far ahead.")] = 10,
    model: Annotated[str | None, typer.Option(help="Default: the leading model.")] = None,
    months: Annotated[
        str | None, typer.Option(help="Move the cull into these, as 3,4,5 or dec-feb (foxes).")
    ] = None,
) -> None:
    """Answer a what-if from the stored posterior, and print CSV."""
    table = Project(context.obj).scenario(
        population,
        harvest=harvest,
        bag=bag,
        harvest_when=harvest_when.value,
        immigration=immigration,
        fixed=_pairs(fixed),
        shifted=_pairs(shifted),
        years=years,
        model=model,
        months=months,
    )
    output.frame(table.round(3))


@app.command()
def advise(
    context: typer.Context,
    population: str,
    bag: Annotated[int | None, typer.Option(help="Also show what this bag would do.")] = None,
    area: Annotated[
        str | None,
        typer.Option("--area", "--region", help="A region or hunting area. Default: all."),
    ] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print the options as CSV.")] = False,
) -> None:
    """Print the stock and the harvest advice of the latest forecast."""
    from flows.project_folder import ProjectFolder
    from flows.publish import in_words

    if csv:
        output.frame(Project(context.obj).advise(population, bag, area).round(4))
    else:
        print(in_words.advice_as_text(ProjectFolder(context.obj), population, bag, area), end="")


@app.command(
    add_help_option=False,
    context_settings={"allow_extra_args": True, "ignore_unknown_options": True},
)
def analyse(context: typer.Context) -> None:
    """Run an analysis. `analyse --help` lists them."""
    from tundracast.commands.analyse import analyses

    analyses(context.obj)(context.args, prog_name="tundracast analyse")


def _pairs(texts: list[str] | None) -> dict[str, float]:
    try:
        return {t.partition("=")[0].strip(): float(t.partition("=")[2]) for t in texts or []}
    except ValueError:
        raise tundracast.UsageError("Write a name and a number, as in winter_onset=14.") from None
