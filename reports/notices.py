"""What a reader must know before the figures: gaps, left-out models and later changes."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Protocol

from reports.wording import Words

MOST_NAMES = 8


class Notice(Protocol):
    @property
    def warns(self) -> bool: ...

    def text(self, words: Words) -> str: ...


class _Warning:
    @property
    def warns(self) -> bool:
        return True


class _Remark:
    @property
    def warns(self) -> bool:
        return False


@dataclass(frozen=True)
class LateData:
    """The forecast went out without a season of this source, or without some of its `sites`.

    `sites` gives each one's region. A `slight` gap is one that any real season can have.
    """

    source: str
    year: int
    season: str = "annual"
    sites: Mapping[str, str] = field(default_factory=dict)
    expected_sites: int = 0
    slight: bool = False
    is_the_count: bool = False

    @property
    def warns(self) -> bool:
        return not self.slight

    def text(self, words: Words) -> str:
        period = words[f"season_{self.season}"].format(year=self.year)
        if not self.sites:
            return words["notice_late"].format(source=self.source, period=period)
        said = words["notice_part"].format(
            source=self.source,
            period=words.period(self.year, self.season) if self.is_the_count else period,
            missing=len(self.sites),
            expected=self.expected_sites,
            places=self._places(words),
        )
        return f"{said} {words['notice_part_count' if self.is_the_count else 'notice_part_other']}"

    def _places(self, words: Words) -> str:
        by_region: dict[str, list[str]] = {}
        for site, region in sorted(self.sites.items()):
            by_region.setdefault("" if region == site else region, []).append(site)
        if len(self.sites) <= MOST_NAMES and max(map(len, self.sites)) < 30:
            return "; ".join(
                ", ".join(sites) + (f" ({region})" if region else "")
                for region, sites in sorted(by_region.items())
            )
        if list(by_region) == [""]:
            return some(sorted(self.sites), words)
        most = Counter(self.sites.values()).most_common()
        return some([f"{region or '?'} {number}" for region, number in most], words)


@dataclass(frozen=True)
class DoubtfulZeros(_Warning):
    """Sites that are taken as empty only because their region reported."""

    sites: Sequence[str]

    def text(self, words: Words) -> str:
        return words["notice_doubtful_zeros"].format(sites=some(self.sites, words))


@dataclass(frozen=True)
class SkippedRegion(_Warning):
    region: str
    last_year: int

    def text(self, words: Words) -> str:
        return words["notice_skipped"].format(region=self.region, year=words.year(self.last_year))


@dataclass(frozen=True)
class RetiredRegions(_Remark):
    last_years: Mapping[str, int]

    def text(self, words: Words) -> str:
        regions = [f"{region} ({year})" for region, year in self.last_years.items()]
        return words["notice_retired"].format(regions=some(regions, words))


@dataclass(frozen=True)
class ModelDropped(_Warning):
    """The model gave no fit, and is no part of the forecast."""

    model: str

    def text(self, words: Words) -> str:
        return words["notice_dropped"].format(model=self.model)


@dataclass(frozen=True)
class OnlyBaselines(_Warning):
    def text(self, words: Words) -> str:
        return words["notice_baselines"]


@dataclass(frozen=True)
class OldData(_Warning):
    """The counts behind the forecast ended this many years ago."""

    years: int

    def text(self, words: Words) -> str:
        return words["notice_old" if self.years > 1 else "notice_old_one"].format(years=self.years)


@dataclass(frozen=True)
class Caution(_Warning):
    """A model's own warning, in English."""

    sentence: str

    def text(self, words: Words) -> str:
        return self.sentence


@dataclass(frozen=True)
class SeriousDoubt(_Warning):
    """About the data, as it was worded when the forecast was issued."""

    sentences: str

    def text(self, words: Words) -> str:
        return self.sentences


@dataclass(frozen=True)
class Correction(_Warning):
    made: date

    def text(self, words: Words) -> str:
        return words["notice_correction"].format(date=words.date(self.made))


@dataclass(frozen=True)
class Backdated(_Warning):
    """Made when a forecast with a later date had already gone out."""

    made: date

    def text(self, words: Words) -> str:
        return words["notice_backdated"].format(date=words.date(self.made))


@dataclass(frozen=True)
class MadeAfterwards(_Remark):
    made: date

    def text(self, words: Words) -> str:
        return words["notice_afterwards"].format(date=words.date(self.made))


@dataclass(frozen=True)
class OtherOptions(_Remark):
    """Earlier forecasts were made, and are scored, under other values of these options."""

    options: Sequence[str]

    def text(self, words: Words) -> str:
        return words["notice_other_options"].format(options=", ".join(self.options))


@dataclass(frozen=True)
class CorrectedSince(_Remark):
    """The forecast that was last checked has a correction, which the check ignores."""

    def text(self, words: Words) -> str:
        return words["notice_corrected_since"]


def some(names: Sequence[str], words: Words) -> str:
    listed, more = ", ".join(names[:MOST_NAMES]), len(names) - MOST_NAMES
    return words["and_more"].format(listed=listed, n=more) if more > 0 else listed
