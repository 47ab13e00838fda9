"""The areas that a population is managed by, with their sites, habitat and recorded bags."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import date

import pandas as pd

from checks.advice import layout_faults
from flows.errors import SettingsError
from flows.known_data import KnownData, site_attributes
from flows.settings.advice import AreaSettings, BagSettings, band
from flows.settings.idle import idle_settings
from flows.settings.places import check_places
from flows.settings.population import CovariateSeries, unknown
from models.advice import tree
from models.advice.prospects import USUAL_YEARS
from models.advice.terms import Area
from models.inputs import ALL_AGES, Inputs, ModelError
from models.summaries import TOTAL
from reports.advice_words import objection
from reports.wording import Words

PLACES = ["site", "locality", "municipality", "region"]
BAG_COLUMNS = ["place", "year", "shot", "hunter_days"]


def of(data: KnownData, population: str, as_of: date | None, season: str) -> list[Area]:
    """The total, then each region and what lies in it. Each stands on its usual sites."""
    settings, inputs = data.settings.populations[population], data.own_inputs(population, as_of)
    advice, key = settings.advice, f"populations.{population}.advice.areas"
    usual = inputs.targets([(inputs.years[-1], season)])
    usual = usual[usual["current"] & (usual["age_class"] == ALL_AGES)]
    effort = usual.set_index("site")["effort"]
    places = site_attributes(inputs, settings.model_family.counted).reindex(columns=PLACES)
    bags = _bags(data, population, as_of)
    in_use = {*usual["site"], *usual["region"]}
    on_record = settings.model_family.habitat_km2(inputs)

    def area(level: str, name: str, sites: pd.Index) -> Area:
        named, own = advice.areas.get(name, AreaSettings()), effort[effort.index.isin(sites)]
        taken_in = named.bags_from or [name, *named.sites, *sites]
        if as_of is None and len(bags):
            _require(f"{key}.{name}.bags_from", named.bags_from, bags["place"], "a place with bags")
        is_everywhere = not named.bags_from and len(own) == len(effort) and level != "area"
        habitat = advice.habitat_km2(name)
        if on_record is not None and not habitat and not (advice.areas and level == TOTAL):
            habitat = float(on_record[own.index].sum())
        return Area(
            level,
            name,
            own,
            settings.thresholds.get(name) if level == "area" else settings.threshold(name),
            habitat if settings.rule_for(inputs).additivity else None,
            _summed(bags if is_everywhere else bags[bags["place"].isin(taken_in)], in_use),
            advice.close_below,
            band(named.target or (advice.target if level == TOTAL else None)),
            inputs.is_total,
        )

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
    return tree.arranged([one for one in areas if len(one.effort)], _usual_numbers(inputs))


def mistaken_name(data: KnownData, population: str) -> str | None:
    """Names are held against all the records, as a place may be newer than the forecast."""
    try:
        inputs = data.own_inputs(population)
        check_places(population, data.settings.populations[population], inputs)
        of(data, population, None, inputs.coverage.latest().season)
    except SettingsError as error:
        return str(error)
    except ModelError:
        pass  # The later records are at fault, and are reported when they are read.
    return None


def settings_warnings(data: KnownData, population: str) -> list[str]:
    """What the settings ask for in vain, and areas that would have the advice withheld."""
    settings, inputs = data.settings.populations[population], data.own_inputs(population)
    found = of(data, population, None, inputs.coverage.latest().season)
    key = f"populations.{population}.advice.areas"
    faults = layout_faults(layout(found), list(found[0].effort.index))
    said = [f"{key}: {objection(asdict(one), Words('en'))}" for one in faults]
    said += [
        f"populations.{population}: the target of {one.name} lies under its threshold, which binds."
        for one in found
        if one.target and one.target[1] < (one.threshold or 0) and one.level == TOTAL
    ]
    unused = sorted(set(settings.advice.areas) - {one.name for one in found})
    said += [f"{key}.{name} has no effect: none of its sites is in use." for name in unused]
    return [*said, *idle_settings(population, settings, inputs)]


def layout(areas: Sequence[Area]) -> pd.DataFrame:
    """The tree as the judge and the report read it."""
    regions = [one for one in areas if one.level == "region"]

    def crossed(area: Area) -> dict[str, float]:
        is_across = (area.level, area.part_of) == ("area", TOTAL)
        shares = {one.name: tree.share_in(one, area) for one in regions if is_across}
        return {name: share for name, share in shares.items() if share}

    rows = [
        one.key
        | {"crosses": crossed(one)}
        | {"part_of": one.part_of, "parts": dict(one.parts), "is_rest": one.is_rest}
        | {"sites": [] if one.borrows_sites else list(one.effort.index)}
        | {"habitat_km2": one.habitat_km2}
        for one in areas
    ]
    return pd.DataFrame(rows).astype({"habitat_km2": float})


def recorded_bags(
    data: KnownData, settings: BagSettings | None, as_of: date | None
) -> pd.DataFrame:
    """Place, year, shot and hunter_days."""
    parts = {}
    if settings and data.settings.sources[settings.source].format == "harvest":
        return _harvest(data.tables([settings.source], as_of).get("harvest"))
    if settings:
        for column, variable in settings.model_dump(exclude={"source"}, exclude_none=True).items():
            rows = data.series(CovariateSeries(source=settings.source, variable=variable), as_of)
            parts[column] = rows.dropna(subset="year").set_index(["place", "year"])["value"]
    return pd.DataFrame(parts).reset_index().reindex(columns=BAG_COLUMNS)


def _bags(data: KnownData, population: str, as_of: date | None) -> pd.DataFrame:
    """Those that the advice's settings name, or else those among the population's own records."""
    settings, inputs = data.settings.populations[population], data.own_inputs(population, as_of)
    if settings.advice.bags:
        return recorded_bags(data, settings.advice.bags, as_of)
    if settings.model_family.measure(inputs).is_harvest:
        seen = inputs.observations[inputs.observations["age_class"] == ALL_AGES]
        seen = seen.assign(place=seen["site"], shot=(seen["count"] / seen["effort"]).round())
        return seen.reindex(columns=BAG_COLUMNS)
    return _harvest(inputs.tables.get("harvest"))


def _harvest(rows: pd.DataFrame | None) -> pd.DataFrame:
    parts = {}
    if rows is not None:
        place = rows["place"].fillna(rows["region"]).fillna("")
        by_year = rows.assign(place=place, year=rows["hunting_year"]).groupby(["place", "year"])
        parts["shot"] = by_year["count"].sum()
        if "hunter_days" in rows and rows["hunter_days"].notna().any():
            parts["hunter_days"] = by_year["hunter_days"].sum(min_count=1)
    return pd.DataFrame(parts).reset_index().reindex(columns=BAG_COLUMNS)


def _summed(bags: pd.DataFrame, in_use: set[str]) -> pd.DataFrame:
    """By year, with no sum where a place of the year before, or a usual one in use, is lacking."""
    sums = {}
    for column in ("shot", "hunter_days"):
        table = bags.astype({"year": int, column: float}).pivot_table(column, "year", "place")
        is_usual = (table.notna().mean() > 0.5) & table.columns.isin(in_use)
        is_due = table.shift().notna() | (table.ffill().notna() & is_usual)
        lacking = (table.isna() & is_due).any(axis=1)
        sums[column] = table.sum(axis=1)[~lacking]
    return pd.DataFrame(sums, dtype=float)


def _usual_numbers(inputs: Inputs) -> pd.Series:
    seen = inputs.observations[inputs.observations["age_class"] == ALL_AGES]
    seen = seen.groupby("site").tail(USUAL_YEARS)
    return (seen["count"] / seen["effort"]).groupby(seen["site"]).mean()


def _require(key: str, named: list[str], known: pd.Series, what: str) -> None:
    for name in sorted(set(named) - set(known)):
        raise SettingsError(f"{key}: {unknown(name, set(map(str, known)), what)}")
