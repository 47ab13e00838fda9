"""HTTP requests with time-outs, retries, a size limit, and a key that stays with its portal."""

import io
import json
import logging
import time
from dataclasses import dataclass
from typing import Any, BinaryIO

import httpx

from warehouse.downloads.errors import DownloadError, PortalDownError

log = logging.getLogger("tundracast")

MAX_REDIRECTS = 5
LONGEST_WAIT_SECONDS = 60
PASSING_TROUBLE = {408, 429, 500, 502, 503, 504}
ADVICE = {
    401: "It needs a valid key.",
    403: "It needs a key that has access to this data set.",
    404: "Check the data set and its version in the settings.",
}


@dataclass(frozen=True)
class Limits:
    """For each file. The wait between attempts doubles each time."""

    attempts: int = 4
    first_wait_seconds: float = 2
    silence_seconds: float = 60
    total_seconds: float = 1800
    max_bytes: int = 500_000_000


class _PassingError(Exception):
    """Trouble that another attempt may not meet."""

    def __init__(self, cause: str, retry_after: str = "") -> None:
        super().__init__(cause)
        self.wait_seconds = float(retry_after) if retry_after.isdecimal() else 0.0


class Portal:
    """Requests on behalf of one portal. Messages quote no reply, which might echo the key."""

    def __init__(self, client: httpx.Client, api_url: str, key: str | None, limits: Limits) -> None:
        self._client, self._api_url, self._key, self._limits = client, api_url, key, limits

    def ask(self, path: str, query: dict[str, str] | None = None) -> Any:
        """The JSON reply of the portal's API."""
        url, reply = web_address(f"{self._api_url}/{path}").copy_with(params=query), io.BytesIO()
        self.save(url, reply)
        try:
            return json.loads(reply.getvalue())
        except (ValueError, RecursionError):
            raise DownloadError(
                f"{_shown(url)} did not reply in JSON. Check api_url, or try again later."
            ) from None

    def save(self, url: httpx.URL, target: BinaryIO) -> None:
        for attempt in range(1, self._limits.attempts + 1):
            target.seek(0)
            target.truncate()
            try:
                self._attempt(url, target)
                return
            except _PassingError as trouble:
                if attempt == self._limits.attempts:
                    raise PortalDownError(
                        f"{_shown(url)} failed {attempt} times; the last time, {trouble}."
                    ) from None
                wait = self._limits.first_wait_seconds * 2 ** (attempt - 1)
                log.info("%s: %s; trying again", _shown(url), trouble)
                time.sleep(min(max(wait, trouble.wait_seconds), LONGEST_WAIT_SECONDS))

    def _attempt(self, asked: httpx.URL, target: BinaryIO) -> None:
        url = asked
        try:
            for _ in range(MAX_REDIRECTS + 1):
                with self._client.stream("GET", url, headers=self._headers(url)) as response:
                    if response.next_request is None:
                        _check_status(response, asked)
                        return self._copy(response, asked, target)
                    url = response.next_request.url
        except httpx.TimeoutException:
            raise _PassingError("the server did not answer in time") from None
        except httpx.ConnectError as error:
            raise _PassingError(f"no connection could be made ({error})") from None
        except (httpx.UnsupportedProtocol, httpx.InvalidURL, UnicodeError):
            raise DownloadError(f"{_shown(asked)} does not lead to a web address.") from None
        except httpx.HTTPError:
            raise _PassingError("the reply was cut short or garbled") from None
        raise DownloadError(f"{_shown(asked)} redirects more than {MAX_REDIRECTS} times.")

    def _headers(self, url: httpx.URL) -> dict[str, str]:
        home = httpx.URL(self._api_url)
        at_home = (url.scheme, url.host, url.port) == (home.scheme, home.host, home.port)
        return {"Authorization": self._key} if self._key and at_home else {}

    def _copy(self, response: httpx.Response, asked: httpx.URL, target: BinaryIO) -> None:
        deadline = time.monotonic() + self._limits.total_seconds
        for chunk in response.iter_bytes():
            if target.tell() + len(chunk) > self._limits.max_bytes:
                raise DownloadError(
                    f"{_shown(asked)} is larger than the limit of {self._limits.max_bytes:,} "
                    "bytes. Download it by hand and list it under `files`."
                )
            if time.monotonic() > deadline:
                raise DownloadError(
                    f"{_shown(asked)} was not complete after {self._limits.total_seconds:g} s."
                )
            target.write(chunk)
        if target.tell() == 0:
            raise DownloadError(f"{_shown(asked)} sent an empty reply.")


def web_address(text: object) -> httpx.URL:
    """An address that a portal gave, if it is one that can be fetched."""
    try:
        url = httpx.URL(str(text))
        if url.scheme in ("http", "https") and url.host:
            return url
    except (httpx.InvalidURL, UnicodeError):
        pass
    raise DownloadError("The portal lists a file without a web address.")


def _check_status(response: httpx.Response, asked: httpx.URL) -> None:
    status = response.status_code
    answer = f"answered {status} {httpx.codes.get_reason_phrase(status)}"
    if status in PASSING_TROUBLE:
        raise _PassingError(f"it {answer}", response.headers.get("Retry-After", ""))
    if status not in (200, 204):
        raise DownloadError(f"{_shown(asked)} {answer}. {ADVICE.get(status, '')}".strip())


def _shown(url: httpx.URL) -> str:
    """Without the login and the query, where signed links carry their secret."""
    return str(url.copy_with(userinfo=b"", query=None, fragment=None))
