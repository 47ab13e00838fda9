import fnmatch
import io
import logging
import traceback
import zipfile
from dataclasses import replace

import pytest
from pydantic import ValidationError

from warehouse.downloads.coat import key_for
from warehouse.downloads.errors import DownloadError
from warehouse.downloads.fetch import download
from warehouse.downloads.portals import CoatDataset, GbifDataset
from warehouse.downloads.transfer import Limits

QUICK = Limits(attempts=3, first_wait_seconds=0)
UUID = "00000000-1111-2222-3333-444444444444"
ENDPOINTS = f"/v1/dataset/{UUID}/endpoint"
SEARCH = "/api/3/action/package_search"
SHOW = "/api/3/action/package_show"
KEY = "key-of-the-test"


def zipped(text):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo("event.txt"), text)
    return buffer.getvalue()


def gbif(portal, version=None):
    url = portal.serve("/archive.do", zipped("first")) + "?r=lines"
    eml = {"type": "EML", "url": portal.url + "/eml.do?r=lines"}
    portal.serve(ENDPOINTS, [eml, {"type": "DWC_ARCHIVE", "url": url}])
    return GbifDataset(key=UUID, version=version, api_url=portal.url + "/v1")


def coat(portal, packages, version=None, private=(), closed=(), **settings):
    """As on the portal, a search shows only the highest matching version of each data set.

    Its addresses are those of the index, which knows no user. The `closed` files need the key.
    """

    def package(name, has_key):
        resources = [
            {"name": n, "url": "#resource-under-embargo" if n in closed and not has_key else url}
            for n, url in packages[name].items()
        ]
        return {"name": name, "private": name in private, "resources": resources}

    def show(query):
        return {"success": True, "result": package(query["id"], portal.requests[-1][2] == KEY)}

    def search(query):
        shown = [n for n in packages if query["include_private"] == "true" or n not in private]
        matching = fnmatch.filter(shown, query["q"].removeprefix("name:"))
        matching.sort(key=lambda name: int(name.rpartition("_v")[2]))
        highest = {name.rpartition("_v")[0]: name for name in matching}
        results = [package(name, has_key=False) for name in highest.values()]
        return {"success": True, "result": {"count": len(results), "results": results}}

    portal.replies |= {SEARCH: [search], SHOW: [show]}
    settings = {"name": "voles", "api_url": portal.url + "/api/3"} | settings
    return CoatDataset(version=version, **settings)


@pytest.mark.parametrize(("version", "pin"), [(None, {}), ("1.10", {"v": ["1.10"]})])
def test_gbif_archive_is_fetched_latest_or_pinned(portal, tmp_path, version, pin):
    (path,) = download(gbif(portal, version), tmp_path / "new", QUICK)
    assert path.read_bytes() == zipped("first")
    assert portal.requests[-1] == ("/archive.do", {"r": ["lines"]} | pin, None)


def test_a_pin_that_the_publisher_would_ignore_is_refused(portal, tmp_path):
    dataset = gbif(portal, "1.2")
    portal.serve(ENDPOINTS, [{"type": "DWC_ARCHIVE", "url": portal.serve("/a.zip", zipped("x"))}])
    with pytest.raises(DownloadError, match="only the latest"):
        download(dataset, tmp_path, QUICK)


def test_passing_trouble_is_retried_from_the_first_byte(portal, tmp_path):
    dataset = gbif(portal)
    cut_short = (200, b"x" * 900, {"Content-Length": 5000})
    portal.replies["/archive.do"][:0] = [(503, b"", {"Retry-After": "0"}), cut_short]
    assert download(dataset, tmp_path, QUICK)[0].read_bytes() == zipped("first")


@pytest.mark.parametrize(
    ("path", "reply", "message", "requests"),
    [
        (ENDPOINTS, (404, b"", {}), "404 Not Found. Check the data set", 1),
        (ENDPOINTS, (200, b"<html>", {}), "did not reply in JSON", 1),
        (ENDPOINTS, (200, b'{"a": 1}', {}), "not a list of endpoints", 1),
        (ENDPOINTS, (200, b"[]", {}), "not published as a Darwin Core Archive", 1),
        (ENDPOINTS, (200, b'[{"type": "DWC_ARCHIVE"}]', {}), "without a web address", 1),
        ("/archive.do", (200, b"", {}), "empty reply", 1),
        ("/archive.do", (200, zipped("second")[:-30], {}), "not a whole zip", 1),
        ("/archive.do", (200, b"x" * 2001, {}), "larger than the limit", 1),
        ("/archive.do", (500, b"", {}), "failed 3 times.*500 Internal Server Error", 3),
        ("/archive.do", (200, b"PK", {"Content-Length": 99}), "cut short", 3),
        ("/archive.do", (302, b"", {"Location": "/archive.do"}), "redirects more than 5", 6),
    ],
)
def test_a_bad_reply_is_explained_and_leaves_the_last_download(
    portal, tmp_path, path, reply, message, requests
):
    dataset = gbif(portal)
    (kept,) = download(dataset, tmp_path, QUICK)
    portal.replies[path] = [reply]
    portal.requests.clear()
    with pytest.raises(DownloadError, match=f"GBIF {UUID}: .*{message}"):
        download(dataset, tmp_path, replace(QUICK, max_bytes=2000))
    assert [asked for asked, _, _ in portal.requests].count(path) == requests
    assert list(tmp_path.iterdir()) == [kept]
    assert kept.read_bytes() == zipped("first")


