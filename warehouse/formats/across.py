"""Recognise years that run across the columns, as statistics offices export them."""

import re
from collections.abc import Iterable

from warehouse.formats import layouts
from warehouse.tables.text import plain

_YEAR = re.compile(r"(\D*)((?:18|19|20)\d\d)(?: ?[-_/.] ?(\d{4}|\d\d))?(\D*)")
_SEASONS = {s: word for word, others in layouts.WORDS["season"].items() for s in (word, *others)}


def year_headers(headers: Iterable[str]) -> dict[str, tuple[int, str | None]]:
    """The year, and the season if any, of headers such as 2019, X2019, 2019/20 or spring 2019.

    Empty if the years belong to several things, as in "shot 2019" and "trapped 2019".
    """
    subjects: dict[tuple[str, ...], dict[str, tuple[int, str | None]]] = {}
    for header in headers:
        match = _YEAR.fullmatch(plain(header))
        if not match or (match[3] and not str(int(match[2]) + 1).endswith(match[3])):
            continue
        words = re.findall(r"[^\W_]+", f"{match[1].removeprefix('x')} {match[4]}")
        seasons = [_SEASONS[word] for word in words if word in _SEASONS]
        years = subjects.setdefault(tuple(word for word in words if word not in _SEASONS), {})
        years[header] = (int(match[2]), seasons[0] if seasons else None)
    # Beside a run of bare years, a lone header such as "Included in 2024" is something else.
    if len(subjects.get((), ())) > 2:
        subjects = {subject: years for subject, years in subjects.items() if len(years) > 1}
    return next(iter(subjects.values())) if len(subjects) == 1 else {}
