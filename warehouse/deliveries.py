"""Store deliveries, and keep track of which are in use."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from warehouse.archive import RawFile
from warehouse.comparison import ON_ARRIVAL
from warehouse.database import Connection
from warehouse.formats.delivery import Delivery
from warehouse.kinds import KINDS
from warehouse.overlay import Frames, Masks
from warehouse.records import select_rows
from warehouse.rows import make_room_for_shares


@dataclass(frozen=True)
class StoredDelivery:
    delivery_id: int
    file: str
    sha256: str
    archived_as: str
    settings_sha256: str
    by_hand: bool
    kinds: list[str]


def in_use(connection: Connection, source: str) -> list[StoredDelivery]:
    """A source's deliveries, lowest precedence first."""
    rows = connection.execute(
        "SELECT delivery_id, file, sha256, archived_as, settings_sha256, by_hand, kinds "
        "FROM inputs.deliveries WHERE source = ? AND precedence IS NOT NULL ORDER BY precedence",
        [source],
    ).fetchall()
    return [StoredDelivery(*row) for row in rows]


def behind(
    connection: Connection, forecast_id: str, files: Sequence[Mapping[str, str]]
) -> list[StoredDelivery]:
    """The deliveries of the files that a forecast records, lowest precedence first."""
    sql = """SELECT delivery_id, file, sha256, archived_as, settings_sha256, by_hand, kinds
             FROM inputs.deliveries WHERE source = ? AND file = ? AND sha256 = ?
             ORDER BY ingested_at > (SELECT recorded_at FROM forecast_runs WHERE forecast_id = ?),
                      delivery_id DESC LIMIT 1"""
    asked = ([one["source"], one["file"], one["sha256"], forecast_id] for one in files)
    found = [
        StoredDelivery(*row) for one in asked for row in connection.execute(sql, one).fetchall()
    ]
    # A file that is read again keeps its place, though its delivery is a new one.
    arrival = """SELECT min(delivery_id) FROM inputs.deliveries
                 WHERE source = ? AND file = ? AND sha256 = ? AND by_hand = ?"""
    return sorted(
        found,
        key=lambda one: connection.execute(
            arrival, [files[0]["source"], one.file, one.sha256, one.by_hand]
        ).fetchall(),
    )


def load(connection: Connection, delivery: StoredDelivery) -> tuple[Frames, Masks]:
    """All of a delivery's rows, and which of them are current."""
    frames, masks = {}, {}
    for kind in delivery.kinds:
        frames[kind] = select_rows(connection, kind, "delivery_id = ?", [delivery.delivery_id])
        flags = connection.execute(
            f"SELECT is_current FROM inputs.{kind} WHERE delivery_id = ? ORDER BY position",
            [delivery.delivery_id],
        ).fetchnumpy()
        masks[kind] = np.asarray(flags["is_current"], dtype=bool)
    return frames, masks


def add(
    connection: Connection,
    source: str,
    raw: RawFile,
    delivery: Delivery,
    settings_sha256: str,
    by_hand: bool,
) -> int:
    """Store a checked delivery, not yet in use, and return its id."""
    [(delivery_id,)] = connection.execute(
        "SELECT coalesce(max(delivery_id), 0) + 1 FROM inputs.deliveries"
    ).fetchall()
    now = datetime.now(UTC).replace(tzinfo=None)
    file = [raw.name, raw.sha256, raw.archived_as]
    connection.execute(
        "INSERT INTO inputs.deliveries VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, NULL, false)",
        [delivery_id, source, *file, settings_sha256, by_hand, list(delivery.frames), now],
    )
    _add_notes(connection, delivery_id, delivery)
    for kind, frame in delivery.frames.items():
        make_room_for_shares(connection, f"inputs.{kind}", frame)
        rows = _packed(kind, frame).assign(
            delivery_id=delivery_id, position=range(len(frame)), is_current=False
        )
        _with_frame(connection, rows, f"INSERT INTO inputs.{kind} BY NAME SELECT * FROM incoming")
    return delivery_id


def has_the_same_rows(stored: Frames, delivery: Delivery) -> bool:
    if stored.keys() != delivery.frames.keys():
        return False
    return all(
        set(stored[kind]) == set(frame) and stored[kind][list(frame)].equals(frame)
        for kind, frame in delivery.frames.items()
    )


def confirm(
    connection: Connection, delivery_id: int, delivery: Delivery, settings_sha256: str
) -> int:
    """Record that a file was read again and gave the same rows, which so need no second copy."""
    connection.execute(
        "UPDATE inputs.deliveries SET settings_sha256 = ? WHERE delivery_id = ?",
        [settings_sha256, delivery_id],
    )
    # What it revised when it arrived is still true. All else has just been said anew.
    connection.execute(
        "DELETE FROM inputs.notes WHERE delivery_id = ? AND NOT regexp_matches(message, ?)",
        [delivery_id, ON_ARRIVAL],
    )
    _add_notes(connection, delivery_id, delivery)
    return delivery_id


def _add_notes(connection: Connection, delivery_id: int, delivery: Delivery) -> None:
    notes: list[tuple[int, str, str, int | None]]
    notes = [(delivery_id, "left_out", reason, n) for reason, n in delivery.left_out.items()]
    notes += [(delivery_id, "warning", message, None) for message in delivery.warnings]
    for note in notes:
        connection.execute("INSERT INTO inputs.notes VALUES (?, ?, ?, ?)", note)


def put_in_use(
    connection: Connection, source: str, delivery_ids: Sequence[int], masks: Sequence[Masks]
) -> None:
    """Make these deliveries, lowest precedence first, the only ones that the source uses."""
    for earlier in in_use(connection, source):
        if earlier.delivery_id not in delivery_ids:
            _mark(connection, earlier.delivery_id, {kind: np.zeros(0) for kind in earlier.kinds})
    connection.execute("UPDATE inputs.deliveries SET precedence = NULL WHERE source = ?", [source])
    for precedence, (delivery_id, mask) in enumerate(zip(delivery_ids, masks, strict=True)):
        _mark(connection, delivery_id, mask)
        flags = np.concatenate(list(mask.values()))
        # A file in the settings stays in use even so, or the next ingest would take it for new.
        connection.execute(
            "UPDATE inputs.deliveries SET is_superseded = $1, "
            "precedence = CASE WHEN $1 AND by_hand THEN NULL ELSE $2 END WHERE delivery_id = $3",
            [bool(len(flags) and not flags.any()), precedence, delivery_id],
        )


def _mark(connection: Connection, delivery_id: int, masks: Masks) -> None:
    for kind, is_current in masks.items():
        wanted = "(position IN (SELECT position FROM incoming))"
        _with_frame(
            connection,
            pd.DataFrame({"position": np.flatnonzero(is_current)}),
            f"UPDATE inputs.{kind} SET is_current = NOT is_current "
            f"WHERE delivery_id = {delivery_id:d} AND is_current != {wanted}",
        )


def _with_frame(connection: Connection, frame: pd.DataFrame, sql: str) -> None:
    connection.register("incoming", frame)
    connection.execute(sql)
    connection.unregister("incoming")


def _packed(kind: str, frame: pd.DataFrame) -> pd.DataFrame:
    """Put the columns that a source keeps, which the schema cannot know, into one of JSON."""
    if kind != "surveys":
        return frame
    own = [*KINDS[kind].column_names, "known_on", "file_row"]
    kept = frame.drop(columns=own).to_dict("index")
    return frame[own].assign(extra=[json.dumps(values) for values in kept.values()])
