"""The messages of a mailing: the recipients', the operator's draft, and reminders of it."""

from collections.abc import Collection, Mapping, Sequence
from email.message import EmailMessage
from pathlib import Path
from typing import cast

from flows.publish import keeping, mailing
from flows.publish.writing import Writing
from flows.settings.mail import MailSettings
from reports import mail as report_mail
from reports import record_words
from reports.wording import Language
from warehouse import outbox
from warehouse.editions import Edition, Mailing
from warehouse.forecasts import StoredForecast

# A failure is a topic of its own, so that the forecast still goes out once it is repaired.
FAILED = " failed"


def to_recipients(
    writing: Writing,
    edition: Edition,
    news: Mapping[str, StoredForecast],
    giving_way: Collection[int],
    with_failures: bool = True,
) -> list[outbox.Message]:
    """One message for each recipient, on those of their populations that they have not had.

    What the mailings in `giving_way` hold is taken as never queued.
    """
    settings = writing.project.settings.mail
    assert settings
    keys = {name: f"{one.issued} revision {one.revision}" for name, one in news.items()}
    key = max(keys.values())
    if with_failures:
        failed = [one.population for one in writing.report.failures]
        keys = {n: k for n, k in keys.items() if n not in failed}
        keys |= {f"{name}{FAILED}": key for name in failed}
    topics = {topic.removesuffix(FAILED): topic for topic in keys}
    messages, composed = [], {}
    for recipient, wanted in settings.readers(list(topics)).items():
        with writing.project.reading() as connection:
            had = outbox.covered(connection, recipient, giving_way)
        new = {n: topics[n] for n in sorted(wanted) if mailing.news(keys, topics[n]) not in had}
        if names := tuple(new):
            if names not in composed:
                composed[names] = _compose(writing, edition, names)
            occasions = {topic: keys[topic] for topic in new.values()}
            messages.append(mailing.addressed(settings, composed[names], recipient, occasions))
    return messages


def _compose(
    writing: Writing, edition: Edition, names: Collection[str], draft: Sequence[str] = ()
) -> EmailMessage:
    """A reader of the whole report gets the very files that are kept."""
    part, folder = writing.report.only(names), writing.project.folder
    is_whole = part is writing.report and writing.forecast_ids == edition.forecast_ids
    files = {}
    if is_whole and edition.language == part.language:
        kept = [keeping.content(folder, *one) for one in keeping.files_of(edition).items()]
        files = dict(zip(("page", "brief"), kept, strict=False))
    return report_mail.compose(part, mailing.WIRE, draft, **files)


def is_still_wanted(settings: MailSettings, recipient: str, topics: Sequence[str]) -> bool:
    names = [topic.removesuffix(FAILED) for topic in topics]
    wanted = {address.lower(): own for address, own in settings.readers(names).items()}
    return wanted.get(recipient.lower()) == set(names)


def draft_topic(draft: Mailing) -> str:
    return f"draft of {draft.as_of} revision {draft.revision}"


def approve_command(draft: Mailing) -> str:
    return f"approve --as-of {draft.as_of} --revision {draft.revision} --by NAME"


def draft(
    writing: Writing, edition: Edition, news: Collection[str], held: Mailing
) -> list[outbox.Message]:
    settings, folder = writing.project.settings.mail, writing.project.folder
    assert settings
    if not settings.operator:
        return []
    words = record_words.words_in(writing.report.language)
    names = [*news, *(one.population for one in writing.report.failures)]
    readers = [address for address, own in settings.readers(names).items() if own]
    said = [
        words[f"draft_{held.held_for}"],
        words["draft_readers" if readers else "draft_nobody"].format(readers=", ".join(readers)),
        words["draft_approve"].format(command=_command(folder, held)),
    ]
    return [_to_operator(settings, _compose(writing, edition, names, said), held)]


def reminder(
    folder: Path, settings: MailSettings, edition: Edition, held: Mailing
) -> outbox.Message:
    words = record_words.words_in(cast(Language, edition.language))
    dates = {"date": words.date(held.as_of), "since": words.date(held.queued_at)}
    letter = EmailMessage(mailing.WIRE)
    letter["Subject"] = words["reminder_subject"].format(**dates)
    said = [
        words["reminder"].format(**dates, brief=folder / (edition.brief or edition.page)),
        words["draft_approve"].format(command=_command(folder, held)),
    ]
    letter.set_content("\n\n".join(said))
    return _to_operator(settings, letter, held)


def _command(folder: Path, held: Mailing) -> str:
    return f'tundracast -C "{folder}" {approve_command(held)}'


def _to_operator(settings: MailSettings, letter: EmailMessage, held: Mailing) -> outbox.Message:
    occasions = {draft_topic(held): f"approval {outbox.now()}"}
    return mailing.addressed(settings, letter, settings.operator_address, occasions, is_draft=True)
