"""The vocabulary of headers and values, in a form that spelling does not disturb."""

import re
import tomllib
import unicodedata
from functools import cache
from importlib.resources import files
from typing import Any

from warehouse.tables.text import tidy

_LETTERS = str.maketrans({"ø": "o", "æ": "a", "%": " percent "})


def words(text: str) -> list[str]:
    """Without case or accents, so that Aar, År and ar agree. TrapNights is two words."""
    text = re.sub(r"(?<=[a-zæøåäö])(?=[A-ZÆØÅÄÖ])", " ", tidy(text).rpartition("/terms/")[2])
    text = unicodedata.normalize("NFKD", text.casefold().translate(_LETTERS))
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+|[♀♂]", re.sub("(a)[ae]|(o)e", r"\1\2", text))


def key(text: str) -> str:
    return "".join(words(text))


def keys(phrases: str) -> list[str]:
    return [key(phrase) for phrase in phrases.split(",")]


@cache
def load(name: str) -> dict[str, Any]:
    return tomllib.loads((files("warehouse.recognition") / f"{name}.toml").read_text("utf-8"))


@cache
def unit_words() -> dict[str, str]:
    units = load("vocabulary")["units"]
    return {word: unit for unit, spellings in units.items() for word in words(spellings)}


def translate(field: str, value: str) -> str | None:
    """The stored word for a value of season, sex, age_years or design, if it is a usual one."""
    options = load("vocabulary")["values"][field].items()
    own = key(value.partition("(")[0])
    return next((word for word, spellings in options if own in keys(spellings)), None)
