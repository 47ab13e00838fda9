"""Which covariates each ptarmigan model uses, and their optional split in time and space."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.covariates import Drivers, Term, design
from models.inputs import Inputs, ModelError

PARTS = ("temporal", "spatial", "residual")
HARVEST_NOTE = (
    "The harvest effect is a correlation, not the result of an experiment. Hunters shoot more "
    "where and when game is plentiful, so the comparison of harvest options can understate the "
    "cost of hunting, or even reverse it."
)


def parse(names: Iterable[str]) -> tuple[Term, ...]:
    """Terms from names such as `rodents` and `rodents_lag1`."""
    matches = {name: re.fullmatch(r"(.+)_lag(\d+)", name) for name in names}
    return tuple(
        Term(match[1], int(match[2])) if match else Term(name) for name, match in matches.items()
    )


def harvest_notes(terms: Sequence[Term]) -> list[str]:
    return [HARVEST_NOTE] if any(term.covariate == "harvest" for term in terms) else []


@dataclass(frozen=True)
class SplitDesign:
    """Standardised terms, with those in the option `split` taken apart.

    The temporal part is the year's mean over sites, the spatial part the site's mean over the
    fitted years, and the residual the rest. A part that never varied is dropped.
    """

    inputs: Inputs
    terms: Sequence[Term]
    split: Sequence[str] = ()

    def __post_init__(self) -> None:
        for name in self.split:
            if name not in self.inputs.covariates:
                raise ModelError(f"the option `split` names {name!r}, which is not a covariate")

    @property
    def names(self) -> list[str]:
        return [name for name, _, _ in self._columns]

    def history(self) -> np.ndarray:
        """As [site, year, column]."""
        return self._select(self._whole.swapaxes(0, 1)).swapaxes(0, 1)

    def future(self, drivers: Drivers, year: int) -> np.ndarray:
        """As [draw, site, column]."""
        return self._select(drivers.design(self.terms, year))

    @cached_property
    def _whole(self) -> np.ndarray:
        return design(self.inputs, self.terms)

    @cached_property
    def _columns(self) -> list[tuple[str, int, str]]:
        columns = []
        for position, term in enumerate(self.terms):
            if term.covariate not in self.split:
                columns.append((term.name, position, "whole"))
                continue
            for part in PARTS:
                if np.ptp(self._part(self._whole.swapaxes(0, 1), position, part)) > 1e-9:
                    columns.append((f"{term.name} ({part})", position, part))
        return columns

    def _part(self, values: np.ndarray, position: int, part: str) -> np.ndarray:
        whole = values[..., position]
        if part == "whole":
            return whole
        temporal = whole.mean(axis=1, keepdims=True)
        spatial = self._whole[..., position].mean(axis=1) - self._whole[..., position].mean()
        parts = dict(zip(PARTS, (temporal, spatial, whole - temporal - spatial), strict=True))
        return np.broadcast_to(parts[part], whole.shape)

    def _select(self, values: np.ndarray) -> np.ndarray:
        table = np.empty((*values.shape[:2], len(self._columns)))
        for column, (_, position, part) in enumerate(self._columns):
            table[..., column] = self._part(values, position, part)
        return table