def test_a_silent_or_endless_server_times_out(portal, tmp_path):
    dataset = gbif(portal)
    with pytest.raises(DownloadError, match="was not complete after"):
        download(dataset, tmp_path, replace(QUICK, total_seconds=-1))
    portal.replies[ENDPOINTS] = ["silence"]
    with pytest.raises(DownloadError, match="did not answer in time"):
        download(dataset, tmp_path, replace(QUICK, silence_seconds=0.05))


def test_coat_takes_the_highest_version_under_the_same_names(portal, tmp_path):
    packages = {
        f"voles_v{n}": {
            f"voles_v{n}_2020.txt": portal.serve(f"/{n}", f"version {n}".encode()),
            "voles_coordinates.txt": portal.url + "/absent",
            "voles_aux.txt": portal.url + "/absent",
            "Voles_README.pdf": "#resource-under-embargo",
        }
        for n in (10, 9)
    } | {"voles_varanger_v11": {}}
    (pinned,) = download(coat(portal, packages, 9), tmp_path, QUICK)
    assert (pinned.name, pinned.read_bytes()) == ("voles_2020.txt", b"version 9")
    assert download(coat(portal, packages), tmp_path, QUICK) == [pinned]
    assert pinned.read_bytes() == b"version 10"


@pytest.mark.parametrize(
    ("private", "version", "taken", "announced"),
    [({2}, None, b"1", False), ({2}, 2, b"2", True), ({1, 2}, None, b"2", True)],
)
def test_a_private_version_is_never_taken_unannounced(
    portal, tmp_path, caplog, monkeypatch, private, version, taken, announced
):
    monkeypatch.setattr(logging.getLogger("tundracast"), "propagate", True)
    packages = {f"voles_v{n}": {"a.txt": portal.serve(f"/{n}", b"%d" % n)} for n in (1, 2)}
    dataset = coat(portal, packages, version, {f"voles_v{n}" for n in private})
    assert download(dataset, tmp_path, QUICK)[0].read_bytes() == taken
    assert ("is private" in caplog.text) == announced


@pytest.mark.parametrize(
    ("name", "patterns", "taken"),
    [
        ("voles", [], ["V_counts_2020.txt", "V_counts_2021.txt", "V_weights_2020.txt"]),
        ("voles", "v_counts_*", ["V_counts_2020.txt", "V_counts_2021.txt"]),
        ("voles", ["*metadata*", "*weights*"], ["V_counts_metadata.txt", "V_weights_2020.txt"]),
        ("voles_metadata", "*a.txt", ["V_counts_metadata.txt"]),
    ],
)
def test_files_are_chosen_by_name(portal, tmp_path, name, patterns, taken):
    names = [
        "counts_2020.txt",
        "counts_2021.txt",
        "counts_metadata.txt",
        "weights_2020.txt",
        "x.pdf",
    ]
    packages = {f"{name}_v1": {f"V_{n}": portal.serve("/a", b"rows") for n in names}}
    paths = download(coat(portal, packages, name=name, files=patterns), tmp_path, QUICK)
    assert [path.name for path in paths] == taken
    with pytest.raises(DownloadError, match=r"like 'traps\*'. It has V_counts_\*.txt, "):
        download(coat(portal, packages, name=name, files="traps*"), tmp_path, QUICK)


