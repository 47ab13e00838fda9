"""What `run`, `report`, `send` and `approve` do with the issued forecasts."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from flows.errors import UsageError
from flows.outcome import Outcome
from flows.project_folder import ProjectFolder
from flows.provenance import digest
from flows.publish import (
    approval,
    decisions,
    earlier_reports,
    keeping,
    listing,
    mailing,
    report_content,
    troubles,
)
from flows.publish.writing import Writing
from flows.settings.mail import MailSettings
from reports.content import Report
from reports.notices import SeriousDoubt
from warehouse import database, forecasts, outbox
from warehouse.editions import Edition
from warehouse.errors import WarehouseError


@contextmanager
def _changing_the_record(project: ProjectFolder) -> Iterator[None]:
    with keeping.turn(project.folder):
        earlier_reports.adopt(project.folder)
        yield


@contextmanager
def _listed_afterwards(project: ProjectFolder) -> Iterator[None]:
    with database.lingering(project.warehouse):
        yield
        listing.refresh(project.folder)


def publish(
    project: ProjectFolder,
    as_of: date,
    failures: Mapping[str, str],
    refusals: list[str],
    outcome: Outcome,
    always: bool,
) -> Report | None:
    """Report and queue the forecasts that have not been, a killed run's included.

    A backdated forecast is mailed only when `send` is asked for it. Returns what was written.
    """
    with _listed_afterwards(project), _changing_the_record(project):
        writing = Writing(project, as_of, failures, refusals)
        with project.reading() as connection:
            fresh = {
                name: official
                for name, official in writing.officials.items()
                if not forecasts.is_reported(connection, official)
            }
        if not fresh and not always:
            return None
        trouble = digest(
            sorted(map(troubles.identity, [*failures, *failures.values(), *refusals])),
            [one.forecast_id for one in report_content.latest_officials(project, as_of).values()],
        )
        if failures and not fresh and _is_already_shown(project, trouble, as_of, outcome):
            return None
        edition = writing.edition()
        _show(project, edition, outcome)
        outcome.messages += [
            f"{population.name}: {notice.sentences}"
            for population in writing.report.populations
            for notice in population.warnings
            if isinstance(notice, SeriousDoubt)
        ]
        backdated = report_content.backdated(project, fresh)
        news = {name: official for name, official in fresh.items() if name not in backdated}
        approval.announce(writing, edition, news, fresh)
        if backdated and project.settings.mail:
            outcome.messages.append(
                f"{', '.join(sorted(backdated))}: backdated, so not mailed. "
                f"`send --as-of {as_of}` mails it."
            )
        if failures:
            with project.writing() as connection:
                files = list(keeping.files_of(edition))
                outbox.add_failure_report(connection, trouble, files, as_of)
        return writing.report


def _show(project: ProjectFolder, edition: Edition, outcome: Outcome) -> None:
    outcome.report = project.folder / edition.page
    outcome.brief = project.folder / edition.brief if edition.brief else None


def _is_already_shown(project: ProjectFolder, trouble: str, as_of: date, outcome: Outcome) -> bool:
    """A failure is tried again every morning. While nothing changes, its first report stands."""
    with project.reading() as connection:
        paths = [project.folder / one for one in outbox.failure_report(connection, trouble, as_of)]
    if len(paths) != 2 or not all(path.is_file() for path in paths):
        return False
    outcome.report, outcome.brief = paths
    return True


def _latest_date(project: ProjectFolder, by: date | None) -> date | None:
    officials = report_content.latest_officials(project, by or date.max)
    return max((official.issued for official in officials.values()), default=None)


def rewrite(project: ProjectFolder, as_of: date | None) -> Outcome:
    if not (latest := _latest_date(project, as_of)):
        raise UsageError("There is no forecast to report. Issue one with `run` first.")
    outcome = Outcome()
    with _listed_afterwards(project), _changing_the_record(project):
        _show(project, Writing.as_before(project, as_of or latest).edition(), outcome)
        for edition in keeping.every(project.folder):
            with outcome.noting(WarehouseError):
                keeping.lay_out(project.folder, edition)
    return outcome


def _mail_settings(project: ProjectFolder) -> MailSettings:
    if not project.settings.mail:
        raise UsageError("tundracast.toml has no [mail] table. Add one with the recipients.")
    return project.settings.mail


def send_waiting(project: ProjectFolder, as_of: date | None = None, retry: bool = False) -> Outcome:
    mail, outcome = _mail_settings(project), Outcome()
    with project.alone(), _listed_afterwards(project):
        with _changing_the_record(project):
            if latest := _latest_date(project, as_of):
                approval.catch_up(Writing.as_before(project, latest))
        mailing.review(project.folder, mail, retry_rejected=retry)
        _remind_and_send(project.folder, mail, outcome)
    return outcome


def approve(project: ProjectFolder, as_of: date | None, revision: int | None, by: str) -> Outcome:
    """It waits for no fit. After a kill, the same call finishes the sending."""
    mail, outcome = _mail_settings(project), Outcome()
    with _listed_afterwards(project):
        with _changing_the_record(project):
            outcome.messages += approval.approve(project, as_of, revision, decisions.signature(by))
        mailing.review(project.folder, mail)
        _send(project.folder, mail, outcome)
    return outcome


def alert_and_send(folder: Path, mail: MailSettings, outcome: Outcome) -> None:
    """The operator hears of the run's problems, and of other people's mail that was refused."""
    problems = {troubles.identity(problem): problem for problem in outcome.problems}
    with outcome.noting(WarehouseError):
        mailing.review(folder, mail)
        posted = _remind_and_send(folder, mail, outcome)
        refused = {to: why for to, why in posted.refusals.items() if to != mail.operator_address}
        problems |= {f"mail to {to}": why for to, why in refused.items()}
        if mailing.queue_alert(folder, mail, problems) and not posted.server_failed:
            _send(folder, mail, outcome, untried_only=True)
        if posted.sent or posted.written or posted.rejected:
            listing.refresh(folder)


def _remind_and_send(folder: Path, mail: MailSettings, outcome: Outcome) -> mailing.MailRound:
    waiting = approval.remind(folder, mail)
    posted = _send(folder, mail, outcome)
    # A run that tries its mail again comes here again.
    outcome.messages += [line for line in waiting if line not in outcome.messages]
    return posted


def _send(
    folder: Path, mail: MailSettings, outcome: Outcome, untried_only: bool = False
) -> mailing.MailRound:
    posted = mailing.send(folder, mail, untried_only)
    outcome.messages += [f"Mailed {address}" for address in posted.sent]
    outcome.messages += [f"No mail server is set, so wrote {path}" for path in posted.written]
    outcome.problems += posted.problems
    return posted
