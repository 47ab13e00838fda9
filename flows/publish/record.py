"""The track record: what went out at the time, whatever was corrected or rerun since."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from flows.forecast.arrivals import finished_counts
from flows.known_data import RedefinedError
from flows.project_folder import ProjectFolder
from models import summaries
from models.ensemble import OFFICIAL
from models.inputs import Inputs
from reports import notices
from warehouse import forecasts, scores
from warehouse.forecasts import StoredForecast


@dataclass(frozen=True)
class Record:
    scores: pd.DataFrame
    last_check: pd.DataFrame
    notices: list[notices.Notice]


def of(project: ProjectFolder, official: StoredForecast, inputs: Inputs, as_of: date) -> Record:
    name = official.population
    with project.reading() as connection:
        found = scores.of_population(connection, name)
        issued = forecasts.issued_by(connection, name, OFFICIAL, as_of)
        on_time = [
            one
            for one in forecasts.as_first_out(connection, name, as_of)
            if not forecasts.made(connection, one)[1]
        ]
    known = finished_counts(project, name, inputs, as_of)[["year", "season"]].drop_duplicates()
    checked, last_check = _last_check(project, on_time, as_of)
    said: list[notices.Notice] = []
    if checked and any(
        one.issued == checked.issued and one.revision > checked.revision for one in issued
    ):
        said.append(notices.CorrectedSince())
    earlier = [one for one in on_time if checked and one.issued <= checked.issued]
    if changed := sorted({key for one in earlier for key in _changed_options(one, official)}):
        said.append(notices.OtherOptions(changed))
    return Record(_last_before_each_season(found.merge(known)), last_check, said)


def _last_before_each_season(record: pd.DataFrame) -> pd.DataFrame:
    """Site scores of one forecast a season, so that all years compare alike.

    A backdated forecast was made afterwards, so it counts as a hindcast.
    """
    record = record[record["level"] == "site"]
    record = record.assign(kind=record["kind"].mask(record["backdated"], "hindcast"))
    last = record.groupby(["kind", "model", "year", "season"])["issued"].transform("max")
    return record[record["issued"] == last]


def _last_check(
    project: ProjectFolder, on_time: list[StoredForecast], as_of: date
) -> tuple[StoredForecast | None, pd.DataFrame]:
    """The newest forecast that has met a finished season, counted as it was defined then."""
    for official in reversed(on_time):
        try:
            inputs = project.inputs_as_defined(
                official.population, official.settings, official.issued, as_of
            )
        except RedefinedError:
            break
        counts = finished_counts(project, official.population, inputs, as_of)
        forecast = project.forecast(official.forecast_id)
        check = summaries.against_counts(forecast, counts, official.seed)
        if len(check):
            return official, check.assign(issued=official.issued)
    return None, pd.DataFrame()


def _changed_options(earlier: StoredForecast, later: StoredForecast) -> list[str]:
    then, now = (one.settings["populations"][one.population]["options"] for one in (earlier, later))
    return [key for key in then.keys() & now.keys() if then[key] != now[key]]
