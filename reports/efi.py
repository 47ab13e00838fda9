"""Forecasts and targets in the format of the Ecological Forecasting Initiative (EFI)."""

import gzip
import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from reports.tables import as_text, to_csv, write_csv

MAX_MEMBERS = 500
DURATION = "P1Y"
INDEX_FILE = "index.csv"
_INDEX_COLUMNS = ["file", "population", "model", "kind", "issued", "simulated", "members", "sha256"]


@dataclass(frozen=True, eq=False)
class Members:
    """`draws` is the observed rate as [member, target]; `targets` has `site` and `dates`."""

    population: str
    model: str
    kind: Literal["issued", "hindcast"]
    issued: date
    variable: str
    targets: pd.DataFrame
    draws: np.ndarray
    simulated: bool

    @property
    def file_name(self) -> str:
        return f"{self.population}-{self.issued:%Y-%m-%d}-{self.model}.csv.gz"


def project_id(simulated: bool, hindcast: bool = False) -> str:
    """The format has no column for either fact, and both must travel with the file."""
    return "tundracast" + "_hindcast" * hindcast + "_simulated" * simulated


def write_forecasts(folder: Path, forecasts: Iterable[Members]) -> list[Path]:
    """Write every forecast, and an index of them. Give one revision of each.

    A hindcast with the name of an issued forecast goes into the subfolder `hindcasts`.
    """
    folder.mkdir(parents=True, exist_ok=True)
    paths: list[Path] = []
    index = []
    for one in sorted(forecasts, key=lambda one: (one.kind != "issued", one.file_name)):
        displaced = one.kind == "hindcast" and folder / one.file_name in paths
        path = write_forecast(folder / "hindcasts" if displaced else folder, one)
        if path in paths:
            raise ValueError(f"{path.name}: two {one.kind} forecasts have this name")
        paths.append(path)
        what = [one.population, one.model, one.kind, one.issued, one.simulated]
        members = min(len(one.draws), MAX_MEMBERS)
        digest = hashlib.sha256(path.read_bytes()).hexdigest()
        index.append([path.relative_to(folder).as_posix(), *what, members, digest])
    write_csv(pd.DataFrame(index, columns=_INDEX_COLUMNS), folder / INDEX_FILE)
    return paths


def write_forecast(folder: Path, forecast: Members) -> Path:
    draws, targets = forecast.draws, forecast.targets
    if draws.ndim != 2 or draws.shape[1] != len(targets) or not np.isfinite(draws).all():
        raise ValueError(f"{forecast.file_name}: draws must be finite, one column for each target")
    # Whole rows, so that members stay joint; evenly spread, as draws may be ordered by model.
    members = min(len(draws), MAX_MEMBERS)
    draws = draws[np.arange(members) * len(draws) // members]
    rows = pd.DataFrame(
        {
            "project_id": project_id(forecast.simulated, forecast.kind == "hindcast"),
            "model_id": as_text(forecast.model),
            "datetime": np.repeat(_days(targets), members),
            "reference_datetime": f"{forecast.issued:%Y-%m-%d}",
            "duration": DURATION,
            "site_id": np.repeat([as_text(str(site)) for site in targets["site"]], members),
            "family": "ensemble",
            "parameter": np.tile(np.arange(1, members + 1), len(targets)),
            "variable": as_text(forecast.variable),
            "prediction": [f"{value:.7g}" for value in draws.T.ravel().tolist()],
        }
    )
    return _write(folder / forecast.file_name, rows.to_csv(index=False, lineterminator="\n"))


def write_targets(
    folder: Path, population: str, variable: str, observations: pd.DataFrame, simulated: bool
) -> Path:
    """`observations` has `site`, `dates` and `rate`, with a row only where a survey was made."""
    rows = pd.DataFrame(
        {
            "project_id": project_id(simulated),
            "site_id": observations["site"].to_numpy(),
            "datetime": _days(observations),
            "duration": DURATION,
            "variable": variable,
            "observation": observations["rate"].to_numpy(),
        }
    )
    text = to_csv(rows.sort_values(["datetime", "site_id"]))
    return _write(folder / f"{population}-targets.csv.gz", text)


def _days(frame: pd.DataFrame) -> np.ndarray:
    return pd.to_datetime(frame["dates"]).dt.strftime("%Y-%m-%d").to_numpy()


def _write(path: Path, text: str) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    # Without a name or a time in the header, the same forecast gives the same bytes.
    with path.open("wb") as file, gzip.GzipFile("", "wb", 6, file, mtime=0) as packed:
        packed.write(text.encode("utf-8"))
    return path
