"""The areas that a population is managed by, with their sites, habitat and recorded bags."""

from datetime import date

import pandas as pd

from flows.errors import SettingsError
from flows.known_data import KnownData, site_attributes
from flows.settings.advice import AreaSettings, BagSettings
from flows.settings.population import CovariateSeries, unknown
from models.advice.terms import Area
from models.inputs import ALL_AGES
from models.summaries import TOTAL

PLACES = ["site", "locality", "municipality", "region"]


def of(data: KnownData, population: str, as_of: date | None, season: str) -> list[Area]:
    """The total, the regions, and the agency's hunting areas. Each stands on its usual sites."""
    settings, inputs = data.settings.populations[population], data.own_inputs(population, as_of)
    advice, key = settings.advice, f"populations.{population}.advice.areas"
    usual = inputs.targets([(inputs.years[-1], season)])
    usual = usual[usual["current"] & (usual["age_class"] == ALL_AGES)]
    effort = usual.set_index("site")["effort"]
    places = site_attributes(inputs, settings.model_family.counted).reindex(columns=PLACES)
    bags = recorded_bags(data, advice.bags, as_of)

    def area(level: str, name: str, sites: pd.Index) -> Area:
        named = advice.areas.get(name, AreaSettings())
        taken_in = named.bags_from or named.sites or ([] if level == TOTAL else [name])
        if as_of is None and len(bags):
            _require(f"{key}.{name}.bags_from", named.bags_from, bags["place"], "a place with bags")
        own = _summed(bags[bags["place"].isin(taken_in)] if taken_in else bags)
        threshold, habitat = settings.threshold(name), advice.habitat_km2(name)
        return Area(level, name, effort[effort.index.isin(sites)], threshold, habitat, own)

    areas = [area(TOTAL, TOTAL, effort.index)]
    areas += [area("region", str(n), rows["site"]) for n, rows in usual.groupby("region")]
    for name, named in advice.areas.items():
        if name in {TOTAL, *places["region"]}:
            if named.sites:
                raise SettingsError(f"{key}.{name}: a region has its own sites. Rename the area.")
            continue
        members = named.sites or [name]
        if as_of is None:  # On an earlier date, a site may not have been surveyed yet.
            what = "a site, locality, municipality or region"
            _require(f"{key}.{name}.sites", members, places.stack().dropna(), what)
        areas.append(area("area", name, places.index[places.isin(members).any(axis=1)]))
    return [one for one in areas if len(one.effort)]


def recorded_bags(
    data: KnownData, settings: BagSettings | None, as_of: date | None
) -> pd.DataFrame:
    """Place, year, shot and hunter_days."""
    columns, parts = ["place", "year", "shot", "hunter_days"], {}
    if settings and data.settings.sources[settings.source].format == "harvest":
        rows = data.tables([settings.source], as_of).get("harvest")
        if rows is not None:
            place = rows["place"].fillna(rows["region"]).fillna("")
            rows = rows.assign(place=place, year=rows["hunting_year"])
            parts["shot"] = rows.groupby(["place", "year"])["count"].sum()
    elif settings:
        for column, variable in settings.model_dump(exclude={"source"}, exclude_none=True).items():
            rows = data.series(CovariateSeries(source=settings.source, variable=variable), as_of)
            parts[column] = rows.dropna(subset="year").set_index(["place", "year"])["value"]
    return pd.DataFrame(parts).reset_index().reindex(columns=columns)


def _summed(bags: pd.DataFrame) -> pd.DataFrame:
    """By year. A year that lacks one of the places of the year before has no sum."""
    sums = {}
    for column in ("shot", "hunter_days"):
        table = bags.astype({"year": int, column: float}).pivot_table(column, "year", "place")
        lacking = (table.isna() & table.shift().notna()).any(axis=1)
        sums[column] = table.sum(axis=1)[~lacking]
    return pd.DataFrame(sums, dtype=float)


def _require(key: str, named: list[str], known: pd.Series, what: str) -> None:
    for name in sorted(set(named) - set(known)):
        raise SettingsError(f"{key}: {unknown(name, set(map(str, known)), what)}")
