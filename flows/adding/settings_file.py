"""Change tundracast.toml in memory, keeping its comments, and save it in one step."""

import textwrap
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import ValidationError

from flows.errors import SettingsError, UsageError
from flows.layout import SETTINGS_FILE
from flows.settings.project import Settings, decode, explain
from warehouse.files import write_atomically

_WIDTH = 100


class SettingsFile:
    def __init__(self, folder: Path) -> None:
        self.path = (folder / SETTINGS_FILE).resolve()
        self._saved = self.path.read_bytes()
        self._original = self.text = decode(self._saved).replace("\r\n", "\n")
        self.settings = self._checked(self.text)
        self._old_sources = set(self.settings.sources)

    def add(self, table: str, name: str, values: Mapping[str, Any], notes: Sequence[str]) -> None:
        """New tables go last, so that no comment is parted from what it is about."""
        text = f"{self.text.rstrip()}\n\n{as_text(table, name, values, notes)}\n".lstrip()
        try:
            tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            # An inline table, `sources = { ... }`, cannot be continued further down.
            document: Any = tomlkit.parse(self.text)
            document[table][name] = _item(values)
            text = tomlkit.dumps(document)
        self._take(text)

    def new_sources(self) -> dict[str, dict[str, Any]]:
        sources = tomllib.loads(self.text).get("sources", {})
        return {name: one for name, one in sources.items() if name not in self._old_sources}

    def get(self, table: str, name: str, key: str) -> Any:
        """As it is written, which may be a single value where the settings hold a list."""
        return tomllib.loads(self.text)[table][name].get(key)

    def set(self, table: str, name: str, key: str, value: Any) -> None:
        """`key` may be that of a table within, as in advice.bags."""
        document: Any = tomlkit.parse(self.text)
        own, (outer, _, inner) = document[table][name], key.partition(".")
        if inner and outer in own:
            own[outer][inner] = _item(value)
        else:
            own[outer] = _item({inner: value} if inner else value)
        self._take(tomlkit.dumps(document))

    def append(self, table: str, name: str, key: str, value: str, instead_of: str = "") -> None:
        document: Any = tomlkit.parse(self.text)
        own = document[table][name]
        if not isinstance(own.get(key), list):
            listed = [str(own[key])] if key in own and own[key] != instead_of else []
            own[key] = [*listed, value] if listed else value
        else:
            if instead_of in own[key]:
                own[key].remove(instead_of)
            own[key].append(value)
            if len(own[key].as_string()) > _WIDTH:
                own[key].multiline(True)
        self._take(tomlkit.dumps(document))

    def replace(self, text: str) -> None:
        self._take(text)

    @property
    def has_changed(self) -> bool:
        return self.text != self._original

    def save(self) -> None:
        if self.path.read_bytes() != self._saved:
            raise UsageError(f"{self.path} was edited meanwhile, and is left so. Try again.")
        text = self.text.replace("\n", "\r\n") if "\r\n" in decode(self._saved) else self.text
        mode = self.path.stat().st_mode
        write_atomically(self.path, text.encode())
        self.path.chmod(mode)

    def _take(self, text: str) -> None:
        self.text, self.settings = text, self._checked(text)

    def _checked(self, text: str) -> Settings:
        try:
            return Settings.model_validate(tomllib.loads(text))
        except ValidationError as error:
            problems = "; ".join(map(explain, error.errors()))
            raise SettingsError(
                f"Nothing was changed, as the settings would be wrong: {problems}"
            ) from None


def as_text(table: str, name: str, values: Mapping[str, Any], notes: Sequence[str]) -> str:
    wrapped = [line for note in notes for line in textwrap.wrap(note, _WIDTH - 2)]
    comments = ["# " + "".join(filter(str.isprintable, line)) for line in wrapped]
    return "\n".join([*comments, *_lines(f"{table}.{tomlkit.key(name).as_string()}", values)])


def _item(value: Any) -> Any:
    if not isinstance(value, Mapping):
        return value
    table = tomlkit.inline_table()
    table.update({key: _item(one) for key, one in value.items()})
    return table


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_pair(key, one) for key, one in value.items())} }}"
    return tomlkit.item(value).as_string()


def _pair(key: str, value: Any) -> str:
    return f"{tomlkit.key(key).as_string()} = {_text(value)}"


def _lines(name: str, values: Mapping[str, Any]) -> list[str]:
    """A table that would make a long line gets a heading of its own."""
    lines, below = [f"[{name}]"], []
    for key, value in values.items():
        if isinstance(value, Mapping) and len(_pair(key, value)) > _WIDTH:
            below += ["", *_lines(f"{name}.{tomlkit.key(key).as_string()}", value)]
        elif isinstance(value, list) and len(_pair(key, value)) > _WIDTH:
            lines += [f"{key} = [", *(f"    {_text(one)}," for one in value), "]"]
        elif value != {}:
            lines.append(_pair(key, value))
    return lines + below
