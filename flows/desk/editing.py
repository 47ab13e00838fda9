"""Change the managed settings: all that was asked for or nothing, and no comment lost."""

import copy
import re
import tomllib
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import ValidationError
from tomlkit.items import InlineTable

from flows.adding.settings_file import SettingsFile
from flows.desk import managed, shelf, typed
from flows.desk.journal import Journal
from flows.desk.managed import NEW_AREA, Key, ManagedSetting
from flows.errors import SettingsError
from flows.forecast import areas
from flows.project_folder import ProjectFolder
from flows.settings.project import Settings, explain
from models.inputs import ModelError
from models.summaries import TOTAL
from warehouse.errors import DataError

_TEXT_OR_COMMENT = re.compile(
    r'"""(?:\\.|[^\\])*?"""|\'\'\'.*?\'\'\'|"(?:\\.|[^"\\\n])*"|\'[^\'\n]*\'|(#[^\n]*)', re.DOTALL
)


class RefusedSettingsError(SettingsError):
    """`faults` has a kind and a detail by key. The empty key is for those of no one setting."""

    def __init__(self, faults: dict[Key, tuple[str, str]]) -> None:
        lines = [f"  {'.'.join(key)}: {kind}: {detail}" for key, (kind, detail) in faults.items()]
        super().__init__("\n".join(["Nothing was changed:", *lines]))
        self.faults = faults


@dataclass(frozen=True)
class SettingsForm:
    """`warnings` are by population, and say what in its settings is mistaken or in vain."""

    settings: list[ManagedSetting]
    warnings: dict[str, list[str]]


class Management:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def form(self) -> SettingsForm:
        project, warnings = ProjectFolder(self.folder), {}
        for name in project.settings.populations:
            with suppress(ModelError, DataError):  # They are in the data, and a run reports them.
                mistake = areas.mistaken_name(project, name)
                warnings[name] = [mistake] if mistake else areas.settings_warnings(project, name)
        return SettingsForm(managed.settings_of(project, SettingsFile(self.folder).text), warnings)

    def change(
        self, texts: Mapping[Key, str], seen: Mapping[Key, str] | None = None, *, by: str
    ) -> None:
        """Set each key to a value as it is typed.

        `seen` has the texts that the caller started from. A key that is still as it was seen is
        left alone, and one that somebody else has changed meanwhile is refused.
        """
        with shelf.turn(self.folder, "settings"):
            file, project = SettingsFile(self.folder), ProjectFolder(self.folder)
            now = {one.key: one for one in managed.settings_of(project, file.text)}
            values = _wanted(now, texts, seen or {})
            edits = _edits(project, file.text, now, values)
            text = file.text
            for key, value in edits.items():
                text = with_value(text, key, value)
            _check(project, text, now, edits)
            if text != file.text:
                file.replace(text)
                file.save()
                said = [
                    f"{'.'.join(key).rstrip('.')}: {now[key].text or '–'} → "
                    f"{typed.shown(now[key].kind, value) or '–'}".replace("\n", ", ")
                    for key, value in values.items()
                ]
                action = (
                    "mail_changed" if {k[0] for k in values} == {"mail"} else "settings_changed"
                )
                Journal(self.folder).note(by, action, "\n".join(said))


def _wanted(
    now: Mapping[Key, ManagedSetting], texts: Mapping[Key, str], seen: Mapping[Key, str]
) -> dict[Key, Any]:
    values, faults = {}, {}
    for key, text in texts.items():
        before = seen.get(key, now[key].text if key in now else "")
        if text.split() == before.split():
            continue
        if not (setting := now.get(key)):
            faults[key] = "not_managed", ".".join(key)
            continue
        try:
            value = typed.read(setting.kind, text)
        except typed.MistypedError as error:
            faults[key] = error.kind, text
            continue
        if setting.choices and value not in setting.choices:
            faults[key] = "choice", text
        elif typed.shown(setting.kind, value) == setting.text:
            pass
        elif before.split() != setting.text.split():
            faults[key] = "changed_meanwhile", setting.text
        else:
            values[key] = value
    if faults:
        raise RefusedSettingsError(faults)
    return values


