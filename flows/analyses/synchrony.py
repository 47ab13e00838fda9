"""`analyse synchrony`: how far vole stations fluctuate together, and what part weather plays."""

from typing import TYPE_CHECKING, Annotated

import numpy as np
import pandas as pd
import typer

from flows.errors import UsageError
from flows.project_folder import ProjectFolder
from flows.settings.population import unknown
from reports.finding import Finding
from warehouse.errors import DataError

if TYPE_CHECKING:
    from models.inputs import Inputs
    from models.vole.synchrony import Synchrony

WINTER_INDICES = ("zero_crossings", "winter_rain_mm")
TABLE_COLUMNS = ["quantity", "season", "model", "weather", "km", "estimate", "lower", "upper"]


def synchrony(
    project: ProjectFolder,
    population: Annotated[
        str | None, typer.Option(help="A vole population; by default the first.")
    ] = None,
    abundance: Annotated[
        str | None, typer.Option(help="A covariates source of abundances to use for its stations.")
    ] = None,
    weather: Annotated[
        str | None, typer.Option(help="A source of daily weather or of yearly indices, by station.")
    ] = None,
    index: Annotated[
        list[str] | None, typer.Option(help="A weather index to compare with. Repeatable.")
    ] = None,
    seed: Annotated[int, typer.Option(help="Seed of the resampling.", min=0)] = 1,
) -> Finding:
    """Vole synchrony against distance for models I to IV, and against weather synchrony."""
    from models.vole import abundance as estimate
    from models.vole import synchrony as model
    from reports.analysis_figures import synchrony as shown

    population = _vole_population(project, population)
    inputs = project.own_inputs(population)
    voles = _given(project, abundance, inputs) if abundance else estimate.by_visit(inputs)
    stations = estimate.positions(inputs)
    unplaced = sorted(set(voles["site"]) - set(stations.index))
    weather = weather or _only_weather_source(project)
    if index and not weather:
        raise UsageError("--index goes with --weather SOURCE.")
    indices = _weather_indices(project, weather, index) if weather else {}
    placed = voles[voles["site"].isin(stations.index)]
    found = model.analyse(placed, stations, indices, np.random.default_rng(seed))
    extra_sources = [project.settings.sources[name] for name in (abundance, weather) if name]
    simulated = project.settings.is_simulated(population) or any(s.simulated for s in extra_sources)
    return Finding(
        title=f"Spatial synchrony: {project.population(population).label or population}",
        summary=[
            f"{placed['site'].nunique()} sites from {placed['year'].min()} to "
            f"{placed['year'].max()}. Model I is log abundance itself. II takes out dependence on "
            "the same season in the two years before, III lets that differ by region, and IV adds "
            "the other season. Brackets hold 95% intervals from resampling years.",
            *_means(found.means),
            *_slopes(found.slopes),
        ],
        table=_table(found),
        figure_png=shown.figure(found.pairs, found.curves, found.classes, found.slopes, simulated),
        figure_alt=shown.ALT,
        warnings=_warnings(found, unplaced, indices, set(placed["site"])),
        simulated=simulated,
    )


def _vole_population(project: ProjectFolder, name: str | None) -> str:
    voles = [n for n, p in project.settings.populations.items() if p.family.startswith("vole")]
    if not voles:
        raise UsageError("The project has no vole population.")
    if name and name not in voles:
        raise UsageError(unknown(name, voles, "a vole population"))
    return name or voles[0]


def _only_weather_source(project: ProjectFolder) -> str | None:
    daily = [name for name, s in project.settings.sources.items() if s.format == "weather"]
    return daily[0] if len(daily) == 1 else None


def _records(project: ProjectFolder, source: str, kinds: list[str]) -> tuple[str, pd.DataFrame]:
    tables = project.tables([source])
    kind = project.settings.sources[source].format
    if kind not in kinds:
        raise UsageError(f"The source {source} has the format {kind}, not {' or '.join(kinds)}.")
    if kind not in tables or tables[kind].empty:
        raise DataError(f"The source {source} has no records yet. Run `tundracast ingest`.")
    return kind, tables[kind]


def _given(project: ProjectFolder, source: str, inputs: "Inputs") -> pd.DataFrame:
    _, rows = _records(project, source, ["covariates"])
    if rows["variable"].nunique() > 1:
        raise UsageError(f"The source {source} must hold one variable, the abundance.")
    usable = rows["season"].isin(["spring", "autumn"]) & rows["year"].notna() & (rows["value"] >= 0)
    if not usable.all():
        raise DataError(
            f"The source {source} has {(~usable).sum()} rows that are not an abundance of 0 or "
            "more with a year and the season spring or autumn."
        )
    if not rows["place"].isin(inputs.sites).any():
        raise DataError(f"No place in the source {source} is one of the population's sites.")
    return rows.rename(columns={"place": "site", "value": "abundance"}).astype({"year": int})


def _weather_indices(
    project: ProjectFolder, source: str, wanted: list[str] | None
) -> dict[str, pd.DataFrame]:
    """Each as [year, place]."""
    from models import weather

    kind, rows = _records(project, source, ["weather", "covariates"])
    known, usual = weather.INDICES, WINTER_INDICES
    if kind == "weather":
        rows = weather.indices(rows)
    else:
        known = usual = tuple(rows["variable"].unique())
    for name in wanted or ():
        if name not in known:
            raise UsageError(unknown(name, known, f"an index of the source {source}"))
    return {
        name: rows[rows["variable"] == name].pivot_table("value", "year", "place")
        for name in wanted or usual
    }


def _with_interval(row: pd.Series) -> str:
    return f"{row['estimate']:.2f} ({row['lower']:.2f} to {row['upper']:.2f})"


def _means(means: pd.DataFrame) -> list[str]:
    return [
        f"The mean correlation between sites in {season}, by model: "
        + "; ".join(f"{row['model']} {_with_interval(row)}" for _, row in rows.iterrows())
        + "."
        for season, rows in means.groupby("season", sort=False)
    ]


def _slopes(slopes: pd.DataFrame) -> list[str]:
    return [
        f"In {row['season']}, the slope of model IV's synchrony on that of {row['weather']} is "
        f"{_with_interval(row)}. Taking distance classes as independent would give "
        f"{row['lower_if_independent']:.2f} to {row['upper_if_independent']:.2f}."
        for _, row in slopes.iterrows()
    ]


def _table(found: "Synchrony") -> pd.DataFrame:
    parts = [
        found.means.assign(quantity="mean_correlation"),
        found.slopes.assign(quantity="weather_slope", model="IV"),
        found.curves.assign(quantity="correlation_at_km"),
    ]
    return pd.concat(parts, ignore_index=True).reindex(columns=TABLE_COLUMNS)


def _warnings(
    found: "Synchrony", unplaced: list[str], indices: dict[str, pd.DataFrame], sites: set[str]
) -> list[str]:
    from models.vole.synchrony import MODELS, SEASONS

    warnings = []
    if unplaced:
        warnings.append(f"Sites without coordinates were left out: {', '.join(unplaced)}.")
    if len(found.means) < len(MODELS) * len(SEASONS):
        warnings.append("Some models or seasons are left out, as too few years are on record.")
    if not indices:
        warnings.append("Weather was not compared. Give --weather SOURCE.")
    for name, index in indices.items():
        covered = f"{len(sites & set(index.columns))} of the {len(sites)} sites"
        if name not in set(found.slopes.get("weather", ())):
            warnings.append(f"{name} is known for {covered}; too few sites or years for a slope.")
        elif not sites <= set(index.columns):
            warnings.append(f"The slopes on {name} rest on {covered}.")
    return warnings
