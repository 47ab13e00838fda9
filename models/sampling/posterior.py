"""A fit's draws, and what the next fit needs to start from them."""

import io
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import numpy as np

from models.archives import archive_bytes
from models.sampling.arviz_data import arviz_data
from models.sampling.warm_start import WarmStart

CHAINS = 4


@dataclass(frozen=True)
class SamplingPlan:
    """Iterations for each chain. A fit stops between `fewest` and `draws`, once the gate is
    safely passed, and its draws are then thinned to `kept`.

    Every fit tunes for `warm_tune`. A cold one first makes a pilot run of `cold_tune`.
    """

    draws: int = 1000
    kept: int = 500
    cold_tune: int = 400
    warm_tune: int = 120
    target_accept: float = 0.8
    # With four chains, each of a forecast's 1,000 members then gets a draw of its own.
    fewest: int = 250


@dataclass(frozen=True)
class SamplerStats:
    warm_start: bool
    draws: int
    divergences: int
    warmup_gradients: int
    gradients: int


@dataclass(frozen=True)
class Posterior:
    """`chains` holds [chain, draw, ...] arrays; indexing by name joins the chains in order.

    `fingerprint` is a digest of the inputs that it was fitted to.
    """

    chains: Mapping[str, np.ndarray]
    dims: Mapping[str, list[str]]
    coords: Mapping[str, list[Any]]
    stats: SamplerStats
    warm_start: WarmStart
    fingerprint: str = ""

    def __getitem__(self, name: str) -> np.ndarray:
        values = self.chains[name]
        return values.reshape(self.n_draws, *values.shape[2:]).astype(float)

    def __contains__(self, name: str) -> bool:
        return name in self.chains

    @property
    def n_draws(self) -> int:
        return next((values.shape[0] * values.shape[1] for values in self.chains.values()), 0)

    def thinned(self, kept: int) -> "Posterior":
        step = max(self.n_draws // (CHAINS * kept), 1)
        chains = {name: values[:, ::step][:, :kept].copy() for name, values in self.chains.items()}
        return replace(self, chains=chains)

    def to_arviz(self) -> Any:
        """The draws with named dimensions, as InferenceData on ArviZ 0.x and a DataTree on 1.x."""
        return arviz_data(self.chains, self.dims, self.coords)

    def without_draws(self) -> "Posterior":
        """Enough to start the next fit warm, in a small file. It cannot forecast."""
        return replace(self, chains={}, dims={}, coords={}, fingerprint="")

    def to_bytes(self) -> bytes:
        """A NumPy archive with no pickles, which any version of NumPy or ArviZ leaves readable."""
        header = {
            "format": 1,
            "dims": self.dims,
            "coords": self.coords,
            "stats": asdict(self.stats),
            "fingerprint": self.fingerprint,
        }
        arrays: dict[str, Any] = {"header": np.array(json.dumps(header, default=str))}
        arrays |= {f"draws.{name}": values for name, values in self.chains.items()}
        arrays |= {f"warm.{name}": values for name, values in vars(self.warm_start).items()}
        return archive_bytes(arrays)

    @classmethod
    def from_bytes(cls, data: bytes) -> "Posterior":
        with np.load(io.BytesIO(data)) as archive:
            header = json.loads(archive["header"].item())
            names = [name for name in archive if name.startswith("draws.")]
            return cls(
                {name.removeprefix("draws."): archive[name] for name in names},
                header["dims"],
                header["coords"],
                SamplerStats(**header["stats"]),
                WarmStart(*(archive[f"warm.{part.name}"] for part in fields(WarmStart))),
                header["fingerprint"],
            )