@pytest.mark.parametrize(
    ("files", "version", "message"),
    [
        ({"a.txt": "/a", "b.txt": None}, None, "under embargo: b.txt.*COAT_API_KEY"),
        ({"readme.txt": "/a"}, None, "no data files"),
        ({"a.txt": "/a"}, 2, "no version 2; the portal has 1"),
        ({"a.txt": "/a", "b.txt": "/login"}, None, "web page came in place of b.txt"),
        ({"a.txt": "/a", "A.txt": "/a"}, None, "two files of the same name"),
    ],
)
def test_coat_gives_all_files_or_none(portal, tmp_path, files, version, message):
    portal.serve("/a", b"t_year;v_abundance")
    portal.serve("/login", b"\n<!DOCTYPE html><html>")
    urls = {n: portal.url + p if p else "#resource-under-embargo" for n, p in files.items()}
    with pytest.raises(DownloadError, match=message):
        download(coat(portal, {"voles_v1": urls}, version), tmp_path, QUICK)
    assert not list(tmp_path.iterdir())


def test_a_key_with_access_opens_the_files_under_embargo(portal, tmp_path, monkeypatch):
    files = {"a.txt": portal.serve("/a", b"open"), "b.txt": portal.serve("/b", b"closed")}
    dataset = coat(portal, {"voles_v1": files}, closed={"b.txt"})
    with pytest.raises(DownloadError, match=r"under embargo: b\.txt"):
        download(dataset, tmp_path, QUICK)
    monkeypatch.setenv("COAT_API_KEY", KEY)
    assert [path.read_bytes() for path in download(dataset, tmp_path, QUICK)] == [
        b"open",
        b"closed",
    ]
    portal.serve(SHOW, {"success": False})
    with pytest.raises(DownloadError, match="not a CKAN data set"):
        download(dataset, tmp_path, QUICK)


def test_coat_explains_an_empty_or_foreign_search_result(portal, tmp_path):
    dataset = coat(portal, {})
    with pytest.raises(DownloadError, match="no data set of that name"):
        download(dataset, tmp_path, QUICK)
    portal.serve(SEARCH, {"success": False})
    with pytest.raises(DownloadError, match="not a CKAN search result"):
        download(dataset, tmp_path, QUICK)


def test_names_from_the_server_stay_in_the_folder(portal, tmp_path):
    names = ["../up.txt", "..\\back.txt", str(tmp_path / "absolute.txt"), "..", "NUL.txt", "c:d"]
    files = dict.fromkeys(names, portal.serve("/a", b"rows"))
    paths = download(coat(portal, {"voles_v1": files}), tmp_path / "inside", QUICK)
    assert len(paths) == len(names)
    assert set(tmp_path.rglob("*")) == {tmp_path / "inside", *paths}
    assert {"up.txt", "back.txt", "file_NUL.txt", "c_d"} < {path.name for path in paths}


def test_the_key_goes_to_the_portal_alone(portal, elsewhere, tmp_path, monkeypatch):
    monkeypatch.setenv("COAT_API_KEY", KEY + "\n")
    stored = elsewhere.serve("/stored", b"rows")
    portal.replies["/moved"] = [(302, b"", {"Location": stored})]
    files = {"linked.txt": stored, "moved.txt": portal.url + "/moved"}
    download(coat(portal, {"voles_v1": files}), tmp_path, QUICK)
    assert [key for _, _, key in portal.requests] == [KEY] * 3
    assert [key for _, _, key in elsewhere.requests] == [None, None]


@pytest.mark.parametrize("key", [KEY, KEY + "\nsecond line", KEY + "ø"])
def test_the_key_reaches_no_log_or_message(portal, tmp_path, monkeypatch, caplog, key):
    monkeypatch.setenv("COAT_API_KEY", key)
    caplog.set_level(logging.DEBUG)
    dataset = coat(portal, {})
    portal.replies[SEARCH] = [(503, KEY.encode(), {}), (403, KEY.encode(), {})]
    with pytest.raises(DownloadError, match=r"403 Forbidden|characters that no key has") as caught:
        download(dataset, tmp_path, QUICK)
    assert KEY not in caplog.text + "".join(traceback.format_exception(caught.value))


def test_the_key_is_not_given_out_for_plain_http(monkeypatch):
    monkeypatch.setenv("COAT_API_KEY", KEY)
    with pytest.raises(DownloadError, match="unencrypted"):
        key_for(CoatDataset(name="voles", api_url="http://portal.invalid/api/3"))


@pytest.mark.parametrize(
    ("kind", "settings", "message"),
    [
        (GbifDataset, {"key": UUID, "version": 1.10}, "in quotes"),
        (GbifDataset, {"key": "lines"}, "pattern"),
        (CoatDataset, {"name": "voles_v3"}, "version = 3"),
        (CoatDataset, {"name": "voles", "key": "x"}, "Extra inputs"),
        (CoatDataset, {"name": "voles", "api_url": "portal"}, "https://"),
    ],
)
def test_mistaken_settings_are_refused(kind, settings, message):
    with pytest.raises(ValidationError, match=message):
        kind(**settings)
