"""Where the year stands: what is due, what is still out, and what is in use."""

import io
import zipfile
from dataclasses import dataclass
from datetime import date
from pathlib import Path, PurePosixPath
from typing import Any

from flows.desk import managed
from flows.errors import UsageError
from flows.forecast import calendar
from flows.project_folder import ProjectFolder
from models.summaries import TOTAL
from warehouse import archive, doubts, standing


@dataclass(frozen=True)
class Timetable:
    population: str
    label: str
    simulated: bool
    last_issued: date | None
    due_since: date | None
    next_due: date
    # The regions and hunting areas that a bag can be decided for.
    areas: list[str]


@dataclass(frozen=True)
class YearStanding:
    title: str
    language: str
    today: date
    timezone: str | None
    has_mail_server: bool
    # When mail waits for approval. None if there is nobody to mail.
    approval: str | None
    populations: dict[str, Timetable]
    still_out: list[dict[str, Any]]
    files: list[dict[str, Any]]
    scores: list[dict[str, Any]]
    # Those of the latest forecasts that nobody has accepted, each with its `wordings` by language.
    doubts: list[dict[str, Any]]


def of(project: ProjectFolder) -> YearStanding:
    settings, today = project.settings, project.settings.schedule.today()
    with project.reading() as connection:
        last = standing.last_issued(connection)
        out, files = standing.still_out(connection, today), standing.files_in_use(connection)
        wordings = {one: standing.doubt_wordings(connection, one) for one in ("en", "nb")}
        doubted, scores = doubts.standing(connection), standing.sites_within_range(connection)
        regions = {name: managed.regions_of(project, name) for name in settings.populations}
    for one in doubted:
        key = one["population"], one["doubt_id"]
        one["wordings"] = {language: texts[key] for language, texts in wordings.items()}
    timetables, mail = {}, settings.mail
    for name, population in settings.populations.items():
        passed = [calendar.last_issue_date(day, today) for day in population.issue_dates]
        timetables[name] = Timetable(
            name,
            population.label or name,
            settings.is_simulated(name),
            last.get(name),
            calendar.due_since(population, last.get(name), today),
            min(day.replace(year=day.year + 1) for day in passed),
            [
                one
                for one in dict.fromkeys([*regions[name], *population.advice.areas])
                if one != TOTAL
            ],
        )
    return YearStanding(
        settings.title,
        settings.language,
        today,
        settings.schedule.timezone,
        bool(mail and mail.host),
        mail.approval if mail and any(mail.recipients.values()) else None,
        timetables,
        [one for one in out if one["population"] in timetables],
        [one for one in files if one["source"] in settings.sources],
        scores,
        [one for one in doubted if one["population"] in timetables],
    )


def archived_file(project: ProjectFolder, delivery_id: int) -> tuple[str, bytes]:
    """The name and content of a file in use. Files that are read together come as one zip."""
    with project.reading() as connection:
        found = {one["delivery_id"]: one for one in standing.files_in_use(connection)}
    if not (one := found.get(delivery_id)):
        raise UsageError("That file is not in use.")
    raw = archive.read_archived(project.folder, one["archived_as"], one["file"])
    if not raw.parts:
        return PurePosixPath(raw.name).name, raw.content
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as parts:
        for part in raw.parts:
            parts.writestr(Path(part.name).name, part.content)
    return f"{one['source']}.zip", packed.getvalue()
