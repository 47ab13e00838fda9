"""The report as a mail: the advice first, in text and HTML, with the brief and page attached."""

from collections.abc import Sequence
from email.message import EmailMessage
from email.policy import EmailPolicy
from typing import Any

from reports import advice_text, background, figures, harvest_options, meeting_page, overview
from reports.brief import render as render_brief
from reports.content import Report
from reports.meeting_page import MeetingPage
from reports.page import render as render_page
from reports.templating import TEMPLATES
from reports.wording import Words

# With more populations, the HTML has their answers and doubts, and leaves the rest to the brief.
MOST_IN_FULL = 6
LONGEST_ADVICE_IN_SUBJECT = 110
LONGEST_LABEL_IN_SUBJECT = 48
# Many servers refuse a message of 10 MB, and base64 makes an attachment 37% larger.
MOST_ATTACHED_BYTES = 6_500_000


def compose(
    report: Report,
    policy: "EmailPolicy[Any]",
    draft: Sequence[str] = (),
    page: bytes | None = None,
    brief: bytes | None = None,
) -> EmailMessage:
    """The subject and the body. The addresses are the caller's to add.

    `draft` has what the operator must read first. `page` and `brief` are files already written.
    """
    words = Words(report.language)
    page, brief = page or render_page(report).encode(), brief or render_brief(report)
    has_page = len(page) + len(brief) <= MOST_ATTACHED_BYTES
    values = _values(report, draft, has_page)
    drawn = {
        f"chart{position}@tundracast": figures.decision_chart(one, words, report.is_simulated(one))
        for position, one in enumerate(report.populations)
        if values["in_full"]
    }
    charts = {content_id: chart for content_id, chart in drawn.items() if chart}
    letter = EmailMessage(policy)
    letter["Subject"] = _header_text(_subject(report, values["pages"], bool(draft), words))
    letter.set_content(TEMPLATES.get_template("mail.txt").render(values))
    letter.add_alternative(
        TEMPLATES.get_template("mail.html").render(values, charts=charts), subtype="html"
    )
    *_, html = letter.iter_parts()
    for content_id, chart in charts.items():
        html.add_related(chart.png, "image", "png", cid=f"<{content_id}>", disposition="inline")
    stem = f"{report.as_of}{'-simulated' if report.any_simulated else ''}"
    letter.add_attachment(brief, "application", "pdf", filename=f"brief-{stem}.pdf")
    if has_page:
        name, charset = f"report-{stem}.html", {"charset": "utf-8"}
        letter.add_attachment(page, "text", "html", filename=name, params=charset)
    return letter


def text(report: Report) -> str:
    """The brief's words as plain text."""
    return TEMPLATES.get_template("mail.txt").render(_values(report))


def _values(report: Report, draft: Sequence[str] = (), has_page: bool = True) -> dict[str, Any]:
    words = Words(report.language)
    pages = [meeting_page.summarise(p, words, report.is_simulated(p)) for p in report.populations]
    options = [harvest_options.compare(one, words) for one in report.populations]
    return {
        "report": report,
        "words": words,
        "draft": draft,
        "banner": overview.banner(report, words),
        "failures": overview.failures(report, words),
        "overview": overview.summarise(report) if overview.comes_first(report) else None,
        "pages": pages,
        "leads": pages if overview.comes_first(report) else [],
        "in_full": len(pages) <= MOST_IN_FULL,
        "as_text": lambda one: "\n".join(advice_text.page_lines(one, words)),
        "cautions": [[r.text for r in one.remarks if r.warns] if one else [] for one in options],
        "for_the_ecologist": [
            f"{one.label}: {line}"
            for one in report.populations
            for line in background.for_the_ecologist(one, words.of(one))
        ],
        "attached": words["mail_attached" if has_page else "mail_brief_alone"],
    }


def _subject(report: Report, pages: list[MeetingPage], is_draft: bool, words: Words) -> str:
    """A phone shows little more than its first forty characters, so the title comes last."""

    def named(label: str, said: str) -> str:
        return f"{figures.shortened(label, LONGEST_LABEL_IN_SUBJECT)}: {said}"

    said = [named(one.label, one.short + f" ({one.caveat})" * bool(one.caveat)) for one in pages]
    said += [named(one.label or one.population, words["no_forecast"]) for one in report.failures]
    n = next(
        (
            n
            for n in range(len(said), 1, -1)
            if len("; ".join(said[:n])) <= LONGEST_ADVICE_IN_SUBJECT
        ),
        1,
    )
    listed = "; ".join(said[:n]) or words["no_forecast"]
    if said[n:]:
        listed = words["and_more"].format(listed=f"{listed};", n=len(said[n:]))
    subject = words["mail_subject"].format(
        advice=listed, title=report.title, date=words.date(report.as_of)
    )
    if changed := [one for one in report.populations if one.changes]:
        change = changed[0].changes[0].text(words.of(changed[0])).rstrip(".")
        change = named(changed[0].label, change) if len(said) > 1 else change
        subject = words["mail_correction"].format(change=change, subject=subject)
    tags = [words["mail_draft"]] * is_draft + [words["simulated_label"]] * report.any_simulated
    return "".join(f"[{tag}] " for tag in tags) + subject


def _header_text(text: str) -> str:
    """One line of plain text. An encoded word, `=?...?=`, could smuggle a line break back in."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    return " ".join(printable.split()).replace("=?", "= ?")
