"""What reading one file gives."""

from collections import Counter
from dataclasses import dataclass, field

import pandas as pd


@dataclass
class Delivery:
    """Rows by record kind, each with its `file_row`, and an account of the rows left out."""

    file: str
    frames: dict[str, pd.DataFrame] = field(default_factory=dict)
    left_out: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)
    # For messages: the table that `file_row` counts in, and each column's header there.
    table: str = ""
    headers: dict[str, str] = field(default_factory=dict)

    def leave_out(self, frame: pd.DataFrame, unwanted: pd.Series, reason: str) -> pd.DataFrame:
        """Drop rows, and count them under their reason."""
        if not unwanted.any():
            return frame
        self.left_out[reason] += int(unwanted.sum())
        return frame[~unwanted]
