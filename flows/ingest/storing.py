"""Bring a source's files into the warehouse: read, check, compare, archive and store."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import pandas as pd

from flows.ingest import readback
from flows.ingest.gate import RefusedFileError, read_checked
from flows.ingest.layers import Layer, plan_layers, to_read
from flows.settings.source import Source
from warehouse import archive, deliveries, evidence, records
from warehouse.comparison import Changes, change_warnings, compare, kept_areas, missing_areas
from warehouse.database import WAREHOUSE_FILE, connect, transaction
from warehouse.evidence import CheckResult
from warehouse.formats.delivery import Delivery
from warehouse.formats.tabular import join_advice
from warehouse.overlaps import account_for_overlaps
from warehouse.overlay import Frames, Masks, combine, current_masks


@dataclass
class FileResult:
    file: str
    unchanged: bool = False
    added: int = 0
    revised: int = 0
    withdrawn: int = 0
    left_out: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    defaults: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, delivery: Delivery) -> "FileResult":
        result = cls(delivery.file, left_out=dict(delivery.left_out))
        result.warnings, result.defaults = delivery.warnings, delivery.defaults
        return result

    def details(self) -> list[str]:
        return [
            *(f"  left out {n:,}: {reason}" for reason, n in self.left_out.items()),
            *(f"  default: {default}" for default in self.defaults),
            *(f"  warning: {warning}" for warning in self.warnings),
        ]

    def summary(self) -> str:
        if self.unchanged:
            return f"{self.file}: unchanged"
        return (
            f"{self.file}: {self.added:,} rows added, {self.revised:,} revised, "
            f"{self.withdrawn:,} withdrawn, {sum(self.left_out.values()):,} left out"
        )


@dataclass
class IngestResult:
    source: str
    files: list[FileResult]
    # What was understood, if this is the source's first ingest.
    read_back: list[str] = field(default_factory=list)

    @property
    def unchanged(self) -> bool:
        return all(file.unchanged for file in self.files)

    def lines(self) -> list[str]:
        """The result as text for the user."""
        lines = []
        for file in self.files:
            lines += [f"{self.source}: {file.summary()}", *file.details()]
        return [*lines, *self.read_back]


def ingest_source(
    folder: Path, name: str, source: Source, files: Sequence[Path] | None = None
) -> IngestResult:
    """Ingest the files in the source's settings, or else `files`, which may lie anywhere.

    It is one transaction: if a file is refused (DataError), nothing is stored.
    """
    folder = Path(folder).resolve()
    while True:
        if result := _try_ingest(
            folder, name, source, partial(plan_layers, folder, source, files=files)
        ):
            return result


def ingest_layers(folder: Path, name: str, source: Source, layers: list[Layer]) -> None:
    """Files that were read elsewhere, lowest precedence first, into a warehouse of one's own."""
    _try_ingest(folder, name, source, lambda _stored, _settings: layers)


def read_files(
    source: Source,
    paths: Iterable[Path],
    stations: pd.DataFrame | None = None,
    joined_paths: Iterable[Path] = (),
) -> Frames:
    """What an ingest of these files would store, with no warehouse.

    A source that names a stations source needs that source's frame as `stations`.
    """
    own, joined = (
        [archive.read_raw(Path(p), Path(p).name) for p in ps] for ps in (paths, joined_paths)
    )
    return read_in_order(source, to_read(source, own, joined), stations)[0]


def read_in_order(
    source: Source, files: Sequence[archive.RawFile], stations: pd.DataFrame | None = None
) -> tuple[Frames, list[Delivery]]:
    """The rows that would be in use, and each file as it was read. Nothing is stored."""
    read: list[Delivery] = []
    for raw in files:
        read.append(read_checked(raw, source, _all_rows([d.frames for d in read]), stations))
    names, layers = [raw.name for raw in files], [delivery.frames for delivery in read]
    masks = current_masks(names, layers)
    account_for_overlaps(names, layers, masks, dict(enumerate(read)), source, [False] * len(read))
    current = combine(layers, masks)
    return {kind: records.for_models(kind, frame) for kind, frame in current.items()}, read


