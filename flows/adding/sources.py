"""Give each table to a source that reads such tables already, or to a new one."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fnmatch import fnmatch
from itertools import combinations
from pathlib import Path, PurePosixPath
from typing import Any

from flows.adding.copies import Copies, is_matched
from flows.adding.settings_file import SettingsFile
from flows.settings.source import Source
from warehouse.archive import RawFile, read_raw
from warehouse.errors import DataError
from warehouse.recognition import kinship, series
from warehouse.recognition.interview import Interview, Question
from warehouse.recognition.recognise import UnwantedTableError, draft_reading, possible_formats
from warehouse.recognition.sheets import Sheet, end_to_end, open_sheets
from warehouse.recognition.templates import template_of
from warehouse.tables.text import header_key, name_key

NEW = "new"
_YEAR = re.compile(
    r"(?<![\d.-])(?:19|20)\d\d(?![-_.]?\d)|(?<=[a-zA-Z][.-])(?:19|20)\d\d(?![-_.]?\d)"
)
_YEARS_IN_A_NAME = r"(19|20)\d\d|(?<![^\W_])[vV]?\d+(?![^\W_])"
_OTHER_DATA = {
    "places": "they are from different places, whose sites have the same names",
    "species": "they are of different species",
    "visits": "they are further visits to the same sites",
    "revision": "the later one corrects the earlier",
}


def free_name(text: str, taken: Sequence[str]) -> str:
    """A name in the settings. It becomes part of file names, where case may not count."""
    base = re.sub(r"\W+", "_", text.casefold()).strip("_")[:40].strip("_") or "data"
    names = (base if number == 1 else f"{base}_{number}" for number in range(1, len(taken) + 3))
    return next(name for name in names if name not in (NEW, *map(str.casefold, taken)))


@dataclass
class Sources:
    folder: Path
    file: SettingsFile
    copies: Copies
    interview: Interview
    # For each source that the files concern, what was done and assumed.
    said: dict[str, list[str]] = field(default_factory=dict)
    # New sources. Those in one list are parts of one data set.
    new: list[list[str]] = field(default_factory=list)

    def holding(self, raw: RawFile) -> list[str]:
        """The sources that list this file, or a copy of it under its name."""
        return [
            name
            for name, source in self.file.settings.sources.items()
            for path in [*self._paths(source, "files"), *self._paths(source, "join")]
            if path.stat().st_size == len(raw.content) and path.read_bytes() == raw.content
            if not source.file_name or path.name == self.copies.origin[raw].name
            if self.interview.given("format") in (None, source.format)
            if self.interview.given("source") != NEW
        ]

    def pass_over(self, table: object, why: str) -> None:
        self.said.setdefault("", []).append(f"{table} is not added: {why}.")

    def add_tables(self, sheets: list[Sheet]) -> None:
        for template in dict.fromkeys(filter(None, map(template_of, sheets))):
            for spare in filter(template.does_without, sheets):
                self.pass_over(spare, f"{template.name} can be read without it")
            sheets = [sheet for sheet in sheets if not template.does_without(sheet)]
        daily = [sheet for sheet in sheets if series.is_series(sheet)]
        sheets = [sheet for sheet in sheets if sheet not in daily]
        daily = [sheet for sheet in daily if not self._extends_a_source(sheet)]
        if not (daily[1:] and self._draft_weather(daily)):
            for group in kinship.alike(daily):
                self._draft(group, [])
        groups = sorted(kinship.alike(sheets), key=lambda group: not kinship.has_animals(group[0]))
        while groups:
            group = [sheet for sheet in groups.pop(0) if not self._extends_a_source(sheet)]
            if not group:
                continue
            main, sides = end_to_end(group), []
            while side := next(
                (g for g in groups if kinship.describes_visits_of(end_to_end(g), main)), None
            ):
                groups.remove(side)
                sides.append(side)
                main = main.joined_with([end_to_end(side)])
            self._draft(group, sides)

    def create(self, name: str, settings: dict[str, Any], files: dict[str, list[RawFile]]) -> str:
        taken = list(self.file.settings.sources)
        wished = self.interview.given("source")
        name = free_name(wished if wished and wished != NEW else name, taken)
        assumed = self.interview.settle()
        placed = {
            setting: [
                self.copies.place(part, name, self.file.settings.sources)
                for raw in raws
                for part in raw.parts or [raw]
            ]
            for setting, raws in files.items()
        }
        listed = {
            setting: names if names[1:] else names[0] for setting, names in placed.items() if names
        }
        self.file.add(
            "sources", name, {"format": settings["format"], **listed, **settings}, assumed
        )
        self.said[name] = [f"Added the source {name}.", *(f"  {line}" for line in assumed)]
        return name

    def extend(self, name: str, raw: RawFile, setting: str = "files", instead_of: str = "") -> None:
        assumed = [f"  {line}" for line in self.interview.settle()]
        placed = self.copies.place(raw, name, self.file.settings.sources)
        if not any(
            is_matched(placed, p) for p in getattr(self.file.settings.sources[name], setting)
        ):
            self.file.append("sources", name, setting, placed, instead_of)
        replacing = f", in place of {instead_of}" if instead_of else ""
        self.said.setdefault(name, []).extend(
            [f"Added {placed} to the source {name}{replacing}.", *assumed]
        )

    def _paths(self, source: Source, setting: str) -> list[Path]:
        with suppress(DataError):
            paths = (
                source.paths(self.folder)
                if setting == "files"
                else source.joined_paths(self.folder)
            )
            return [path for path in paths if path.is_file()]
        return []

    def _tables(self, source: Source, setting: str, sheet: Sheet) -> list[Sheet]:
        """The tables that a source reads, if it would also read this one."""
        names = [source.sheet] if isinstance(source.sheet, str) else source.sheet or []
        names = list(map(name_key, [*names, *source.join_sheet] if setting == "files" else []))
        if source.format == "darwin_core" or "year" in source.constants:
            return []
        if (names or sheet.name) and name_key(sheet.name or "") not in names:
            return []
        pattern = re.sub(r"\{\w+\}", "*", source.file_name or "*").replace("{", "").casefold()
        if "{year}" in (source.file_name or "") and not _YEAR.search(sheet.raw.name):
            return []
        if not fnmatch(PurePosixPath(sheet.raw.name).name.casefold(), pattern):
            return []
        tables = []
        for path in self._paths(source, setting):
            name = path.relative_to(self.folder) if path.is_relative_to(self.folder) else path
            with suppress(DataError):
                opened = open_sheets(
                    read_raw(path, name.as_posix()),
                    source.encoding,
                    source.header if setting == "files" else (),
                )
                tables += [
                    t
                    for t in opened
                    if not t.name or name_key(t.name) == name_key(sheet.name or "")
                ]
            if tables and source.format != "weather" and not _reads_alike(source, tables[0], sheet):
                return []
        return [t for t in tables if source.format != "weather" or _reads_alike(source, t, sheet)]

    def _extends_a_source(self, sheet: Sheet) -> bool:
        if sheet.raw.parts:
            return False
        sources = self.file.settings.sources
        wished = self.interview.given("source")
        found = {
            name: (setting, tables)
            for name, source in sources.items()
            for setting in ("join", "files")
            if self.interview.given("format") in (None, source.format)
            if wished in (None, name) and (tables := self._tables(source, setting, sheet))
        }
        if wished in sources and not found:
            self.extend(str(wished), sheet.raw)
            return True
        if not found:
            return False
        overlaps = {
            name: [kinship.overlap(sheet, t, _place_headers(sources[name])) for t in tables]
            for name, (_, tables) in found.items()
        }
        # A table of visits follows the table of what was seen on them.
        followed = [name for name in found if found[name][0] == "join" and name in self.said]
        name = wished or next(iter(followed), None) or self._whose(sheet, overlaps)
        if name == NEW:
            return False
        (setting, tables), source = found[name], sources[name]
        repeated = [
            (table, one)
            for table, one in zip(tables, overlaps[name], strict=True)
            if one.repeats and not one.is_other_round and _has_same_name(source, table, sheet)
        ]
        if clashes := [table for table, one in repeated if one.conflicts]:
            answer = self._ask_of_clash(sheet, clashes[0])
            if answer in ("places", "species"):
                self._draft([sheet], [], answer)
                if answer == "places":
                    self._put_beside(name, self.new[-1])
                return True
            repeated = repeated if answer == "revision" else []
        replaced = [
            t.raw.name
            for t, one in repeated
            if one.covers and t.raw.name in getattr(source, setting)
        ]
        if source.reads_files_together and len(repeated) > len(replaced[:1]):
            raise DataError(
                f"{sheet}: it repeats part of {repeated[0][0]}. The source {name} reads its files "
                "as one table, so those animals would count twice. Remove the rows from one file."
            )
        is_whole_file = not sheet.name or source.reads_files_together
        self.extend(name, sheet.raw, setting, replaced[0] if replaced and is_whole_file else "")
        return True

    def _put_beside(self, old: str, new: list[str]) -> None:
        """Another place of the same programme is another region of its populations."""
        source, said = self.file.settings.sources[old], self.said[new[0]]
        if "region" not in (*source.constants, *source.columns):
            self.file.set("sources", old, "constants", source.constants | {"region": old})
            said.append(f"  The sites of {old} are now in a region of that name.")
        for name, population in self.file.settings.populations.items():
            for one in new if old in population.sources else ():
                self.file.append("populations", name, "sources", one)
                said.append(f"Added {one} to the population {name}.")

    def _whose(self, sheet: Sheet, overlaps: dict[str, list[kinship.Overlap]]) -> str:
        """The same headers do not make the same programme: the places or the species must agree."""

        def shares(name: str, what: str) -> float | None:
            values = [getattr(one, what) for one in overlaps[name]]
            return None if None in values else max(values)

        kin = [name for name in overlaps if shares(name, "species") != 0]
        same = [
            name
            for name in kin
            if shares(name, "places") is None or (shares(name, "places") or 0) >= 0.5
        ]
        agreeing = [
            name for name in same if any(one.repeats and one.agrees for one in overlaps[name])
        ]
        if len(agreeing or same) == 1 or not kin:
            return (agreeing or same or [NEW])[0]
        choices = dict.fromkeys(kin, "more of this source") | {NEW: "a source of its own"}
        is_more = shares(kin[0], "species") or sheet.first("region")
        default = None if same else kin[0] if is_more and not kin[1:] else NEW
        but = "" if same else ", but other sites"
        text = f"{sheet}: It has the columns of {' and '.join(kin)}{but}. Where does it belong?"
        return self.interview.ask(Question("source", text, choices, default))

    def _ask_of_clash(self, sheet: Sheet, other: Sheet) -> str:
        choices = dict(_OTHER_DATA)
        for answer, meaning in (("places", "region"), ("species", "species")):
            if sheet.first(meaning):
                del choices[answer]
        if not sheet.first("date"):
            del choices["visits"]
        text = f"{sheet} and {other} have other values for the same sites and years. Why?"
        default = "revision" if len(choices) == 1 else None
        return self.interview.ask(Question("overlap", text, choices, default))

    def _draft_weather(self, sheets: list[Sheet]) -> bool:
        """One source for them all, since an index such as rain on snow needs both variables."""
        if (pattern := series.name_pattern(sheets)) is None:
            return False
        drafts = [
            draft_reading(end_to_end(group), self.interview, {}).settings
            for group in kinship.alike(sheets)
        ]
        wide = {name: header for one in drafts for name, header in one.pop("wide", {}).items()}
        if any(one != drafts[0] for one in drafts) or len(wide) < len(drafts):
            return False
        settings = drafts[0] | {"wide": wide} | ({"file_name": pattern} if pattern else {})
        self.new.append([self.create("weather", settings, {"files": [s.raw for s in sheets]})])
        return True

    def _draft(self, group: list[Sheet], sides: list[list[Sheet]], differ_in: str = "") -> None:
        if (
            group[0].name
            and not group[0].has_time
            and not sides
            and not possible_formats(group[0])[0]
        ):
            for sheet in group:
                self.pass_over(sheet, "it holds no records")
            return
        whole = end_to_end(group).joined_with([end_to_end(side) for side in sides])
        names = []
        for part, settled in self._parts(group, whole, differ_in):
            try:
                names.append(self._draft_one(part, sides, settled))
            except UnwantedTableError:
                self.pass_over(part[0], "it is in none of the formats")
        is_one_data_set = (
            differ_in != "species"
            and len({self.file.settings.sources[name].constants.get("species") for name in names})
            == 1
        )
        self.new += [names] if is_one_data_set else [[name] for name in names]

    def _parts(
        self, group: list[Sheet], whole: Sheet, differ_in: str
    ) -> Iterator[tuple[list[Sheet], dict[str, Any]]]:
        """Tables that one source can read together, and what only their names can tell."""
        years = [_YEAR.findall(sheet.label) for sheet in group]
        is_dated_by_name = not whole.has_time and all(len(found) == 1 for found in years)
        if is_dated_by_name and not self.interview.given("year"):
            self.interview.assume(
                f"{group[0]}: No column holds the year, so it is taken from the name."
            )
            patterns = {_YEAR.sub("{year}", PurePosixPath(sheet.raw.name).name) for sheet in group}
            if len(patterns) == 1 and not group[0].name:
                yield group, {"file_name": patterns.pop()}
                return
            for sheet, [year] in zip(group, years, strict=True):
                yield [sheet], {"constants": {"year": int(year)}}
            return
        pairs = [(a, b, kinship.overlap(b, a)) for a, b in combinations(group[:40], 2)]
        if not differ_in and (
            clash := next(((b, a) for a, b, one in pairs if one.conflicts), None)
        ):
            differ_in = self._ask_of_clash(*clash)
        if differ_in in ("places", "species"):
            constant = "region" if differ_in == "places" else "species"
            for sheet in group:
                is_distinct = sum(other.label == sheet.label for other in group) == 1
                label = sheet.label if is_distinct else self.copies.origin[sheet.raw].parent.name
                yield [sheet], {"constants": {constant: label}}
            return
        outdated = [
            a for a, _, one in pairs if one.covers and (one.agrees or differ_in == "revision")
        ]
        for sheet in dict.fromkeys(outdated):
            self.interview.assume(f"{sheet} is not used, since a later table repeats it.")
        group = [sheet for sheet in group if sheet not in outdated]
        files, sheets = {sheet.raw for sheet in group}, {sheet.name for sheet in group}
        if len(files) * len(sheets) == len(group):
            yield group, {}
        else:
            for name in dict.fromkeys(sheet.name for sheet in group):
                yield [sheet for sheet in group if sheet.name == name], {}

    def _draft_one(
        self, part: list[Sheet], sides: list[list[Sheet]], settled: dict[str, Any]
    ) -> str:
        main, joined = end_to_end(part), [end_to_end(side) for side in sides]
        draft = draft_reading(main.joined_with(joined), self.interview, settled)
        own = list(dict.fromkeys(sheet.raw for sheet in part))
        others = [sheet for side in sides for sheet in side]
        if names := list(dict.fromkeys(sheet.name for sheet in part if sheet.name)):
            draft.settings["sheet"] = names if names[1:] else names[0]
        if beside := [sheet.name for sheet in others if sheet.raw in own]:
            draft.settings["join_sheet"] = list(dict.fromkeys(beside))
        files = {
            "files": own,
            "join": list(dict.fromkeys(s.raw for s in others if s.raw not in own)),
        }
        return self.create(_name(part, draft.settings["format"]), draft.settings, files)


def _name(part: list[Sheet], format_name: str) -> str:
    """What the tables' names have in common, without the year, since later years will follow."""
    labels = [sheet.label for sheet in part]
    if part[1:] and part[0].name:
        labels = [PurePosixPath(sheet.raw.name).stem for sheet in part]
    words = [re.findall(r"[^\W_]+", re.sub(_YEARS_IN_A_NAME, " ", label)) for label in labels]
    common = [word for word in words[0] if all(word in own for own in words)]
    return " ".join(common) or format_name


def _place_headers(source: Source) -> list[str]:
    named = [h for name in ("site", "place", "region") for h in source.columns.get(name, ())]
    return [*named, *source.join_on]


def _reads_alike(source: Source, old: Sheet, new: Sheet) -> bool:
    named = [*(h for headers in source.columns.values() for h in headers), *source.value_headers]
    needed = set(map(header_key, named)) & kinship.headers(old)
    return kinship.telling_headers(old) == kinship.telling_headers(
        new
    ) and needed <= kinship.headers(new)


def _has_same_name(source: Source, old: Sheet, new: Sheet) -> bool:
    """Where the name gives the year or the place, files of other names repeat nothing."""
    return (
        not source.file_name or PurePosixPath(old.raw.name).name == PurePosixPath(new.raw.name).name
    )
