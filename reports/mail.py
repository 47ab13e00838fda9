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
    words = Words(report.language)
    sections, charts = [], {}
    for position, population in enumerate(report.populations):
        simulated = report.is_simulated(population)
        summary = headline.summarise(population, words, simulated)
        content_id = f"chart{position}@tundracast"
        if summary.overall:
            charts[content_id] = figures.fan_chart(population, 0, words, simulated)
        sections.append((summary, harvest_options.compare(population, words), content_id))
    values = {
        "report": report,
        "words": words,
        "banner": headline.banner(report, words),
        "failures": headline.failures(report, words),
        "sections": sections,
        "stocks": [
            found
            for one in report.populations
            if (found := stock.summarise(one, words, report.is_simulated(one)))
        ],
        "charts": charts,
    }
    letter = EmailMessage(policy)
    letter["Subject"] = _subject(report, words)
    letter.set_content(TEMPLATES.get_template("mail.txt").render(values))
    letter.add_alternative(TEMPLATES.get_template("mail.html").render(values), subtype="html")
    *_, html = letter.iter_parts()
    for content_id, chart in charts.items():
        html.add_related(chart.png, "image", "png", cid=f"<{content_id}>", disposition="inline")
    stem = f"{report.as_of}{'-simulated' if report.any_simulated else ''}"
    letter.add_attachment(brief.render(report), "application", "pdf", filename=f"brief-{stem}.pdf")
    letter.add_attachment(page.render(report), "html", cte="base64", filename=f"report-{stem}.html")
    return letter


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
