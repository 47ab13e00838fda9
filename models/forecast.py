"""The one shape that every forecast takes."""

import io
import json
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from models.archives import archive_bytes

DRAW_FIELDS = ("rate", "dispersion", "group_size", "group_dispersion", "abundance")
# A negative binomial of this size is a Poisson for any count that a survey can make.
POISSON = 1e9
MEMBERS = 1000
# Of the 23 that a float32 has for its digits.
DROPPED_BITS = 15


@dataclass(frozen=True)
class Forecast:
    """Joint draws, as [draw, target], of what a survey would count at any effort.

        groups ~ NegativeBinomial(mean = rate * effort / group_size, size = dispersion)
        animals in a group ~ 1 + NegativeBinomial(mean = group_size - 1, size = group_dispersion)

    `rate` is the expected count per unit of effort. `abundance` is the true density or number
    behind it, and NaN for models that have none. Where the targets have the column `is_estimate`,
    there is no Poisson step: a survey gives a gamma with that mean and size as its shape.
    A negative `dispersion` stands for a binomial count, in which each animal has that chance.
    """

    targets: pd.DataFrame
    rate: np.ndarray
    dispersion: np.ndarray
    group_size: np.ndarray
    group_dispersion: np.ndarray
    abundance: np.ndarray

    @classmethod
    def of(
        cls,
        targets: pd.DataFrame,
        rate: np.ndarray,
        dispersion: ArrayLike = POISSON,
        group_size: ArrayLike = 1.0,
        group_dispersion: ArrayLike = POISSON,
        abundance: ArrayLike = np.nan,
    ) -> "Forecast":
        """Check the draws and broadcast them to [draw, target]. The default counts are Poisson."""
        if rate.ndim != 2 or rate.shape[1] != len(targets):
            raise ValueError(f"rate has shape {rate.shape}, but there are {len(targets)} targets")
        if not (np.isfinite(rate) & (rate >= 0)).all():
            raise ValueError("a forecast rate is negative or not finite")
        parts = (rate, dispersion, group_size, group_dispersion, abundance)
        draws = [np.broadcast_to(np.asarray(part, dtype=float), rate.shape) for part in parts]
        return cls(targets.reset_index(drop=True), *draws)

    @classmethod
    def stack(cls, forecasts: Sequence["Forecast"]) -> "Forecast":
        """The draws of several forecasts of the same targets, one after another."""
        draws = [np.concatenate([getattr(f, name) for f in forecasts]) for name in DRAW_FIELDS]
        return cls(forecasts[0].targets, *draws)

    @property
    def n_draws(self) -> int:
        return len(self.rate)

    @property
    def is_estimate(self) -> bool:
        return "is_estimate" in self.targets

    def members(self, draws: np.ndarray) -> "Forecast":
        return Forecast(self.targets, *(getattr(self, name)[draws] for name in DRAW_FIELDS))

    def thinned(self) -> "Forecast":
        """Evenly spaced draws, as many as are stored."""
        return self.members(np.linspace(0, self.n_draws - 1, MEMBERS).astype(int))

    def select(self, rows: np.ndarray) -> "Forecast":
        """Keep some targets, by position or mask."""
        targets = self.targets.iloc[rows].reset_index(drop=True)
        return Forecast(targets, *(getattr(self, name)[:, rows] for name in DRAW_FIELDS))

    def counts(self, effort: ArrayLike, rng: np.random.Generator) -> np.ndarray:
        """One simulated survey for each draw, at the given effort for each target."""
        expected_groups = self.rate * np.asarray(effort, dtype=float) / self.group_size
        if self.is_estimate:
            return expected_groups * rng.gamma(self.dispersion) / self.dispersion
        is_binomial = self.dispersion < 0
        groups = _negative_binomial(
            expected_groups, np.where(is_binomial, POISSON, self.dispersion), rng
        )
        if is_binomial.any():
            share = np.where(is_binomial, -self.dispersion, 1)
            present = np.floor(expected_groups / share + rng.random(share.shape)).astype(np.int64)
            groups = np.where(is_binomial, rng.binomial(present, share), groups)
        if (self.group_size == 1).all():
            return groups
        # Independent negative binomials add up in both mean and size.
        followers = _negative_binomial(
            groups * (self.group_size - 1), np.maximum(groups, 1) * self.group_dispersion, rng
        )
        return groups + followers

    def to_bytes(self, rough: bool = False) -> bytes:
        """A NumPy archive with no pickles.

        `rough` is enough to score: it is within 0.2%, and has no abundance.
        """
        stored = replace(self, abundance=np.full((self.n_draws, 1), np.nan)) if rough else self
        header = {"format": 2, "targets": self.targets.to_dict("list")}
        arrays = {n: _packed(getattr(stored, n), rough) for n in DRAW_FIELDS}
        if np.array_equal(arrays["abundance"], arrays["rate"]):
            del arrays["abundance"]
        return archive_bytes({"header": np.array(json.dumps(header)), **arrays})

    @classmethod
    def from_bytes(cls, data: bytes) -> "Forecast":
        with np.load(io.BytesIO(data)) as archive:
            header = json.loads(archive["header"].item())
            parts = [archive[name if name in archive else "rate"] for name in DRAW_FIELDS]
        if header["format"] > 1:
            parts = [np.stack(list(planes), axis=-1).view("<f4")[..., 0] for planes in parts]
        targets = pd.DataFrame(header["targets"])
        shape = len(parts[0]), len(targets)
        return cls(targets, *(np.broadcast_to(part.astype(float), shape) for part in parts))


def _packed(draws: np.ndarray, rough: bool) -> np.ndarray:
    """As [byte, draw, target], since like bytes compress well. Equal columns are kept once."""
    bits = np.ascontiguousarray(draws, "<f4").view("<u4")
    if (bits == bits[:, :1]).all():
        bits = bits[:, :1]
    elif rough:
        bits = (bits + (1 << DROPPED_BITS - 1)) >> DROPPED_BITS << DROPPED_BITS
    return np.moveaxis(np.ascontiguousarray(bits, "<u4")[..., None].view(np.uint8), -1, 0).copy()


def _negative_binomial(mean: np.ndarray, size: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return rng.poisson(mean if (size >= POISSON).all() else mean * rng.gamma(size) / size)
