"""Loopback servers that stand in for the portals."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, parse_qsl, urlsplit

import pytest


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        self.server.requests.append((url.path, parse_qs(url.query), self.headers["Authorization"]))
        replies = self.server.replies.get(url.path, [(404, b"", {})])
        reply = replies.pop(0) if len(replies) > 1 else replies[0]
        if callable(reply):
            reply = (200, json.dumps(reply(dict(parse_qsl(url.query)))).encode(), {})
        if reply == "silence":
            self.server.closing.wait()
            return
        status, body, headers = reply
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | headers).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    """Gives a path's replies in turn, and repeats the last. A function answers the query."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.replies, self.requests, self.closing = {}, [], threading.Event()

    def serve(self, path, body):
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.replies[path] = [(200, body, {})]
        return self.url + path


def _running():
    with Server() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.closing.set()
        server.shutdown()


portal = pytest.fixture(_running, name="portal")
elsewhere = pytest.fixture(_running, name="elsewhere")


@pytest.fixture(autouse=True)
def _own_environment(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("COAT_API_KEY", raising=False)
