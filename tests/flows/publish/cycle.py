"""A run's stages without Prefect, and reports that cost nothing to draw."""

import shutil
from datetime import date
from email.message import EmailMessage

from flows.outcome import Outcome
from flows.project_folder import ProjectFolder
from flows.publish import publishing
from reports import brief, mail, page
from tests.flows.publish.mail_server import A, B, C
from tests.projects import edit, issue
from tundracast import Project

DAY, NEXT = "2011-01-15", "2012-01-15"
TWO = "".join(
    f"""
[populations.{name}]
family = "counts"
sources = "spotlight"
models = []
issue_dates = ["01-15"]
options = {{ species = "{name}" }}
"""
    for name in ("fox", "rabbit")
)


def with_mail(source, folder, server=None, approval="always", operator=A):
    """A copy of a project, in which B reads everything and C only of the foxes."""
    shutil.copytree(source.folder, folder, dirs_exist_ok=True)
    lines = ["[mail]", 'sender = "forecasts@example.org"', f'approval = "{approval}"']
    lines += [f'recipients = {{ "*" = ["{B}"], fox = ["{C}"] }}']
    lines += [f'operator = "{operator}"'] * bool(operator)
    if server:
        lines += [f'host = "{server.host}"', f"port = {server.port}", 'security = "none"']
    with (folder / "tundracast.toml").open("a", encoding="utf-8") as settings:
        settings.write("\n".join(["", *lines, ""]))
    return Project(folder)


def run(project, *populations, as_of=DAY):
    folder, outcome = ProjectFolder(project.folder), Outcome()
    with folder.alone():
        for name in populations:
            assert issue(project, name, as_of).failure is None
        folder = ProjectFolder(project.folder)
        publishing.publish(folder, date.fromisoformat(as_of), {}, [], outcome, always=True)
        if folder.settings.mail:
            publishing.alert_and_send(folder.folder, folder.settings.mail, outcome)
    return outcome


def correct_foxes(project):
    def more(rows):
        return rows.assign(count=rows["count"] * (1 + (rows["species"] == "fox")))

    edit(project.folder / "counts.csv", more)


def plain_reports(monkeypatch):
    """Where the look of the page, the brief and the mail is not the subject."""

    def text(report):
        return repr([(one.name, one.outlook["q50"].tolist()) for one in report.populations])

    def compose(report, policy, draft=(), page=None, brief=None):
        letter = EmailMessage(policy)
        letter["Subject"] = "Draft" if draft else "Report"
        letter.set_content("\n".join([*draft, text(report)]))
        letter.add_attachment(brief or text(report).encode(), "application", "pdf")
        return letter

    monkeypatch.setattr(mail, "compose", compose)
    monkeypatch.setattr(page, "render", lambda report: f"{report.language} {text(report)}")
    monkeypatch.setattr(brief, "render", lambda report: text(report).encode())
