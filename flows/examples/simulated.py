"""The files of the examples whose real data are not published."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from models.flyway import simulate as geese
from models.ptarmigan import svalbard
from models.vole import simulate as vole


def _flyway() -> dict[str, pd.DataFrame]:
    voles = vole.simulate(range(geese.YEARS[0] - 2, geese.YEARS.stop), np.random.default_rng(1))
    index = voles.series("autumn")
    index = (index * np.mean(geese.MEAN_RODENTS) / index.mean()).clip(upper=geese.MOST_RODENTS)
    counts = geese.simulate(1, index).counts
    return {
        "stopovers": counts[["site", "year", "species", "count"]].rename(
            columns={"species": "class"}
        ),
        "snap_traps": voles.counts.drop(columns="date"),
    }


FILES: dict[str, Callable[[], dict[str, pd.DataFrame]]] = {
    "flyway": _flyway,
    "svalbard": lambda: svalbard.simulate(1),
}
