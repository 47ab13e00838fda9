import hashlib
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path

import pytest

from flows.ingest.storing import ingest_source, read_files
from flows.settings.source import Source
from tests.warehouse.samples import SAMPLES, assert_same
from warehouse import limits, records
from warehouse.database import connect, query
from warehouse.errors import DataError, WarehouseError

SETTINGS = {"format": "covariates", "files": "data/*.csv", "wide": {"snow": "cm"}}
SOURCE = Source(**SETTINGS)
FIRST = "year,cm\n2018,1\n2019,2\n2020,3\n2021,4\n"
REVISED = "year,cm\n2018,1\n2020,3.5\n2021,4\n2022,5\n"
REPOSITORY = Path(__file__).parents[3]


@pytest.fixture(scope="module")
def first_project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    write(folder / "data/snow.csv", FIRST)
    ingest_source(folder, "snow", SOURCE)
    return folder


@pytest.fixture
def project(first_project, tmp_path):
    """A project that has ingested FIRST, and has since been moved."""
    return shutil.copytree(first_project, tmp_path / "moved [å]")


def write(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(text.encode())
    return path


def stored(folder, source="snow", as_of=None):
    with connect(folder / "tundracast.duckdb", read_only=True) as connection:
        return records.read(connection, source, as_of)


def values(folder, as_of=None):
    return stored(folder, as_of=as_of)["covariates"]["value"].tolist()


def tally(result):
    return [(file.added, file.revised, file.withdrawn) for file in result.files]


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def in_another_process(folder, preamble="", ending=""):
    code = (
        f"import os, pathlib, sys\n"
        f"from flows.ingest import storing\nfrom flows.settings import source\n{preamble}\n"
        f"storing.ingest_source(pathlib.Path(sys.argv[1]), 'snow', source.Source(**{SETTINGS}))\n"
    )
    return subprocess.run([sys.executable, "-c", code + ending, folder], cwd=REPOSITORY).returncode


@pytest.mark.parametrize(
    ("format_name", "settings"),
    [
        ("distance", {"columns": {"municipality": "locality"}, "keep": ["Locality", "Effort"]}),
        ("carcasses", {}),
    ],
)
def test_what_is_stored_is_what_was_read(project, format_name, settings):
    path = write(project / "table.csv", SAMPLES[format_name])
    source = Source(format=format_name, files="table.csv", **settings)
    ingest_source(project, "other", source)
    assert_same(stored(project, "other"), read_files(source, [path]))


def test_the_file_is_archived_by_hash_and_rows_wait_until_known(project):
    sha256 = hashlib.sha256(FIRST.encode()).hexdigest()
    assert (project / "archive" / f"{sha256}.csv").read_bytes() == FIRST.encode()
    with connect(project / "tundracast.duckdb") as connection:
        versions = records.versions(connection, ["snow"])
    assert versions == [{"source": "snow", "file": "data/snow.csv", "sha256": sha256}]
    assert values(project, date(2019, 12, 30)) == [1]
    assert values(project, date(2019, 12, 31)) == [1, 2]


def test_repeating_an_ingest_changes_nothing_and_skips_the_checks(project):
    before = snapshot(project)
    assert in_another_process(project, ending="sys.exit('great_expectations' in sys.modules)") == 0
    assert ingest_source(project, "snow", Source(**SETTINGS, credit="The county")).unchanged
    assert snapshot(project) == before


def test_a_revision_supersedes_keeps_the_old_rows_and_can_be_undone(project):
    write(project / "data/snow.csv", REVISED + "2023,NA\n")
    assert tally(ingest_source(project, "snow", SOURCE)) == [(1, 1, 1)]
    assert values(project) == [1, 3.5, 4, 5]
    old = "SELECT value FROM inputs.covariates WHERE NOT is_current ORDER BY year"
    assert query(project / "tundracast.duckdb", old)[1] == [(1,), (2,), (3,), (4,)]
    with connect(project / "tundracast.duckdb") as connection:
        notes = [
            (note["message"][:36], note["rows"]) for note in records.notes(connection, ["snow"])
        ]
    assert notes == [
        ("value is missing", 1),
        ("1 stored row of covariates revised (", None),
        ("1 stored row of covariates withdrawn", None),
    ]
    write(project / "data/snow.csv", FIRST)
    ingest_source(project, "snow", SOURCE)
    assert values(project) == [1, 2, 3, 4]


def test_a_revision_by_hand_outlasts_plain_ingests_and_new_settings(project, tmp_path):
    handed = write(tmp_path / "mail/revised.csv", REVISED)
    assert tally(ingest_source(project, "snow", SOURCE, [handed])) == [(1, 1, 1)]
    assert ingest_source(project, "snow", SOURCE, [handed]).unchanged
    handed.unlink()
    assert ingest_source(project, "snow", SOURCE).unchanged
    assert values(project) == [1, 3.5, 4, 5]
    earlier = Source(**SETTINGS, known="06-01")
    ingest_source(project, "snow", earlier)
    assert values(project, date(2022, 6, 1)) == [1, 3.5, 4, 5]
    ingest_source(project, "snow", earlier.model_copy(update={"withdrawn": ["revised.csv"]}))
    assert values(project) == [1, 2, 3, 4]


def test_each_seasons_file_adds_even_under_the_same_name(project, tmp_path):
    for year in (2022, 2023):
        handed = write(tmp_path / "export.csv", f"year,cm\n{year},{year - 2017}\n")
        assert tally(ingest_source(project, "snow", SOURCE, [handed])) == [(1, 0, 0)]
    assert values(project) == [1, 2, 3, 4, 5, 6]


def test_handing_in_the_listed_file_restores_it(project, tmp_path):
    ingest_source(project, "snow", SOURCE, [write(tmp_path / "slip.csv", "year,cm\n2019,9\n")])
    assert tally(ingest_source(project, "snow", SOURCE, [project / "data/snow.csv"])) == [(0, 1, 0)]
    assert values(project) == [1, 2, 3, 4]


def test_overlap_counts_once_and_a_file_that_goes_takes_its_rows(project):
    extra = write(project / "data/update.csv", "year,cm\n2021,4.5\n2022,5\n")
    ingest_source(project, "snow", SOURCE)
    assert values(project) == [1, 2, 3, 4.5, 5]
    extra.unlink()
    result = ingest_source(project, "snow", SOURCE)
    assert values(project) == [1, 2, 3, 4]
    assert "no longer include" in "\n".join(result.lines())


def test_captures_are_read_again_when_their_stations_change(project):
    stations = Source(format="stations", files="stations.csv")
    captures = Source(format="captures", files="captures.csv", stations="stations")
    write(project / "captures.csv", "site,year,season,day1\n2,2020,spring,1\n")
    with pytest.raises(DataError, match="ingest it first"):
        ingest_source(project, "captures", captures)
    for last_year, n_animals in (("2017", 0), ("2020", 1)):
        write(project / "stations.csv", SAMPLES["stations"].replace("2017", last_year))
        ingest_source(project, "stations", stations)
        ingest_source(project, "captures", captures)
        assert len(stored(project, "captures")["captures"]) == n_animals


def test_one_bad_file_leaves_the_project_as_it_was(project):
    write(project / "data/snow.csv", REVISED)
    write(project / "data/winter.csv", "year,cm\n2030,1\n2030,2\n")
    before = snapshot(project)
    with pytest.raises(DataError, match=r"data/winter.csv, row 2: duplicate of row 3"):
        ingest_source(project, "snow", SOURCE)
    assert snapshot(project) == before


def test_an_oversized_file_is_refused_unread(project, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 10)
    with pytest.raises(DataError, match=r"snow.csv: .*the limit"):
        ingest_source(project, "snow", SOURCE)


def test_two_ingests_at_once_store_the_file_once(project):
    write(project / "data/snow.csv", REVISED)
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda _: ingest_source(project, "snow", SOURCE), range(2)))
    assert sorted(result.unchanged for result in results) == [False, True]
    assert values(project) == [1, 3.5, 4, 5]


