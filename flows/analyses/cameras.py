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
) -> Finding:
    """Calibrate photo counts against live trapping, and estimate voles from photos."""
    from models.vole import calibration
    from reports.analysis_figures import cameras as shown

    source = _camera_source(project, source)
    records = project.tables([source]).get("cameras")
    if records is None or records.empty:
        raise DataError(f"The source {source} has no records yet. Run `tundracast ingest`.")
    windows = calibration.windows(records)
    if window_days and window_days not in set(windows["window_days"]):
        choices = ", ".join(map(str, windows["window_days"]))
        raise UsageError(f"--window-days must be one of {choices}.")
    points = calibration.at_window(records, window_days)
    days, line = int(points["window_days"].iloc[0]), calibration.line(points)
    validated = calibration.cross_validate(points)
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
        "estimated without their own site, and any others from the whole calibration.",
    ]
    if skill["sessions"]:
        summary.append(
            f"Leaving out one site at a time, {skill['coverage']:.1%} of {skill['sessions']} "
            f"intervals held the live-trap estimate. The mean error was "
            f"{skill['mean_absolute_error']:.2f} voles per trap, against a mean abundance of "
            f"{points['voles_per_trap'].mean():.2f}."
        )
    return Finding(
        title=f"Camera traps against live trapping: {source}",
        summary=summary,
        table=table[[*COLUMNS, *calibration.ESTIMATES]].astype({"year": "Int64"}),
        figure_png=shown.figure(windows, validated, simulated),
        figure_alt=shown.ALT,
        warnings=_warnings(line.r2, skill, points, untrapped),
        simulated=simulated,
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


def _warnings(
    r2: float, skill: dict[str, float], points: pd.DataFrame, untrapped: pd.DataFrame
) -> list[str]:
    unchecked = len(points) - skill["sessions"]
    beyond = (untrapped["photos_per_day"] > points["photos_per_day"].max()).sum()
    warnings = {
        "The fit is weak, so one camera says little about the voles at its site.": r2 < WEAK_R2,
        "The intervals missed too often at sites that were left out, so they are too narrow.": (
            skill["coverage"] < POOR_COVERAGE
        ),
        f"{unchecked} sessions have no estimate, as the other sites alone give no calibration.": (
            unchecked > 0
        ),
        f"{beyond} sessions have more photos than any in the calibration, and are extrapolated.": (
            beyond > 0
        ),
    }
    return [warning for warning, applies in warnings.items() if applies]
