"""Phrases, numbers and dates in the reader's language."""

import math
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from importlib.resources import files
from typing import Literal, Protocol

Language = Literal["en", "nb"]
CATALOGUE: dict[str, dict[str, str]] = tomllib.loads(
    (files("reports") / "catalogue.toml").read_text(encoding="utf-8")
)
MISSING = "–"


class HasWords(Protocol):
    @property
    def words(self) -> Mapping[str, Mapping[str, str]]: ...

    @property
    def is_harvest(self) -> bool: ...


@dataclass(frozen=True)
class Words:
    language: Language
    own: Mapping[str, Mapping[str, str]] = field(default_factory=dict, compare=False)
    hunting_years: bool = False

    def of(self, population: HasWords) -> "Words":
        """With the phrases of this population's family."""
        return Words(self.language, population.words, population.is_harvest)

    def __getitem__(self, key: str) -> str:
        return (self.own.get(key) or CATALOGUE[key])[self.language]

    def name(self, group: str, name: str) -> str:
        """The catalogue's name for a measure, model or option; else the name as it is written."""
        key = f"{group}_{name}".replace(" ", "_")
        return self[key] if key in self.own or key in CATALOGUE else name.replace("_", " ")

    def digits(self, value: float, form: str = ",.10g") -> str:
        """A number in a given format, with this language's decimal and thousands marks."""
        if not math.isfinite(value):
            return MISSING
        text = format(value, form).replace("-", "−")
        return text.replace(",", "\u00a0").replace(".", ",") if self.language == "nb" else text

    def number(self, value: float) -> str:
        """Two significant digits, which is all that a forecast can support."""
        if value == 0 or not math.isfinite(value):
            return self.digits(abs(value))
        rounded = float(f"{value:.2g}")
        decimals = max(0, 1 - math.floor(math.log10(abs(rounded))))
        if decimals > 4:
            return "≈0"
        return self.digits(rounded, f",.{decimals}f")

    def count(self, value: float) -> str:
        """What was counted is known, so whole animals are not rounded away."""
        return self.digits(value, ",.0f") if value >= 100 else self.number(value)

    def signed(self, value: float) -> str:
        text = self.number(value)
        return f"+{text}" if value > 0 and text[0].isdigit() else text

    def percent(self, share: float) -> str:
        """Never 0% or 100%: a few thousand draws from a model cannot show certainty."""
        if not math.isfinite(share):
            return MISSING
        number = "<1" if share < 0.01 else ">99" if share > 0.99 else f"{100 * share:.0f}"
        return self["percent"].format(number=number)

    def range(self, low: float, high: float) -> str:
        return self["range"].format(low=self.number(low), high=self.number(high))

    def signed_range(self, low: float, high: float) -> str:
        return self["span"].format(low=self.signed(low), high=self.signed(high))

    def date(self, day: date) -> str:
        month = self["months"].split()[day.month - 1]
        return self["date"].format(day=day.day, month=month, year=day.year)

    def year(self, year: float) -> str:
        return f"{int(year)}/{(int(year) + 1) % 100:02d}" if self.hunting_years else str(int(year))

    def period(self, year: float, season: str) -> str:
        if self.hunting_years:
            return self["hunting_year"].format(year=self.year(year))
        return self[f"season_{season}"].format(year=int(year))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
