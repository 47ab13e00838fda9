import shutil

import pytest

import tundracast
from tests.desks import goose_project


@pytest.fixture(scope="package")
def first_file_in(tmp_path_factory):
    return goose_project(tmp_path_factory.mktemp("geese"))


@pytest.fixture
def geese(first_file_in, tmp_path):
    return tundracast.Project(shutil.copytree(first_file_in.folder, tmp_path / "geese"))
