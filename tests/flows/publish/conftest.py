import pytest

from flows.project_folder import ProjectFolder
from tests.flows.publish.cycle import DAY, TWO
from tests.flows.publish.mail_server import free_settings
from tests.projects import issue, make_project

settings = pytest.fixture(free_settings, name="settings")


@pytest.fixture(scope="session")
def issued(tmp_path_factory):
    """Foxes and rabbits, each with a forecast that has not been reported."""
    project = make_project(tmp_path_factory.mktemp("issued"), TWO)
    with ProjectFolder(project.folder).alone():
        for name in ("fox", "rabbit"):
            issue(project, name, DAY)
    return project
