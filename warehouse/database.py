"""Open the DuckDB file: locking, creation, migrations and read-only queries.

A writer locks out even readers, so hold a connection briefly and never across a fit. This module
must not import pandas, which would triple the time that `status` takes.
"""

import errno
import os
import shutil
import threading
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb

from warehouse.errors import WarehouseError
from warehouse.scratch import scratch_folder

Connection = duckdb.DuckDBPyConnection

WAREHOUSE_FILE = "tundracast.duckdb"
# Version N of the schema is every .sql file of the folder 00N, in name order.
SCHEMA = Path(__file__).parent / "schema"
LOCK_WAIT_SECONDS = 30.0

_SETTINGS: dict[str, Any] = {
    # Fixed, so that upgrading DuckDB does not lock out a colleague's older tools.
    "storage_compatibility_version": "v1.4.0",
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
}
_SANDBOX: dict[str, Any] = {
    "enable_external_access": False,
    "python_enable_replacements": False,
    "temp_directory": "",
    "lock_configuration": True,
}
_LOCKED = ("could not set lock", "used by another process", "already open in", "different config")
_FULL = ("no space left", "not enough space", "quota exceeded", "file too large")
_DENIED = ("permission denied", "read-only file system", "access is denied")
# These are DuckDB's own words. What follows them comes from the system, in the user's language.
_NOT_OPENED = "cannot open file"
_DAMAGED = ("not a valid duckdb", "corrupt", "checksum", "could not read all", "not read enough")
_LEAST_FREE_BYTES = 2**20

# DuckDB refuses to open one file in two modes within a process, so threads take turns.
_turn = threading.RLock()
_held: dict[Path, Connection] = {}
# Opening takes far longer than a query, and a run reads hundreds of times.
LINGER_SECONDS = 0.5
_lingering: dict[Path, Connection | None] = {}
_blocks: Counter[Path] = Counter()  # They may nest, or overlap in threads.


@contextmanager
def lingering(path: Path) -> Iterator[None]:
    """In this block, reads that follow each other closely share a connection.

    It is closed half a second after it was opened, so another program can still get its turn.
    """
    path = Path(path).resolve()
    with _turn:
        _lingering.setdefault(path, None)
        _blocks[path] += 1
    try:
        yield
    finally:
        with _turn:
            _blocks[path] -= 1
            if not _blocks[path]:
                _close_lingering(path)
                del _lingering[path], _blocks[path]


def _close_lingering(path: Path, only: Connection | None = None) -> None:
    with _turn:
        if (connection := _lingering.get(path)) and only in (None, connection):
            _lingering[path] = None
            connection.close()


@contextmanager
def _connection(path: Path, read_only: bool) -> Iterator[Connection]:
    if not (read_only and path in _lingering):
        # A lingering reader has seen the version, and its lock has kept other writers out since.
        opening = _open if _lingering.get(path) else _open_current
        _close_lingering(path)
        with opening(path, read_only) as connection:
            yield connection
        return
    if not (shared := _lingering[path]):
        shared = _lingering[path] = _open_current(path, read_only)
        timer = threading.Timer(LINGER_SECONDS, _close_lingering, (path, shared))
        timer.daemon = True
        timer.start()
    yield shared


@contextmanager
def connect(path: Path, read_only: bool = False) -> Iterator[Connection]:
    """Open the warehouse, creating or migrating it first if need be.

    A call inside another `connect` to the same file shares the outer connection.
    """
    path = Path(path).resolve()
    with _turn, storage_errors(path):
        if path in _held:
            yield _held[path]
            return
        with _connection(path, read_only) as connection:
            _held[path] = connection
            try:
                yield connection
            finally:
                del _held[path]


@contextmanager
def transaction(path: Path) -> Iterator[Connection]:
    """Store everything that the block writes, or nothing."""
    with connect(path) as connection, _atomic(connection):
        yield connection


def query(path: Path, sql: str) -> tuple[list[str], list[tuple[Any, ...]]]:
    """Run a user's SELECT, and return the column names and the rows.

    The query cannot write, attach, read other files or change settings.
    """
    path = Path(path).resolve()
    with _turn, storage_errors(path):
        _close_lingering(path)
        _open_current(path, read_only=True).close()
        with _open(path, read_only=True, settings=_SETTINGS | _SANDBOX) as connection:
            try:
                statements = connection.extract_statements(sql)
                if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
                    raise WarehouseError("The warehouse is read-only here: give one SELECT query.")
                result = connection.execute(statements[0])
                return [column[0] for column in result.description], result.fetchall()
            except duckdb.PermissionException as error:
                raise WarehouseError("A query can read the warehouse, but no file.") from error
            except duckdb.Error as error:
                raise WarehouseError(f"The query failed. {error}") from error


def latest_version() -> int:
    return max(int(folder.name) for folder in SCHEMA.glob("[0-9][0-9][0-9]"))


@contextmanager
def storage_errors(path: Path) -> Iterator[None]:
    """Explain a full disk or a damaged file. Mistakes in our own SQL pass through."""
    try:
        yield
    except (duckdb.Error, OSError) as error:
        if _is_full(path, error):
            raise WarehouseError(
                f"The disk is full, so {path} could not be written. What was stored before is "
                "intact. Free some space and run the command again."
            ) from error
        unusable = isinstance(error, duckdb.IOException | duckdb.SerializationException)
        if unusable or _says(error, ["corrupt"], path):
            raise WarehouseError(_unreadable(path, error)) from error
        raise
    except RuntimeError as error:
        if str(error) == "Query interrupted":  # DuckDB's word for Ctrl-C, which is no failure.
            raise KeyboardInterrupt from error
        raise


