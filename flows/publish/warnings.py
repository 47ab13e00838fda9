"""What a reader must be told about one issued forecast."""

from dataclasses import fields
from datetime import date

from flows.forecast.findings import from_json
from flows.project_folder import ProjectFolder
from models.ensemble import UNFITTED
from reports import notices
from warehouse import doubts, forecasts
from warehouse.forecasts import StoredForecast


def of(project: ProjectFolder, official: StoredForecast, language: str) -> list[notices.Notice]:
    with project.reading() as connection:
        made = forecasts.made(connection, official)
        serious = doubts.messages(connection, official.forecast_id, language, True)
        came_as_zeros = "zeros" in doubts.kinds(connection, official.forecast_id)
    said = _notices(official, came_as_zeros)
    return [*map(notices.SeriousDoubt, serious), *_changes(official, *made), *said]


def _changes(official: StoredForecast, made: date, backdated: bool) -> list[notices.Notice]:
    if backdated:
        return [notices.Backdated(made)]
    if official.revision > 1:
        return []  # A correction says when it was made.
    # A day's difference may be only the time zone's.
    replayed = (made - official.issued).days > 1 and not official.simulated
    return [notices.MadeAfterwards(made)] if replayed else []


def _notices(official: StoredForecast, came_as_zeros: bool) -> list[notices.Notice]:
    found, wanted = official.findings, {one.name for one in fields(notices.LateData)}
    said: list[notices.Notice] = [
        notices.LateData(**{key: late[key] for key in wanted & late.keys()})
        for late in found["late"]
        if late.get("sites") or not (came_as_zeros and late.get("is_the_count"))
    ]
    outlook = from_json(found["outlook"])
    first = outlook[outlook["season"] == outlook["season"].iloc[0]].drop_duplicates("unit")
    skipped = first[first["last_year"] < first["last_year"].max()][["unit", "last_year"]]
    said += [notices.SkippedRegion(*row) for row in skipped.to_numpy()[: notices.MOST_NAMES]]
    if sites := found.get("doubtful_zeros"):  # Only forecasts that earlier releases stored.
        said.append(notices.DoubtfulZeros(sites))
    said += [notices.ModelDropped(model) for model in found["dropped"]]
    said += [notices.Caution(sentence) for sentence in found.get("cautions", [])]
    if set(found["weights"]) <= set(UNFITTED):
        said.append(notices.OnlyBaselines())
    if outlook["year"].min() - found["through_year"] > 1:
        said.append(notices.OldData(official.issued.year - found["through_year"]))
    if regions := found.get("retired_regions"):
        said.append(notices.RetiredRegions(regions))
    return said
