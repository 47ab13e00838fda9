from concurrent.futures import ThreadPoolExecutor

import pytest
from typer.testing import CliRunner

import tundracast
from flows.desk import users
from tundracast.cli import app


@pytest.fixture
def project(tmp_path):
    return tundracast.init(tmp_path)


def secret(link):
    return link.strip().partition("key=")[2]


def test_no_secret_is_stored(project):
    link = secret(project.users.add("the board"))
    session = project.users.sign_in(link)
    assert project.users.signed_in(session).role == "viewer"
    stored = b"".join(path.read_bytes() for path in project.folder.rglob("*") if path.is_file())
    assert link.encode() not in stored and session.encode() not in stored
    for stolen in stored.decode().split('"'):
        assert not project.users.signed_in(stolen) and not project.users.sign_in(stolen)


def test_a_new_link_ends_the_old_one_and_keeps_the_role(project):
    old = secret(project.users.add("Ecologist", "editor"))
    session = project.users.sign_in(old)
    new = secret(project.users.add("ecologist"))
    assert not project.users.sign_in(old) and not project.users.signed_in(session)
    assert project.users.signed_in(project.users.sign_in(new)).may_edit
    assert len(project.users.list()) == 1


def test_a_session_ends_alone_when_it_is_signed_out_or_old(project, monkeypatch):
    link = secret(project.users.add("warden"))
    phone, laptop = project.users.sign_in(link), project.users.sign_in(link)
    monkeypatch.setattr(users, "SESSION_SECONDS", -1)
    old = project.users.sign_in(link)
    project.users.sign_out(phone)
    assert [bool(project.users.signed_in(one)) for one in (phone, laptop, old)] == [0, 1, 0]


def test_users_who_are_added_at_once_are_all_kept(project):
    with ThreadPoolExecutor(8) as pool:
        links = list(pool.map(project.users.add, [f"warden {n}" for n in range(16)]))
    assert all(project.users.sign_in(secret(link)) for link in links)


def test_the_commands_add_list_and_revoke(project):
    def user(*words):
        return CliRunner().invoke(app, ["-C", str(project.folder), "user", *words])

    link = secret(user("add", "the board", "--role", "editor").stdout)
    session = project.users.sign_in(link)
    assert user("list").stdout.splitlines()[2].split()[:3] == ["the", "board", "editor"]
    assert user("remove", "The Board").exit_code == 0
    assert not project.users.sign_in(link) and not project.users.signed_in(session)
    assert "not a user" in str(user("remove", "the board").exception)
    assert "A name has" in str(user("add", " ").exception)
