"""Know a species by its name, or by an abbreviation of its scientific name."""

import re
from collections.abc import Collection
from functools import cache

from warehouse.recognition.words import key, keys, load, words

_PLURALS = ("", "s", "es", "r", "er", "ar", "or")


@cache
def names() -> dict[str, str]:
    """The group of each name: ptarmigan, grouse, fox, small_rodent or other."""
    return {
        spelling: group
        for group, species in load("species").items()
        for scientific, common in species.items()
        for name in keys(f"{scientific}, {common}")
        for spelling in (*(name + ending for ending in _PLURALS), re.sub("[ae]$", "or", name))
    }


@cache
def _abbreviations() -> dict[str, set[str]]:
    """MG, Mgla and myo_gla all stand for Myodes glareolus."""
    groups: dict[str, set[str]] = {}
    for group, species in load("species").items():
        for name in (name.lower().split() for listed in species for name in listed.split(",")):
            for genus, epithet in ((1, 1), (1, 3), (1, 4), (1, 99), (2, 2), (3, 3), (4, 4)):
                if len(name) == 2:
                    groups.setdefault(key(name[0][:genus] + name[1][:epithet]), set()).add(group)
    return groups


def group_of(name: str, beside: Collection[str] = ()) -> str | None:
    """Two letters say little, so they count only if all the codes `beside` them agree."""
    parts = words(name)
    for spelling in (key(name), "".join(parts[:2]), *parts[1:][-1:]):
        if spelling in names():
            return names()[spelling]
    codes = {name, *beside} if len(key(name)) == 2 else {name}
    groups = set.intersection(*(_abbreviations().get(key(code), set()) for code in codes))
    return min(groups) if len(groups) == 1 and (len(codes) > 1 or len(key(name)) > 2) else None


def may_be_the_same(one: str, other: str | None) -> bool:
    """False only if both are known names, and of different genera."""
    genera = [_genera(name or "") for name in (one, other)]
    return not all(genera) or bool(genera[0] & genera[1])


def _genera(name: str) -> set[str]:
    return {
        scientific.split()[0].rstrip(",")
        for species in load("species").values()
        for scientific, common in species.items()
        if any(key(name) == n + end for n in keys(f"{scientific}, {common}") for end in _PLURALS)
    }


def looks_scientific(name: str) -> bool:
    return bool(
        re.fullmatch(
            r"[A-Z][a-z]+(us|a|is|x|er|o|um|es|as|ys)[ ._][a-z]{2,}(us|a|is|um|i|ns|x)", name
        )
    )
