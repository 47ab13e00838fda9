"""The list of every kept report, with how its forecasts did and what was decided after it."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Any
from urllib.parse import quote

from reports.record_words import words_in
from reports.templating import TEMPLATES
from reports.wording import MISSING, Language, Words

Row = Mapping[str, Any]


def render(
    title: str,
    language: Language,
    labels: Mapping[str, str],
    revisions: Sequence[Row],
    forecasts: Mapping[str, Row],
    decisions: Sequence[Row],
) -> str:
    """`revisions` and `decisions` are as the API gives them, and `forecasts` are by their id."""
    words = words_in(language)
    days: dict[date, dict[str, list[Any]]] = {}
    first_shown: dict[str, date] = {}
    for one in revisions:
        new = [key for key in one["forecast_ids"] if key not in first_shown]
        first_shown |= dict.fromkeys(new, one["as_of"])
        day = days.setdefault(one["as_of"], {"revisions": [], "decisions": []})
        day["revisions"].insert(0, _revision(one, [forecasts[key] for key in new], labels, words))
    earlier: list[Any] = []
    for one in decisions:
        # It stands under the last report that had a new forecast of its population.
        own = (
            d for key, d in first_shown.items() if forecasts[key]["population"] == one["population"]
        )
        meeting = max((day for day in own if day <= one["decided"]), default=None)
        (days[meeting]["decisions"] if meeting else earlier).append(_decision(one, labels, words))
    return TEMPLATES.get_template("index.html").render(
        title=title,
        words=words,
        simulated=any(one["simulated"] for one in forecasts.values()),
        days=[(day, days[day]) for day in sorted(days, reverse=True)],
        earlier=earlier,
    )


def _time(moment: datetime, words: Words) -> str:
    return f"{words.date(moment)} {moment:%H:%M}"


def _link(path: Path, reports: Path) -> str:
    if path.is_relative_to(reports):
        return quote(path.relative_to(reports).as_posix())
    return f"../{quote(path.relative_to(reports.parent).as_posix())}"


def _revision(one: Row, new: list[Row], labels: Mapping[str, str], words: Words) -> Row:
    said = [
        words["index_written"].format(
            time=_time(one["made_at"], words), language=words[f"index_{one['language']}"]
        )
    ]
    if one["approved_by"]:
        approved = {"by": one["approved_by"], "time": _time(one["approved_at"], words)}
        said.append(words["index_approved"].format(**approved))
    said.append(words[f"index_mail_{one['mail']}"])
    if one["failed"]:
        names = ", ".join(labels.get(name, name) for name in one["failed"])
        said.append(words["index_failed"].format(names=names))
    files = [(words[f"index_{name}"], one[name]) for name in ("page", "brief") if one[name]]
    mails = zip(one["mailed_to"], one["mails"], strict=True)
    files += [(words["index_mail_to"].format(recipient=to), path) for to, path in mails]
    return {
        "title": f"{words['index_revision'].format(**one)}: {words['index_' + one['kind']]}",
        "is_draft": one["mail"] in ("held", "superseded"),
        "said": " ".join(said),
        "links": [(text, _link(path, one["page"].parent)) for text, path in files],
        "checksums": [(one[n].name, one[f"{n}_sha256"]) for n in ("page", "brief") if one[n]],
        "forecasts": sorted(_forecast(row, labels, words) for row in new),
    }


def _forecast(row: Row, labels: Mapping[str, str], words: Words) -> tuple[str, str, str, str]:
    advised = MISSING
    if row["bag"] is not None:
        advised = words.digits(row["bag"], ",.0f")
    elif row["harvest_share"] is not None:
        advised = _percent(row["harvest_share"], words)
    verdict, by_site = words["index_unscored"], ""
    if row["inside"] is not None:
        verdict = words["index_inside" if row["inside"] >= 0.5 else "index_outside"].format(**row)
        by_site = words["index_by_site"].format(
            held=_percent(row["held"], words),
            crps=words.number(row["crps"]),
            smape=words.number(row["smape"]),
        )
    return labels.get(row["population"], row["population"]), advised, verdict, by_site


def _percent(share: float, words: Words) -> str:
    return words["percent"].format(number=words.digits(100 * share, ".0f"))


def _decision(one: Row, labels: Mapping[str, str], words: Words) -> Row:
    place = ", ".join(
        filter(None, [labels.get(one["population"], one["population"]), one["region"]])
    )
    what = [words["index_decision"].format(**one, date=words.date(one["decided"]), place=place)]
    if one["bag"] is not None:
        what.append(words["index_bag"].format(bag=words.digits(one["bag"])))
    who = [words["index_decided_by"].format(by=one["decided_by"])] if one["decided_by"] else []
    if one["recorded_at"]:
        who.append(words["index_recorded"].format(time=_time(one["recorded_at"], words)))
    withdrawn = one["withdrawn_at"] and words["index_withdrawn"].format(
        by=one["withdrawn_by"], time=_time(one["withdrawn_at"], words)
    )
    return {
        "what": " ".join([*what, one["decision"]]),
        "who": " ".join(who),
        "withdrawn": withdrawn,
    }
