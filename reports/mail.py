"""The report as a mail: text and HTML, the key charts inline, the brief and the page attached."""

from email.message import EmailMessage
from email.policy import EmailPolicy
from typing import Any

from reports import brief, figures, harvest_options, headline, page, stock
from reports.content import Report
from reports.templating import TEMPLATES
from reports.wording import Words


def compose(report: Report, policy: "EmailPolicy[Any]") -> EmailMessage:
    """The subject and the body. The addresses are the caller's to add."""
    words, values = Words(report.language), _values(report)
    charts = {
        content_id: figures.fan_chart(population, 0, words, report.is_simulated(population))
        for population, (summary, _, content_id) in zip(
            report.populations, values["sections"], strict=True
        )
        if summary.overall
    }
    letter = EmailMessage(policy)
    letter["Subject"] = _subject(report, words)
    letter.set_content(TEMPLATES.get_template("mail.txt").render(values))
    letter.add_alternative(
        TEMPLATES.get_template("mail.html").render(values, charts=charts), subtype="html"
    )
    *_, html = letter.iter_parts()
    for content_id, chart in charts.items():
        html.add_related(chart.png, "image", "png", cid=f"<{content_id}>", disposition="inline")
    stem = f"{report.as_of}{'-simulated' if report.any_simulated else ''}"
    letter.add_attachment(brief.render(report), "application", "pdf", filename=f"brief-{stem}.pdf")
    letter.add_attachment(page.render(report), "html", cte="base64", filename=f"report-{stem}.html")
    return letter


def text(report: Report) -> str:
    """The brief's words as plain text."""
    return TEMPLATES.get_template("mail.txt").render(_values(report))


def _values(report: Report) -> dict[str, Any]:
    words = Words(report.language)
    return {
        "report": report,
        "words": words,
        "banner": headline.banner(report, words),
        "failures": headline.failures(report, words),
        "sections": [
            (
                headline.summarise(one, words, report.is_simulated(one)),
                harvest_options.compare(one, words),
                f"chart{position}@tundracast",
            )
            for position, one in enumerate(report.populations)
        ],
        "stocks": [
            found
            for one in report.populations
            if (found := stock.summarise(one, words, report.is_simulated(one)))
        ],
    }


def _subject(report: Report, words: Words) -> str:
    labels = [one.label for one in report.populations]
    labels += [one.label or one.population for one in report.failures]
    subject = words["mail_subject"].format(
        title=report.title, populations="; ".join(labels), date=words.date(report.as_of)
    )
    return _header_text(f"[{words['simulated_label']}] " * report.any_simulated + subject)


def _header_text(text: str) -> str:
    """One line of plain text. An encoded word, `=?...?=`, could smuggle a line break back in."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    return " ".join(printable.split()).replace("=?", "= ?")
