import pytest

import tundracast


@pytest.fixture
def project(tmp_path):
    return tundracast.init(tmp_path / "project")


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    return write
