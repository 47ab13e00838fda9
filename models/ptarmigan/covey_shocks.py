"""How regions, localities and sites depart from the county in `covey`.

Each source of variation is a stationary autoregression for every place at its level. A `memory`
of 0 gives a new shock every year, and 1 a level that lasts for good. States exist only for the
years asked for, and each is a weighted sum of independent shocks: the same sum in fit and forecast.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

PROCESSES = ["groups", "size"]


@dataclass(frozen=True)
class Source:
    """`prior_sd` is the prior median of the standard deviation, on the log scale."""

    process: str
    level: str
    memory: float
    prior_sd: float

    @property
    def name(self) -> str:
        kind = {0: "yearly", 1: "lasting"}.get(self.memory, "drifting")
        return f"{self.process}: {self.level}, {kind}"


SOURCES = (
    Source("groups", "region", 1, 0.2),
    Source("groups", "region", 0.5, 0.1),
    Source("groups", "locality", 1, 0.4),
    Source("groups", "locality", 0.85, 0.3),
    Source("groups", "locality", 0, 0.15),
    Source("groups", "site", 1, 0.3),
    Source("size", "region", 0, 0.15),
    Source("size", "locality", 1, 0.2),
    Source("size", "locality", 0, 0.25),
)


@dataclass(frozen=True)
class Loadings:
    """`matrix` is [row, shock]. `shocks` has each shock's label, source number and memory."""

    shocks: pd.DataFrame
    matrix: sparse.csr_array


def loadings(rows: pd.DataFrame) -> Loadings:
    """Rows have a process and a year, and name their place at each level that applies to them."""
    shocks, blocks = [], []
    for number, source in enumerate(SOURCES):
        applies = (rows["process"] == source.process) & rows[source.level].notna()
        states = pd.DataFrame({"place": rows[source.level], "year": rows["year"]})
        labels, block = _autoregression(states.reset_index(drop=True), applies.to_numpy(), source)
        shocks.append(pd.DataFrame({"label": labels, "source": number, "memory": source.memory}))
        blocks.append(block)
    return Loadings(pd.concat(shocks, ignore_index=True), sparse.csr_array(sparse.hstack(blocks)))


def _autoregression(
    states: pd.DataFrame, applies: np.ndarray, source: Source
) -> tuple[list[str], sparse.coo_array]:
    """state[t] = memory^gap · state[t - gap] + √(1 - memory^(2·gap)) · shock[t], unrolled."""
    used = states[applies] if source.memory < 1 else states[applies].assign(year=0)
    shocks = used.drop_duplicates().sort_values(["place", "year"], ignore_index=True)
    gap = shocks.groupby("place")["year"].diff()
    shocks["weight"] = np.sqrt(1 - source.memory ** (2 * gap)).where(gap.notna(), 1.0)
    shocks["since"] = shocks["year"]
    pairs = used.reset_index(names="row").merge(
        shocks.reset_index(names="shock"),
        on=["place"] if source.memory else ["place", "year"],
        suffixes=("", "_of_shock"),
    )
    pairs = pairs[pairs["year"] >= pairs["since"]]
    weight = pairs["weight"] * float(source.memory) ** (pairs["year"] - pairs["since"])
    matrix = sparse.coo_array(
        (weight.to_numpy(), (pairs["row"], pairs["shock"])), shape=(len(states), len(shocks))
    )
    labels = [
        f"{source.name}, {place}" + (f", {year:.0f}" if source.memory < 1 else "")
        for place, year in zip(shocks["place"], shocks["year"], strict=True)
    ]
    return labels, matrix


def state_rows(cells: pd.DataFrame, sites: pd.Series) -> pd.DataFrame:
    """The rows that the likelihood needs: each cell's groups, each cell's size, then each site."""
    cells = cells[["region", "locality", "year"]]
    by_process = [cells.assign(process=process) for process in PROCESSES]
    by_site = pd.DataFrame({"site": sites, "process": PROCESSES[0]})
    return pd.concat([*by_process, by_site], ignore_index=True)
