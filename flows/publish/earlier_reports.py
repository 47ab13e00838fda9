"""Takes into the record the reports of earlier releases, which kept no list of them.

Those releases overwrote a date's report with its correction. The mail still has the first one.
"""

import email
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from email import policy
from pathlib import Path
from typing import Any

from flows import layout
from flows.publish import keeping
from warehouse import database, editions, outbox
from warehouse.editions import Edition, EditionKind, Mailing

_PAGE = re.compile(r"report-(\d{4}-\d\d-\d\d)(-backdated)?(-new\d+)?\.html")
_KEY = re.compile(r"(\d{4}-\d\d-\d\d) revision (\d+)")
Officials = dict[str, dict[str, Any]]


@dataclass
class _Old:
    as_of: date
    made_at: datetime
    forecast_ids: list[str]
    page: bytes
    brief: bytes | None
    names: tuple[str, str | None] | None = None
    message_ids: list[str] = field(default_factory=list)


def adopt(folder: Path) -> None:
    """The caller holds `keeping.turn`."""
    warehouse = layout.warehouse_path(folder)
    with database.connect(warehouse, read_only=True) as connection:
        kept, messages = editions.every(connection), outbox.of_reports(connection)
        mailed = [one for one in messages if not one["mailing_id"] and _KEY.fullmatch(one["key"])]
        listed = {one.page for one in kept}
        pages = [
            path
            for path in sorted((folder / layout.REPORTS).glob("report-*.html"))
            if _date_of(path) and f"{layout.REPORTS}/{path.name}" not in listed and path.is_file()
        ]
        if not (pages or mailed):
            return
        officials = editions.officials(connection)
    found = [_from_file(path, officials) for path in pages]
    for old in _from_mail(folder, mailed, officials):
        shown = (one for one in found if set(old.forecast_ids) <= set(one.forecast_ids))
        if same := next((one for one in shown if one.as_of == old.as_of), None):
            same.message_ids += old.message_ids
        else:
            found.append(old)
    found.sort(key=lambda one: (one.as_of, _age(one, officials), one.made_at))
    with database.transaction(warehouse) as connection:
        for old in found:
            kept.append(edition := _edition(folder, old, kept, officials))
            editions.add(connection, edition)
            if old.message_ids:
                mailing = Mailing(
                    old.as_of, edition.revision, old.forecast_ids, "released", None, old.made_at
                )
                mailing = editions.add_mailing(connection, mailing)
                outbox.link(connection, old.message_ids, mailing.mailing_id)


def _date_of(page: Path) -> date | None:
    try:
        return date.fromisoformat(named[1]) if (named := _PAGE.fullmatch(page.name)) else None
    except ValueError:
        return None


def _age(old: _Old, officials: Officials) -> datetime:
    """A file's own time may be only that of a copy."""
    return max((officials[one]["recorded_at"] for one in old.forecast_ids), default=datetime.min)


def _from_file(page: Path, officials: Officials) -> _Old:
    as_of = _date_of(page)
    assert as_of
    shown = {
        one["population"]: forecast_id
        for forecast_id, one in officials.items()
        if one["issued"] <= as_of and one["reported"]
        if "-backdated" in page.name or not one["backdated"]
    }
    brief = page.with_name(page.name.replace("report-", "brief-", 1)).with_suffix(".pdf")
    in_reports = f"{layout.REPORTS}/{{}}".format
    return _Old(
        as_of,
        datetime.fromtimestamp(page.stat().st_mtime, UTC).replace(tzinfo=None),
        sorted(shown.values()),
        page.read_bytes(),
        brief.read_bytes() if brief.is_file() else None,
        (in_reports(page.name), in_reports(brief.name) if brief.is_file() else None),
    )


def _from_mail(folder: Path, mailed: list[dict[str, Any]], officials: Officials) -> Iterator[_Old]:
    """Each message's attachments, those with the most populations first."""
    for message in sorted(mailed, key=lambda one: -len(one["topics"])):
        key = _KEY.fullmatch(message["key"])
        assert key
        with database.connect(layout.warehouse_path(folder), read_only=True) as connection:
            data = outbox.as_sent(connection, message["message_id"])
        letter: Any = email.message_from_bytes(data, policy=policy.default)
        files = {
            one.get_content_subtype(): one.get_payload(decode=True)
            for one in letter.iter_attachments()
        }
        shown = [
            forecast_id
            for forecast_id, one in officials.items()
            if (str(one["issued"]), str(one["revision"])) == key.groups()
            if one["population"] in message["topics"]
        ]
        if "html" in files:
            contents = files["html"], files.get("pdf"), None, [message["message_id"]]
            yield _Old(date.fromisoformat(key[1]), message["queued_at"], sorted(shown), *contents)


def _edition(folder: Path, old: _Old, kept: list[Edition], officials: Officials) -> Edition:
    same_day = [one for one in kept if one.as_of == old.as_of]
    revision = len(same_day) + 1
    own = [officials[one] for one in old.forecast_ids if officials[one]["issued"] == old.as_of]
    kind: EditionKind = "addition" if same_day else "first"
    if any(one["backdated"] for one in own):
        kind = "backdated"
    elif any(one["revision"] > 1 for one in own):
        kind = "correction"
    page, brief = old.names or keeping.free_names(
        folder, old.as_of, revision, kind == "backdated", kept
    )
    return Edition(
        old.as_of,
        revision,
        kind,
        "nb" if b'<html lang="nb"' in old.page else "en",
        old.forecast_ids,
        {},
        page,
        keeping.archived(folder, ".html", old.page),
        brief if old.brief else None,
        keeping.archived(folder, ".pdf", old.brief) if old.brief else None,
        old.made_at,
    )
