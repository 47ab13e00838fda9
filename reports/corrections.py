"""What a correction changed, and why, in words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from reports.record_words import words_in
from reports.wording import Words

MOST_CHANGES = 6
LONGEST_VALUE = 40
WHOLE = "total"
# A bag, or else a share of the stock. None where nothing is advised.
Advised = tuple[float, float] | None


@dataclass(frozen=True)
class Differences:
    """Each pair is as it went out, and as it is now. `figure` is of the "stock" or "forecast"."""

    made: date
    figure_of: str
    figure: tuple[float, float]
    bags: Mapping[str, tuple[Advised, Advised]] = field(default_factory=dict)
    files: Sequence[str] = ()
    settings: Mapping[str, tuple[Any, Any]] = field(default_factory=dict)
    other_causes: Sequence[str] = ()


@dataclass(frozen=True)
class Amendment:
    """A notice that is already worded, in each language."""

    sentences: Mapping[str, str]
    warns: bool = True

    def text(self, words: Words) -> str:
        return self.sentences[words.language]


def notices(found: Differences) -> list[Amendment]:
    """The first is a few words, for a subject line."""
    english, norwegian = (_said(found, words_in(language)) for language in ("en", "nb"))
    return [Amendment({"en": en, "nb": nb}) for en, nb in zip(english, norwegian, strict=True)]


def _said(found: Differences, words: Words) -> list[str]:
    bags = {
        unit: {"then": _bag(then, words), "now": _bag(now, words)}
        for unit, (then, now) in found.bags.items()
    }
    moved = {unit: pair for unit, pair in bags.items() if pair["then"] != pair["now"]}
    figure = dict(zip(("then", "now"), map(words.number, found.figure), strict=True))
    short, results = words["short_same"], []
    if figure["then"] != figure["now"]:
        short = words[f"short_{found.figure_of}"].format(**figure)
        results.append(words[f"changed_{found.figure_of}"].format(**figure))
    if moved:
        unit = WHOLE if WHOLE in moved else next(iter(moved))
        short = words["short_bag" if unit == WHOLE else "short_area_bag"]
        short = short.format(area=unit, **moved[unit])
        names = {words["changed_whole"] if u == WHOLE else u: pair for u, pair in moved.items()}
        results.insert(0, words["changed_bags"].format(changes=_changes(names, words)))
    elif bags:
        results.insert(0, words["same_bags"])
    when = words["corrected_on"].format(date=words.date(found.made))
    return [short, " ".join([*results, *_causes(found, words), when])]


def _causes(found: Differences, words: Words) -> list[str]:
    said = [words["cause_files"].format(files=_some(found.files, words))] if found.files else []
    if found.settings:
        values = {
            name: {"then": _value(then, words), "now": _value(now, words)}
            for name, (then, now) in found.settings.items()
        }
        said.append(words["cause_settings"].format(changes=_changes(values, words)))
    return said + [words[f"cause_{cause}"] for cause in found.other_causes]


def _bag(advised: Advised, words: Words) -> str:
    if advised is None:
        return words["no_advice"]
    bag, share = advised
    if bag == bag:
        return words.digits(bag, ",.0f")
    return words["percent"].format(number=words.digits(round(100 * share, 1), ".3g"))


def _value(value: Any, words: Words) -> str:
    if value is None or value == []:
        return words["not_set"]
    if isinstance(value, list):
        text = " / ".join(_value(one, words) for one in value)
    elif isinstance(value, bool):
        text = str(value).lower()
    else:
        text = words.digits(value, ".10g") if isinstance(value, int | float) else str(value)
    return text if len(text) <= LONGEST_VALUE else f"{text[:LONGEST_VALUE]}…"


def _changes(pairs: Mapping[str, Mapping[str, str]], words: Words) -> str:
    return _some([words["changed_from_to"].format(name=n, **p) for n, p in pairs.items()], words)


def _some(items: Sequence[str], words: Words) -> str:
    listed, more = "; ".join(items[:MOST_CHANGES]), len(items) - MOST_CHANGES
    return words["more_changes"].format(listed=listed, n=more) if more > 0 else listed
