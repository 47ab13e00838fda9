"""Transient life table response experiments (Koons and others 2016): why growth changed.

Growth runs from this June's females to next June's, immigrants included. So a year's row holds its
own mortality and age structure, and next year's breeding and immigration.
"""

from dataclasses import astuple, dataclass

import numpy as np
import pandas as pd

from models.fox import model
from models.fox.parameters import AGES, IS_JUVENILE, FoxParameters
from models.sampling.posterior import Posterior

DRIVERS = (
    "harvest mortality",
    "natural mortality",
    "pregnancy",
    "litter size",
    "immigration",
    "age structure",
)

FEWEST_YEARS = 4
QUANTILES = {"q05": 0.05, "q50": 0.5, "q95": 0.95}


@dataclass(frozen=True)
class YearlyRates:
    """Arrays are [draw, year, age], but immigration [draw, year] and denning survival [draw]."""

    females: np.ndarray
    harvest_mortality: np.ndarray
    natural_mortality: np.ndarray
    pregnancy: np.ndarray
    litter_size: np.ndarray
    immigration: np.ndarray
    denning_survival: np.ndarray

    @classmethod
    def of(cls, posterior: Posterior) -> "YearlyRates":
        return cls(
            posterior["females"],
            posterior["harvest_mortality"],
            posterior["natural_mortality"],
            posterior["pregnancy"][:, :-1],
            posterior["litter_size"][:, :-1],
            posterior["immigration"],
            FoxParameters.of(posterior["typical"]).denning_survival[:, 0],
        )

    def table(self) -> np.ndarray:
        """[draw, interval, driver, age]. Immigration is held at age 0."""
        females, harvest, natural, pregnancy, litter, immigration, _ = astuple(self)
        by_age = immigration[..., None] * IS_JUVENILE
        structure = females / females.sum(axis=-1, keepdims=True)
        this_year = [rate[:, :-1] for rate in (harvest, natural)]
        next_year = [rate[:, 1:] for rate in (pregnancy, litter, by_age)]
        return np.stack([*this_year, *next_year, structure[:, :-1]], axis=2)


def growth(table: np.ndarray, denning_survival: np.ndarray) -> np.ndarray:
    """The expected growth rate, as [draw, interval]."""
    harvest, natural, pregnancy, litter, immigration, structure = np.moveaxis(table, 2, 0)
    adults, _ = model.survivors(structure, model.fates(harvest, natural)[0])
    daughters = model.daughters(litter[..., 1:], denning_survival[:, None, None])
    recruits, _ = model.births(adults, pregnancy[..., 1:], daughters)
    females = model.total(adults) + recruits * (1 + immigration[..., :1])
    return (females / model.total(structure))[..., 0]


def sensitivities(table: np.ndarray, denning_survival: np.ndarray) -> np.ndarray:
    """Derivatives of growth by each cell of the table. A complex step makes them exact."""
    step, slopes = 1e-20, np.zeros(table.shape)
    for driver, age in np.ndindex(table.shape[2:]):
        nudged = table.astype(complex)
        nudged[:, :, driver, age] += step * 1j
        slopes[:, :, driver, age] = growth(nudged, denning_survival).imag / step
    return slopes


def random_design(rates: YearlyRates) -> np.ndarray:
    """Contributions to the variance of growth, covariances included, as [draw, driver, age]."""
    table = rates.table()
    mean = table.mean(axis=1, keepdims=True)
    parts = (table - mean) * sensitivities(mean, rates.denning_survival)
    return (parts * parts.sum(axis=(2, 3), keepdims=True)).sum(axis=1) / (table.shape[1] - 1)


def fixed_design(rates: YearlyRates) -> np.ndarray:
    """Contributions to each change in growth from one interval to the next.

    They come as [draw, change, driver, age], with sensitivities midway between the two.
    """
    table = rates.table()
    midway = (table[:, 1:] + table[:, :-1]) / 2
    return np.diff(table, axis=1) * sensitivities(midway, rates.denning_survival)


def share_explained(rates: YearlyRates) -> np.ndarray:
    """The random design's sum over the variance in growth, by draw: 1 if growth were linear."""
    variance = growth(rates.table(), rates.denning_survival).var(axis=1, ddof=1)
    return random_design(rates).sum(axis=(1, 2)) / variance


def contributions(rates: YearlyRates, years: list[int]) -> pd.DataFrame:
    """Both designs with posterior quantiles. A fixed row's `year` is where its intervals meet."""
    random, fixed = random_design(rates), fixed_design(rates).sum(axis=-1)
    total = random.sum(axis=(1, 2))
    rows = []
    for number, driver in enumerate(DRIVERS):
        by_age = {"all": random[:, number].sum(axis=-1)}
        if driver != "immigration":
            ages = enumerate(AGES)
            by_age |= {age: random[:, number, a] for a, age in ages if random[:, number, a].any()}
        for age, draws in by_age.items():
            row = {"design": "random", "driver": driver, "age_class": age}
            rows.append(row | _summary(draws) | {"share": np.mean(draws / total)})
        for change, year in enumerate(years[1:-1]):
            row = {"design": "fixed", "driver": driver, "age_class": "all"}
            rows.append(row | {"year": year} | _summary(fixed[:, change, number]))
    columns = ["design", "year", "driver", "age_class", "mean", *QUANTILES, "share"]
    table = pd.DataFrame(rows, columns=columns).astype({"year": "Int64"})
    return table.sort_values(["design", "year"], ascending=[False, True], ignore_index=True)


def _summary(draws: np.ndarray) -> dict[str, float]:
    return {"mean": draws.mean()} | {name: np.quantile(draws, q) for name, q in QUANTILES.items()}
