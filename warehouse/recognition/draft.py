"""A source's settings while they are drafted, and the steps that all formats share."""

import glob
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from warehouse.errors import DataError
from warehouse.formats import layouts
from warehouse.reading import UNITS
from warehouse.recognition.columns import NO_DATA_CODES, SheetColumn
from warehouse.recognition.interview import Interview, Question, WrongAnswerError
from warehouse.recognition.sheets import Sheet
from warehouse.recognition.words import key, translate, unit_words
from warehouse.tables.text import name_key

NONE = "none"
MOST_CODES = 12
_MOST_WORDS_FOR_NO_DATA = 5


class RefusedDraftError(DataError):
    """`settings` are what had been drafted when the table was refused."""

    def __init__(self, message: str, sheet: Sheet, settings: dict[str, Any]) -> None:
        super().__init__(message)
        self.sheet, self.settings = sheet, settings


@dataclass
class Draft:
    sheet: Sheet
    interview: Interview
    settings: dict[str, Any] = field(default_factory=dict)
    # The columns that each field is read from.
    mapped: dict[str, list[SheetColumn]] = field(default_factory=dict)
    answers: dict[str, str] = field(default_factory=dict)
    # Rows of one day are separate visits, and no column says so.
    has_unnumbered_visits: bool = False

    def set(self, setting: str, name: str, value: Any) -> None:
        self.settings.setdefault(setting, {})[name] = value

    def map(self, name: str, *columns: SheetColumn | None) -> None:
        if found := [column for column in columns if column]:
            self.mapped[name] = found
            self.set("columns", name, [c.name for c in found] if found[1:] else found[0].name)

    def unmap(self, name: str) -> None:
        for setting in ("columns", "units"):
            self.settings.get(setting, {}).pop(name, None)
        for column in self.mapped.pop(name, ()):
            self.ignore(column)

    def ignore(self, column: SheetColumn) -> None:
        ignored = [*self.settings.get("ignore", []), glob.escape(column.name)]
        self.settings["ignore"] = list(dict.fromkeys(ignored))

    def keep_only(self, column: SheetColumn, value: str) -> None:
        self.set("only", column.name, glob.escape(value))
        self.sheet.drop(column.keys != name_key(value))

    def leave_out_blanks(self, name: str, column: SheetColumn) -> None:
        self.set("leave_out", name, [*self.settings.get("leave_out", {}).get(name, ()), ""])
        if not column.is_joined:
            self.sheet.drop(column.cells.isna())

    def amounts(self, columns: Sequence[SheetColumn]) -> pd.Series:
        """Each row's sum of these columns, or their mean if they are years."""
        rows = self.sheet.columns[0].cells.index
        own = {c.name: c.numbers[c.numbers >= 0] for c in columns if not c.is_joined}
        table = pd.DataFrame(own, rows, dtype="float64")
        return table.mean(axis=1) if self.sheet.years_across else table.sum(axis=1, min_count=1)

    def has(self, name: str) -> bool:
        from_name = f"{{{name}}}" in self.settings.get("file_name", "")
        is_set = any(name in self.settings.get(one, {}) for one in ("constants", "across"))
        return name in self.mapped or is_set or from_name

    def of(self, *names: str) -> list[SheetColumn]:
        return [column for name in names for column in self.mapped.get(name, ())]

    def free(self, columns: Sequence[SheetColumn]) -> list[SheetColumn]:
        across = [h for headers in self.settings.get("across", {}).values() for h in headers]
        taken = [*across, *self.settings.get("wide", {}).values(), *self.settings.get("only", ())]
        return [c for c in columns if c not in self.of(*self.mapped) and c.name not in taken]

    def refusal(self, cause: str) -> DataError:
        self.interview.settle()
        return RefusedDraftError(f"{self.sheet}: {cause}", self.sheet, self.settings)

    def ask(
        self,
        key: str,
        text: str,
        choices: dict[str, str] | None = None,
        default: str | None = None,
        meanwhile: str | None = None,
    ) -> str:
        question = Question(key, f"{self.sheet}: {text}", choices or {}, default)
        self.answers[key] = self.interview.ask(question, meanwhile)
        return self.answers[key]

    def new_key(self, key: str) -> str:
        """For a question that one table may raise more than once."""
        names = (key if n == 1 else f"{key}_{n}" for n in range(1, len(self.answers) + 2))
        return next(name for name in names if name not in self.answers)

    def ask_for_columns(
        self,
        name: str,
        text: str,
        options: Sequence[SheetColumn],
        default: Sequence[SheetColumn] | None = None,
        several: bool = False,
        or_none: str = "",
    ) -> list[SheetColumn]:
        """`options` are the likely columns. Any other can be chosen too, or none."""
        chosen = self.answered(name)
        if chosen is None and default and any("," in column.name for column in default):
            chosen = list(default)
        if chosen is None:
            offered = list(dict.fromkeys([*options, *self.sheet.columns]))
            choices = {c.name: c.shown() for c in offered} | {NONE: or_none or "none of these"}
            taken = None if default is None else ", ".join(c.name for c in default) or NONE
            question = Question(name, f"{self.sheet}: {text}", choices, taken, several)
            names = self.interview.ask_several(question, options[0].name if options else None)
            chosen = [column for column in offered if column.name in names]
        if not chosen and not or_none:
            raise self.refusal(
                f"no column holds the {name}. If the table is not of {self.settings['format']}, "
                f"answer format=... {self.header_list()}"
            )
        return chosen

    def answered(self, name: str) -> list[SheetColumn] | None:
        """The columns that the user named for a field, asked or not."""
        answer = self.interview.given(name)
        if answer is None:
            return None
        if answer == NONE and not self.sheet.column(NONE):
            return []
        headers = [answer] if self.sheet.column(answer) else answer.split(",")
        columns = [column for header in headers if (column := self.sheet.column(header))]
        if len(columns) < len(headers):
            raise WrongAnswerError(
                f"{name}={answer}: there is no such column. {self.header_list()}"
            )
        return columns

    def take(self, name: str, *meanings: str) -> SheetColumn | None:
        """Map the best column that has one of these meanings, if there is one."""
        if not self.has(name):
            given = self.answered(name)
            found = self.free(self.sheet.all(*meanings or [name]))[:1] if given is None else given
            self.map(name, *found)
            for column in self.sheet.all(*meanings or [name]) if given == [] else ():
                self.ignore(column)
        return next(iter(self.of(name)), None)

    def take_species(self) -> SheetColumn | None:
        """The answer `species` chooses among the species, so their column has a key of its own."""
        given = self.answered("species_column")
        if column := self.sheet.column(self.interview.answers.get("species", "")):
            given = [column]
        if given is None and not self.has("species"):
            given = self.free(self.sheet.all("species"))[:1]
        self.map("species", *given or ())
        return next(iter(self.of("species")), None)

    def take_quantity(
        self, name: str, what: str, *meanings: str, or_none: str = ""
    ) -> SheetColumn | None:
        """Like `take`, but where two columns could hold a number that counts, the user chooses."""
        options = self.free(self.sheet.all(*meanings))
        own = [column for column in options if key(column.name) in (key(name), meanings[0])]
        options = own[:1] or [
            c
            for n, c in enumerate(options)
            if not any(c.cells.equals(o.cells) for o in options[:n])
        ]
        if len(options) > 1 or self.interview.given(name):
            text = f"Which column holds {what}?"
            options = self.ask_for_columns(name, text, options, or_none=or_none)
        self.map(name, *options)
        return next(iter(options), None)

    def stated_unit(self, name: str, column: SheetColumn) -> str | None:
        """The unit that the user, the header or a column of units gives."""
        if self.interview.given(f"{_short(name)}_unit"):
            return self.ask_unit(name, column)
        if column.header.unit in UNITS[name]:
            return column.header.unit
        for other in self.sheet.columns:
            about = re.fullmatch(r"(..+)(?:units?|enhet)", key(other.name))
            if about and key(column.name).startswith(about[1]):
                units = {unit_words().get(key(value), value) for value in other.values}
                if len(units) > 1:
                    raise self.refusal(
                        f"the column {other.name!r} mixes units ({other.shown()}). Convert "
                        f"{column.name!r} to one, or put each unit in a file of its own."
                    )
                if units & set(UNITS[name]):
                    return units.pop()
        return None

    def ask_unit(self, name: str, column: SheetColumn) -> str:
        text = f"In which unit is {column.name!r} ({column.shown()})?"
        units = dict.fromkeys(UNITS[name], "")
        return self.ask(f"{_short(name)}_unit", text, units, meanwhile=next(iter(units)))

    def unit(self, name: str, column: SheetColumn, usual: tuple[float, float] | None) -> str:
        """Unless a unit is stated, the stored one is taken only if the median is `usual` in it."""
        unit = self.stated_unit(name, column)
        if unit is None:
            typical = column.numbers[column.numbers > 0].median()
            has_unit_column = any(
                key(value) in unit_words() for c in self.sheet.all("unit") for value in c.values[:9]
            )
            is_usual = usual and not (typical < usual[0] or typical > usual[1])
            if is_usual and not column.header.unit and not has_unit_column:
                return next(iter(UNITS[name]))  # The reader announces it.
            unit = self.ask_unit(name, column)
        self.set("units", name, unit)
        return unit

    def translate(self, name: str, column: SheetColumn, choices: Sequence[str], must: bool) -> bool:
        """Give aliases for a column's codes. False if some are unknown and need not be asked."""
        known = {name_key(s) for w, more in layouts.WORDS.get(name, {}).items() for s in (w, *more)}
        odd = [value for value in column.values if name_key(value) not in known]
        if name == "age_years":
            odd = column.cells.drop(column.numbers.index).dropna().unique().tolist()
        aliases = {value: translate(name, value) for value in odd}
        unknown = sorted((v for v, word in aliases.items() if not word), key=lambda v: v.zfill(9))
        if unknown and (not must or len(unknown) > MOST_CODES):
            return False
        if unknown:
            text = (
                f"{self.sheet}: What do these codes in {column.name!r} mean, in this order: "
                f"{', '.join(unknown)}?"
            )
            question = Question(f"{name}_codes", text, dict.fromkeys(choices, ""), None, True)
            meanings = self.interview.ask_several(question, choices[0])
            if len(meanings) not in (1, len(unknown)):
                raise WrongAnswerError(f"Give {len(unknown)} answers to this question:\n{question}")
            aliases |= dict(zip(unknown, meanings * len(unknown), strict=False))
        if aliases:
            self.set("aliases", name, {v: "" if w == NONE else w for v, w in aliases.items()})
        return True

    def codes_for_no_data(
        self, columns: Sequence[SheetColumn], may_be_negative: bool = False
    ) -> None:
        """Words among numbers, and -999, are gaps. A cell such as "ca 30" is left to the reader."""
        codes: dict[str, None] = {}
        for column in columns:
            texts = column.cells.drop(column.numbers.index).dropna().unique().tolist()
            numbers = column.numbers[
                column.numbers.isin(NO_DATA_CODES[3 if may_be_negative else 0 :])
            ]
            codes |= dict.fromkeys(text for text in texts if not re.search(r"\d", text))
            codes |= dict.fromkeys(f"{number:.0f}" for number in numbers)
        if not codes or len(codes) > _MOST_WORDS_FOR_NO_DATA:
            return
        text = f"What does {' or '.join(map(repr, codes))} in place of a number mean?"
        choices = {
            "missing": "not measured, so the value is left out",
            "mistake": "refuse the file",
        }
        if self.ask("no_data", text, choices, "missing") == "missing":
            self.settings["no_data"] = list(codes)

    def leave_out_totals(self, *names: str) -> None:
        for name in names:
            for column in self.of(name)[:1] if len(self.of(name)) == 1 else ():
                totals = list(filter(_names_a_sum, column.values))
                if totals and len(totals) < len(column.values):
                    self.set("leave_out", name, totals)

    def header_list(self) -> str:
        return f"The columns are: {', '.join(c.name[:40] for c in self.sheet.columns[:40])}."


def _names_a_sum(label: str) -> bool:
    """Such as "Total", or a subtotal such as "Sum North"."""
    word = "(sub|del)?(sum|summa|total|totalt)"
    is_subtotal = re.search(rf"^{word}\s|\s{word}$", label, re.IGNORECASE)
    return bool(is_subtotal or translate("total", re.sub(r"^0+ ", "", label)))


def _short(name: str) -> str:
    return re.sub(r"_(m|g|km2|hours)$", "", name)
