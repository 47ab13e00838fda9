"""Vole monitoring by live traps, snap traps or cameras. All three share their dynamics."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import pandas as pd

from models.family import Family, Measure
from models.inputs import Inputs
from models.vole import calibration, phase, records
from models.vole.dynamics import SEASONS, STRUCTURES
from models.vole.options import CameraOptions, LiveTrappingOptions, SnapTrappingOptions


def _variants(prefix: str) -> dict[str, str]:
    return {f"ar2_{name.lower()}": f"models.vole.trapping:{prefix}_{name}" for name in STRUCTURES}


class _VoleFamily(Family):
    default_models = ("ar2_iv",)
    seasons_ahead = 4
    chances: ClassVar = {"phases": phase.phase_probabilities}

    @abstractmethod
    def catches(self, tables: Mapping[str, pd.DataFrame], options: Any) -> records.Catches: ...

    def observations(self, tables: Mapping[str, pd.DataFrame], options: Any) -> pd.DataFrame:
        return self.catches(tables, options).observations

    def last_years(self, tables: Mapping[str, pd.DataFrame]) -> dict[str, int]:
        return records.stations(tables)["last_year"].dropna().astype(int).to_dict()

    def notes(self, inputs: Inputs) -> list[str]:
        unseen = [
            f"There are no {season} records, so forecasts for {season} rest on assumptions alone."
            for season in SEASONS
            if season not in set(inputs.observations["season"])
        ]
        return [*self.catches(inputs.tables, inputs.options).notes, phase.RULE, *unseen]


class LiveTrapping(_VoleFamily):
    options = LiveTrappingOptions
    models = _variants("LIVE")
    counted = "captures"

    def catches(self, tables: Mapping[str, pd.DataFrame], options: Any) -> records.Catches:
        return records.live_catches(tables, options.empty_season_is_zero)

    def measure(self, inputs: Inputs) -> Measure:
        return Measure("voles_caught_per_station", "voles_per_station")


class SnapTrapping(_VoleFamily):
    options = SnapTrappingOptions
    models = _variants("SNAP")
    counted = "counts"

    def catches(self, tables: Mapping[str, pd.DataFrame], options: Any) -> records.Catches:
        return records.snap_catches(tables["counts"], options.species)

    def measure(self, inputs: Inputs) -> Measure:
        unit = "site" if (inputs.observations["effort"] == 1).all() else "unit_of_effort"
        return Measure(f"voles_caught_per_{unit}", f"expected_catch_per_{unit}", is_index=True)


class Cameras(_VoleFamily):
    options = CameraOptions
    models = _variants("CAMERA")
    counted = "cameras"

    def catches(self, tables: Mapping[str, pd.DataFrame], options: Any) -> records.Catches:
        points = calibration.at_window(tables["cameras"], options.window_days)
        window_days = int(points["window_days"].iloc[0])
        catches = records.camera_catches(tables, window_days)
        catches.notes.append(
            f"Photos over {window_days} days are calibrated on {len(points)} sessions of live "
            f"trapping, with R² {calibration.line(points).r2:.2f}."
        )
        return catches

    def measure(self, inputs: Inputs) -> Measure:
        return Measure("photos_per_day", "voles_per_trap")


LIVE_TRAPPING = LiveTrapping()
SNAP_TRAPPING = SnapTrapping()
CAMERAS = Cameras()
