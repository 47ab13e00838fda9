"""Yearly forecasts for wildlife managers. This package is the whole public API."""

from flows.errors import FitError, SettingsError, UsageError
from flows.outcome import Outcome
from tundracast.api import Project, demo, init
from warehouse.errors import DataError, WarehouseError
from warehouse.recognition.interview import Question, UnansweredError

__all__ = [
    "DataError",
    "FitError",
    "Outcome",
    "Project",
    "Question",
    "SettingsError",
    "UnansweredError",
    "UsageError",
    "WarehouseError",
    "demo",
    "init",
]
