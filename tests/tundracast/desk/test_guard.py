"""Every route is found in the application, so a new one is tried without being listed here."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest

import tundracast
from tests.desks import Person, contents, desk_of, text_of
from tundracast.desk import app, guard
from tundracast.desk.server import serving

ROUTES = [
    (method, route.path)
    for router in (app.router, *(page.router for page in app.PAGES))
    for route in router.routes
    for method in route.methods
]
CHANGES = [path for method, path in ROUTES if method != "GET" and path != "/sign-out"]
PAGES = [path for method, path in ROUTES if method == "GET" and path != "/sign-in"]


def filled(desk, path):
    return path.format(
        staged_id=desk.staged.id,
        delivery_id=desk.project.standing().files[0]["delivery_id"] if "deliv" in path else 0,
        population="goose",
        number=1,
        as_of=desk.as_of,
        revision=1,
        part="page",
        name="decisions" if "tables" in path else "desk.css",
    )


def form(desk):
    """One that every route would act on."""
    settings = {'value:["title"]': "Taken over"}
    return settings | {"seen": desk.staged.seen, "decision": "None", "decision_id": desk.decision}


@contextmanager
def unchanged(project):
    before = contents(project)
    yield
    assert contents(project) == before


def stranger(address):
    return httpx.Client(base_url=address, trust_env=False)


def test_the_application_has_no_other_routes(desk):
    paths = app.create_app(desk.project).openapi()["paths"]
    assert {(method.upper(), path) for path in paths for method in paths[path]} == set(ROUTES)
    assert {desk.editor.get(path).status_code for path in ("/docs", "/openapi.json")} == {404}


def test_nobody_sees_or_changes_anything(desk):
    with unchanged(desk.project), stranger(desk.address) as nobody:
        nobody.cookies.set(guard.cookie_name(desk.project), "guessed")
        for method, path in ROUTES:
            data = form(desk) | {"token": guard.form_token("guessed")}
            reply = nobody.request(method, filled(desk, path), data=data)
            assert reply.status_code == (200 if "static" in path else 401), path
            assert "oose" not in reply.text and "onerror" not in reply.text
        assert "does not work" in nobody.get("/sign-in?key=guessed").text


def test_a_viewer_sees_everything_and_changes_nothing(desk):
    with unchanged(desk.project):
        for path in PAGES:
            reply = desk.viewer.get(filled(desk, path))
            assert reply.status_code == 200, (path, text_of(reply))
            assert reply.text.count("<button") <= 1 + ("minutes" in path), path
        for path in CHANGES:
            reply = desk.viewer.submit(filled(desk, path), form(desk))
            assert reply.status_code == 403 and "only an editor" in reply.text, path


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "iframe"},
        {"Host": "desk.example.org"},
        {"Host": "127.0.0.1.example.org", "Origin": "http://127.0.0.1.example.org"},
    ],
    ids=str,
)
def test_an_editors_cookie_and_token_are_of_no_use_from_elsewhere(desk, headers):
    cookie = {"Cookie": "; ".join(map("=".join, desk.editor.cookies.items()))}
    data = form(desk) | {"token": desk.editor.token}
    with unchanged(desk.project), stranger(desk.address) as other:
        assert other.get("/", headers=cookie).status_code == 200
        for method, path in ROUTES:
            reply = other.request(method, filled(desk, path), data=data, headers=cookie | headers)
            assert reply.status_code == (400 if "Host" in headers else 403), path
            assert "oose" not in reply.text and desk.editor.token not in reply.text


def test_a_change_needs_its_own_sessions_token(desk):
    with unchanged(desk.project):
        for path in [*CHANGES, "/sign-out"]:
            data = form(desk) | {"token": desk.viewer.token}
            assert desk.editor.submit(filled(desk, path), data).status_code == 403, path


def test_another_site_in_the_editors_browser_can_link_but_not_send_or_frame(desk, browser):
    page = f"""<a href="{desk.address}/">link</a><iframe src="{desk.address}/"></iframe>
        <form method="post" action="{desk.address}/run"><input name="token"><button></button>"""

    class OtherSite(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(page.encode())

    with ThreadingHTTPServer(("127.0.0.1", 0), OtherSite) as other, unchanged(desk.project):
        threading.Thread(target=other.serve_forever, daemon=True).start()
        tab, address = browser.new_page(), f"http://127.0.0.1:{other.server_port}"
        tab.goto(desk.project.users.add("warden", "editor"))
        token = tab.locator("[name=token]").first.input_value()
        tab.goto(address)
        assert "Goose" not in tab.frames[1].content()
        tab.fill("input", token)
        with tab.expect_response("**/run") as reply:
            tab.click("button")
        assert reply.value.status == 403
        tab.goto(address)
        tab.click("a")
        assert "Where the year stands" in tab.inner_text("h1")
        other.shutdown()


def test_removing_a_user_and_signing_out_hold_at_once(desk):
    with Person(desk.project.users.add("guest")) as guest:
        desk.project.users.remove("guest")
        assert guest.get("/").status_code == 401
    with Person(desk.project.users.add("guest")) as guest:
        cookie = {"Cookie": "; ".join(map("=".join, guest.cookies.items()))}
        guest.submit("/sign-out")
        assert guest.get("/", headers=cookie).status_code == 401


def test_an_upload_is_limited_whether_or_not_it_gives_its_size(desk, monkeypatch):
    monkeypatch.setattr(guard, "UPLOAD_BYTES", 2000)
    file = {"file": ("counts.csv", b"1," * 1500)}
    request = desk.editor.build_request("POST", "/", data={"token": desk.editor.token}, files=file)
    kind = {"Content-Type": request.headers["Content-Type"]}
    with unchanged(desk.project):
        assert desk.editor.submit("/files", files=file).status_code == 413
        chunks = iter([request.read()])
        assert desk.editor.post("/files", content=chunks, headers=kind).status_code == 413


@pytest.mark.parametrize(
    "path",
    [
        "/static/..%2Fguard.py",
        "/files/..%2F..%2Ftundracast.toml",
        "/files/%2E%2E",
        "/files/in-use/tundracast.toml",
        "/files/in-use/99",
        "/archive/2023-09-01/1/mails",
        "/archive/%2E%2E/1/page",
        "/archive/tables/outbox.xlsx",
        "/meeting/nothing",
    ],
)
def test_an_address_names_no_file(desk, path):
    assert desk.editor.get(path).status_code in (400, 404)


def test_behind_a_proxy_its_address_is_the_desks_own_and_the_cookie_is_secure(tmp_path):
    project, url = tundracast.init(tmp_path), "https://desk.example.org"
    with serving(project, 0, "127.0.0.1", url) as opening:
        assert opening.lines[-1].startswith(f"{url}/sign-in?key=")
        # What the proxy passes on to loopback.
        with stranger(f"http://127.0.0.1:{opening.port}") as proxy:
            proxy.headers["Host"] = "desk.example.org"
            cookie = proxy.get(opening.lines[-1].removeprefix(url)).headers["set-cookie"]
            assert all(flag in cookie for flag in ("Secure", "HttpOnly", "SameSite=lax"))
            token = guard.form_token(cookie.partition(";")[0].partition("=")[2])
            data = {"token": token, 'value:["title"]': "Geese"}
            for origin, status in (("http://desk.example.org", 403), (url, 303)):
                headers = {"Cookie": cookie.partition(";")[0], "Origin": origin}
                assert proxy.post("/settings", data=data, headers=headers).status_code == status
    assert project.standing().title == "Geese"


def test_only_the_first_start_prints_a_link_and_others_need_an_address(tmp_path):
    project = tundracast.init(tmp_path)
    with serving(project, 0, "127.0.0.1", None) as first, Person(first.lines[-1]) as ecologist:
        assert "Hand in your first file" in ecologist.reads("/")
        with pytest.raises(tundracast.UsageError, match="another port"):
            serving(project, first.port, "127.0.0.1", None).__enter__()
    with serving(project, 0, "127.0.0.1", None) as second:
        assert "key=" not in "".join(second.lines)
    with pytest.raises(tundracast.UsageError, match="not a host's address"):
        desk_of(project, "https://example.org/desk").__enter__()
