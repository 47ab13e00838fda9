"""Who gets a report, and when: at once, or after the operator has seen the draft and approved it.

The recipients' messages are made when the draft is, and approval only lets them go. A newer
mailing of the same date or population takes the place of a draft that is still held.
"""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

from flows import layout
from flows.errors import UsageError
from flows.project_folder import ProjectFolder
from flows.publish import keeping, letters, mailing
from flows.publish.writing import Writing
from flows.settings.mail import MailSettings
from warehouse import database, editions, forecasts, outbox
from warehouse.editions import Edition, Mailing
from warehouse.forecasts import StoredForecast

DAYS_BETWEEN_REMINDERS = 3
Officials = Mapping[str, StoredForecast]


def announce(writing: Writing, edition: Edition, news: Officials, fresh: Officials) -> None:
    """Queue or hold the news, and mark the fresh forecasts as reported: all of it or none."""
    project, mail = writing.project, writing.project.settings.mail
    replaced: list[Mailing] = []
    messages: list[outbox.Message] = []
    new = None
    if mail and news:
        replaced, news = _taking_over(writing, news)
        ids = sorted(one.forecast_id for one in news.values())
        held_for = _reason_to_hold(project, mail, ids)
        new = Mailing(
            edition.as_of,
            edition.revision,
            ids,
            "held" if held_for else "released",
            held_for,
            outbox.now(),
        )
        messages = letters.to_recipients(writing, edition, news, [m.mailing_id for m in replaced])
        if held_for:
            messages += letters.draft(writing, edition, news, new)
    with project.writing() as connection:
        for draft in replaced:
            editions.supersede(connection, draft)
        if new:
            _store(connection, editions.add_mailing(connection, new), messages)
        for official in fresh.values():
            forecasts.mark_reported(connection, official)


def _store(connection: database.Connection, of: Mailing, messages: list[outbox.Message]) -> None:
    for message in messages:
        is_held = of.state == "held" and not message.is_draft
        outbox.add(
            connection, message if is_held else mailing.dated(message), of.mailing_id, is_held
        )


def _taking_over(writing: Writing, news: Officials) -> tuple[list[Mailing], Officials]:
    """The drafts that give way, and the news with whatever else they would have announced."""
    with writing.project.reading() as connection:
        known, drafts = editions.officials(connection), editions.drafts(connection)
        unreleased = editions.unreleased(connection)
    replaced = [
        draft
        for draft in drafts
        if draft.as_of == writing.as_of
        or any(
            known[one]["population"] in news
            and known[one]["issued"] <= news[known[one]["population"]].issued
            for one in draft.forecast_ids
        )
    ]
    owed = unreleased - {one for d in drafts if d not in replaced for one in d.forecast_ids}
    carried = {name: one for name, one in writing.officials.items() if one.forecast_id in owed}
    return replaced, {**carried, **news}


def _reason_to_hold(project: ProjectFolder, mail: MailSettings, ids: list[str]) -> str | None:
    with project.reading() as connection:
        is_doubted = editions.has_serious_doubt(connection, ids)
    holds = mail.approval == "always" or (mail.approval == "doubts" and is_doubted)
    return mail.approval if holds else None


def catch_up(writing: Writing) -> None:
    """Queue the date's forecasts for whoever lacks them. Nothing gets past an approval here."""
    with writing.project.reading() as connection:
        standing = [one for one in editions.mailings(connection) if one.state != "superseded"]
    of_forecast = {one: m for m in standing for one in m.forecast_ids}
    for one in standing:
        own = {n: o for n, o in writing.officials.items() if of_forecast.get(o.forecast_id) is one}
        _complete(writing.project, one, own)
    if news := {n: o for n, o in writing.officials.items() if o.forecast_id not in of_forecast}:
        with writing.project.reading() as connection:
            fresh = {n: o for n, o in news.items() if not forecasts.is_reported(connection, o)}
        announce(writing, writing.edition(), news, fresh)


