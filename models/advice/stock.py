"""The population itself, pooled by area, in each year that was surveyed and in the next."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from models import summaries
from models.advice.terms import Area
from models.covariates import Drivers
from models.explain import Fitted
from models.family import Family
from models.inputs import ALL_AGES, Inputs

NUMBER = "number"
# Earlier years are only the background to this one, so fewer draws will do.
EARLIER_DRAWS_A_CHAIN = 100
Pooled = dict[Area, dict[str, np.ndarray]]


def pooled(fitted: Fitted, family: Family, areas: Sequence[Area], year: int) -> Pooled:
    """Draws of each variable, the family's ratios, and a `NUMBER` of animals where it is known."""
    inputs, posterior = fitted.inputs, fitted.posterior
    drivers = Drivers(inputs, posterior.n_draws, fitted.seed)
    rng = np.random.default_rng([fitted.seed, year])
    by_site = fitted.model.stock(posterior, inputs, year, drivers, rng)
    if not by_site:
        return {}
    sites, density, found = pd.Index(inputs.sites), family.measure(inputs).abundance, {}
    each = fitted.model.animals_each(posterior, inputs)
    for area in areas:
        own = {name: area.pooled(draws, sites) for name, draws in by_site.items()}
        found[area] = own | family.stock_ratios(own)
        if each is not None:
            found[area][NUMBER] = area.summed(by_site[density] * each, sites)
        elif area.habitat_km2 and density.endswith("_per_km2"):
            found[area][NUMBER] = own[density] * area.habitat_km2
    numbers = {area.name: found[area].get(NUMBER) for area in areas if not area.parts}
    for area in areas if each is None else ():
        parts = [(numbers[name], share) for name, share in area.parts.items()]
        is_crossed = any(share < 1 for _, share in parts) and NUMBER in found[area]
        if parts and not is_crossed and all(number is not None for number, _ in parts):
            # Lines are not spread evenly over the habitat, so the parts are added up.
            found[area][NUMBER] = np.sum([share * np.asarray(n) for n, share in parts], axis=0)
    return found


def by_year(fitted: Fitted, family: Family, areas: Sequence[Area], until: int) -> dict[int, Pooled]:
    """The surveyed years, and those after them up to `until`. `areas` begins with the total."""
    last = fitted.inputs.years[-1]
    thinned = replace(fitted, posterior=fitted.posterior.thinned(EARLIER_DRAWS_A_CHAIN))
    years = [*sorted(set(fitted.inputs.observations["year"])), *range(last + 1, until + 1)]
    found = {y: pooled(thinned if y < last else fitted, family, areas, y) for y in years}
    return {year: stock for year, stock in found.items() if stock}


def table(stock: Mapping[int, Pooled], inputs: Inputs, number_name: str) -> pd.DataFrame:
    """`sites` were surveyed, of the area's `usual_sites`. An earlier year with none has no row."""
    seen = inputs.observations[inputs.observations["age_class"] == ALL_AGES]
    surveyed, last, rows = seen.groupby("year")["site"].agg(set), inputs.years[-1], []
    for year, areas in stock.items():
        for area, variables in areas.items():
            sites = len(surveyed.get(year, set()) & set(area.effort.index))
            shared = area.key | {"year": year, "is_forecast": year > last, "sites": sites}
            rows += [
                shared
                | {"variable": number_name if name == NUMBER else name, "mean": draws.mean()}
                | {"usual_sites": len(area.effort)}
                | summaries.quantiles(draws)
                for name, draws in variables.items()
                if (sites or year >= last) and np.isfinite(draws).all()
            ]
    return pd.DataFrame(rows)


def counted_ratios(family: Family, inputs: Inputs, year: int) -> dict[tuple[str, str, str], float]:
    """The family's ratios as they were seen in the field, by level, unit and variable."""
    seen = family.counted_stock(inputs)
    if seen is None:
        return {}
    seen = seen[seen["year"] == year].drop(columns="year").set_index("site")
    regions = inputs.observations.groupby("site")["region"].last()
    pools = {("region", str(name)): rows for name, rows in seen.groupby(regions)}
    ratios: dict[tuple[str, str, str], float] = {}
    for pool, rows in (pools | {(summaries.TOTAL, summaries.TOTAL): seen}).items():
        found = family.stock_ratios({name: np.array(rows[name].sum()) for name in rows})
        ratios |= {(*pool, name): float(v) for name, v in found.items() if np.isfinite(v)}
    return ratios
