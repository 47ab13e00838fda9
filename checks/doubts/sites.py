"""Sites that are not what they seem: renamed, newly joined, or empty only by their silence."""

from collections.abc import Iterator
from difflib import SequenceMatcher

import numpy as np
import pandas as pd

from checks.doubts.doubt import Doubt, Traced
from checks.doubts.series import Stakes, pools, reach

# For each kind: the column that names a place, the year's, and the animals' if not one a row.
PLACES = {
    "counts": ("site", "year", "count"),
    "estimates": ("site", "year", "value"),
    "surveys": ("site", "year", None),
    "captures": ("site", "year", None),
    "cameras": ("site", "year", "photos_per_day"),
    "carcasses": ("region", "hunting_year", None),
    "harvest": ("region", "hunting_year", "count"),
}
# After this many years an old name is retired, and no longer counted beside the new one.
RECENT_YEARS = 4
ALIKE_NAMES, ALIKE_LEVELS = 0.6, 3.0
MOST_COMPARED = 200
# Where the others in its region caught this many each, most stations seldom catch none.
PLENTY, SELDOM = 4, 0.1


def judge(tables: Traced, observations: pd.DataFrame, stakes: Stakes) -> Iterator[Doubt]:
    renamed: set[str] = set()
    for kind in (kind for kind in PLACES if len(tables.get(kind, ()))):
        column, year, animals = PLACES[kind]
        records = tables[kind].dropna(subset=[column, year])
        rows = pd.DataFrame({"site": records[column], "year": records[year].astype(int)})
        rows["region"] = records.get("region", "")
        rows["value"] = records[animals] if animals else 1.0
        if rows["year"].nunique() < 3:
            continue
        found = list(_renamed(kind, records, rows, stakes))
        renamed |= {name for one in found for pair in one.facts["pairs"] for name in pair}
        yield from found
        if kind == stakes.counted or (kind, stakes.counted) == ("harvest", "carcasses"):
            yield from _joined(kind, records, rows[~rows["site"].isin(renamed)], stakes)
    if stakes.counted == "captures":
        yield from _silent(tables, observations[~observations["site"].isin(renamed)])


def _renamed(
    kind: str, records: pd.DataFrame, rows: pd.DataFrame, stakes: Stakes
) -> Iterator[Doubt]:
    """A regular site fails to report just as another begins, and the two never meet."""
    table = rows.groupby(["site", "year"])["value"].sum().unstack()
    present, years = table.notna(), list(table.columns)
    regions = rows.sort_values("year", kind="stable").groupby("site")["region"].last()
    first_year = present.idxmax(axis=1)
    for number, year in list(enumerate(years))[1:][-RECENT_YEARS:]:
        before = present[years[max(0, number - 3) : number]]
        gone = table.index[~present[year] & (before.mean(axis=1) > 0.6) & before.iloc[:, -1]]
        new = table.index[first_year == year]
        if not (len(gone) and len(new)):
            continue
        level = table[before.columns].mean(axis=1).fillna(table[year]) + 0.5
        stayed = table[year].notna() & before.any(axis=1)
        trend = (table[year][stayed] + 0.5).sum() / level[stayed].sum() if stayed.any() else 1.0
        level[new] /= trend
        if pairs := _pairs(gone, new, present, level, regions):
            old = rows["site"].isin(pairs.values()).to_numpy()
            last = (rows["year"] == years[number - 1]).to_numpy()
            share = max(
                max(
                    old[own].mean(), rows["value"][own & old].sum() / (rows["value"][own].sum() + 1)
                )
                for own in (pool & last for pool in pools(rows, old, stakes))
                if own.any()
            )
            doubted, column = records[rows["site"].isin(pairs)], PLACES[kind][0]
            # Where sites come and go all the time, some pair up by chance.
            lapses = (present.shift(axis=1, fill_value=False) & ~present).sum() / present.sum()
            usually = lapses.drop([years[0], year]).median() * present[year].sum()
            glaring = len(pairs) > 2 * usually or all(
                _one_in_other(*pair) for pair in pairs.items()
            )
            # A mean over sites hardly minds one that is there twice.
            minds = 1.0 if glaring or stakes.is_total else 0.3
            yield Doubt(
                "renamed",
                kind,
                doubted,
                year,
                "annual",
                ("renamed", level[list(pairs.values())].idxmax()),
                {"pairs": sorted(pairs.items()), "column": column},
                minds * share * float(reach(years[-1] - year)),
                {column: doubted[column].map(pairs)},
                glaring=bool(glaring),
            )


