import pytest

from tests.flows.publish.mail_server import free_settings

settings = pytest.fixture(free_settings, name="settings")
