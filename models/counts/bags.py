"""The harvest records of a hunted population, and the sites that each of them belongs to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.inputs import Inputs, ModelError

USUAL_YEARS = 3


@dataclass(frozen=True)
class Bags:
    """`taken` is [hunting year, unit], with NaN for no report. `covers` has each unit's sites."""

    taken: pd.DataFrame
    covers: np.ndarray
    is_pooled: bool = False

    def share(self, year: int, animals: np.ndarray) -> np.ndarray:
        """That year's bag for each animal at a site, or NaN. Sites lie along the last axis."""
        in_unit = np.maximum(animals @ self.covers.T, 1e-9)
        share = (self.taken.loc[year].fillna(0).to_numpy() / in_unit) @ self.covers
        return np.where(self.unreported(year), np.nan, share)

    def unreported(self, year: int) -> np.ndarray:
        """The sites that have a bag on record in most years, but not in this one."""
        reported = self.taken.notna().astype(float) @ self.covers > 0
        return ((reported.mean() > 0.5) & ~reported.loc[year]).to_numpy()


def recorded_bags(inputs: Inputs) -> Bags:
    """A row belongs to the site that its place names, else to its region, else to all sites."""
    rows = inputs.tables.get("harvest")
    if not inputs.options.subtracts_bags or rows is None or rows.empty:
        return Bags(pd.DataFrame(), np.zeros((0, len(inputs.sites))))
    regions = inputs.observations.groupby("site")["region"].last()[inputs.sites]
    units = {("all", ""): np.ones(len(regions))}
    names = rows[["place", "region"]].astype(object).fillna("")
    found = {}
    for place, region in set(names.itertuples(index=False, name=None)):
        options = [("site", place), ("region", region), ("region", place), ("site", region)]
        for level, name in options:
            if (member := (regions.index if level == "site" else regions) == name).any():
                found[place, region], units[level, name] = (level, name), np.asarray(member)
                break
    strays = sorted({*names.itertuples(index=False, name=None)} - {*found, ("", "")})
    if strays and (found or regions.nunique() > 1):
        raise ModelError(
            f"the bag from {' in '.join(filter(None, strays[0]))!r} matches no site or region that "
            "is counted. Give it an alias in its source, or list it in leave_out"
        )
    order = sorted(units)
    number = {unit: position for position, unit in enumerate(order)}
    unit = [number[found.get(pair, ("all", ""))] for pair in map(tuple, names.to_numpy())]
    taken = rows.assign(unit=unit).groupby(["hunting_year", "unit"])["count"].sum().unstack()
    taken = taken.reindex(columns=range(len(order)))
    return Bags(taken, np.array([units[one] for one in order], dtype=float), bool(strays))


def notes(inputs: Inputs) -> list[str]:
    if not inputs.options.subtracts_bags:
        if "harvest" in inputs.tables and inputs.options.quantity != "density":
            return [
                "The bags are not subtracted, since neither `census` nor `counted_share` is set."
            ]
        return []
    bags = recorded_bags(inputs)
    if bags.taken.empty:
        return ["No bags are recorded, so a scenario's bag comes on top of whatever is taken now."]
    taken = "The count is taken as all the animals, and the bag is subtracted from it."
    if share := inputs.options.counted_share:
        taken = (
            f"The bag is subtracted from the animals behind the count, of which {share[0]:g} "
            f"± {share[1]:g} is taken to be counted for each. Their number rests on that share."
        )
    said = [
        f"{taken} A bag that is not yet known takes the same share as the last {USUAL_YEARS} "
        "recorded ones."
    ]
    missing = [str(year) for year in inputs.years[:-1] if year not in bags.taken.index]
    missing += [
        f"{year} at {lacking} of the sites"
        for year in bags.taken.index
        if (lacking := bags.unreported(year).sum())
    ]
    if missing:
        said.append(
            f"There is no bag for {', '.join(missing)}, so the share taken in the "
            "nearest years stands in. If there was no hunt, record a bag of 0."
        )
    if bags.is_pooled:
        said.append("The bags name none of the counted sites, so they are spread over all.")
    return said
