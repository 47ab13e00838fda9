"""One request: who asks, in which language, and how a page is put together for them."""

import logging
import re
import secrets
import time
import tomllib
from collections.abc import AsyncIterator, Callable, Hashable
from datetime import UTC, date, datetime
from functools import cached_property
from importlib.resources import files
from typing import TYPE_CHECKING, Annotated, Any, TypeVar, cast
from urllib.parse import quote, urlencode
from zoneinfo import ZoneInfo

from fastapi import Depends, HTTPException, Request
from jinja2 import Environment, PackageLoader, StrictUndefined
from starlette.datastructures import FormData
from starlette.responses import HTMLResponse, RedirectResponse, Response

from flows.desk.shelf import BusyError
from reports.wording import Language, Words
from tundracast.api import Project
from tundracast.desk import guard

if TYPE_CHECKING:
    from flows.desk.year import YearStanding

Value = TypeVar("Value")
log = logging.getLogger("tundracast")
CATALOGUE = tomllib.loads((files("tundracast.desk") / "words.toml").read_text("utf-8"))
TEMPLATES = Environment(
    loader=PackageLoader("tundracast.desk"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
# The desk has a button for it.
TEMPLATES.filters["without_commands"] = lambda text: re.sub(
    r"[^.]*: tundracast accept \w+\.?", "", text
)
TEMPLATES.filters["segment"] = lambda text: quote(str(text), safe="")
LANGUAGES: tuple[Language, ...] = ("en", "nb")
# How long a page waits for newer figures before it shows the last, and says so.
PATIENCE_SECONDS = 0.4
AFTER_A_CHANGE_SECONDS = 60.0
_MOST_FIELDS = 10_000


class Visit:
    def __init__(self, request: Request) -> None:
        self.request, self.form = request, FormData()
        self.project: Project = request.app.state.project
        self.user, self.is_current = request.state.user, True
        # Whoever has just changed something must see it.
        is_after = "done" in request.query_params or request.method == "POST"
        is_after |= request.url.path.endswith("/minutes")  # So must whoever signs.
        self._deadline = time.monotonic() + (
            AFTER_A_CHANGE_SECONDS if is_after else PATIENCE_SECONDS
        )
        self._stamp = self.project.stamp() if self.user else None

    @property
    def by(self) -> str:
        return self.user.name

    def recall(
        self,
        key: Hashable,
        read: Callable[[], Value],
        will_do: Callable[[Value], bool] | None = None,
    ) -> Value:
        """An outdated value is shown only if it `will_do`: it may lack a new population."""
        memory, patience = self.request.app.state.memory, self._deadline - time.monotonic()
        for seconds in (patience, AFTER_A_CHANGE_SECONDS):
            value, is_current = memory.recall(key, read, self._stamp, seconds)
            if is_current or not will_do or will_do(value):
                self.is_current &= is_current
                return value
        raise BusyError

    @cached_property
    def year(self) -> "YearStanding":
        named = self.request.path_params.get("population")
        return self.recall(
            "year", self.project.standing, lambda year: not named or named in year.populations
        )

    def population(self, name: str) -> str:
        if name not in self.year.populations:
            raise HTTPException(404)
        return name

    @cached_property
    def words(self) -> Words:
        """The reader's choice, else Norwegian if their browser or the project is."""
        request = self.request
        chosen = request.query_params.get("lang") or request.cookies.get("desk-language")
        if chosen not in LANGUAGES:
            is_norwegian = request.headers.get("accept-language", "")[:2] in ("nb", "nn", "no")
            chosen = "nb" if is_norwegian else request.app.state.language
        return Words(cast(Language, chosen), CATALOGUE)

    def field(self, name: str) -> str:
        value = self.form.get(name, "")
        return value.strip() if isinstance(value, str) else ""

    def fields(self, prefix: str) -> dict[str, str]:
        """Those whose names begin so, by the rest of the name."""
        given = self.form if self.request.method == "POST" else self.request.query_params
        return {
            name.removeprefix(prefix): value
            for name, value in given.items()
            if name.startswith(prefix) and isinstance(value, str)
        }

    def day(self, name: str) -> date | None:
        try:
            return date.fromisoformat(self.field(name)) if self.field(name) else None
        except ValueError:
            raise HTTPException(400) from None

    def moment(self, utc: datetime) -> str:
        zone = ZoneInfo(self.year.timezone) if self.year.timezone else None
        local = utc.replace(tzinfo=UTC).astimezone(zone)
        return f"{self.words.date(local)}, {local:%H:%M}"

    def page(self, name: str, status: int = 200, **shown: Any) -> Response:
        request = self.request
        year = None if name == "refusal" else self.year
        if year:
            request.app.state.language = year.language
        done = f"done_{request.query_params.get('done')}"
        kept = [pair for pair in request.query_params.multi_items() if pair[0] not in _NOT_KEPT]
        other = LANGUAGES[self.words.language == "en"]
        text = TEMPLATES.get_template(f"{name}.html").render(
            **shown,
            page=name,
            words=self.words,
            catalogue=CATALOGUE,
            user=self.user,
            may_edit=bool(self.user and self.user.may_edit),
            token=guard.form_token(request.state.session) if self.user else "",
            year=year,
            moment=self.moment,
            done=self.words[done] if done in CATALOGUE else "",
            is_current=self.is_current,
            is_busy=bool(self._stamp and self._stamp.is_busy),
            other_language=other,
            in_other_language=f"?{urlencode([*kept, ('lang', other)])}"
            if request.method == "GET"
            else f"/?lang={other}",
        )
        response = HTMLResponse(text, status)
        if request.query_params.get("lang") in LANGUAGES:
            response.set_cookie("desk-language", self.words.language, 365 * 24 * 3600)
        return response

    def then(self, path: str, done: str = "") -> Response:
        """After a change, so that reloading the page does not repeat it."""
        return RedirectResponse(f"{quote(path)}?done={done}", 303)


_NOT_KEPT = ("lang", "done", "key")


async def _visit(request: Request) -> AsyncIterator[Visit]:
    visit = Visit(request)
    if request.method != "POST":
        yield visit
        return
    async with request.form(max_fields=_MOST_FIELDS) as visit.form:
        token = guard.form_token(request.state.session)
        if not secrets.compare_digest(visit.field("token").encode(), token.encode()):
            raise HTTPException(403)
        yield visit


EVERY_VISIT = Depends(_visit)
Visiting = Annotated[Visit, EVERY_VISIT]


def download(name: str, content: bytes, media_type: str = "application/octet-stream") -> Response:
    disposition = f"attachment; filename*=UTF-8''{quote(name, safe='')}"
    return Response(content, media_type=media_type, headers={"Content-Disposition": disposition})
