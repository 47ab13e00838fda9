"""Data notes, cautions and failures in the reader's language.

They are raised, logged and stored in English, by earlier releases too. So each is recognised by
its wording, as listed in messages.toml and under `note_` in a family's words.
"""

import re
import tomllib
from collections.abc import Mapping
from functools import cache
from importlib.resources import files

from reports.wording import Words, capital

NORWEGIAN: dict[str, str] = tomllib.loads((files("reports") / "messages.toml").read_text("utf-8"))
LONGEST_MATCHED = 600
FEWEST_LETTERS = 7
# A blank is {name} for text that is kept, {#name} for a number, or {*name} for more to translate.
_BLANK = re.compile(r"\{([#*]?)(\w+)\}")
_NUMBER = r"[-+]?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?%?"
_NEXT_SENTENCE = re.compile(r"(?<=[.?]) (?=[A-Z])|\n")


def translated(message: str, words: Words) -> str:
    """A sentence that is not listed stays in English, and is marked so."""
    if words.language == "en":
        return message
    own = {one["en"]: one["nb"] for key, one in words.own.items() if key.startswith("note_")}
    wordings = _wordings(tuple(own.items()))
    sentences = filter(None, map(str.strip, _NEXT_SENTENCE.split(message)))
    return " ".join(_sentence(one, wordings, words) for one in sentences)


def refusal(message: str, words: Words) -> str:
    return words["refused"].format(reason=translated(message, words))


Wordings = list[tuple[re.Pattern[str], str]]


@cache
def _wordings(own: tuple[tuple[str, str], ...]) -> Wordings:
    """The most particular first."""
    pairs = sorted([*own, *NORWEGIAN.items()], key=lambda pair: -len(_BLANK.sub("", pair[0])))
    return [(_pattern(english), norwegian) for english, norwegian in pairs]


def _pattern(english: str) -> re.Pattern[str]:
    text, *rest = _BLANK.split(english)
    pattern = re.escape(text)
    for kind, name, text in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
        # A blank at the start must not swallow a prefix such as "Row 7: ".
        anything = ".+?" if pattern or kind else "(?:(?!: ).)+?"
        pattern += f"(?P<{name}>{_NUMBER if kind == '#' else anything}){re.escape(text)}"
    return re.compile(pattern, re.IGNORECASE)


def _sentence(sentence: str, wordings: Wordings, words: Words) -> str:
    body = sentence.removesuffix(".")
    found = _phrase(body, wordings, words) if len(body) < LONGEST_MATCHED else None
    return found + sentence[len(body) :] if found else words["untranslated"].format(text=sentence)


def _phrase(text: str, wordings: Wordings, words: Words) -> str | None:
    """By the first wording that fits throughout, or else the first that fits at all."""
    found = []
    for pattern, norwegian in wordings:
        if match := pattern.fullmatch(text):
            inner = {
                name: _inner(match[name], wordings, words)
                for kind, name in _BLANK.findall(norwegian)
                if kind == "*"
            }
            if all(inner.values()):
                return _filled(norwegian, match, inner, words)
            # A wording with little text of its own fits much by chance.
            if len(_BLANK.sub("", norwegian)) > FEWEST_LETTERS:
                found.append(_filled(norwegian, match, inner, words))
    return found[0] if found else None


def _inner(text: str, wordings: Wordings, words: Words) -> str | None:
    """It may be a list."""
    pieces = [_phrase(piece, wordings, words) or "" for piece in text.split("; ")]
    if all(pieces):
        return "; ".join(pieces)
    return _phrase(text, wordings, words) if len(pieces) > 1 else None


def _filled(
    norwegian: str, match: re.Match[str], inner: Mapping[str, str | None], words: Words
) -> str:
    def value(blank: re.Match[str]) -> str:
        kind, name = blank.groups()
        if kind == "#":
            return match[name].replace(",", "\u00a0").replace(".", ",").replace("%", "\u00a0%")
        if kind == "*":
            return inner[name] or words["untranslated"].format(text=match[name])
        return match[name]

    said = _BLANK.sub(value, norwegian)
    return capital(said) if match[0][0].isupper() and not norwegian.startswith("{") else said
