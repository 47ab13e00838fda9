"""What a reader must know before the figures: gaps, left-out models and later changes."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Protocol

from reports import doubts, messages
from reports.wording import Words

MOST_NAMES = 8


class Worded(Protocol):
    def text(self, words: Words) -> str: ...


class Notice:
    """`text` is for the board, so it names no source or model. `detail` is for the ecologist."""

    topic = ""

    @property
    def warns(self) -> bool:
        return True

    def text(self, words: Words) -> str:
        raise NotImplementedError

    def detail(self, words: Words) -> str:
        return ""


class Alert(Notice):
    """It stands beside the advice itself."""


class _Remark(Notice):
    @property
    def warns(self) -> bool:
        return False


@dataclass(frozen=True)
class LateData(Notice):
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
    is_the_bag: bool = False
    topic = "late"

    @property
    def warns(self) -> bool:
        return not self.slight

    def text(self, words: Words) -> str:
        if not self.is_the_count:
            what = "bag" if self.is_the_bag else "other"
            return words[f"notice_late_{what}"].format(year=self.year)
        period = words.period(self.year, self.season)
        if not self.sites:
            return words["notice_late_count"].format(period=period)
        said = words["notice_part_board"].format(
            period=period,
            missing=len(self.sites),
            expected=self.expected_sites,
            places=self._places(words),
        )
        return f"{said} {words['notice_part_count']}"

    def detail(self, words: Words) -> str:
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
class DoubtfulZeros(Notice):
    """Sites that are taken as empty only because their region reported."""

    sites: Sequence[str]
    topic = "data"

    def text(self, words: Words) -> str:
        return words["notice_doubtful_zeros"].format(sites=some(self.sites, words))


@dataclass(frozen=True)
class SkippedRegion(Notice):
    region: str
    last_year: int
    topic = "late"

    def text(self, words: Words) -> str:
        return words["notice_skipped"].format(region=self.region, year=words.year(self.last_year))


@dataclass(frozen=True)
class RetiredRegions(_Remark):
    last_years: Mapping[str, int]

    def text(self, words: Words) -> str:
        regions = [f"{region} ({year})" for region, year in self.last_years.items()]
        return words["notice_retired"].format(regions=some(regions, words))


@dataclass(frozen=True)
class ModelDropped(Notice):
    """The model gave no fit, and is no part of the forecast."""

    model: str
    topic = "method"

    def text(self, words: Words) -> str:
        return words["notice_dropped_board"]

    def detail(self, words: Words) -> str:
        return words["notice_dropped"].format(model=self.model)


@dataclass(frozen=True)
class OnlyBaselines(Notice):
    topic = "rough"

    def text(self, words: Words) -> str:
        return words["notice_baselines"]


@dataclass(frozen=True)
class OldData(Notice):
    """The counts behind the forecast ended this many years ago."""

    years: int
    topic = "old"

    def text(self, words: Words) -> str:
        return words["notice_old" if self.years > 1 else "notice_old_one"].format(years=self.years)


@dataclass(frozen=True)
class Caution(Notice):
    """A model's own warning, in English."""

    sentence: str
    topic = "conflict"

    def text(self, words: Words) -> str:
        return messages.translated(self.sentence, words)


@dataclass(frozen=True)
class RuleChanged(Alert):
    topic = "outdated"

    def text(self, words: Words) -> str:
        return words["notice_rule_changed"]


@dataclass(frozen=True)
class SeriousDoubt(Alert):
    """About the data, as it was worded when the forecast was issued."""

    sentences: str
    topic = "data"

    def text(self, words: Words) -> str:
        return doubts.without_remedy(self.sentences)

    def detail(self, words: Words) -> str:
        return self.sentences


@dataclass(frozen=True)
class Backdated(Alert):
    """Made when a forecast with a later date had already gone out."""

    made: date
    topic = "backdated"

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


@dataclass(frozen=True)
class NotYetChecked(_Remark):
    """A forecast waits for the rest of its count."""

    year: int
    season: str

    def text(self, words: Words) -> str:
        return words["notice_not_yet_checked"].format(period=words.period(self.year, self.season))


def some(names: Sequence[str], words: Words) -> str:
    listed, more = ", ".join(names[:MOST_NAMES]), len(names) - MOST_NAMES
    return words["and_more"].format(listed=listed, n=more) if more > 0 else listed
