"""A doubt, and the records as they would be if it were right."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

# Records by kind. Each row has its `source`, `file` and `file_row`, and an index of its own.
Traced = Mapping[str, pd.DataFrame]
# A doubt that could move a pooled figure by a tenth is worth a second fit.
WORTH_A_REFIT = 0.1


@dataclass(frozen=True, eq=False)
class Doubt:
    """`rows` are records of the kind `records`, and `facts` are what a message needs.

    `subject` tells it from other doubts, and holds nothing that a later delivery changes. `sway`
    is roughly how far it could move a pooled figure, on the log scale. `instead` has the columns
    that the rows would have if the doubt were right; with none, they would be left out. One that
    is not `glaring` is mentioned only if it proves serious.
    """

    kind: str
    records: str
    rows: pd.DataFrame
    year: int
    season: str
    subject: tuple[object, ...]
    facts: Mapping[str, Any]
    sway: float
    instead: Mapping[str, Any] = field(default_factory=dict)
    glaring: bool = True

    @property
    def id(self) -> str:
        """Begins with a letter, so that no spreadsheet takes it for a number."""
        named = "|".join(map(str, (self.records, self.year, self.season, *self.subject)))
        return "d" + hashlib.sha256(named.encode()).hexdigest()[:7]

    @property
    def may_matter(self) -> bool:
        return self.sway >= WORTH_A_REFIT


def amended(tables: Traced, doubts: Iterable[Doubt]) -> dict[str, pd.DataFrame]:
    """Copies, for a second fit. What is stored stays as it was delivered."""
    changed = dict(tables)
    for doubt in doubts:
        rows = changed[doubt.records]
        doubted = rows.index.isin(doubt.rows.index)
        columns = {name: rows[name].mask(doubted, new) for name, new in doubt.instead.items()}
        changed[doubt.records] = rows.assign(**columns) if columns else rows[~doubted]
    return changed
