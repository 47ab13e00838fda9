"""The bags of the last hunt and the coming one: advised, decided and taken."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import pandas as pd

from flows.errors import SettingsError
from flows.forecast import areas
from flows.project_folder import ProjectFolder
from models.inputs import ModelError
from models.summaries import TOTAL
from warehouse import advice, meeting
from warehouse.errors import DataError
from warehouse.forecasts import StoredForecast

DAYS_A_YEAR = 365.25


def of(
    project: ProjectFolder,
    issued: Sequence[StoredForecast],
    units: pd.DataFrame,
    year: int,
    as_of: date,
) -> pd.DataFrame:
    """`issued` are the forecasts with advice, ending with the one for the hunt of `year`."""
    name, given = issued[-1].population, {}
    with project.reading() as connection:
        decisions = meeting.decisions(connection, name, as_of)
        for one in (one for one in issued if one.issued.year >= year - 2):
            rows = advice.read(connection, advice.ADVICE, one.forecast_id)
            if len(rows := rows[rows["advised"]]):
                given[one.issued] = one, int(rows["year"].iloc[0]) - 1, rows
    hunt_years = {day: hunt for day, (_, hunt, _) in given.items()} | {issued[-1].issued: year}
    last = [(one, rows) for one, hunt, rows in given.values() if hunt == year - 1]
    # Last year's advice as the meeting had it: the first from that year's counts, if any was.
    counted = [rows for one, rows in last if one.findings["through_year"] >= year - 1]
    advised = {
        year - 1: counted[:1] or [rows for _, rows in last[-1:]],
        year: [rows for one, _, rows in given.values() if one is issued[-1]],
    }
    taken, frames = _taken(project, name, year - 1, as_of), []
    for hunt, found in advised.items():
        own = [one for one in decisions if _hunt_of(one["date"], hunt_years) == hunt]
        bags = {
            "advised": dict(found[0][["unit", "bag"]].to_numpy()) if found else {},
            "decided": _decided(own, units),
            "taken": taken if hunt < year else {},
        }
        columns = {key: units["unit"].map(bags[key]).astype(float) for key in bags}
        frames.append(units[["level", "unit"]].assign(year=hunt, **columns))
    return pd.concat(frames, ignore_index=True)


def _hunt_of(day: date, hunt_years: Mapping[date, int]) -> int:
    """A decision goes with the advice that is nearest in time, on whichever side of New Year."""
    nearest = min(hunt_years, key=lambda issued: abs(day - issued))
    return hunt_years[nearest] + round((day - nearest).days / DAYS_A_YEAR)


def _decided(decisions: list[dict[str, Any]], units: pd.DataFrame) -> dict[str, float]:
    """The last for each area. A whole has the sum of its parts', if all were decided after it."""
    bags: dict[str, float] = {}
    wholes = {row.unit: row.parts for row in units.itertuples() if row.parts}
    for one in (one for one in decisions if one["bag"] is not None):
        bags[unit := one["region"] or TOTAL] = one["bag"]
        own = {part: share for part, share in wholes.get(unit, {}).items() if part != unit}
        if sum(share * bags.get(part, 0) for part, share in own.items()) > one["bag"]:
            bags = {name: bag for name, bag in bags.items() if name not in own}  # Overruled.
        if len(wholes.get(unit, ())) == 1:
            bags |= dict.fromkeys(wholes[unit], one["bag"])
        for whole, parts in wholes.items():
            if unit in parts and set(parts) <= set(bags):
                bags[whole] = sum(share * bags[part] for part, share in parts.items())
    return bags


def _taken(project: ProjectFolder, name: str, year: int, as_of: date) -> dict[str, float]:
    try:
        season = project.own_inputs(name, as_of).coverage.latest().season
        return {a.name: a.bags["shot"].get(year) for a in areas.of(project, name, as_of, season)}
    except (DataError, ModelError, SettingsError):
        return {}  # The run has reported it.
