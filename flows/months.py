"""Months of the year, as a user names them."""

import re
from collections.abc import Iterable

from flows.errors import UsageError

NAMES = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)


def months_of(given: str | Iterable[int]) -> tuple[int, ...]:
    """From numbers, or from text such as "3,4,5" or "dec-feb". A range may run over New Year."""
    parts = given.split(",") if isinstance(given, str) else [str(month) for month in given]
    months: set[int] = set()
    for part in parts:
        first, *rest = re.split("[-–]", part, maxsplit=1)
        start, end = _month(first, part), _month(rest[0] if rest else first, part)
        months |= {(start + later - 1) % 12 + 1 for later in range((end - start) % 12 + 1)}
    if not months:
        raise UsageError("An empty list is not a month. Write months like 3,4,5 or dec-feb.")
    return tuple(sorted(months))


def in_words(months: tuple[int, ...]) -> str:
    """Such as "April and December to February"."""
    if len(months) == len(NAMES):
        return "every month"
    runs = []
    for first in (month for month in months if (month - 2) % 12 + 1 not in months):
        last = first
        while last % 12 + 1 in months:
            last = last % 12 + 1
        runs.append(" to ".join(NAMES[month - 1].title() for month in dict.fromkeys([first, last])))
    return " and ".join(runs)


def _month(text: str, part: str) -> int:
    word = text.strip().lower()
    for number, name in enumerate(NAMES, 1):
        if word in (str(number), f"{number:02d}") or (len(word) >= 3 and name.startswith(word)):
            return number
    raise UsageError(f"{part.strip()!r} is not a month. Write months like 3,4,5 or dec-feb.")
