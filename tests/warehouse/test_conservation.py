"""No reader loses or invents an animal or any effort, however rows are ordered or split."""

import numpy as np
import pandas as pd
import pytest

from tests.warehouse.samples import (
    darwin_core_members,
    deliver,
    group_event,
    occurrence,
    survey_event,
    zipped,
)
from warehouse.formats.registry import FORMATS
from warehouse.overlaps import account_for_overlaps
from warehouse.overlay import combine, current_masks
from warehouse.reading import Reading

SEEDS = range(3)
LINE = {"constants": {"design": "line"}}
VISIT = ["region", "site", "year", "visit"]


def fieldwork(rng):
    """Visits and the groups seen on them. Both regions number their lines from 1."""
    visits = pd.MultiIndex.from_product(
        [["Øst", "Vest"], [*"123"], [2020, 2021], [1, 2]], names=VISIT
    )
    visits = visits.to_frame(index=False).sample(frac=0.8, random_state=rng, ignore_index=True)
    visits["effort"] = rng.integers(4, 400, len(visits)) / 4
    visits["key"] = visits.index
    groups = visits.loc[visits.index.repeat(rng.poisson(1.5, len(visits)))].reset_index(drop=True)
    return visits, groups.assign(
        species=rng.choice(["hare", "grouse"], len(groups)),
        distance=rng.integers(0, 100, len(groups)),
        size=rng.integers(1, 9, len(groups)),
    )


def with_empty_visits(visits, groups):
    return pd.concat([groups, visits[~visits["key"].isin(groups["key"])]], ignore_index=True)


def tallies(visits, groups):
    sums = groups.pivot_table("size", "key", "species", "sum")
    return visits.join(sums.reindex(visits["key"]).fillna(0), on="key")


def dated(rows):
    day = rows["key"] + 1
    return rows.assign(date=rows["year"].astype(str) + "-08-" + day.astype(str))


def layouts(visits, groups):
    """By name: the format, the settings, the rows, and what a file must hold whole."""
    flat, wide = with_empty_visits(visits, groups), tallies(visits, groups)
    animals = dated(groups.loc[groups.index.repeat(groups["size"])].reset_index(drop=True))
    animals = animals.assign(animal_id=animals.index, site=animals["region"] + animals["site"])
    animals = animals.drop(columns=["size", "species"])
    per_visit = dated(wide).assign(n=wide["hare"] + wide["grouse"], name=wide["key"])
    near = flat["distance"] // 25 * 25
    singles = groups.loc[groups.index.repeat(groups["size"])].reset_index(drop=True)
    bands = pd.crosstab(singles["key"], singles["distance"] >= 50).set_axis(
        ["0-50", "50-99"], axis=1
    )
    bands = visits.join(bands.reindex(visits["key"]).fillna(0), on="key")
    across = groups.pivot_table("size", ["region", "site"], "year", "sum").reset_index()
    across = across.assign(key=across.index)
    by_site = groups.pivot_table("size", ["region", "year"], "site", "sum").reset_index()
    species = {"wide": {"hare": "hare", "grouse": "grouse"}}

    def one_value(format_name, value, name, **constants):
        columns = {value: "n", name: "name"}
        return format_name, {"columns": columns, "constants": constants}, per_visit, "key"

    return {
        "flat": ("distance", LINE, flat, "key"),
        "bands": (
            "distance",
            LINE,
            flat.drop(columns="distance").assign(distbegin=near, distend=near + 25),
            "key",
        ),
        "bands as columns": ("distance", LINE, bands, "key"),
        "wide counts": ("counts", species, wide, "key"),
        "species list": (
            "counts",
            {"columns": {"count": "size"}, "absent_is_zero": True},
            flat,
            None,
        ),
        "years across": ("harvest", {"columns": {"place": "site"}}, across, "key"),
        "sites across": (
            "harvest",
            {"across": {"place": [*"123"]}, "columns": {"hunting_year": "year"}},
            by_site.assign(key=by_site.index),
            "key",
        ),
        "dated kills": (
            "harvest",
            {"columns": {"count": "size"}, "hunting_year_starts": "08-12"},
            dated(groups),
            None,
        ),
        "captures": (
            "captures",
            {"constants": {"season": "autumn"}},
            animals.assign(session=animals["site"] + animals["year"].astype(str)),
            "session",
        ),
        "carcasses": ("carcasses", {"hunting_year_starts": "07-01"}, animals, "animal_id"),
        "genotypes": ("genotypes", {"constants": {"p_local": 1}}, animals, "animal_id"),
        "stations": ("stations", {"columns": {"site": "animal_id"}}, animals, "animal_id"),
        "pups": one_value("pups", "pups", "den"),
        "diary": one_value("diary", "foxes_killed", "site"),
        "covariates": one_value("covariates", "value", "place", variable="n"),
        "weather": one_value("weather", "value", "place", variable="temperature_c"),
        "estimates": one_value("estimates", "value", "site"),
        "cameras": one_value("cameras", "photos_per_day", "session", window_days=1),
    }


