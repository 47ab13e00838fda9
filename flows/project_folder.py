"""A project folder: its settings, its warehouse and the data in it."""

import logging
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from flows import layout
from flows.errors import UsageError
from flows.known_data import KnownData, Tables
from flows.settings.population import PopulationSettings, unknown
from flows.settings.project import Settings, load_settings
from models.forecast import Forecast
from warehouse import database, forecasts, records

log = logging.getLogger("tundracast")


class ProjectFolder(KnownData):
    """Records are read once and kept, so open the folder anew after an ingest."""

    def __init__(self, folder: Path | str, settings: Settings | None = None) -> None:
        """With `settings`, the folder needs no file of them."""
        self.folder = Path(folder).resolve() if settings else layout.project_path(folder)
        self.warehouse = layout.warehouse_path(self.folder)
        super().__init__(settings or load_settings(self.folder), self._stored_records)

    def _stored_records(self, source: str) -> Tables:
        with self.reading() as connection:
            return records.read(connection, source)

    def reading(self) -> AbstractContextManager[database.Connection]:
        return database.connect(self.warehouse, read_only=True)

    def writing(self) -> AbstractContextManager[database.Connection]:
        return database.transaction(self.warehouse)

    def population(self, name: str) -> PopulationSettings:
        if name not in self.settings.populations:
            raise UsageError(unknown(name, self.settings.populations, "a population"))
        return self.settings.populations[name]

    def forecast(self, forecast_id: str) -> Forecast:
        with self.reading() as connection:
            draws = forecasts.load_draws(connection, self.folder, forecast_id)
        return Forecast.from_bytes(draws)

    @contextmanager
    def alone(self) -> Iterator[None]:
        """Wait for any other command that is changing this project. A kill frees the lock."""
        lock = FileLock(self.folder / layout.LOCK_FILE)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            log.info("Another command is working on this project; waiting for it to finish")
            lock.acquire()
        try:
            with database.lingering(self.warehouse):
                yield
        finally:
            lock.release()
