"""`analyse cameras`: how well photo counts can stand in for live trapping of voles."""

from typing import Annotated

import pandas as pd
import typer

from flows.errors import UsageError
from flows.project_folder import ProjectFolder
from flows.settings.population import unknown
from reports.finding import Finding
from warehouse.errors import DataError

COLUMNS = ["site", "session", "year", "season", "window_days", "photos_per_day", "voles_per_trap"]
WEAK_R2 = 0.4
POOR_COVERAGE = 0.85


def cameras(
    project: ProjectFolder,
    source: Annotated[
        str | None, typer.Option(help="A source of camera records, if there are several.")
    ] = None,
    window_days: Annotated[
        int | None, typer.Option(help="Days of photos to use; by default the best fit.", min=1)
    ] = None,
    pool: Annotated[
        list[str] | None,
        typer.Option(help="Neighbouring sites to average, as A,B,C, or all. Repeatable."),
    ] = None,
) -> Finding:
    """Calibrate photo counts against live trapping, and estimate voles from photos."""
    from models.vole import calibration
    from reports.analysis_figures import cameras as shown

    source = _camera_source(project, source)
    records = project.tables([source]).get("cameras")
    if records is None or records.empty:
        raise DataError(f"The source {source} has no records yet. Run `tundracast ingest`.")
    if pool:
        records = calibration.pooled(records, _pools(pool, sorted(records["site"].unique())))
    windows = calibration.windows(records)
    if window_days and window_days not in set(windows["window_days"]):
        choices = ", ".join(map(str, windows["window_days"]))
        raise UsageError(f"--window-days must be one of {choices}.")
    points = calibration.at_window(records, window_days)
    days, line = int(points["window_days"].iloc[0]), calibration.line(points)
    left_out = "session" if pool and points["site"].nunique() == 1 else "site"
    validated = calibration.cross_validate(points, left_out)
    untrapped = records[(records["window_days"] == days) & records["voles"].isna()]
    table = pd.concat([validated, calibration.predict(line, untrapped)], ignore_index=True)
    skill = calibration.skill(validated)
    simulated = project.settings.sources[source].simulated
    chosen = "" if window_days else f", the best fit of {len(windows)},"
    summary = [
        f"With a {days}-day window{chosen} log(photos a day + 1) = {line.intercept:.2f} + "
        f"{line.slope:.2f} log(voles per trap + 1), with R² {line.r2:.2f} over {len(points)} "
        "sessions.",
        "The table gives voles per trap with 95% intervals. Sessions with live trapping are "
        f"estimated without their own {left_out}, and any others from the whole calibration.",
    ]
    if skill["sessions"]:
        summary.append(
            f"Leaving out one {left_out} at a time, {skill['coverage']:.1%} of {skill['sessions']} "
            f"intervals held the live-trap estimate. The mean error was "
            f"{skill['mean_absolute_error']:.2f} voles per trap, against a mean abundance of "
            f"{points['voles_per_trap'].mean():.2f}."
        )
    warnings = _warnings(line.r2, skill, points, untrapped, left_out)
    if pool:
        summary.append("A pool's photos and voles are its sites' means on the log scale.")
        if short := (table["cameras"] < table.groupby("site")["cameras"].transform("max")).sum():
            warnings.append(
                f"{short} sessions lack some of their pool's cameras, and are less sure than "
                "their intervals say."
            )
    return Finding(
        title=f"Camera traps against live trapping: {source}{', pooled' if pool else ''}",
        summary=summary,
        table=table[[*COLUMNS, *calibration.ESTIMATES]].astype({"year": "Int64"}),
        figure_png=shown.figure(windows, validated, left_out, simulated),
        figure_alt=shown.ALT,
        warnings=warnings,
        simulated=simulated,
        source=source,
    )


def _camera_source(project: ProjectFolder, name: str | None) -> str:
    choices = [n for n, source in project.settings.sources.items() if source.format == "cameras"]
    if not choices:
        raise UsageError('The project has no source with format = "cameras".')
    if name and name not in choices:
        raise UsageError(unknown(name, choices, "a source of camera records"))
    if not name and len(choices) > 1:
        raise UsageError(f"Choose one with --source: {', '.join(choices)}.")
    return name or choices[0]


def _pools(groups: list[str], sites: list[str]) -> dict[str, str]:
    """The name of each pooled site's pool."""
    pool_of: dict[str, str] = {}
    for group in [groups] if isinstance(groups, str) else groups:
        members = sites if group == "all" else [site.strip() for site in group.split(",")]
        for site in members:
            if site not in sites:
                raise UsageError(unknown(site, sites, "a site with a camera"))
            if site in pool_of:
                raise UsageError(f"The site {site} can be in one pool only, and only once.")
            pool_of[site] = " + ".join(members)
        if len(members) < 2:
            raise UsageError("A pool needs two sites or more, with commas: --pool A,B")
    return pool_of


def _warnings(
    r2: float, skill: dict[str, float], points: pd.DataFrame, untrapped: pd.DataFrame, left_out: str
) -> list[str]:
    unchecked = len(points) - skill["sessions"]
    beyond = (untrapped["photos_per_day"] > points["photos_per_day"].max()).sum()
    warnings = {
        "The fit is weak, so photos say little about the voles at one site. Try --pool.": r2
        < WEAK_R2,
        f"The intervals missed too many {left_out}s that were left out, so they are too narrow.": (
            skill["coverage"] < POOR_COVERAGE
        ),
        f"{unchecked} sessions have no estimate, as the other {left_out}s give no calibration.": (
            unchecked > 0
        ),
        f"{beyond} sessions have more photos than any in the calibration, and are extrapolated.": (
            beyond > 0
        ),
    }
    return [warning for warning, applies in warnings.items() if applies]
