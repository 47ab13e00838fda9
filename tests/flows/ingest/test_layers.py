"""Files that are read together, and files that are read again."""

import pytest

from flows.ingest.storing import ingest_source
from flows.settings.source import Source
from tests.flows.ingest.test_ingest import stored, write
from tests.warehouse.samples import advised
from warehouse.database import query, transaction
from warehouse.errors import DataError

LINES = {"format": "distance", "files": "data/*.csv", "constants": {"design": "line", "year": 2022}}


def test_two_tables_are_joined_on_the_advice_given_and_archived_each_by_itself(tmp_path):
    groups = write(tmp_path / "data/groups.csv", "site,distance_m,group_size\nA,30,4\n")
    sites = write(tmp_path / "data/lines.csv", "site,effort\nA,3\nB,2\n")
    with pytest.raises(DataError) as refusal:
        ingest_source(tmp_path, "lines", Source(**LINES))
    source = Source(**LINES, **advised(str(refusal.value)))
    ingest_source(tmp_path, "lines", source)
    archived = {path.read_bytes() for path in (tmp_path / "archive").iterdir()}
    assert {groups.read_bytes(), sites.read_bytes()} < archived
    assert ingest_source(tmp_path, "lines", source, [sites]).unchanged

    write(sites, "site,effort\nA,3\nB,2.5\n")
    assert ingest_source(tmp_path, "lines", source).files[0].revised == 1
    assert stored(tmp_path, "lines")["surveys"]["effort"].tolist() == [3, 2.5]
    with pytest.raises(DataError, match="read together"):
        ingest_source(tmp_path, "lines", source, [write(tmp_path / "late.csv", "site\n")])


def test_what_an_earlier_release_misread_is_superseded_and_the_rest_is_kept(tmp_path):
    header = "region,site,effort,distance_m,group_size\n"
    write(tmp_path / "data/east.csv", header + "East,1,3,30,4\n")
    write(tmp_path / "data/west.csv", header + "West,1,2,20,9\n")
    ingest_source(tmp_path, "lines", Source(**LINES))
    with transaction(tmp_path / "tundracast.duckdb") as connection:
        connection.execute("UPDATE inputs.deliveries SET settings_sha256 = 'of an earlier release'")
        connection.execute("UPDATE inputs.detections SET group_size = 1 WHERE group_size = 9")
    result = ingest_source(tmp_path, "lines", Source(**LINES))
    assert [(file.unchanged, file.revised) for file in result.files] == [(True, 0), (False, 1)]
    sql = "SELECT group_size, is_current FROM inputs.detections ORDER BY ALL"
    assert query(tmp_path / "tundracast.duckdb", sql)[1] == [(1, False), (4, True), (9, True)]
    found = stored(tmp_path, "lines")
    groups = found["detections"].merge(found["surveys"], on="survey_id")
    assert groups[["site", "group_size"]].to_numpy().tolist() == [["East 1", 4], ["West 1", 9]]
    assert ingest_source(tmp_path, "lines", Source(**LINES)).unchanged


def test_many_rows_without_a_site_refuse_the_file_and_name_the_way_in(tmp_path):
    write(tmp_path / "n.csv", "site,year,species,count\nA,2020,hare,1\nNA,2020,hare,2\n")
    settings = {"format": "counts", "files": "n.csv"}
    with pytest.raises(DataError, match=r"row 3: site is missing.*if it is a name") as refusal:
        ingest_source(tmp_path, "n", Source(**settings))
    result = ingest_source(tmp_path, "n", Source(**settings, **advised(str(refusal.value))))
    assert result.files[0].left_out == {"site is blank, listed in `leave_out`": 1}
