"""Read a source's current rows, and where they came from."""

import json
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

import pandas as pd

from warehouse.database import Connection
from warehouse.kinds import KINDS
from warehouse.sites import kept_apart

_BOOKKEEPING = ["delivery_id", "position", "is_current"]
_IN_USE = "list_contains(?::VARCHAR[], source) AND precedence IS NOT NULL AND NOT is_superseded"


def read(connection: Connection, source: str, as_of: date | None = None) -> dict[str, pd.DataFrame]:
    """The current rows known by `as_of`, by kind. Empty for a source that was never ingested."""
    kinds = connection.execute(
        f"SELECT kinds FROM inputs.deliveries WHERE {_IN_USE} LIMIT 1", [[source]]
    ).fetchall()
    where = (
        "is_current AND delivery_id IN (SELECT delivery_id FROM inputs.deliveries WHERE source = ?)"
    )
    cutoff = pd.Timestamp(as_of or date.max)
    frames = {
        kind: select_rows(connection, kind, where, [source], with_layer=True)
        for kind in (kinds[0][0] if kinds else ())
    }
    # Sites are named before the cut, so that their names are the same on every date.
    return {
        kind: for_models(kind, frame[frame["known_on"] <= cutoff])
        for kind, frame in kept_apart(frames).items()
    }


def versions(connection: Connection, sources: Iterable[str]) -> list[dict[str, str]]:
    """The files that the sources' current rows come from."""
    rows = connection.execute(
        f"SELECT source, file, sha256 FROM inputs.deliveries WHERE {_IN_USE} ORDER BY ALL",
        [list(sources)],
    ).fetchall()
    return [dict(zip(("source", "file", "sha256"), row, strict=True)) for row in rows]


def notes(
    connection: Connection, sources: Iterable[str], files: Iterable[Mapping[str, str]] | None = None
) -> list[dict[str, Any]]:
    """What was left out of the files in use (`kind` left_out, with `rows`), and their warnings.

    With `files`, as `versions` gave them, it is of those files, whatever has come since.
    """
    chosen, values = _IN_USE, [list(sources)]
    if files is not None:
        chosen = """list_contains(?::VARCHAR[], source) AND delivery_id IN (
            SELECT max(delivery_id) FROM inputs.deliveries
            WHERE list_contains(?::VARCHAR[], concat(source, file, sha256))
            GROUP BY source, file, sha256)"""
        values.append([one["source"] + one["file"] + one["sha256"] for one in files])
    rows = connection.execute(
        "SELECT source, file, kind, message, n_rows FROM inputs.notes "
        f"JOIN inputs.deliveries USING (delivery_id) WHERE {chosen} ORDER BY ALL",
        values,
    ).fetchall()
    names = ("source", "file", "kind", "message", "rows")
    return [dict(zip(names, row, strict=True)) for row in rows]


def for_models(kind: str, frame: pd.DataFrame) -> pd.DataFrame:
    """Drop provenance, and sort by content, so that a file's row order cannot change a fit."""
    names = KINDS[kind].column_names
    kept = sorted(set(frame) - {*names, "known_on", "file_row", "layer"})
    frame = frame[[*names, *kept, "known_on"]]
    if kind == "counts" and not (frame["count"] % 1).any():
        frame = frame.astype({"count": "int64"})
    order = dict.fromkeys([*KINDS[kind].key, *frame])
    return frame.sort_values(list(order), ignore_index=True)


def select_rows(
    connection: Connection, kind: str, where: str, parameters: list[Any], with_layer: bool = False
) -> pd.DataFrame:
    layer = ", delivery_id AS layer" if with_layer else ""
    frame = connection.execute(
        f"SELECT * EXCLUDE ({', '.join(_BOOKKEEPING)}){layer} FROM inputs.{kind} WHERE {where} "
        "ORDER BY delivery_id, position",
        parameters,
    ).df()
    types = {column.name: column.dtype for column in KINDS[kind].columns}
    frame = frame.astype(types | {"known_on": "datetime64[us]", "file_row": "int64"})
    if "extra" not in frame:
        return frame
    kept = pd.DataFrame([json.loads(text) for text in frame.pop("extra")], frame.index)
    return frame.join(kept)
