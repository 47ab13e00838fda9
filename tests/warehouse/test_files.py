"""Windows refuses to replace a file that is open. The refusal is imitated here."""

import os
import stat
import sys
from pathlib import Path

import pytest

from warehouse import files
from warehouse.scratch import scratch_folder


@pytest.fixture
def open_in_a_viewer(tmp_path, monkeypatch):
    held, replace = tmp_path / "brief.pdf", Path.replace
    held.write_bytes(b"old")

    def refusing(draft, target):
        if target == held:
            raise PermissionError(13, "Ingen tilgang")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr(files, "WAITS_SECONDS", (0,))
    return held


def test_a_reader_gets_the_new_file_beside_the_one_that_is_open(open_in_a_viewer, tmp_path):
    assert files.write_for_reader(open_in_a_viewer, b"old") == open_in_a_viewer
    assert files.write_for_reader(open_in_a_viewer, b"new").name == "brief-new1.pdf"
    left = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert left == {"brief.pdf": b"old", "brief-new1.pdf": b"new"}


def test_a_file_that_must_keep_its_name_is_explained(open_in_a_viewer):
    with pytest.raises(files.FileInUseError, match="Close the program"):
        files.write_atomically(open_in_a_viewer, b"new")


@pytest.mark.skipif(sys.platform == "win32", reason="reads POSIX rights")
def test_a_scratch_folder_has_the_rights_of_any_other(tmp_path):
    before = os.umask(0o022)
    try:
        with scratch_folder(tmp_path, ".new-") as folder:
            assert stat.S_IMODE(folder.stat().st_mode) & 0o777 == 0o755
    finally:
        os.umask(before)
    assert not folder.exists()
