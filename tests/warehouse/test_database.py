import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import duckdb
import pytest

from warehouse import database
from warehouse.database import connect, query, transaction
from warehouse.errors import WarehouseError
from warehouse.kinds import KINDS


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "tundracast.duckdb"
    with transaction(path) as connection:
        connection.execute("CREATE TABLE t AS SELECT 1 AS n")
    return path


@pytest.fixture
def next_schema(tmp_path, monkeypatch):
    """The folder of a schema version that a later release might add."""
    schema = shutil.copytree(database.SCHEMA, tmp_path / "schema")
    folder = schema / f"{database.latest_version() + 1:03d}"
    folder.mkdir()
    monkeypatch.setattr(database, "SCHEMA", schema)
    return folder


def test_the_schema_has_the_declared_columns(path):
    bookkeeping = {"extra", "file_row", "known_on", "delivery_id", "position", "is_current"}
    for kind in KINDS.values():
        names, _ = query(path, f"FROM inputs.{kind.name}")
        # A migration can add a column only at the end, so rows are inserted by name.
        assert set(names) - bookkeeping == set(kind.column_names)


def test_a_failed_transaction_stores_nothing(path):
    with pytest.raises(KeyError), transaction(path) as connection:
        connection.execute("INSERT INTO t VALUES (2)")
        raise KeyError
    assert query(path, "FROM t") == (["n"], [(1,)])


def test_threads_can_mix_reading_and_writing(path):
    def work(_):
        with transaction(path) as connection:
            connection.execute("UPDATE t SET n = n + 1")
        with connect(path, read_only=True) as connection:
            return connection.execute("FROM t").fetchall()[0][0]

    with ThreadPoolExecutor(4) as pool:
        assert max(pool.map(work, range(6))) == 7


def test_another_programs_lock_is_waited_for_and_then_explained(path, monkeypatch):
    hold = (
        "import duckdb, sys; c = duckdb.connect(sys.argv[1]); print(flush=True); sys.stdin.read()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", hold, path], **pipes) as other:
        other.stdout.readline()
        with monkeypatch.context() as patch:
            patch.setattr(database, "LOCK_WAIT_SECONDS", 0.2)
            with pytest.raises(WarehouseError, match="another program has it open"):
                query(path, "FROM t")
        other.stdin.close()
        assert query(path, "FROM t")[1] == [(1,)]


def test_a_newer_warehouse_is_refused_untouched(path):
    with transaction(path) as connection:
        connection.execute("INSERT INTO schema_version VALUES (999)")
    before = path.read_bytes()
    with pytest.raises(WarehouseError, match="newer Tundracast"), connect(path):
        pass
    assert path.read_bytes() == before


def test_a_migration_backs_up_first(path, next_schema):
    (next_schema / "a.sql").write_text("UPDATE t SET n = n + 1;")
    (next_schema / "b.sql").write_text("UPDATE t SET n = n * 10;")
    assert query(path, "FROM t")[1] == query(path, "FROM t")[1] == [(20,)]
    [backup] = path.parent.glob("*.backup")
    with duckdb.connect(backup, read_only=True) as connection:
        assert connection.execute("FROM t").fetchall() == [(1,)]


def test_a_failed_migration_changes_nothing(path, next_schema):
    (next_schema / "a.sql").write_text("UPDATE t SET n = 2; SELECT * FROM absent;")
    with pytest.raises(duckdb.CatalogException):
        query(path, "FROM t")
    shutil.rmtree(next_schema)
    assert query(path, "FROM t")[1] == [(1,)]


@pytest.mark.parametrize("keep", [0, 100, 20_000])
def test_a_damaged_file_is_explained(path, keep):
    path.write_bytes(path.read_bytes()[:keep])
    with pytest.raises(WarehouseError, match="damaged"):
        query(path, "FROM t")


@pytest.mark.parametrize(
    ("said", "message", "waits"),
    [
        ('Cannot open file "x": Access is denied.', "You lack permission", False),
        ('Cannot open file "x": Filen brukes av en annen prosess.', "another program", True),
        ('Cannot open file "x": Åtkomst nekad.'.encode("cp1252"), "lack permission.*Åtkomst", True),
        ('Could not write file "x": Nettverksnavnet er borte.', "drive is connected", False),
    ],
)
def test_what_windows_says_in_any_language_is_not_taken_for_damage(
    path, monkeypatch, said, message, waits
):
    attempts = []

    def refuse(*_, **__):
        attempts.append(said)
        raise duckdb.IOException(f"IO Error: {said if isinstance(said, str) else said.decode()}")

    monkeypatch.setattr(duckdb, "connect", refuse)
    monkeypatch.setattr(database, "LOCK_WAIT_SECONDS", 3)
    monkeypatch.setattr(database, "time", SimpleNamespace(monotonic=attempts.__len__, sleep=float))
    with pytest.raises(WarehouseError, match=message) as refusal:
        query(path, "FROM t")
    assert "backup" not in str(refusal.value)
    assert (len(attempts) > 1) == waits


@pytest.mark.parametrize(
    "sql",
    [
        "DELETE FROM t",
        "SELECT 1; DELETE FROM t",
        "COPY t TO '{folder}/out.csv'",
        "ATTACH '{folder}/other.duckdb'",
        "SET enable_external_access = true",
        "FROM read_csv('{folder}/private.csv')",
        "FROM '{folder}/private.csv'",
        "FROM glob('{folder}/*')",
        "SELEC 1",
        "",
    ],
)
def test_a_query_cannot_write_or_read_other_files(path, sql):
    (path.parent / "private.csv").write_text("a\n1\n")
    before = {file: file.read_bytes() for file in path.parent.iterdir()}
    with pytest.raises(WarehouseError):
        query(path, sql.format(folder=path.parent.as_posix()))
    assert {file: file.read_bytes() for file in path.parent.iterdir()} == before


def test_settings_and_queries_do_not_import_pandas():
    code = (
        "import sys, flows.settings.source, warehouse.database; sys.exit('pandas' in sys.modules)"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], cwd=database.SCHEMA.parents[1]).returncode == 0
    )


def test_a_stop_in_the_middle_of_a_query_is_a_stop_and_stores_nothing(path):
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), transaction(path) as connection:
            connection.execute("INSERT INTO t VALUES (2)")
            threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
            connection.execute("SELECT sum(hash(range)) FROM range(600_000_000)").fetchall()
    finally:
        signal.signal(signal.SIGINT, earlier)
    assert query(path, "SELECT n FROM t")[1] == [(1,)]
