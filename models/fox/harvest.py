"""Each season's harvest, and how much of the area it covers. A silent region is a gap."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from models.coverage import Coverage
from models.fox.options import FoxOptions
from models.fox.shares import reported_shares
from models.fox.sieve import Sieve

Tables = Mapping[str, pd.DataFrame]
BREEDING_COLUMNS = ["placental_scars", "embryos", "pregnant"]
OPTIONAL_COLUMNS = {
    "carcasses": ["region", "date", "sex", "age_years", "adult", "method", *BREEDING_COLUMNS],
    "harvest": ["region", "place", "method", "sex", "hunter_days"],
}
LEFT_OUT = "Foxes left out of the harvest totals"
NO_REGION = ""
# The share of a season's kills whose hunter-days must be on record for that season's to count.
LEAST_TIMED = 0.8
FEWEST_TIMED_SEASONS = 3


def table(tables: Tables, kind: str) -> pd.DataFrame:
    frame = tables[kind].reset_index(drop=True)
    return frame.assign(**{name: np.nan for name in OPTIONAL_COLUMNS[kind] if name not in frame})


def in_study(frame: pd.DataFrame, options: FoxOptions, sieve: Sieve, what: str) -> pd.DataFrame:
    if options.regions:
        frame = sieve.keep(frame, frame["region"].isin(options.regions), what, "in other regions")
    if options.first_year is not None:
        late_enough = frame["hunting_year"] >= options.first_year
        frame = sieve.keep(frame, late_enough, what, f"before {options.first_year}")
    return frame


def by_method(frame: pd.DataFrame, options: FoxOptions, sieve: Sieve, what: str) -> pd.DataFrame:
    if not options.methods:
        return frame
    why = f"not taken by {' or '.join(options.methods)}"
    return sieve.keep(frame, frame["method"].isin(options.methods), what, why)


def has_totals(tables: Tables) -> bool:
    return "harvest" in tables and not tables["harvest"].empty


def kills(tables: Tables, options: FoxOptions, sieve: Sieve) -> pd.DataFrame:
    """Without harvest totals, the carcasses are taken to be the whole harvest."""
    if has_totals(tables):
        rows = table(tables, "harvest")
    else:  # The carcasses that are left out have been counted already.
        rows, sieve = table(tables, "carcasses").assign(count=1), Sieve()
    return by_method(in_study(rows, options, sieve, LEFT_OUT), options, sieve, LEFT_OUT)


def reports(tables: Tables, options: FoxOptions) -> pd.DataFrame:
    """Which regions have reported their harvest in each season. A total of 0 is a report."""
    return _reports(kills(tables, options, Sieve()), options)


def _reports(rows: pd.DataFrame, options: FoxOptions) -> pd.DataFrame:
    """A season whose records name no region speaks for those of the nearest season that does."""
    named = rows.dropna(subset="region").groupby("hunting_year")["region"].unique()
    found = []
    for year in sorted(rows["hunting_year"].unique()):
        regions = named.iloc[np.abs(named.index - year).argmin()] if len(named) else [options.area]
        found += [(region, region, int(year), "annual") for region in sorted(regions)]
    return pd.DataFrame(found, columns=["site", "region", "year", "season"]).astype({"year": int})


def totals(rows: pd.DataFrame, sieve: Sieve) -> tuple[pd.DataFrame, list[str]]:
    """By season: the `count` reported, its `share` of the area's, and that share's log `variance`.

    The sentences name the regions that are missing.
    """
    region = rows["region"].astype(object).fillna(NO_REGION)
    counts = rows.groupby(["hunting_year", region])["count"].sum().unstack().astype(float)
    named = counts.drop(columns=NO_REGION, errors="ignore")
    lacking = named[named.isna().any(axis=1) & named.notna().any(axis=1)].isna()
    by_region = counts[named.notna().any(axis=1)].copy()
    if NO_REGION in counts:
        # Where a region is missing, foxes of no region might be its own or anybody's.
        in_doubt = rows["hunting_year"].isin(lacking.index) & (region == NO_REGION)
        rows = sieve.keep(rows, ~in_doubt, LEFT_OUT, "of no region, in a season that lacks one")
        whole = ~by_region.index.isin(lacking.index)
        by_region[NO_REGION] = by_region[NO_REGION].fillna(0).where(whole)
        if not by_region[NO_REGION].any():
            del by_region[NO_REGION]
    shares = reported_shares(by_region).reindex(lacking.index)
    found = pd.DataFrame({"share": 1.0, "variance": 0.0}, counts.index)
    found.loc[lacking.index] = shares
    usable = rows["hunting_year"].isin(found.dropna().index)
    rows = sieve.keep(rows, usable, LEFT_OUT, "in seasons with too little of the area")
    found["count"] = rows.groupby("hunting_year")["count"].sum()
    return found.dropna(), _gaps(lacking, shares["share"])


def _gaps(lacking: pd.DataFrame, share: pd.Series) -> list[str]:
    gaps = []
    for year, row in lacking.iterrows():
        rest = f"the rest usually take {share[year]:.0%}" if share[year] > 0 else "not used"
        gaps.append(f"{year} lacks {', '.join(row.index[row])} ({rest})")
    if not gaps:
        return []
    return [
        f"A region with no harvest on record is a gap, and is filled in from its usual share: "
        f"{'; '.join(gaps)}. Report 0 for a region that took none, and give an alias to one "
        "that has changed its name."
    ]


def missing_carcasses(carcasses: pd.DataFrame, last_year: int, options: FoxOptions) -> list[str]:
    """Beside totals, carcasses give only ages and breeding, so fewer are just a smaller sample."""
    named = carcasses.dropna(subset="region")
    missing = Coverage(_reports(named, options)).turnout(last_year, "annual").missing
    if not missing:
        return []
    return [
        f"No carcasses have come from {', '.join(missing)} for {last_year}. That season's "
        "harvest is taken from the totals, and its ages from the carcasses that did come."
    ]


def effort(tables: Tables, options: FoxOptions, share: pd.Series) -> tuple[pd.Series, list[str]]:
    """Hunter-days over their mean, and NaN where unknown. `share` is of the area, by season."""
    unknown = share * np.nan
    if not has_totals(tables) or (rows := table(tables, "harvest"))["hunter_days"].isna().all():
        return unknown, []
    # Days that are repeated for each method are stored with one of them, so all methods count.
    rows = in_study(rows, options, Sieve(), LEFT_OUT)
    places = rows.groupby(["hunting_year", "region", "place"], dropna=False)
    places = places[["count", "hunter_days"]].sum().astype(float)
    timed = places[places["hunter_days"] > 0].groupby("hunting_year").sum()
    kills = places["count"].groupby("hunting_year").sum()[timed.index]
    covered = (timed["count"] / kills).fillna(1)
    days = (timed["hunter_days"] / covered.where(covered >= LEAST_TIMED) / share)[share.index]
    if days.count() < FEWEST_TIMED_SEASONS:
        return unknown, [
            f"Hunter-days are not used: they must cover {LEAST_TIMED:.0%} of the kills in "
            f"{FEWEST_TIMED_SEASONS} seasons, and do so in {days.count()}."
        ]
    note = "The harvest hazard is taken to be in proportion to the hunter-days."
    if lacking := ", ".join(map(str, days.index[days.isna()])):
        note += f" They are lacking for {lacking}, where the nearest seasons' stand in."
    return days / days.mean(), [note]
