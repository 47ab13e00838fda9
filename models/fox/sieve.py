"""Filter records, and count those that are held back by reason."""

from collections import Counter

import pandas as pd


class Sieve:
    def __init__(self) -> None:
        self._left_out: Counter[tuple[str, str]] = Counter()

    def keep(self, frame: pd.DataFrame, wanted: pd.Series, what: str, why: str) -> pd.DataFrame:
        dropped = frame[~wanted]
        self._left_out[what, why] += int(
            dropped["count"].sum() if "count" in frame else len(dropped)
        )
        return frame[wanted]

    def notes(self) -> list[str]:
        reasons: dict[str, list[str]] = {}
        for (what, why), number in self._left_out.items():
            if number:
                reasons.setdefault(what, []).append(f"{number:,} {why}")
        return [f"{what}: {'; '.join(found)}." for what, found in reasons.items()]
