"""Read sources under settings that are not saved yet, exactly as an ingest would."""

from dataclasses import dataclass, field
from pathlib import Path

from flows import layout
from flows.adding.settings_file import SettingsFile
from flows.ingest.layers import listed_files
from flows.ingest.storing import read_in_order
from flows.known_data import KnownData
from warehouse import database, records
from warehouse.errors import DataError
from warehouse.formats.delivery import Delivery
from warehouse.formats.read import read_delivery
from warehouse.overlay import Frames
from warehouse.recognition.interview import Interview, Question

# What only the reader can find to be ambiguous. Its message names the setting.
_TWO_READINGS = {
    "date_order": {"day-first": "01/02 is 1 February", "month-first": "01/02 is 2 January"},
    "decimal": {"point": "1.234 is a little over one", "comma": "1,234 is a little over one"},
}


@dataclass
class Records:
    folder: Path
    file: SettingsFile
    interview: Interview
    _read: dict[str, tuple[Frames, list[Delivery]]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._as_saved = self.file.settings.sources

    def known(self) -> KnownData:
        return KnownData(self.file.settings, self.frames)

    def frames(self, name: str) -> Frames:
        """A source that this command leaves alone is taken from the warehouse, if it is there."""
        source, warehouse = self.file.settings.sources[name], layout.warehouse_path(self.folder)
        is_read = any(key.startswith(f"{name} ") for key in self._read)
        if source == self._as_saved.get(name) and not is_read and warehouse.exists():
            with database.connect(warehouse, read_only=True) as connection:
                if stored := records.read(connection, name):
                    return stored
        return self.read(name)[0]

    def read(self, name: str) -> tuple[Frames, list[Delivery]]:
        source = self.file.settings.sources[name]
        key = f"{name} {source.model_dump_json()}"
        if key not in self._read:
            stations = self.frames(source.stations).get("stations") if source.stations else None
            try:
                self._read[key] = read_in_order(source, listed_files(self.folder, source), stations)
            except DataError as error:
                if not self._settles(name, str(error)):
                    raise
                return self.read(name)
        return self._read[key]

    def sites_as_written(self, name: str) -> dict[str, int]:
        """How many rows each site has, before any check can refuse them."""
        source = self.file.settings.sources[name]
        sites: dict[str, int] = {}
        try:
            for raw in listed_files(self.folder, source):
                delivery = read_delivery(raw.content, raw.name, source, None, None, raw.parts)
                sites |= delivery.frames[source.format]["site"].value_counts().to_dict()
        except DataError as error:
            if not self._settles(name, str(error)):
                raise
            return self.sites_as_written(name)
        return sites

    def _settles(self, name: str, refusal: str) -> bool:
        for setting, choices in _TWO_READINGS.items():
            if f'{setting} = "' in refusal and not self.file.get("sources", name, setting):
                text = refusal.partition(" Say which")[0] + " Which is it?"
                answer = self.interview.ask(Question(setting, text, choices))
                self.file.set(
                    "sources", name, setting, {"point": ".", "comma": ","}.get(answer, answer)
                )
                return True
        return False