def _says(error: Exception, signs: Sequence[str], path: Path) -> bool:
    """The file's own name may hold any word."""
    text = str(error).replace(str(path.parent), "").lower()
    return any(sign in text for sign in signs)


def _is_full(path: Path, error: Exception) -> bool:
    if getattr(error, "errno", None) == errno.ENOSPC or _says(error, _FULL, path):
        return True
    with suppress(OSError):
        if isinstance(error, duckdb.OperationalError | duckdb.FatalException):
            return shutil.disk_usage(path.parent).free < _LEAST_FREE_BYTES
    return False


def _unreadable(path: Path, error: Exception) -> str:
    """Damage is claimed only on evidence, as restoring a backup loses the later work."""
    cause = str(error).splitlines()[0]
    if _says(error, ["newer version"], path):
        return f"{path} was written by a newer version of DuckDB. Upgrade Tundracast. ({cause})"
    if _says(error, _DENIED, path):
        return f"You lack permission to use {path}. ({cause})"
    if isinstance(error, duckdb.SerializationException) or _says(error, _DAMAGED, path):
        return f"{path} is damaged or is not a warehouse. Restore it from a backup. ({cause})"
    return (
        f"{path} could not be read or written. Check that its drive is connected and has room, "
        f"and that you have the right to change it. ({cause})"
    )


def _open(path: Path, read_only: bool, settings: dict[str, Any] = _SETTINGS) -> Connection:
    deadline = time.monotonic() + LOCK_WAIT_SECONDS
    while True:
        try:
            return _connect(path, read_only, settings)
        except (duckdb.IOException, duckdb.ConnectionException) as error:
            locked = _says(error, _LOCKED, path)
            perhaps = _says(error, [_NOT_OPENED], path) and not _says(error, _DENIED + _FULL, path)
            if not (locked or perhaps):
                raise
            if time.monotonic() >= deadline:
                raise WarehouseError(_still_closed(path, error, locked)) from error
            time.sleep(0.1)


def _connect(path: Path, read_only: bool, settings: dict[str, Any]) -> Connection:
    try:
        return duckdb.connect(path, read_only=read_only, config=settings)
    except UnicodeDecodeError as error:  # Windows words its part of a message in a code page.
        raise duckdb.IOException(error.object.decode("cp1252", errors="replace")) from None


def _still_closed(path: Path, error: Exception, locked: bool) -> str:
    waited, cause = f"{LOCK_WAIT_SECONDS:g} s", str(error).splitlines()[0]
    state = (
        f"is locked: another program has it open, and still did after {waited}"
        if locked
        else f"could not be opened in {waited}: you lack permission, or another program has it open"
    )
    return (
        f"{path} {state}. Close that program (R, a database viewer or another Tundracast command) "
        f"and try again. ({cause})"
    )


def _open_current(path: Path, read_only: bool) -> Connection:
    if not path.exists():
        _create(path)
    # Look without writing first: opening for writing may already change a newer file.
    connection = _open(path, read_only=True)
    try:
        is_current = _stored_version(connection, path) == latest_version()
    except BaseException:
        connection.close()
        raise
    if is_current and read_only:
        return connection
    connection.close()
    if not is_current:
        _upgrade(path)
    return _open(path, read_only)


def _stored_version(connection: Connection, path: Path) -> int:
    try:
        [(version,)] = connection.execute("SELECT max(version) FROM schema_version").fetchall()
    except duckdb.CatalogException as error:
        raise WarehouseError(f"{path} is not a Tundracast warehouse.") from error
    if version > latest_version():
        raise WarehouseError(
            f"{path} was written by a newer Tundracast (schema version {version}; this one knows "
            f"up to {latest_version()}). It was left untouched. Upgrade Tundracast to use it."
        )
    return version


def _create(path: Path) -> None:
    """Build the file aside, so that a kill cannot leave half a warehouse under the real name."""
    with scratch_folder(path.parent, ".new-") as folder:
        draft = folder / path.name
        with _open(draft, read_only=False) as connection:
            connection.execute("CREATE TABLE schema_version (version INTEGER NOT NULL)")
            _migrate(connection, from_version=0)
            connection.execute("CHECKPOINT")
        try:
            # Unlike a rename, a link cannot replace what another process has just created.
            os.link(draft, path)
        except OSError:
            if not path.exists():
                draft.rename(path)


def _upgrade(path: Path) -> None:
    with _open(path, read_only=False) as connection:
        connection.execute("CHECKPOINT")
    # Windows cannot copy a file that is open for writing; a reader's lock keeps writers out.
    with _open(path, read_only=True) as connection:
        version = _stored_version(connection, path)
        if version == latest_version():
            return
        backup = path.with_name(f"{path.name}.v{version}.backup")
        draft = backup.with_name(f"{backup.name}.{os.getpid()}.part")
        try:
            shutil.copyfile(path, draft)
            draft.replace(backup)
        finally:
            draft.unlink(missing_ok=True)
    with _open(path, read_only=False) as connection:
        _migrate(connection, _stored_version(connection, path))


def _migrate(connection: Connection, from_version: int) -> None:
    for version in range(from_version + 1, latest_version() + 1):
        with _atomic(connection):
            for script in sorted((SCHEMA / f"{version:03d}").glob("*.sql")):
                connection.execute(script.read_text(encoding="utf-8"))
            connection.execute("INSERT INTO schema_version VALUES (?)", [version])


@contextmanager
def _atomic(connection: Connection) -> Iterator[None]:
    connection.begin()
    try:
        yield
    except BaseException:
        # After a failed write DuckDB has already rolled back; report the first error.
        with suppress(duckdb.Error):
            connection.rollback()
        raise
    connection.commit()