def _try_ingest(
    folder: Path,
    name: str,
    source: Source,
    plan: Callable[[list[deliveries.StoredDelivery], str], list[Layer]],
) -> IngestResult | None:
    """None if another ingest stored this source meanwhile: no lock is held while reading."""
    with connect(folder / WAREHOUSE_FILE, read_only=True) as connection:
        stored = deliveries.in_use(connection, name)
        stations = (
            records.read(connection, source.stations).get("stations") if source.stations else None
        )
    settings = source.reading_sha256()
    if stations is not None:
        settings += f"+{pd.util.hash_pandas_object(stations, index=False).sum():x}"
    layers = plan(stored, settings)
    results = {
        layer.file: FileResult(layer.file, unchanged=layer.stored is not None)
        for layer in layers
        if layer.was_asked_for or not layer.stored
    }
    if [layer.stored for layer in layers] == stored:
        return IngestResult(name, list(results.values()))

    loaded: dict[int, tuple[Frames, Masks]] = {}
    if stored:
        with connect(folder / WAREHOUSE_FILE, read_only=True) as connection:
            loaded = {one.delivery_id: deliveries.load(connection, one) for one in stored}
    before = combine([frames for frames, _ in loaded.values()], [m for _, m in loaded.values()])
    frames, fresh, checked = _read_layers(layers, loaded, source, stations, before)
    masks = current_masks([layer.file for layer in layers], frames)
    by_hand = [layer.by_hand for layer in layers]
    account_for_overlaps([layer.file for layer in layers], frames, masks, fresh, source, by_hand)
    after = combine(frames, masks)
    _account(results, layers, frames, [d.file for d in stored], before, after)
    confirmed = {}
    for position, delivery in fresh.items():
        result = results[layers[position].file]
        result.warnings = delivery.warnings = [*delivery.warnings, *result.warnings]
        result.left_out, result.defaults = dict(delivery.left_out), delivery.defaults
        earlier = layers[position].earlier
        if earlier and deliveries.has_the_same_rows(loaded[earlier.delivery_id][0], delivery):
            confirmed[position] = earlier.delivery_id
            result.unchanged = not (result.added or result.revised or result.withdrawn)
    if not fresh and all(result.unchanged for result in results.values()):
        return IngestResult(name, list(results.values()))

    with transaction(folder / WAREHOUSE_FILE) as connection:
        if deliveries.in_use(connection, name) != stored:
            return None
        ids = []
        for position, layer in enumerate(layers):
            if layer.stored:
                ids.append(layer.stored.delivery_id)
                continue
            assert layer.raw
            archive.keep(folder, layer.raw)
            delivery = fresh[position]
            if position in confirmed:
                ids.append(deliveries.confirm(connection, confirmed[position], delivery, settings))
            else:
                ids.append(
                    deliveries.add(connection, name, layer.raw, delivery, settings, layer.by_hand)
                )
            evidence.add(connection, name, layer.raw, ids[-1], checked[position])
        deliveries.put_in_use(connection, name, ids, masks)
    read_back = [] if stored else readback.of_source(name, source, after, list(fresh.values()))
    return IngestResult(name, list(results.values()), read_back)


def _read_layers(
    layers: list[Layer],
    loaded: dict[int, tuple[Frames, Masks]],
    source: Source,
    stations: pd.DataFrame | None,
    before: Frames,
) -> tuple[list[Frames], dict[int, Delivery], dict[int, list[CheckResult]]]:
    """Every layer's rows, and by position the deliveries that had to be read, and their checks."""
    frames: list[Frames] = []
    fresh: dict[int, Delivery] = {}
    checked: dict[int, list[CheckResult]] = {}
    spelt = [before] if before else []
    for position, layer in enumerate(layers):
        if layer.stored:
            frames.append(loaded[layer.stored.delivery_id][0])
            continue
        assert layer.raw
        results = checked[position] = []
        try:
            fresh[position] = read_checked(layer.raw, source, _all_rows(spelt), stations, results)
        except RefusedFileError as error:
            if layer.by_hand and not layer.was_asked_for:
                raise RefusedFileError(
                    f"{error}\nThis file was ingested by hand, and is read again because the "
                    "settings or Tundracast changed. To stop using it, set "
                    f'withdrawn = ["{layer.file}"].',
                    layer.raw,
                    results,
                ) from error
            if advice := join_advice([one.raw for one in layers if one.raw], source):
                raise RefusedFileError(f"{error}\n{advice}", layer.raw, results) from error
            raise
        frames.append(fresh[position].frames)
        spelt.append(frames[-1])
    return frames, fresh, checked


def _all_rows(layers: list[Frames]) -> Frames:
    kinds = {kind for frames in layers for kind in frames}
    return {kind: pd.concat([f[kind] for f in layers if kind in f]) for kind in kinds}


def _account(
    results: dict[str, FileResult],
    layers: list[Layer],
    frames: list[Frames],
    earlier_files: list[str],
    before: Frames,
    after: Frames,
) -> None:
    """Put each change to the source's current rows down to the file that caused it."""
    files = [layer.file for layer in layers]
    arrived = [layer.file for layer in layers if layer.has_arrived]
    for file in earlier_files:
        if file not in files and not arrived:
            results[file] = FileResult(file, warnings=["The settings no longer include this file."])
    fallback = (arrived or [f for f, result in results.items() if not result.unchanged] or files)[
        -1
    ]

    def causes(rows: pd.DataFrame, names: list[str]) -> pd.Series:
        own = rows["layer"].map(dict(enumerate(names)))
        return own.where(
            own.isin([*arrived, *(f for f in results if not results[f].unchanged)]), fallback
        )

    for kind in before.keys() | after.keys():
        old = before[kind] if kind in before else after[kind].iloc[:0]
        new = after[kind] if kind in after else old.iloc[:0]
        changes = compare(kind, old, new)
        added, revised = causes(changes.added, files), causes(changes.revised, files)
        withdrawn = causes(changes.withdrawn, earlier_files)
        for file in {*added, *revised, *withdrawn}:
            own = Changes(
                changes.added[added == file],
                changes.revised[revised == file],
                changes.replaced[revised == file],
                changes.withdrawn[withdrawn == file],
            )
            result = results.setdefault(file, FileResult(file))
            result.unchanged = False
            result.added += len(own.added)
            result.revised += len(own.revised)
            result.withdrawn += len(own.withdrawn)
            result.warnings += change_warnings(kind, own, old)
        for layer, rows in zip(layers, frames, strict=True):
            if layer.has_arrived and kind in rows and len(old):
                results[layer.file].warnings += missing_areas(kind, old, new, rows[kind])
                if layer.by_hand:
                    results[layer.file].warnings += kept_areas(kind, new, rows[kind])
