"""What a header says that its column holds, and in which unit."""

import re
from dataclasses import dataclass
from functools import cache

from warehouse.recognition import species
from warehouse.recognition.words import key, keys, load, unit_words, words

# "Number of chicks" is chicks, and "antall felledøgn" is trap nights.
_TALLY_WORDS = ("n", "no", "nr", "nb", "num", "number", "count", "antall", "antal", "ant")
_TALLIED = {"adults", "males", "females", "juveniles", "unclassified", "killed", "pups", "scars"}
_TALLIED |= {"embryos", "trap_effort", "other_effort", "photos"}
_PER = re.compile(r"/ ?\d* ?(km|ha\b|m2|m²|h\b|hour|tim|day|dag|trap|f[eä]ll|visit)", re.IGNORECASE)
# For each field of an estimate's precision, the meaning of its header.
PRECISION = {"standard_error": "standard_error", "cv": "cv", "lower95": "lower", "upper95": "upper"}
_OF_A_SPECIES = {"count", "group_size", "estimate", "killed"}


@dataclass(frozen=True)
class Header:
    # Each meaning that accounts for the whole header, with a rank: the lowest fits best.
    meanings: dict[str, int]
    # The meanings of its single words.
    hints: frozenset[str]
    unit: str | None
    # The species that it names, if any.
    species: str | None


@cache
def _phrases() -> dict[str, list[str]]:
    vocabulary = load("vocabulary")
    return {m: keys(text) for m, text in (vocabulary["names"] | vocabulary["others"]).items()}


@cache
def _padding(meaning: str) -> tuple[frozenset[str], re.Pattern[str]]:
    """Words that may surround a phrase, and a pattern for those that are joined on to it."""
    vocabulary = load("vocabulary")
    padding = set(words(vocabulary["fillers"]))
    if meaning in vocabulary["names"]:
        padding |= set(words(vocabulary["labels"]))
    elif meaning in _TALLIED:
        padding |= set(_TALLY_WORDS)
    long = "|".join(word for word in padding if len(word) > 3 or word in ("id", "nr", "kod"))
    phrases = "|".join(phrase for phrase in _phrases()[meaning] if len(phrase) > 1)
    return frozenset(padding), re.compile(f"(?:(?:{long})s?)?({phrases})(?:s?(?:{long}))?")


@cache
def read_header(text: str) -> Header:
    parts = words(text[:200])
    is_minimum = len(parts) > 1 and parts[0] == "min"
    measures = [part for part in parts[is_minimum:] if part in unit_words()]
    units = [unit_words()[part] for part in measures]
    bare = [part for part in parts if part not in measures]
    named = next((run for run in _runs(bare) if "".join(run) in species.names()), [])
    spellings = [parts, bare, [part for part in bare if part not in named]]
    meanings = {
        meaning: min(ranks)
        for meaning in _phrases()
        if (ranks := [r for s in spellings if (r := _rank(meaning, s)) is not None])
    }
    if named and "killed" in meanings:
        meanings.pop("site", None)  # "Felt elg" are moose shot, and not a field.
    hints = frozenset(
        m for m, phrases in _phrases().items() for part in parts if part[1:] and part in phrases
    )
    if _is_young_per_pair(parts):
        return Header({"young_per_pair": 0}, frozenset(), None, None)
    if "per" in parts or "pr" in parts or _PER.search(text):
        # "Hares per km" is a rate, whatever its other words are.
        rate = meanings if "photos" in meanings else {"estimate": 99}
        return Header(rate, hints & set(PRECISION.values()), None, None)
    if units and not set(bare) - _padding("other_effort")[0]:
        meaning = {"km": "length", "m": "length", "km2": "area", "ha": "area"}.get(units[0])
        meanings = {meaning: 99} if meaning else {}
        meanings |= {"other_effort": 99} if units[0] in ("hours", "minutes") else {}
    if max(meanings.values(), default=0) and _TALLIED & set(meanings):
        meanings.pop("count", None)
    name = _species_name(text, named, spellings[2], meanings)
    return Header(meanings, hints, units[-1] if units else None, name)


def is_density(text: str) -> bool:
    """Animals for each unit of area."""
    parts = words(text)
    is_per_area = "estimate" in read_header(text).meanings and "km2" in map(unit_words().get, parts)
    return is_per_area or bool(set(parts) & set(keys("density, tetthet, täthet")))


def _is_young_per_pair(parts: list[str]) -> bool:
    is_young = any(
        young.startswith(part) for part in parts if part[3:] for young in _phrases()["juveniles"]
    )
    is_rate = parts[-2:-1] in (["per"], ["pr"], ["a"])
    parents = ("pair", "par", *(("hen", *_phrases()["females"]) if is_rate else ()))
    return is_young and parts[-1] in parents


def _runs(parts: list[str]) -> list[list[str]]:
    """Every stretch of up to three words, the longest first."""
    return [parts[i : i + n] for n in (3, 2, 1) for i in range(len(parts) - n + 1)]


def _rank(meaning: str, parts: list[str]) -> int | None:
    phrases, (padding, joined) = _phrases()[meaning], _padding(meaning)
    if "".join(parts) in phrases:
        return phrases.index("".join(parts))
    core = "".join(part for part in parts if part not in padding)
    if core not in phrases and (match := joined.fullmatch(core)):
        core = match[1]
    return phrases.index(core) + 1 if core in phrases else None


def _species_name(
    text: str, named: list[str], rest: list[str], meanings: dict[str, int]
) -> str | None:
    if not meanings and (
        species.looks_scientific(text) or (key(text)[2:] and species.group_of(text))
    ):
        is_padded = named and rest and set(rest) <= _padding("pups")[0]
        if not is_padded:
            return text
    if not named or not (_OF_A_SPECIES & set(meanings) or set(rest) <= _padding("pups")[0]):
        return None
    written = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-zæøåäö])(?=[A-ZÆØÅÄÖ])", " ", text))
    return " ".join(word for word in written if key(word) in named) or None
