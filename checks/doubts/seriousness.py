"""Whether two results are much different: the one that is issued, and that without some rows."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from checks.doubts.doubt import Doubt

# Two fits of the same data differ by a few percent. A slip that moves a figure by a fifth must
# pass, though leaving its row out does not quite undo it.
MUCH = 1.15
# The top of a range is far less sure than its middle.
MUCH_AT_THE_TOP = 1.5
# Each costs as much as the forecast itself. The last takes all the doubts that are left.
MOST_REFITS = 3


@dataclass(frozen=True)
class Bottomline:
    """The headline with its 90% range, and the advised bag and share for each place."""

    value: float
    low: float
    high: float
    advised: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    def at(self, place: str) -> tuple[float, float]:
        return self.advised.get(place, (math.nan, math.nan))


@dataclass(frozen=True)
class Weighing:
    """The `other` result if these doubts are right. Without one, everything rests on their rows."""

    doubts: Sequence[Doubt]
    other: Bottomline | None
    serious: bool


def weigh(
    doubts: Sequence[Doubt],
    issued: Bottomline,
    refit: Callable[[Sequence[Doubt]], Bottomline | None],
) -> Iterator[Weighing]:
    """Only those that may matter, which come the weightiest first."""
    suspects, alone = [one for one in doubts if one.may_matter], MOST_REFITS - 1
    for group in filter(None, [*([one] for one in suspects[:alone]), suspects[alone:]]):
        other = refit(group)
        yield Weighing(group, other, other is None or much_different(issued, other))


def changed_places(issued: Bottomline, other: Bottomline) -> list[str]:
    """Those whose advice is much different, in the order in which they are advised."""
    places = issued.advised or other.advised
    return [place for place in places if _advice_differs(issued.at(place), other.at(place))]


def much_different(issued: Bottomline, other: Bottomline) -> bool:
    return (
        _apart(issued.value, other.value, MUCH)
        or _apart(issued.high, other.high, MUCH_AT_THE_TOP)
        or bool(changed_places(issued, other))
    )


def _advice_differs(one: tuple[float, float], other: tuple[float, float]) -> bool:
    first, second = (bag if math.isfinite(bag) else share for bag, share in (one, other))
    if math.isnan(first) or math.isnan(second):
        return first > 0 or second > 0
    return _apart(first, second, MUCH)


def _apart(one: float, other: float, factor: float) -> bool:
    return max(one, other) > factor * min(one, other)
