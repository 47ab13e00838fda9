"""How regions, localities and sites depart from the county in `covey`.

Each source of variation is a stationary autoregression for every place at its level. A `memory`
of 0 gives a new shock every year, and 1 a level that lasts for good. States exist only for the
years asked for, and each is a weighted sum of independent shocks: the same sum in fit and forecast.

Group size also feeds group density. Places with lastingly large broods hold more groups, and a
good year's chicks add groups in the years that follow.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

PROCESSES = ["groups", "size"]


@dataclass(frozen=True)
class ShockSource:
    """`prior_sd` is the prior median of the standard deviation, on the log scale."""

    process: str
    level: str
    memory: float
    prior_sd: float

    @property
    def name(self) -> str:
        kind = {0.0: "yearly", 1.0: "lasting"}.get(self.memory, "drifting")
        return f"{self.process}: {self.level}, {kind}"


SOURCES = (
    ShockSource("groups", "region", 1, 0.2),
    ShockSource("groups", "region", 0.5, 0.1),
    ShockSource("groups", "locality", 1, 0.3),
    ShockSource("groups", "locality", 0.8, 0.25),
    ShockSource("groups", "site", 1, 0.3),
    ShockSource("size", "region", 1, 0.15),
    ShockSource("size", "region", 0, 0.15),
    ShockSource("size", "locality", 1, 0.2),
    ShockSource("size", "locality", 0, 0.25),
)
PRIOR_SD = np.array([source.prior_sd for source in SOURCES])
BROOD_LINKS = ["lasting group size", "earlier years' group size"]
# The weight of a year's broods 1, 2 and 3 years later.
RECRUITS = (1.0, 0.5, 0.25)


@dataclass(frozen=True)
class Loadings:
    """Matrices as [row, shock]: the states are (own + Σ brood link · linked) @ shocks.

    `shocks` has each shock's label, the number of its source, its place and the year `since`.
    """

    shocks: pd.DataFrame
    own: sparse.csr_array
    linked: list[sparse.csr_array]


def loadings(rows: pd.DataFrame) -> Loadings:
    """Rows have a process and a year, and name their place at each level that applies to them."""
    entries = pd.concat(
        [_entries(rows, source).assign(source=number) for number, source in enumerate(SOURCES)]
    )
    by_shock = entries.groupby(["source", "place", "since"])
    entries["shock"] = by_shock.ngroup()
    shocks = by_shock.size().reset_index()
    shocks["label"] = [
        f"{SOURCES[source].name}, {place}" + (f", {year:.0f}" if SOURCES[source].memory < 1 else "")
        for source, place, year in shocks[["source", "place", "since"]].itertuples(index=False)
    ]
    own, *linked = [
        sparse.csr_array((part["weight"], (part["row"], part["shock"])), (len(rows), len(shocks)))
        for part in (entries[entries["link"] == link] for link in ["", *BROOD_LINKS])
    ]
    return Loadings(shocks[["label", "source", "place", "since"]], own, linked)


def from_fitted(shocks: pd.DataFrame, fitted: Sequence[str]) -> sparse.csr_array:
    """As [fitted shock, shock], with rows of unit length: each fitted shock as a sum of `shocks`.

    A drift's fitted shock spans all the years since the place's last survey. Asking for one of
    those years splits it in parts. Every other fitted shock is just itself.
    """
    memory = np.array([source.memory for source in SOURCES], dtype=float)[shocks["source"]]
    row = pd.Series(pd.Index(fitted).get_indexer(shocks["label"])).where(lambda found: found >= 0)
    series = shocks.assign(row=row, end=shocks["since"].where(row.notna())).groupby(
        ["source", "place"]
    )
    gap = series["since"].diff().astype(float).fillna(np.inf)
    weight = np.sqrt(1 - memory ** (2 * gap)) * memory ** (series["end"].bfill() - shocks["since"])
    drifts = (memory > 0) & (memory < 1)
    parts = pd.DataFrame(
        {"row": series["row"].bfill().where(drifts, row), "weight": weight.where(drifts, 1.0)}
    ).dropna()
    weight = parts["weight"] / np.sqrt(
        (parts["weight"] ** 2).groupby(parts["row"]).transform("sum")
    )
    cells = parts["row"].to_numpy(dtype=int), parts.index.to_numpy()
    return sparse.csr_array((weight.to_numpy(dtype=float), cells), (len(fitted), len(shocks)))


def _entries(rows: pd.DataFrame, source: ShockSource) -> pd.DataFrame:
    """The weight in each row of each shock, which is known by its place and the year `since`."""
    states = pd.DataFrame({"place": rows[source.level], "year": rows["year"], "row": rows.index})
    states = states[states["place"].notna()]
    process = rows["process"][states.index]
    own, groups = states[process == source.process], states[process == "groups"]
    if source.memory == 1:
        parts = [own.assign(since=0, weight=1.0, link="")]
        fed = [groups.assign(since=0, weight=1.0, link=BROOD_LINKS[0])]
    else:
        parts = [_autoregression(own, source.memory).assign(link="")]
        fed = [
            groups.assign(since=groups["year"] - lag, weight=weight, link=BROOD_LINKS[1])
            for lag, weight in enumerate(RECRUITS, start=1)
        ]
    return pd.concat(parts + fed if source.process == "size" else parts)


def _autoregression(states: pd.DataFrame, memory: float) -> pd.DataFrame:
    """state[t] = memory^gap · state[t - gap] + √(1 - memory^(2·gap)) · shock[t], unrolled."""
    shocks = states[["place", "year"]].drop_duplicates().sort_values(["place", "year"])
    gap = shocks.groupby("place")["year"].diff()
    shocks["weight"] = np.sqrt(1 - memory ** (2 * gap)).where(gap.notna(), 1.0)
    pairs = states.merge(shocks.rename(columns={"year": "since"}), on="place")
    pairs = pairs[pairs["year"] >= pairs["since"]]
    pairs["weight"] *= float(memory) ** (pairs["year"] - pairs["since"])
    return pairs[pairs["weight"] > 0]


def state_rows(cells: pd.DataFrame, sites: pd.Series) -> pd.DataFrame:
    """The rows that the likelihood needs: each cell's groups, each cell's size, then each site."""
    cells = cells[["region", "locality", "year"]]
    by_process = [cells.assign(process=process) for process in PROCESSES]
    by_site = pd.DataFrame({"site": sites, "process": PROCESSES[0]})
    return pd.concat([*by_process, by_site], ignore_index=True)
