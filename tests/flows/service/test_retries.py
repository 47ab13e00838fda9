"""Downloads and mail that fail at first, against servers on loopback."""

import pytest

from flows.service import setup
from tests.flows.publish.mail_server import A, B, C, Inbox, free_settings, serving
from tests.flows.service.test_record import last_run
from tests.projects import make_project, replace_in_settings
from tests.warehouse.downloads.conftest import _own_environment, portal  # noqa: F401
from warehouse.downloads.transfer import Limits


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    setup.prepare()
    from flows.service import tasks

    for task in (tasks.download, tasks.mail):
        monkeypatch.setattr(task, "retry_delay_seconds", 0)
    monkeypatch.setattr("warehouse.downloads.fetch.Limits", lambda: Limits(attempts=1))


@pytest.mark.parametrize(("status", "attempts"), [(503, 2), (404, 1)])
def test_a_download_is_tried_again_if_the_trouble_may_pass(tmp_path, portal, status, attempts):  # noqa: F811
    project = make_project(tmp_path)
    url = portal.serve("/counts.csv", (tmp_path / "counts.csv").read_bytes())
    portal.replies["/counts.csv"].insert(0, (status, b"", {}))
    found = {"name": "foxes_v1", "private": False, "resources": [{"name": "a.csv", "url": url}]}
    answer = {"success": True, "result": {"count": 1, "results": [found]}}
    portal.serve("/api/3/action/package_search", answer)
    portal.serve("/api/3/action/package_show", {"success": True, "result": found})
    dataset = f'coat = {{ name = "foxes", api_url = "{portal.url}/api/3" }}'
    replace_in_settings(project, 'files = "counts.csv"', dataset)
    assert project.run("2011-01-15").ok == (attempts == 2)
    assert last_run(project)[0]["download spotlight"].run_count == attempts


def test_mail_is_tried_again_and_goes_once_and_a_final_refusal_is_still_reported(tmp_path):
    class Greylisting(Inbox):
        async def handle_RCPT(self, server, session, envelope, address, options):
            reply = await super().handle_RCPT(server, session, envelope, address, options)
            self.replies.pop(address, None)
            return reply

    settings, inbox = free_settings(), Greylisting()
    inbox.replies = {B: "451 4.7.1 Try again later", C: "550 5.1.1 No such user"}
    mail = f"""
        [mail]
        host = "{settings.host}"
        port = {settings.port}
        security = "none"
        sender = "forecasts@example.org"
        recipients = {{ fox = ["{A}", "{B}", "{C}"] }}
    """
    project = make_project(tmp_path, top=mail)
    with serving(settings, inbox):
        outcome = project.run("2011-01-15")
    assert inbox.addresses() == [A, B]
    assert {f"Mailed {A}", f"Mailed {B}"} <= set(outcome.messages)
    [problem] = outcome.problems
    assert f"{C} was rejected" in problem
    assert last_run(project)[0]["mail"].run_count == 2
