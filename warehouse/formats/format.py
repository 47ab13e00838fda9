"""What an input format declares."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Format:
    """Each field is a column of the format's kinds of record, in warehouse/kinds.py."""

    # From a file's content, the `Reading` and the `Delivery` to frames by kind of record.
    read: Callable[[bytes, Any, Any], dict[str, Any]]
    # What a file must give. Of the fields in one tuple, any one will do.
    required: Sequence[tuple[str, ...]] = ()
    # The headers that a field may have besides its own name. The first one found counts.
    headers: Mapping[str, Sequence[str]] = field(default_factory=dict)
    # What a field holds when the file does not have it.
    defaults: Mapping[str, str | float] = field(default_factory=dict)
    # Headers that the reader looks at, though they are no field's.
    other_headers: Sequence[str] = ()
    # Where a row is both a visit and what was seen on it: the fields about what was seen.
    of_animals: Sequence[str] = ()

    def candidate_headers(self, name: str) -> list[str]:
        return [name, *self.headers.get(name, ())]


def needs(names: str) -> list[tuple[str, ...]]:
    """`"site year|date"` asks for a site, and for a year or a date."""
    return [tuple(options.split("|")) for options in names.split()]
