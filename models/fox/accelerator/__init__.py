"""`model.population` and its coordinates as Numba loops with a written-out gradient.

The loops keep their own copy of the equations. An edit to the model then shows as a difference,
and the plain model is fitted, where shared equations would leave the gradient behind.
"""

from typing import Any

import numpy as np
import pymc as pm

from models.fox import coordinates, model
from models.fox.accelerator import backward, forward
from models.fox.evidence import Seasons
from models.sampling.kernels import LogLikelihood, compiled


def population(p: Any, pregnancy: Any, litter_size: Any, data: Seasons) -> None:
    kernel = LogLikelihood(_evaluate, len(forward.Given._fields), stored_ranks=(2, 2, 2, 1))
    log_density, *rest = kernel(p, pregnancy, litter_size, *coordinates.free_course(), *data)
    pm.Potential("population", log_density)
    model.store(*rest[-4:])


@compiled
def _evaluate(*arguments: np.ndarray) -> tuple:
    given, data = forward.Given(*arguments[:5]), Seasons(*arguments[5:])
    n_years, n_ages = given.luck.shape
    years, by_years = np.zeros(n_years, forward.YEAR), np.zeros(n_years, backward.BY_YEAR)
    cells = np.zeros((n_years, n_ages), forward.CELL)
    by_cells = np.zeros((n_years, n_ages), backward.BY_CELL)
    by = forward.Given(
        np.zeros(given.p.shape),
        np.zeros(given.pregnancy.shape),
        np.zeros(given.litter_size.shape),
        np.zeros(given.free.shape),
        np.zeros(given.luck.shape),
    )
    log_density = forward.run(given, data, years, cells)
    backward.run(given, data, years, cells, by, by_years, by_cells)
    females, harvest = np.empty((n_years, n_ages)), np.empty((n_years, n_ages))
    natural, immigration = np.empty((n_years, n_ages)), np.empty(n_years)
    for t in range(n_years):
        immigration[t] = years[t].immigration
        for age in range(n_ages):
            cell = cells[t, age]
            females[t, age] = cell.females
            harvest[t, age], natural[t, age] = cell.harvest, cell.natural
    gradients = by.p, by.pregnancy, by.litter_size, by.free, by.luck
    return (np.array(log_density), *gradients, females, harvest, natural, immigration)
