"""Is this season complete? Which sites are expected, which have come, and which are retired.

Waiting, zeros, pooling, scoring and the report all ask here.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

SEASONS = ("spring", "autumn", "annual")
Season = tuple[int, str]
# Regular use is judged on this many seasons, and a site that misses as many years is retired.
RECENT = 4
# Weather and illness keep a few sites out of nearly every real season.
NEARLY_ALL = 0.9


@dataclass(frozen=True)
class Roster:
    """What the programme says of its sites, where the record alone would have to guess.

    `retired` names sites or regions, and `last_years` gives the year in which a site closed.
    """

    expected: tuple[str, ...] = ()
    retired: tuple[str, ...] = ()
    last_years: Mapping[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Turnout:
    """One season's sites, each with its region. `followed` once a later year's has begun."""

    year: int
    season: str
    expected: Mapping[str, str]
    arrived: Mapping[str, str]
    followed: bool
    every_site_is_required: bool = False

    @property
    def missing(self) -> dict[str, str]:
        return {site: region for site, region in self.expected.items() if site not in self.arrived}

    @property
    def complete(self) -> bool:
        """Nearly all have come, and at least half in each region. A new site can stand in."""
        if self.every_site_is_required:
            return not self.missing
        expected, arrived = Counter(self.expected.values()), Counter(self.arrived.values())
        return len(self.arrived) >= NEARLY_ALL * len(self.expected) and all(
            2 * arrived[region] >= number for region, number in expected.items()
        )

    @property
    def mostly_in(self) -> bool:
        return 2 * len(self.arrived) > len(self.expected)

    def finished(self, wait_is_over: bool) -> bool:
        """Whether what has come may be taken for the season."""
        return self.complete or self.followed or (wait_is_over and self.mostly_in)


class Coverage:
    """`reports` has a row of site, region, year and season for each site that has reported."""

    def __init__(self, reports: pd.DataFrame, roster: Roster | None = None) -> None:
        self.roster = roster or Roster()
        reported: dict[Season, dict[str, str]] = {}
        for site, region, year, season in reports[["site", "region", "year", "season"]].to_numpy():
            reported.setdefault((int(year), season), {})[site] = region
        self.seasons = sorted(reported, key=_order)
        self._reported = reported
        self.regions = {s: r for season in self.seasons for s, r in reported[season].items()}
        self._first: dict[str, Season] = {}
        self.last_years: dict[str, int] = {}
        for season in self.seasons:
            for site in reported[season]:
                self._first.setdefault(site, season)
                self.last_years[site] = season[0]

    def latest(self, season: str | None = None) -> Turnout:
        """The last season of this name that has any report, or else the last of all."""
        named = [one for one in self.seasons if one[1] == season]
        return self.turnout(*(named or self.seasons)[-1])

    def turnout(self, year: int, season: str) -> Turnout:
        followed = any(later > year and name == season for later, name in self.seasons)
        # The user's list is for today's programme, and says nothing of earlier years.
        listed = () if followed else self.roster.expected
        sites = listed or self._regular(year, season)
        expected = {
            site: self.regions.get(site, "")
            for site in sorted(sites)
            if not self._closed(site, year, by_name=not followed)
        }
        arrived = self._reported.get((year, season), {})
        return Turnout(year, season, expected, arrived, followed, bool(listed))

    def usual_sites(self, season: str) -> set[str]:
        """The sites that a region's and the total's figures stand for.

        They are those that were expected in the latest such season, or that came. A region with
        neither keeps the sites of its last survey until it is retired.
        """
        latest = self.latest(season)
        usual = {*latest.expected, *latest.arrived} & set(self.regions)
        for earlier in reversed([one for one in self.seasons if one[1] == latest.season]):
            covered = {self.regions[site] for site in usual}
            usual |= {site for site in self._reported[earlier] if self.regions[site] not in covered}
        retired = self.retired() - ({*self.roster.expected} - {*self.roster.retired})
        # A forecast needs some site to stand for, even if the user has retired them all.
        return (usual - retired) or set(latest.arrived)

    def retired(self) -> set[str]:
        years = sorted({year for year, _ in self.seasons})
        return {
            site
            for site, last in self.last_years.items()
            if last < years[-RECENT:][0] or self._closed(site, years[-1], by_name=True)
        }

    def _regular(self, year: int, season: str) -> list[str]:
        """The sites that reported in more than half of the recent seasons since they began."""
        earlier = [one for one in self.seasons if _order(one) < _order((year, season))]
        recent = ([one for one in earlier if one[1] == season] or earlier)[-RECENT:]
        times = Counter(site for one in recent for site in self._reported[one])
        return [
            site
            for site, number in times.items()
            if 2 * number > sum(_order(one) >= _order(self._first[site]) for one in recent)
        ]

    def _closed(self, site: str, year: int, by_name: bool) -> bool:
        named = {site, self.regions.get(site)} & set(self.roster.retired)
        return bool(by_name and named) or year > self.roster.last_years.get(site, year)


def lacks_a_round(rounds: pd.DataFrame, fewest_years: int = 1) -> pd.Series:
    """For rows of site, year and season: whether that year lacks one of the site's two rounds.

    A site has two if it was counted in both spring and autumn in most of its recent years.
    """
    if rounds["season"].nunique() < 2:
        return pd.Series(False, rounds.index)
    had = pd.crosstab([rounds["site"], rounds["year"]], rounds["season"]) > 0
    had = had.reindex(columns=list(SEASONS), fill_value=False)
    both = (had["spring"] & had["autumn"]).astype(float)
    usually = (
        both.groupby("site")
        .shift()
        .groupby("site")
        .rolling(RECENT, min_periods=fewest_years)
        .mean()
    )
    lacking = (usually.droplevel(0) > 0.5) & (both == 0) & ~had["annual"]
    return rounds.join(lacking.rename("lacking"), on=["site", "year"])["lacking"]


def _order(season: Season) -> tuple[int, int]:
    return season[0], SEASONS.index(season[1])