def _edits(
    project: ProjectFolder, text: str, now: Mapping[Key, ManagedSetting], values: Mapping[Key, Any]
) -> dict[Key, Any]:
    """The form's values as the file has to hold them."""
    document, edits = tomllib.loads(text), dict[Key, Any]()
    for key, value in values.items():
        setting = now[key]
        if setting.name == "threshold":
            name, own = str(setting.population), key[:-1]
            population = project.population(name)
            levels = managed.thresholds(population, managed.regions_of(project, name))
            if managed.value_at(document, own) == levels:
                edits[key] = value
                continue
            levels |= {k[-1]: one for k, one in values.items() if k[:-1] == own}
            levels = {
                unit: int(n) if n % 1 == 0 else n for unit, n in levels.items() if n is not None
            }
            alone = TOTAL if population.is_total else managed.EVERY_AREA
            edits[own] = levels[alone] if set(levels) == {alone} else levels or None
        elif setting.name == "new_area":
            area = (*key[:-1], value)
            sites = values.get((*key, "sites"), [value])
            if managed.value_at(document, (*area, "sites")) != sites:  # Else it is a second click.
                if (*area, "habitat_km2") in now or (*area, "target") in now:
                    raise RefusedSettingsError({key: ("taken", value)})
                edits[(*area, "sites")] = sites
        elif setting.area == NEW_AREA:
            if key[:-1] not in values:
                raise RefusedSettingsError({key[:-1]: ("text", "")})
        else:
            edits[key] = value
    if "mail" not in document and any(key[0] == "mail" for key in edits):
        edits.setdefault(managed.APPROVAL, now[managed.APPROVAL].text)
    return edits


def _check(
    project: ProjectFolder, text: str, now: Mapping[Key, ManagedSetting], edits: Mapping[Key, Any]
) -> None:
    try:
        settings = Settings.model_validate(tomllib.loads(text))
    except ValidationError as error:
        faults = {}
        for problem in error.errors():
            place = tuple(map(str, problem["loc"]))
            key = next((key for key in now if place[: len(key)] == key), ())
            is_size = problem["type"].startswith(("greater_than", "less_than"))
            faults[key] = ("size", "") if key and is_size else ("other", explain(problem))
        raise RefusedSettingsError(faults) from None
    data = ProjectFolder(project.folder, settings)
    for name in dict.fromkeys(key[1] for key in edits if key[0] == "populations"):
        with suppress(DataError):
            mistake = areas.mistaken_name(data, name)
            if mistake and mistake != areas.mistaken_name(project, name):
                raise RefusedSettingsError({(): ("other", mistake)})


def with_value(text: str, key: Key, value: Any) -> str:
    """TOML with one key set, or removed by None, and all else as it was written."""
    document, expected = tomlkit.parse(text), tomllib.loads(text)
    _put(expected, key, copy.deepcopy(value), is_document=False)
    _put(document, key, value, is_document=True)
    changed = _comments_kept(text, tomlkit.dumps(document))
    with suppress(tomllib.TOMLDecodeError):
        if _without_empty(tomllib.loads(changed)) == _without_empty(expected):
            return changed
    detail = f"{'.'.join(key)} is written in a way that can only be changed in the file itself."
    raise RefusedSettingsError({(): ("other", detail)})


def _put(table: Any, key: Key, value: Any, is_document: bool, is_inline: bool = False) -> None:
    name, rest = key[0], key[1:]
    if name not in table and value is None:
        return
    if rest and name in table:
        inner = table[name]
        _put(inner, rest, value, is_document, is_inline or isinstance(inner, InlineTable))
        if not len(inner) and value is None:  # An area with nothing left would still be one.
            del table[name]
    elif value is None:
        del table[name]
    else:
        for part in reversed(rest):
            value = {part: value}
        is_heading = bool(rest) and not is_inline and name in ("mail", "advice", "areas")
        table[name] = _item(value, is_heading) if is_document else value


def _item(value: Any, is_heading: bool = False) -> Any:
    if not isinstance(value, dict):
        return value
    table = tomlkit.table() if is_heading else tomlkit.inline_table()
    for name, one in value.items():
        table[name] = _item(one, is_heading and name == "areas")
    return table


def _without_empty(table: Any) -> Any:
    if not isinstance(table, dict):
        return table
    kept = {name: _without_empty(one) for name, one in table.items()}
    return {name: one for name, one in kept.items() if one != {}}


def _comments_kept(old: str, new: str) -> str:
    """tomlkit drops a removed value's comments, and puts new keys under the next table's."""
    before, after = old.split("\n"), new.split("\n")
    shared = min(len(before), len(after))
    first = next((n for n in range(shared) if before[n] != after[n]), shared)
    added, rest = after[first : first + len(after) - len(before)], before[first:]
    if added and after == before[:first] + added + rest and "".join(rest).lstrip()[:1] == "[":
        while first and before[first - 1].lstrip()[:1] in ("#", ""):
            first -= 1
        moved = [line for line in added if line.strip()]
        gap = [""] if moved and moved[0].startswith("[") else []
        after = [*before[:first], *gap, *moved, *before[first:]]
    lost = Counter(_comments(old)) - Counter(_comments(new))
    return "\n".join([*after[:first], *lost.elements(), *after[first:]])


def _comments(text: str) -> list[str]:
    return [comment.rstrip() for comment in _TEXT_OR_COMMENT.findall(text) if comment]