@pytest.mark.parametrize("room_bytes", [10, 300], ids=["for the archive", "for the warehouse"])
def test_a_full_disk_loses_nothing(project, room_bytes):
    resource = pytest.importorskip("resource")
    write(project / "data/snow.csv", REVISED)
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(WarehouseError, match="disk is full"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (room_bytes, usual[1]))
        try:
            ingest_source(project, "snow", SOURCE)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert values(project) == [1, 2, 3, 4]
    assert tally(ingest_source(project, "snow", SOURCE)) == [(1, 1, 1)]


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        ("os.fsync", [1, 2, 3, 4]),
        ("storing.deliveries.add", [1, 2, 3, 4]),
        ("storing.deliveries.put_in_use", [1, 2, 3, 4]),
        ("duckdb.DuckDBPyConnection.commit", [1, 3.5, 4, 5]),
    ],
)
@pytest.mark.slow
def test_a_kill_after_any_step_loses_nothing(project, step, expected):
    write(project / "data/snow.csv", REVISED)
    preamble = (
        f"import duckdb\nstep = {step}\n"
        f"{step} = lambda *arguments: (step(*arguments), os.kill(os.getpid(), 9))"
    )
    assert abs(in_another_process(project, preamble)) == 9
    assert values(project) == expected
    ingest_source(project, "snow", SOURCE)
    assert values(project) == [1, 3.5, 4, 5]
    count = "SELECT count(*) FROM inputs.covariates"
    assert query(project / "tundracast.duckdb", count)[1] == [(8,)]


def test_a_shared_group_is_stored_as_a_half_and_whole_counts_stay_whole(tmp_path):
    source = Source(format="counts", files="data/*.csv", constants={"species": "lynx"})
    total = (tmp_path / "tundracast.duckdb", "SELECT sum(count) FROM inputs.counts")
    write(tmp_path / "data/1.csv", "site,year,count\nA,2020,12\nB,2020,3\n")
    ingest_source(tmp_path, "groups", source)
    assert repr(query(*total)[1]) == "[(15,)]"
    assert stored(tmp_path, "groups")["counts"]["count"].dtype == "int64"
    write(tmp_path / "data/2.csv", "site,year,count\nA,2021,15.5\nB,2021,4\n")
    assert "count is 15.5" in "\n".join(ingest_source(tmp_path, "groups", source).lines())
    assert stored(tmp_path, "groups")["counts"]["count"].tolist() == [12, 15.5, 3, 4]
    write(tmp_path / "data/3.csv", "site,year,count\nA,2022,15.4\n")
    with pytest.raises(DataError, match=r"row 2.*nor a half"):
        ingest_source(tmp_path, "groups", source)
