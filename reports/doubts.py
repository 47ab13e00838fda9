"""A doubt in words: where it is, what is odd, both results, and how to settle it."""

import json
import math
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.resources import files
from typing import Any

from reports.wording import Words

PHRASES = {
    f"doubt_{key}": phrase
    for key, phrase in tomllib.loads((files("reports") / "doubts.toml").read_text("utf-8")).items()
}
MOST_LISTED = 6


@dataclass(frozen=True)
class KeyFigures:
    """A headline with its 90% range, and what one place is advised: a bag, or else a share."""

    value: float
    low: float
    high: float
    bag: float = math.nan
    share: float = math.nan


@dataclass(frozen=True)
class BothResults:
    """The result as `issued`, and the `other` if the doubt is right.

    `place` is the one whose advice is given: empty for the whole, and None if none has any.
    `together` says that other doubts were taken as right too. Rows that were never used have no
    other result, but what they `counted`.
    """

    issued: KeyFigures
    other: KeyFigures | None = None
    place: str | None = None
    together: bool = False
    counted: float | None = None


@dataclass(frozen=True)
class DoubtStory:
    """`rows` lists the rows of each file, and `facts` are the judge's own."""

    doubt_id: str
    kind: str
    serious: bool
    source: str
    rows: Mapping[str, Sequence[int]]
    year: int
    season: str
    facts: Mapping[str, Any]
    comparison: BothResults | None = None


def sentences(story: DoubtStory, words: Words) -> list[str]:
    words = replace(words, own={**words.own, **PHRASES})
    where = "; ".join(_where(file, rows, words) for file, rows in story.rows.items())
    said = [words["doubt_serious"]] if story.serious else []
    said.append(f"{where}: {_what(story, words)}")
    if story.comparison:
        said.append(_results(story, story.comparison, words))
    remedy = f"doubt_correct_{story.kind}"
    remedy = words[remedy if remedy in PHRASES else "doubt_correct"]
    said.append(remedy.format(source=story.source, setting=_setting(story)))
    return [*said, words["doubt_accept"].format(doubt_id=story.doubt_id)]


def without_remedy(message: str) -> str:
    """A worded doubt in either language, less the settings and commands that settle it."""
    openings = [
        " " + phrase.partition("{")[0]
        for key, phrases in PHRASES.items()
        if key.startswith("doubt_correct")
        for phrase in phrases.values()
    ]
    return (
        message[: max(map(message.rfind, openings))]
        if any(map(message.count, openings))
        else message
    )


def _where(file: str, rows: Sequence[int], words: Words) -> str:
    runs: list[list[int]] = []
    for row in rows:
        if runs and runs[-1][-1] == row - 1:
            runs[-1][1:] = [row]
        else:
            runs.append([row])
    listed = _some(["–".join(map(str, run)) for run in runs], words)
    phrase = words["doubt_row" if len(rows) == 1 else "doubt_rows"]
    return phrase.format(file=file, rows=listed) if rows else file


def _what(story: DoubtStory, words: Words) -> str:
    facts, period = story.facts, words.period(story.year, story.season)
    if facts.get("last_year", story.year) > story.year:
        period += f"–{words.year(facts['last_year'])}"
    n_rows = facts.get("n_rows", sum(map(len, story.rows.values())))
    said = {
        "period": period,
        "n_rows": words["doubt_one_row" if n_rows == 1 else "doubt_n_rows"].format(n=n_rows),
        "at": _at(facts.get("place"), words),
        "new": _some([new for new, _ in facts.get("pairs", ())], words),
        "old": _some([old for _, old in facts.get("pairs", ())], words),
    }
    said |= {key: _some(facts[key], words) for key in ("places", "labels") if key in facts}
    said |= {key: words.digits(facts[key], ",.8g") for key in ("value", "counted") if key in facts}
    if "known_on" in facts:
        said["known_on"] = words.date(facts["known_on"])
    if factor := facts.get("factor"):
        size = words.number(max(factor, 1 / factor)).removesuffix(".0").removesuffix(",0")
        said["factor"] = words["doubt_times" if factor > 1 else "doubt_part"].format(n=size)
        name = f" ({facts['name']})" if facts.get("name") else ""
        said["what"] = words[f"doubt_{facts['what']}"] + name
    return words[f"doubt_{story.kind}"].format(**said)


def _results(story: DoubtStory, comparison: BothResults, words: Words) -> str:
    issued = _figures(comparison.issued, comparison.place, words)
    if comparison.counted is not None:
        value = words.number(comparison.counted)
        return words["doubt_if_counted"].format(issued=issued, value=value)
    if not story.serious:
        return words["doubt_little"]
    single = sum(map(len, story.rows.values())) == 1
    keys = [f"doubt_if_{story.kind}", f"doubt_if_{story.facts.get('what')}"]
    keys = ["doubt_without_all"] if comparison.together else [one for one in keys if one in PHRASES]
    otherwise = words[keys[0] if keys else "doubt_without_row" if single else "doubt_without_rows"]
    if not comparison.other:
        return words["doubt_no_other"].format(issued=issued, otherwise=otherwise)
    other = _figures(comparison.other, comparison.place, words)
    return words["doubt_both"].format(issued=issued, otherwise=otherwise, other=other)


def _figures(figures: KeyFigures, place: str | None, words: Words) -> str:
    said = words["doubt_forecast"].format(
        value=words.number(figures.value), range=words.range(figures.low, figures.high)
    )
    if place is None:
        return said
    at = _at(place, words)
    if math.isfinite(figures.bag):
        return said + words["doubt_advised"].format(at=at, bag=words.digits(figures.bag, ",.0f"))
    if math.isfinite(figures.share):
        share = words["percent"].format(number=f"{100 * figures.share:.0f}")
        return said + words["doubt_advised_share"].format(at=at, share=share)
    return said + words["doubt_unadvised"].format(at=at)


def _setting(story: DoubtStory) -> str:
    """The line of TOML that settles it. JSON's strings and lists are TOML's too."""
    facts = story.facts

    def quoted(value: object) -> str:
        return json.dumps(value, ensure_ascii=False)

    if "pairs" in facts:
        pairs = ", ".join(f"{quoted(new)} = {quoted(old)}" for new, old in facts["pairs"])
        return f"aliases.{facts['column']} = {{ {pairs} }}"
    if "labels" in facts:
        return f"real_zeros = {quoted(facts['labels'])}"
    return f"year_starts = {quoted(facts['starts'])}" if "starts" in facts else ""


def _at(place: str | None, words: Words) -> str:
    return words["doubt_at"].format(place=place) if place else ""


def _some(names: Sequence[str], words: Words) -> str:
    listed, more = ", ".join(names[:MOST_LISTED]), len(names) - MOST_LISTED
    return words["doubt_more"].format(listed=listed, n=more) if more > 0 else listed