LAYOUTS = {name: case[0] for name, case in layouts(*fieldwork(np.random.default_rng(0))).items()}
ANIMALS = ("group_size", "count", "pups", "foxes_killed", "value", "photos_per_day")


def as_files(rows, rng, whole=None):
    """The rows and columns shuffled, in up to four files. Rows that share `whole` stay together."""
    rows = rows.sample(frac=1, random_state=rng).sample(frac=1, axis=1, random_state=rng)
    units = rows[whole].factorize()[0] if whole else np.arange(len(rows))
    file = rng.integers(0, rng.integers(2, 5), len(rows))[units]
    return {
        f"{number}.csv": part.drop(columns="key").to_csv(
            index=False, sep=rng.choice([",", ";", "\t"])
        )
        for number, part in rows.groupby(file)
    }


def one_by_one(files, format_name, **settings):
    deliveries = [deliver(text, format_name, name, **settings) for name, text in files.items()]
    layers = [delivery.frames for delivery in deliveries]
    masks = current_masks(list(files), layers)
    reading, by_hand = Reading(format=format_name, **settings), [False] * len(files)
    account_for_overlaps(list(files), layers, masks, dict(enumerate(deliveries)), reading, by_hand)
    return combine(layers, masks), deliveries


def together(files, format_name, **settings):
    layers = [deliver(files, format_name, **settings).frames]
    return combine(layers, current_masks(["all"], layers))


def assert_conserved(frames, visits, groups):
    rows = frames.get("detections", next(iter(frames.values())))
    counted = next((rows[name] for name in ANIMALS if name in rows), pd.Series(1, rows.index))
    assert counted.sum() == groups["size"].sum()
    if "surveys" in frames:
        sums = counted.groupby(rows["survey_id"]).sum()
        found = frames["surveys"].assign(n=frames["surveys"]["survey_id"].map(sums).fillna(0))
    elif "counts" in frames:
        visit = ["region", "site", "year", "visit_id", "effort"]
        found = rows.groupby(visit, as_index=False).agg(n=("count", "sum"))
        assert rows["effort"].sum() == visits["effort"].sum() * groups["species"].nunique()
    else:
        return
    truth = visits.assign(n=visits["key"].map(groups.groupby("key")["size"].sum()).fillna(0))
    shown = ["region", "year", "effort", "n"]
    assert sorted(found[shown].to_numpy().tolist()) == sorted(truth[shown].to_numpy().tolist())
    assert found["site"].nunique() == len(visits.drop_duplicates(["region", "site"]))


def test_every_format_is_covered():
    assert {*LAYOUTS.values(), "darwin_core"} == set(FORMATS)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_tables(layout, seed):
    rng = np.random.default_rng([seed, len(layout)])
    visits, groups = fieldwork(rng)
    format_name, settings, rows, whole = layouts(visits, groups)[layout]
    assert_conserved(together(as_files(rows, rng), format_name, **settings), visits, groups)
    if whole:
        frames, _ = one_by_one(as_files(rows, rng, whole), format_name, **settings)
        assert_conserved(frames, visits, groups)


@pytest.mark.parametrize("seed", SEEDS)
def test_joined_tables(seed):
    rng = np.random.default_rng(seed)
    visits, groups = fieldwork(rng)
    sites = {f"sites{name}": text for name, text in as_files(visits, rng).items()}
    files = as_files(groups.drop(columns="effort"), rng) | sites
    assert_conserved(together(files, "distance", join=list(sites), **LINE), visits, groups)


@pytest.mark.parametrize("seed", SEEDS)
def test_archives(seed):
    rng = np.random.default_rng(seed)
    visits, groups = fieldwork(rng)
    files = {}
    for number, own in dated(visits).groupby(rng.integers(0, 3, len(visits))):
        events = [
            survey_event(f"s{v.key}", v.site, v.date, 1000 * v.effort, v.region)
            for v in own.itertuples()
        ]
        occurrences = []
        for group in groups[groups["key"].isin(own["key"])].itertuples():
            events.append(group_event(f"g{group.Index}", f"s{group.key}", group.distance))
            adults = rng.integers(0, group.size + 1)
            quantity = {"organismQuantity": group.size - adults, "organismQuantityType": ""}
            occurrences.append(occurrence(f"g{group.Index}", adults))
            occurrences.append(occurrence(f"g{group.Index}", "", "Juvenile") | quantity)
        shuffled = (list(rng.permutation(rows)) for rows in (events, occurrences))
        files[f"{number}.zip"] = zipped(darwin_core_members(*shuffled))
    assert_conserved(one_by_one(files, "darwin_core")[0], visits, groups)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_survey_cut_between_files_is_accounted_for_and_the_cure_is_named(seed):
    rng = np.random.default_rng(seed)
    files = as_files(with_empty_visits(*fieldwork(rng)), rng)
    frames, deliveries = one_by_one(files, "distance", **LINE)
    read = sum(len(frame) for delivery in deliveries for frame in delivery.frames.values())
    left_out = sum(delivery.left_out.total() for delivery in deliveries)
    assert left_out > 0
    assert sum(map(len, frames.values())) + left_out == read
    assert any("together = true" in text for one in deliveries for text in one.warnings)
