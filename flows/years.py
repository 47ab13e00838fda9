"""A span of years, as the user gives it."""

from collections.abc import Iterable

from flows.errors import UsageError


def as_years(years: Iterable[int] | str) -> range:
    try:
        listed = (
            [int(y) for y in years.replace("–", "-").split("-")]
            if isinstance(years, str)
            else list(years)
        )
        span = range(listed[0], listed[-1] + 1)
    except (ValueError, IndexError):
        span = range(0)
    if not span:
        raise UsageError(f"{years!r} is not a span of years. Write it as 2010-2018.")
    return span
