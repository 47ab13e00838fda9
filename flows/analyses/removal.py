"""`analyse removal`: the share of a population that a cull took, from daily kills and effort."""

from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from flows.errors import UsageError
from flows.project_folder import ProjectFolder
from flows.settings.population import unknown
from reports.finding import Finding
from warehouse.errors import DataError

FEWEST_DAYS = 5
LONGEST_PAUSE, LONGEST_SEASON = pd.Timedelta(days=90), pd.Timedelta(days=183)
# Like the cull at the goose's breeding site, which took 22–43% of the foxes.
SIMULATED_FOXES, SIMULATED_RATE = {2012: 520, 2013: 180, 2014: 260, 2015: 440, 2016: 300}, 1e-4


def removal(
    project: ProjectFolder,
    source: Annotated[str | None, typer.Option(help="A source of dated counts of kills.")] = None,
    file: Annotated[Path | None, typer.Option(help="A file of date, kills and km.")] = None,
    simulated: Annotated[bool, typer.Option("--simulated", help="Try a simulated cull.")] = False,
    site: Annotated[str | None, typer.Option(help="The area, if there are several.")] = None,
    species: Annotated[str | None, typer.Option(help="Needed if there are several.")] = None,
) -> Finding:
    """The share of the animals that a cull removed, from how the kills fall off."""
    from models.actions import removal as model
    from reports.analysis_figures import removal as shown

    if [bool(source), bool(file), simulated].count(True) != 1:
        raise UsageError("Give one of --source, --file and --simulated.")
    if simulated:
        days = model.simulate(SIMULATED_FOXES, SIMULATED_RATE, project.settings.seed)
    else:
        rows = _from_file(file) if file else _from_source(project, str(source))
        days = _days(_one(_one(rows, "site", site), "species", species), str(file or source))
        simulated = bool(source and project.settings.sources[source].simulated)
    by_year = days.groupby("year")["kills"]
    usable = (by_year.transform("size") >= FEWEST_DAYS) & (by_year.transform("sum") > 0)
    if not usable.any():
        raise DataError(f"{file or source}: no season has {FEWEST_DAYS} days and a kill.")
    found = model.fit(days[usable])
    warnings = shown.doubts(
        found.seasons, found.aic_without_depletion - found.aic, found.dispersion
    )
    if (
        days.groupby("year")["date"].agg(lambda dates: dates.max() - dates.min()).max()
        > LONGEST_SEASON
    ):
        warnings.append("A season lasts over half a year, so births and arrivals hide the removal.")
    if left_out := sorted(set(days["year"][~usable])):
        years = ", ".join(map(str, left_out))
        warnings.append(f"Left out, with no kill or under {FEWEST_DAYS} days: {years}.")
    return Finding(
        title="The share removed by the cull",
        summary=shown.sentences(found.seasons, found.aic, found.aic_without_depletion),
        table=found.seasons,
        figure_png=shown.figure(found.seasons, days[usable], simulated),
        figure_alt=shown.ALT,
        warnings=warnings,
        simulated=simulated,
    )


def _from_file(file: Path) -> pd.DataFrame:
    from flows.ingest.storing import read_files
    from flows.settings.source import Source

    columns, constants = {"count": "kills", "effort": "km"}, {"site": "area", "species": "culled"}
    reading = Source.model_validate(
        {"format": "counts", "columns": columns, "constants": constants}
    )
    return read_files(reading, [file])["counts"]


def _from_source(project: ProjectFolder, source: str) -> pd.DataFrame:
    counted = [name for name, one in project.settings.sources.items() if one.format == "counts"]
    if source not in counted:
        raise UsageError(unknown(source, counted, 'a source with format = "counts"'))
    rows = project.tables([source]).get("counts")
    if rows is None or rows.empty:
        raise DataError(f"{source} holds no records yet. Run `tundracast ingest {source}` first.")
    return rows


def _one(rows: pd.DataFrame, column: str, chosen: str | None) -> pd.DataFrame:
    names = sorted(rows[column].unique())
    if chosen is None and len(names) > 1:
        raise UsageError(f"Choose one with --{column}: {', '.join(names)}.")
    if chosen is not None and chosen not in names:
        raise UsageError(unknown(chosen, names, f"a {column} in the records"))
    return rows[rows[column] == (chosen or names[0])]


def _days(rows: pd.DataFrame, origin: str) -> pd.DataFrame:
    if undated := rows["date"].isna().sum():
        raise DataError(
            f"{origin}: {undated} rows have no date, and the order of the days matters."
        )
    days = rows.groupby("date", as_index=False)[["count", "effort"]].sum()
    # A season may run over the new year, so it ends at a long pause.
    began = days["date"].where(~(days["date"].diff() <= LONGEST_PAUSE)).ffill()
    return days.rename(columns={"count": "kills"}).assign(year=began.dt.year)
