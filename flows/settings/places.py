"""The sites and regions that a population's settings name must be those of its records."""

from collections.abc import Collection, Iterable

from flows.errors import SettingsError
from flows.settings.population import PopulationSettings, unknown
from models.inputs import Inputs
from models.summaries import TOTAL


def check_places(name: str, settings: PopulationSettings, inputs: Inputs) -> None:
    """An expected site may be new, so it need not have a record."""
    key, reporting = f"populations.{name}", inputs.coverage.regions
    regions = {*inputs.observations["region"], TOTAL, *settings.advice.areas}
    _require(f"{key}.thresholds", set(settings.thresholds) - {"*"}, regions, "a region")
    places = {*reporting, *reporting.values()}
    _require(f"{key}.retired", settings.retired, places, "a site or a region")


def _require(key: str, named: Iterable[str], known: Collection[str], what: str) -> None:
    for place in sorted(set(named) - set(known)):
        raise SettingsError(f"{key}: {unknown(place, known, what)}")
