"""The project's map. A fault in it costs the report its map, and nothing else."""

import logging
from collections.abc import Iterable, Mapping

from flows.project_folder import ProjectFolder
from flows.settings.project import decode
from reports import geography
from reports.geography import Outline

log = logging.getLogger("tundracast")
MATCHES_NOTHING = "The map {file} is not drawn, as no property in it is the name of an area."


def outlines(project: ProjectFolder) -> tuple[dict[str, Outline], list[str]]:
    """By each name that a feature goes by, and a note if the file cannot be used."""
    if not (name := project.settings.map):
        return {}, []
    try:
        return geography.read(decode((project.folder / name).read_bytes())), []
    except OSError:
        note = f"The map {name} is not drawn, as the file cannot be opened."
    except geography.MapError as error:
        note = f"The map {name} is not drawn, as {error}."
    log.warning(note)
    return {}, [note]


def of_areas(outlines: Mapping[str, Outline], areas: Iterable[str]) -> dict[str, Outline]:
    keys = {area: geography.plain(area) for area in areas}
    return {area: outlines[key] for area, key in keys.items() if key in outlines}
