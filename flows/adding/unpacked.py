"""The tables of a Darwin Core Archive, handed in without their archive."""

from collections.abc import Sequence

from flows.adding.sources import NEW, Sources
from flows.ingest.layers import listed_files
from warehouse.archive import RawFile, as_one
from warehouse.errors import DataError
from warehouse.formats.dwc_tables import TERMS, column, is_unpacked_archive, row_type
from warehouse.tables.table import read_table


def gathered(raws: Sequence[RawFile], sources: Sources) -> list[RawFile]:
    """The files, with such tables as one. None is left if they went to a source that exists."""
    tables = [raw for raw in raws if row_type(raw)]
    if not is_unpacked_archive(tables):
        return list(raws)
    others, wished = [raw for raw in raws if raw not in tables], sources.interview.given("source")
    for name, source in sources.file.settings.sources.items():
        if wished not in (None, name) or wished == NEW or not (source.together or source.join):
            continue
        try:
            old = [part for raw in listed_files(sources.folder, source) for part in raw.parts]
        except DataError:
            continue
        if not is_unpacked_archive(old):
            continue
        if source.join:
            return list(raws)
        if _continues(name, old, tables, sources):
            return others
    named = next(raw for raw in tables if row_type(raw) == "occurrence")
    return [as_one(named.name, tables), *others]


def _continues(name: str, old: list[RawFile], new: list[RawFile], sources: Sources) -> bool:
    """A later version takes the old tables' place, and further events at its sites join them."""
    had, have = (_of_events(files, "eventID", "eventDate") for files in (old, new))
    knew, know = (_of_events(files, "locationID", "locality") for files in (old, new))
    is_version = len(had & have) > len(had) / 2
    if not is_version and (had & have or len(knew & know) <= len(know) / 2):
        return False
    if is_version:
        sources.file.set("sources", name, "files", [])
    for raw in new:
        sources.extend(name, raw)
    if is_version:
        sources.said[name].append(f"  They take the place of {', '.join(r.name for r in old)}.")
    return True


def _of_events(files: list[RawFile], *terms: str) -> set[tuple[str, ...]]:
    tables = [read_table(r.content, r.name, TERMS) for r in files if row_type(r) == "event"]
    rows = (row for t in tables for row in zip(*(column(t, term) for term in terms), strict=True))
    return set(filter(any, rows))
