"""Work out which files a source will use after an ingest, and in what order of precedence."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from flows.settings.source import Source
from warehouse.archive import RawFile, as_one, read_archived, read_raw
from warehouse.deliveries import StoredDelivery
from warehouse.errors import DataError


@dataclass(frozen=True)
class Layer:
    """One file in use. Its rows are either `stored` already, or must be read from `raw`."""

    file: str
    by_hand: bool
    stored: StoredDelivery | None = None
    raw: RawFile | None = None
    was_asked_for: bool = False
    # It is new, or was handed in again, and so takes precedence over all that was there.
    has_arrived: bool = False
    # The same file as other settings or an earlier release read it.
    earlier: StoredDelivery | None = None


def listed_files(folder: Path, source: Source) -> list[RawFile]:
    """The files in the source's settings. Those that are read together come as one."""
    files = [read_raw(path, _name(folder, path)) for path in source.paths(folder)]
    joined = [read_raw(path, _name(folder, path)) for path in source.joined_paths(folder)]
    return to_read(source, files, joined)


def to_read(source: Source, files: list[RawFile], joined: Sequence[RawFile] = ()) -> list[RawFile]:
    if joined and not files:
        raise DataError(f"{joined[0].name}: `files` lists no other table to join it to.")
    if not source.reads_files_together or not files:
        return files
    name = files[0].name if len(files) == 1 else ", ".join(source.files) or files[0].name
    return [as_one(name, [*files, *(replace(raw, is_joined=True) for raw in joined)])]


def plan_layers(
    folder: Path,
    source: Source,
    stored: list[StoredDelivery],
    settings_sha256: str,
    files: Sequence[Path] | None,
) -> list[Layer]:
    """The layers, lowest precedence first. An untouched file keeps its place."""
    if files is None:
        arrivals = [(raw, False) for raw in listed_files(folder, source)]
    else:
        arrivals = _handed_in(folder, source, files)

    layers = []
    for delivery in stored:
        is_valid = delivery.settings_sha256 == settings_sha256
        same = next((a for a in arrivals if _is_same(*a, delivery)), None)
        if same and files is None:
            arrivals.remove(same)
            reusable = delivery if is_valid and same[0].name == delivery.file else None
            earlier = delivery if not is_valid and same[0].name == delivery.file else None
            layers.append(Layer(same[0].name, False, reusable, same[0], True, earlier=earlier))
        elif not same and _stays(delivery, source, arrivals, is_plain=files is None):
            layer = Layer(delivery.file, delivery.by_hand, delivery)
            if not is_valid:
                raw = read_archived(folder, delivery.archived_as, delivery.file)
                layer = replace(layer, stored=None, raw=raw, earlier=delivery)
            layers.append(layer)

    for raw, by_hand in arrivals:
        known = (d for d in stored if _is_same(raw, by_hand, d) and d.file == raw.name)
        reusable = next((d for d in known if d.settings_sha256 == settings_sha256), None)
        layers.append(Layer(raw.name, by_hand, reusable, raw, was_asked_for=True, has_arrived=True))
    return layers


def _handed_in(folder: Path, source: Source, files: Sequence[Path]) -> list[tuple[RawFile, bool]]:
    try:
        listed = {path.resolve(): path for path in source.paths(folder)}
        listed |= {path.resolve(): path for path in source.joined_paths(folder)}
    except DataError:
        listed = {}
    arrivals: list[tuple[RawFile, bool]] = []
    for path in dict.fromkeys(Path(file).resolve() for file in files):
        if path in listed and source.reads_files_together:
            if all(by_hand for _, by_hand in arrivals):
                arrivals += [(raw, False) for raw in listed_files(folder, source)]
        elif path in listed:
            arrivals.append((read_raw(path, _name(folder, listed[path])), False))
        elif path.name in source.withdrawn:
            raise DataError(f"{path.name}: the source's `withdrawn` setting lists this file.")
        elif source.join:
            raise DataError(
                f"{path.name}: this source's tables are joined, so they are all read together. "
                "Put the file where `files` or `join` finds it, and ingest the source."
            )
        else:
            arrivals.append((read_raw(path, path.name), True))
    return arrivals


def _is_same(raw: RawFile, by_hand: bool, delivery: StoredDelivery) -> bool:
    # The folder may change, but the name can carry a place.
    same_name = Path(raw.name).name == Path(delivery.file).name
    return same_name and (raw.sha256, by_hand) == (delivery.sha256, delivery.by_hand)


def _stays(
    delivery: StoredDelivery, source: Source, arrivals: list[tuple[RawFile, bool]], is_plain: bool
) -> bool:
    """Whether a delivery that was not offered again remains in use."""
    if delivery.by_hand:
        return delivery.file not in source.withdrawn
    if is_plain:
        # With no `files` to go by, nothing shows that the file has gone.
        return not source.files
    return all(
        by_hand or (raw.name != delivery.file and not raw.parts) for raw, by_hand in arrivals
    )


def _name(folder: Path, path: Path) -> str:
    """Relative to the project if possible, so that the project can move."""
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()
