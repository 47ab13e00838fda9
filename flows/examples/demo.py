"""A simulated food web, taken through two annual cycles."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from flows.errors import UsageError
from flows.examples import template
from flows.layout import SETTINGS_FILE
from flows.outcome import Outcome
from flows.project_folder import ProjectFolder
from flows.publish import decisions
from flows.service import launch
from models.advice.hunters import POWER
from models.fox import simulate as fox
from models.ptarmigan import simulate as ptarmigan
from models.vole import simulate as vole
from warehouse.files import write_atomically

YEARS = range(2005, 2026)
PTARMIGAN_YEARS = 14
HABITAT_KM2_A_MUNICIPALITY = 120
# Just after the August counts, when the meeting sets the bag.
CYCLES = (date(2024, 9, 1), date(2025, 9, 1))


def run_demo(folder: Path) -> Outcome:
    write_project(folder)
    with launch.ready_for_flows(launch.opened(folder)):
        first = launch.run(folder, CYCLES[0], None)
        if not first.ok:
            return first
        decision = "Bag limit kept as last year (a simulated decision)."
        decisions.record(ProjectFolder(folder), "ptarmigan", decision, None, date(2024, 9, 3), 1200)
        second = launch.run(folder, CYCLES[1], None)
    return Outcome(problems=second.problems, report=second.report)


def write_project(folder: Path) -> None:
    """Only into an empty folder or an unedited demo, so that nothing is overwritten or mailed."""
    settings, path = template("demo").encode(), folder / SETTINGS_FILE
    is_demo = path.is_file() and path.read_bytes() == settings
    if not is_demo and folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise UsageError(f"{folder} is in use. Give the demo a new or empty folder.")
    write_atomically(path, settings)
    for name, frame in simulated_files().items():
        write_atomically(folder / "data" / f"{name}.csv", frame.to_csv(index=False).encode())


def simulated_files() -> dict[str, pd.DataFrame]:
    """The voles drive both the ptarmigan and the foxes."""
    voles = vole.simulate(range(YEARS[0] - 1, YEARS.stop), np.random.default_rng(1))
    programme = ptarmigan.Programme(
        first_year=YEARS[-PTARMIGAN_YEARS], years=PTARMIGAN_YEARS, share_surveyed=0.98
    )
    birds = ptarmigan.simulate(2, programme, rodents=voles.series("spring"))
    foxes = fox.simulate(3, YEARS[0], len(YEARS) - 1, voles.series("autumn")).tables
    return {
        "transects": _placed(birds.surveys).merge(birds.detections, how="left", on="survey_id"),
        "birds_shot": _bags(birds),
        "stations": voles.stations,
        "captures": voles.captures,
        "carcasses": foxes["carcasses"],
        "foxes_shot": foxes["harvest"],
        "pups": foxes["pups"],
        "genotypes": foxes["genotypes"],
    }


def _bags(birds: ptarmigan.Simulation) -> pd.DataFrame:
    """Birds shot per km², with the numbers and the hunter-days behind them."""
    rates = birds.covariates[birds.covariates["variable"] == "harvest"]
    shot = (rates["value"] * HABITAT_KM2_A_MUNICIPALITY).round()
    density = rates["year"].map(birds.density.groupby("year")["birds_per_km2"].mean())
    days = (shot / (0.2 * density**POWER)).round()
    counted = {"shot": shot, "hunter_days": days}
    more = [rates.assign(variable=name, value=value) for name, value in counted.items()]
    return pd.concat([rates, *more]).dropna(subset="value")


def _placed(surveys: pd.DataFrame) -> pd.DataFrame:
    """Scatter the lines round their localities, out at sea where nobody will take them for real."""
    rng = np.random.default_rng(4)
    offset = np.zeros((len(surveys), 2))
    for column, spread_degrees in {"region": 0.5, "locality": 0.15, "site": 0.04}.items():
        number, names = pd.factorize(surveys[column])
        offset += rng.normal(0, spread_degrees, (len(names), 2))[number]
    latitude, longitude = ([70, 2] + offset * [1, 3]).round(4).T
    return surveys.assign(latitude=latitude, longitude=longitude)
