"""Checks of the arguments that several analyses take."""

import math
from collections.abc import Callable

from flows.errors import UsageError
from flows.project_folder import ProjectFolder
from flows.settings.population import PopulationSettings


def require_within(option: str, value: float | None, low: float, high: float) -> None:
    if value is not None and (math.isnan(value) or not low <= value <= high):
        raise UsageError(f"{option} must lie between {low:g} and {high:g}, and is {value:g}.")


def one_population(
    project: ProjectFolder,
    name: str | None,
    suits: Callable[[PopulationSettings], object] = lambda _: True,
    what: str = "a population",
) -> str:
    """The named one, or the only one that suits the analysis."""
    suited = [key for key, one in project.settings.populations.items() if suits(one)]
    if not suited:
        raise UsageError(f"This analysis needs {what}, and there is none.")
    if name is None and len(suited) == 1:
        return suited[0]
    if name is None or name not in suited:
        raise UsageError(f"Choose {what} with --population: {', '.join(suited)}.")
    return name
