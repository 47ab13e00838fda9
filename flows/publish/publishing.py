"""Writing the report and the brief, and handing them to the outbox."""

import logging
from collections.abc import Mapping
from datetime import date
from pathlib import Path

from flows import layout
from flows.errors import UsageError
from flows.outcome import Outcome
from flows.project_folder import ProjectFolder
from flows.provenance import digest
from flows.publish import mailing, report_content, troubles
from flows.settings.mail import MailSettings, mailbox
from reports import brief, page
from reports.content import Report
from reports.notices import SeriousDoubt
from warehouse import forecasts, outbox
from warehouse.errors import WarehouseError
from warehouse.files import write_for_reader
from warehouse.forecasts import StoredForecast

log = logging.getLogger("tundracast")


def publish(
    project: ProjectFolder,
    as_of: date,
    failures: Mapping[str, str],
    refusals: list[str],
    outcome: Outcome,
    always: bool,
) -> Report | None:
    """Report and mail the forecasts that have not been, a killed run's included.

    A backdated forecast is mailed only when `send` is asked for it. Returns what was written.
    """
    officials = report_content.latest_officials(project, as_of)
    with project.reading() as connection:
        fresh = {
            name: official
            for name, official in officials.items()
            if name not in failures and not forecasts.is_reported(connection, official)
        }
    if not fresh and not always:
        return None
    trouble = digest(
        sorted(map(troubles.identity, [*failures, *failures.values(), *refusals])),
        [official.forecast_id for official in officials.values()],
    )
    if failures and not fresh and _is_already_shown(project, trouble, as_of, outcome):
        return None
    report = _write(project, report_content.gather(project, as_of, failures, refusals), outcome)
    outcome.messages += [
        f"{population.name}: {notice.sentences}"
        for population in report.populations
        for notice in population.warnings
        if isinstance(notice, SeriousDoubt)
    ]
    backdated = report_content.backdated(project, fresh)
    news = {name: official for name, official in fresh.items() if name not in backdated}
    if news and project.settings.mail:
        _queue(project.folder, project.settings.mail, report, news)
    if backdated and project.settings.mail:
        outcome.messages.append(
            f"{', '.join(sorted(backdated))}: backdated, so not mailed. "
            f"`send --as-of {as_of}` mails it."
        )
    with project.writing() as connection:
        for official in fresh.values():
            forecasts.mark_reported(connection, official)
        if failures:
            outbox.add_failure_report(connection, trouble, _relative(project, outcome), as_of)
    return report


def _relative(project: ProjectFolder, outcome: Outcome) -> list[str]:
    written = filter(None, [outcome.report, outcome.brief])
    return [path.relative_to(project.folder).as_posix() for path in written]


def _is_already_shown(project: ProjectFolder, trouble: str, as_of: date, outcome: Outcome) -> bool:
    """A failure is tried again every morning. While nothing changes, its first report stands."""
    with project.reading() as connection:
        paths = [project.folder / one for one in outbox.failure_report(connection, trouble, as_of)]
    if not paths or not all(path.is_file() for path in paths):
        return False
    outcome.report, outcome.brief = paths
    return True


def rewrite(project: ProjectFolder, as_of: date | None) -> Outcome:
    officials = report_content.latest_officials(project, as_of or date.max)
    if not officials:
        raise UsageError("There is no forecast to report. Issue one with `run` first.")
    as_of = as_of or max(official.issued for official in officials.values())
    outcome = Outcome()
    _write(project, report_content.gather(project, as_of, {}, []), outcome)
    return outcome


def _write(project: ProjectFolder, report: Report, outcome: Outcome) -> Report:
    log.info("Writing the report")
    folder = project.folder / layout.REPORTS
    # The report that went out on that date stays as it was.
    name = f"{report.as_of}-backdated" if report.is_backdated else report.as_of
    outcome.report = write_for_reader(folder / f"report-{name}.html", page.render(report).encode())
    outcome.brief = write_for_reader(folder / f"brief-{name}.pdf", brief.render(report))
    return report


def send_waiting(project: ProjectFolder, as_of: date | None = None, retry: bool = False) -> Outcome:
    mail = project.settings.mail
    if not mail:
        raise UsageError("tundracast.toml has no [mail] table. Add one with the recipients.")
    outcome = Outcome()
    with project.alone():
        officials = report_content.latest_officials(project, as_of or date.max)
        if officials:
            as_of = max(official.issued for official in officials.values())
            _queue(project.folder, mail, report_content.gather(project, as_of, {}, []), officials)
        mailing.review(project.folder, mail, retry_rejected=retry)
        _send(project.folder, mail, outcome)
    return outcome


def alert_and_send(folder: Path, mail: MailSettings, outcome: Outcome) -> None:
    """The operator hears of the run's problems, and of other people's mail that was refused."""
    problems = {troubles.identity(problem): problem for problem in outcome.problems}
    with outcome.noting(WarehouseError):
        mailing.review(folder, mail)
        posted = _send(folder, mail, outcome)
        operator = mailbox(mail.operator).addr_spec if mail.operator else None
        problems |= {f"mail to {to}": why for to, why in posted.refusals.items() if to != operator}
        if mailing.queue_alert(folder, mail, problems) and not posted.server_failed:
            _send(folder, mail, outcome, untried_only=True)


def _queue(
    folder: Path, mail: MailSettings, report: Report, officials: Mapping[str, StoredForecast]
) -> None:
    """One mail for each issue date and revision, so that any caller arrives at the same keys."""
    keys = {name: f"{one.issued} revision {one.revision}" for name, one in officials.items()}
    failed = [failure.population for failure in report.failures]
    for key in sorted(set(keys.values()), reverse=True):
        names = [name for name in keys if keys[name] == key]
        mailing.queue_report(folder, mail, report.only([*names, *failed]), key)
        failed = []


def _send(
    folder: Path, mail: MailSettings, outcome: Outcome, untried_only: bool = False
) -> mailing.MailRound:
    posted = mailing.send(folder, mail, untried_only)
    outcome.messages += [f"Mailed {address}" for address in posted.sent]
    outcome.messages += [f"No mail server is set, so wrote {path}" for path in posted.written]
    outcome.problems += posted.problems
    return posted
