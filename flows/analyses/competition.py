"""`analyse competition`: what red foxes cost the arctic fox, by how their numbers vary."""

from typing import Annotated

import pandas as pd
import typer

from flows.errors import UsageError
from flows.project_folder import ProjectFolder
from reports.finding import Finding

FEWEST_YEARS, MOST_YEARS = 1000, 1_000_000


def competition(
    project: ProjectFolder,
    years: Annotated[int, typer.Option(help="Years to simulate.")] = 10_000,
    seed: Annotated[int, typer.Option(help="Seed of the rodent cycle.", min=0)] = 1,
) -> Finding:
    """The arctic fox's long-run growth under three red fox scenarios."""
    from models.fox import competition as model
    from reports.analysis_figures import competition as shown

    if not FEWEST_YEARS <= years <= MOST_YEARS:
        raise UsageError(f"--years must lie between {FEWEST_YEARS} and {MOST_YEARS}.")
    table = model.compare(years, seed)
    alone = table[table["scenario"] == model.ALONE].iloc[0]
    contested = table[table["scenario"] != model.ALONE]
    return Finding(
        title="Arctic fox growth in competition with the red fox",
        summary=[
            f"Over {years:,} years the arctic fox alone grows by a factor of {_growth(alone)} a "
            "year; ± is one Monte Carlo standard error, and a factor below 1 is a decline.",
            *(_ranking(str(shape), rows) for shape, rows in contested.groupby("shape", sort=False)),
            "The vital rates are those of Henden and others (2010), who do not give their rodent "
            f"cycle. Its mean is tuned to {model.mean_rodents_per_ha():.1f} rodents a hectare, so "
            f"that the arctic fox alone grows at their {model.GROWTH_ALONE}.",
        ],
        table=table,
        figure_png=shown.figure(table),
        figure_alt=shown.ALT,
        warnings=[
            "This is a theoretical model, and uses none of the project's data. The strength of "
            "competition is assumed, so rely on the order of the scenarios and not on the rates.",
            *_too_close(contested),
        ],
        simulated=True,
    )


def _growth(row: pd.Series) -> str:
    return f"{row['growth']:.3f} ± {row['growth_error']:.3f}"


def _ranking(shape: str, rows: pd.DataFrame) -> str:
    ranked = (
        f"{row['scenario']} {_growth(row)}" for _, row in rows.sort_values("growth").iterrows()
    )
    return f"With the {shape} response, most harmful first: {'; '.join(ranked)}."


def _too_close(table: pd.DataFrame) -> list[str]:
    close = table[table["drop"].abs() < 2 * table["drop_error"]]
    return [
        f"With the {row.shape} response, {row.scenario} is within Monte Carlo error of the "
        "scenario before it in the table. Simulate more years."
        for row in close.itertuples()
    ]