def _one_in_other(*names: str) -> bool:
    shorter, longer = sorted((name.casefold() for name in names), key=len)
    return shorter in longer and not longer.isdigit()


def _pairs(
    gone: pd.Index, new: pd.Index, present: pd.DataFrame, level: pd.Series, regions: pd.Series
) -> dict[str, str]:
    """The old name of each new one, matched on likeness of name and then of numbers."""
    met = present.loc[new].to_numpy(float) @ present.loc[gone].to_numpy(float).T > 0
    apart = np.abs(np.log(level[new].to_numpy()[:, None] / level[gone].to_numpy()))
    lost_region = ~regions[gone].isin(regions.drop(gone)).to_numpy()
    near = (regions[new].to_numpy()[:, None] == regions[gone].to_numpy()) | lost_region
    scores = []
    for i in range(len(new)):
        possible = np.flatnonzero(near[i] & ~met[i])
        for j in possible[np.argsort(apart[i, possible])][: max(3, MOST_COMPARED // len(new))]:
            alike = SequenceMatcher(None, new[i].casefold(), gone[j].casefold()).ratio()
            alone = len(possible) == len(new) == 1
            if alone or alike >= ALIKE_NAMES or apart[i, j] <= np.log(ALIKE_LEVELS):
                scores.append((apart[i, j] / 10 - alike, new[i], gone[j]))
    pairs: dict[str, str] = {}
    for _, name, old in sorted(scores):
        if name not in pairs and old not in pairs.values():
            pairs[name] = old
    return pairs


def _joined(
    kind: str, records: pd.DataFrame, rows: pd.DataFrame, stakes: Stakes
) -> Iterator[Doubt]:
    """A new region moves a mean or a sum, and a new site a sum, though no animal has moved."""
    last = rows["year"].max()
    began = rows.groupby("site")["year"].transform("min")
    if not stakes.is_total:
        began = began.groupby(rows["region"].fillna("")).transform("min")
    is_sum = stakes.is_total or kind in ("carcasses", "harvest")
    for year in sorted(set(began[(began >= last - 1) & (began > rows["year"].min() + 1)])):
        new, latest = began == year, rows["year"] == last
        effort = records.get("effort", pd.Series(1.0, records.index))[rows.index]
        if not ((latest & ~new).any() and (latest & new).any()):
            continue
        sums = [
            (rows["value"][part].sum() + 1e-9) / (1 if is_sum else effort[part].sum() + 1e-9)
            for part in (latest, latest & ~new)
        ]
        # A survey's row does not say what was seen on it.
        sway = new[latest].mean() if kind == "surveys" else abs(np.log(sums[0] / sums[1]))
        whole = set(rows["region"][new].dropna()) - set(rows["region"][~new])
        places = sorted(whole | set(rows["site"][new & ~rows["region"].isin(whole)]))
        yield Doubt(
            "joined",
            kind,
            records.loc[rows.index[new]],
            int(year),
            "annual",
            ("joined", *places),
            {"places": places},
            float(sway),
            glaring=bool(whole),
        )


def _silent(tables: Traced, observations: pd.DataFrame) -> Iterator[Doubt]:
    """Captures list animals, so a station whose records are late looks as if it caught none."""
    latest = observations[observations["year"] == observations["year"].max()]
    season = "autumn" if "autumn" in set(latest["season"]) else "spring"
    latest, captures = latest[latest["season"] == season], tables["captures"]
    caught = captures[captures["year"].isin(latest["year"]) & (captures["season"] == season)]
    count = observations["count"]
    near = [observations[name] for name in ("region", "year", "season")]
    plenty = observations[count.mask(count == 0).groupby(near).transform("mean") >= PLENTY]
    earlier = plenty.drop(latest.index, errors="ignore")
    poor = (earlier["count"] <= 1).groupby(earlier["site"]).mean()
    silent = set(latest["site"][latest.index.isin(plenty.index)]) - set(caught["site"])
    if places := sorted(silent - set(poor.index[poor > SELDOM])):
        year, stations = int(latest["year"].iloc[0]), tables["stations"]
        yield Doubt(
            "silent",
            "stations",
            stations[stations["site"].isin(places)],
            year,
            season,
            ("silent", *places),
            {"places": places},
            -np.log1p(-len(places) / len(latest)),
            {"last_year": year - 1},
        )
