"""The record as a list: for the API, and as reports/index.html."""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from flows import layout
from flows.errors import SettingsError
from flows.publish import earlier_reports, keeping
from flows.settings.project import load_settings
from reports import index
from warehouse import database, editions, meeting, outbox
from warehouse.editions import Edition, Mailing
from warehouse.errors import WarehouseError
from warehouse.files import write_atomically

log = logging.getLogger("tundracast")
INDEX = "index.html"
GONE = ("sent", "written")


def revisions(folder: Path) -> list[dict[str, Any]]:
    """Every kept report, oldest first. Files that are missing from reports/ are put back."""
    with keeping.turn(folder):
        return _revisions(folder)


def _revisions(folder: Path) -> list[dict[str, Any]]:
    earlier_reports.adopt(folder)
    with database.connect(layout.warehouse_path(folder), read_only=True) as connection:
        kept, officials = editions.every(connection), editions.officials(connection)
        mailings, messages = editions.mailings(connection), outbox.of_reports(connection)
    rows = []
    for edition in kept:
        _put_back(folder, edition)
        own = [m for m in mailings if (m.as_of, m.revision) == (edition.as_of, edition.revision)]
        letters = [one for one in messages if one["mailing_id"] in {m.mailing_id for m in own}]
        gone = [one for one in letters if one["status"] in GONE]
        held = next((one for one in reversed(own) if one.held_for), None)
        rows.append(
            {
                "as_of": edition.as_of,
                "revision": edition.revision,
                "kind": edition.kind,
                "language": edition.language,
                "made_at": edition.made_at,
                "populations": sorted(officials[one]["population"] for one in edition.forecast_ids),
                "forecast_ids": edition.forecast_ids,
                "failed": sorted(edition.troubles.get("failures", ())),
                "page": folder / edition.page,
                "brief": folder / edition.brief if edition.brief else None,
                "page_sha256": edition.page_sha256,
                "brief_sha256": edition.brief_sha256,
                "mail": _mail_state(own, letters),
                "mails": [keeping.mail_file(folder, one) for one in gone],
                "mailed_to": [one["recipient"] for one in gone],
                "held_for": held and held.held_for,
                "approved_by": held and held.approved_by,
                "approved_at": held and held.approved_at,
            }
        )
    return rows


def _put_back(folder: Path, edition: Edition) -> None:
    if not all((folder / name).is_file() for name in keeping.files_of(edition)):
        try:
            keeping.lay_out(folder, edition)
        except WarehouseError as error:  # One lost file must not hide the rest of the record.
            log.warning("%s", error)


def _mail_state(mailings: list[Mailing], messages: Iterable[dict[str, Any]]) -> str:
    if mailings and mailings[-1].state != "released":
        return mailings[-1].state
    states = {one["status"] for one in messages}
    return next((state for state in ("waiting", *GONE, "rejected") if state in states), "none")


def refresh(folder: Path) -> None:
    """Write the index, if it has anything new to say."""
    try:
        settings = load_settings(folder)
    except (SettingsError, FileNotFoundError):  # The operator is being told so.
        return
    with keeping.turn(folder):
        kept = _revisions(folder)
        with database.connect(layout.warehouse_path(folder), read_only=True) as connection:
            officials, results = editions.officials(connection), editions.results(connection)
            decisions = meeting.every_decision(connection)
        if not kept:
            return
        path = folder / layout.REPORTS / INDEX
        content = index.render(
            settings.title,
            settings.language,
            {name: one.label or name for name, one in settings.populations.items()},
            kept,
            {key: one | results[key] for key, one in officials.items()},
            decisions,
        ).encode()
        if not (path.is_file() and path.read_bytes() == content):
            try:
                write_atomically(path, content)
            except WarehouseError as error:  # It is written again at the next command.
                log.warning("%s", error)