def _complete(project: ProjectFolder, of: Mailing, officials: Officials) -> None:
    """Messages for those who have become recipients since."""
    if not officials:
        return
    kept = keeping.every(project.folder)
    edition = next(one for one in kept if (one.as_of, one.revision) == (of.as_of, of.revision))
    writing = Writing.as_before(project, of.as_of)
    if messages := letters.to_recipients(writing, edition, officials, [], with_failures=False):
        with project.writing() as connection:
            _store(connection, of, messages)


def approve(project: ProjectFolder, as_of: date | None, revision: int | None, by: str) -> list[str]:
    """Release one draft, and say what was done. The caller holds `keeping.turn`."""
    with project.reading() as connection:
        draft = _chosen(editions.mailings(connection), as_of, revision)
        name = f"The report of {draft.as_of}, revision {draft.revision},"
        if draft.state == "released":
            return [f"{name} was already approved by {draft.approved_by}."]
        _require_current(connection, draft)
        officials = forecasts.by_ids(connection, draft.forecast_ids)
        held = [m for m in outbox.of_reports(connection) if m["mailing_id"] == draft.mailing_id]
    mail = project.settings.mail
    assert mail
    for message in held:
        if not letters.is_still_wanted(mail, message["recipient"], message["topics"]):
            with project.writing() as connection:
                outbox.supersede(connection, message["message_id"])
    known = project.settings.populations
    _complete(project, draft, {o.population: o for o in officials if o.population in known})
    with project.writing() as connection:
        _require_current(connection, draft)  # A run does not wait for us to store its forecast.
        editions.approve(connection, draft, by, mailing.date_line())
    return [f"{name} is approved by {by}."]


def _chosen(every: list[Mailing], as_of: date | None, revision: int | None) -> Mailing:
    waiting = [one for one in every if one.state == "held"]
    asked = [
        one
        for one in every
        if one.held_for and as_of in (None, one.as_of) and revision in (None, one.revision)
    ]
    held = [one for one in asked if one.state == "held"]
    choices = "".join(f"\n  {letters.approve_command(one)}" for one in waiting)
    if len(held) > 1:
        raise UsageError(f"Several drafts wait. Say which one you have read:{choices}")
    if held or (asked and asked[-1].state == "released"):
        return (held or asked)[-1]
    said = "No mail waits for approval." if not waiting else "No such draft waits for approval."
    if asked:
        old = asked[-1]
        said = f"The draft of {old.as_of}, revision {old.revision}, was replaced by a newer report."
    raise UsageError(f"{said} Read what waits, and approve that:{choices}" if waiting else said)


def _require_current(connection: database.Connection, draft: Mailing) -> None:
    known = editions.officials(connection)
    if stale := [known[one] for one in draft.forecast_ids if known[one]["superseded"]]:
        raise UsageError(
            f"{stale[0]['population']} has been corrected since this draft was made. If no run is "
            f"under way, `send --as-of {stale[0]['issued']}` makes the new draft."
        )


def remind(folder: Path, mail: MailSettings) -> list[str]:
    """Remind the operator of each draft every few days, and say what waits."""
    warehouse, said = layout.warehouse_path(folder), []
    with database.connect(warehouse, read_only=True) as connection:
        if not editions.drafts(connection):
            return []
    with keeping.turn(folder):
        with database.connect(warehouse, read_only=True) as connection:
            drafts = editions.drafts(connection)
            told = outbox.covered_lately(connection, mail.operator_address, DAYS_BETWEEN_REMINDERS)
        kept = {(one.as_of, one.revision): one for one in keeping.every(folder)}
        for draft in drafts:
            edition = kept[draft.as_of, draft.revision]
            if mail.operator and letters.draft_topic(draft) not in told:
                reminder = letters.reminder(folder, mail, edition, draft)
                with database.transaction(warehouse) as connection:
                    _store(connection, draft, [reminder])
            nobody = "" if mail.operator else " No mail.operator is set to be told so."
            said.append(
                f"The mail of {draft.as_of} waits for approval.{nobody} Read {edition.brief}, "
                f"then: {letters.approve_command(draft)}"
            )
    return said
