"""Free forecasters that know no ecology. They need the extra `peers`, and nothing of Tundracast.

    python -m benchmarks.peers --data PATH --out FOLDER [--sets score trend programmes]

makes their forecasts for benchmarks/wide.py, which otherwise makes them itself.

Each takes the years before the one to forecast as [site, year], with NaN where nobody counted, and
gives the quantiles at `LEVELS` as [level, site].
"""

import argparse
import time
import warnings
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.wide_data import SETS, Case, cases

LEVELS = np.arange(1, 100) / 100


def combination(history: pd.DataFrame, is_count: bool) -> np.ndarray:
    """The mean of the quantiles of AutoETS, AutoARIMA and AutoTheta, on the log scale."""
    from statsforecast.models import AutoARIMA, AutoETS, AutoTheta

    widths = list(range(2, 100, 2))
    names = [*(f"lo-{w}" for w in reversed(widths)), "mean", *(f"hi-{w}" for w in widths)]
    columns = []
    for _, values in history.iterrows():
        offset = float(is_count or values.min() <= 0)
        logs = np.log(values + offset).interpolate(limit_area="inside")
        ahead = len(logs) - logs.index.get_loc(logs.last_valid_index())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = [
                model().forecast(logs.dropna().to_numpy(), ahead, level=widths)
                for model in (AutoETS, AutoARIMA, AutoTheta)
            ]
        each = [np.sort([np.asarray(one[name])[-1] for name in names]) for one in found]
        columns.append(np.maximum(np.exp(np.mean(each, axis=0)) - offset, 0))
    return np.column_stack(columns)


def chronos(history: pd.DataFrame, is_count: bool) -> np.ndarray:
    """Chronos-2 on the raw numbers, with a programme's sites together."""
    [quantiles], _ = _pipeline().predict_quantiles(
        [history.to_numpy(dtype="float32")], prediction_length=1, quantile_levels=LEVELS.tolist()
    )
    return np.maximum(np.sort(quantiles[:, 0].numpy().T, axis=0), 0)


@cache
def _pipeline() -> Any:
    from chronos import Chronos2Pipeline

    return Chronos2Pipeline.from_pretrained("amazon/chronos-2", device_map="cpu")


PEERS = {"combination": combination, "chronos": chronos}


def peers_of(case: Case) -> list[str]:
    """The combination knows one series at a time, and would take hours over a programme's sites."""
    return ["chronos"] if "programmes" in case.sets else list(PEERS)


def forecast(peer: str, case: Case, year: int, out: Path) -> tuple[np.ndarray, float]:
    """Quantiles of the scored counts as [level, site], and the CPU seconds. Both are kept."""
    path = out / peer / f"{case.name}-{year}.npz"
    if not path.exists():
        history, scored = case.history(year), case.scored(year)
        if peer == "chronos":
            _pipeline()
        began = time.process_time()
        rates = PEERS[peer](history, case.is_count)[:, history.index.get_indexer(scored["site"])]
        path.parent.mkdir(parents=True, exist_ok=True)
        counts = rates * scored["effort"].to_numpy()
        np.savez(path, quantiles=counts, seconds=time.process_time() - began)
    with np.load(path) as kept:
        return kept["quantiles"], float(kept["seconds"])


def arguments(description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS[:3]))
    return parser


def main() -> None:
    chosen = arguments(__doc__).parse_args()
    for case in cases(chosen.data, chosen.sets):
        for peer in peers_of(case):
            for year in case.years:
                forecast(peer, case, year, chosen.out)


if __name__ == "__main__":
    main()
