"""Slips planted in simulated programmes of every family, and what the doubts make of them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from checks.doubts.doubt import Doubt
from checks.doubts.seriousness import weigh
from checks.doubts.sites import PLACES
from flows.doubts import screening, weighing
from flows.forecast import issuing
from flows.forecast.explaining import Explanation
from flows.forecast.refit import in_this_process
from models.ensemble import OFFICIAL
from tests import programmes
from tests.projects import ingested, issue, replace_in_settings
from warehouse import scores

AS_OF = programmes.ALL_KNOWN
POPULATIONS = [*programmes.POPULATIONS, "census"]
# The numbers that are typed in, and the factors of their likeliest other units.
TYPED = {
    "counts": ["count", "count", "effort"],
    "estimates": ["value"],
    "surveys": ["effort"],
    "detections": ["group_size", "group_size"],
    "cameras": ["photos_per_day"],
    "harvest": ["count"],
}
UNITS = {
    "counts": {"effort": [1000, 60, 0.01], "count": [100]},
    "estimates": {"value": [100, 0.01]},
    "surveys": {"effort": [1000]},
    "detections": {"distance_m": [3.28, 100]},
    "cameras": {"photos_per_day": [7, 24]},
    "harvest": {"count": [100]},
}
CENSUS = """
[sources.roosts]
format = "counts"
files = "roosts.csv"
[sources.geese_shot]
format = "harvest"
files = "geese_shot.csv"
known = "+1 03-31"
[populations.census]
family = "counts"
models = []
sources = ["roosts", "geese_shot"]
options = { species = "goose", census = true }
advice = { target = 9000 }
"""


@dataclass(frozen=True)
class PlantedSlip:
    """`moved` is the larger factor by which the slip changed the headline or the whole's bag."""

    population: str
    slip: str
    moved: float
    screened: bool
    serious: bool


def make(folder, fitted=False):
    """With the default models if `fitted`, and else with the baselines alone."""
    project, rng = programmes.make(folder), np.random.default_rng(1)
    geese, rows, bags = 8000.0, [], []
    for year in programmes.YEARS:
        counted = geese * np.array([0.45, 0.3, 0.15, 0.1]) * rng.lognormal(0, 0.1, 4)
        rows += [(site, year, "goose", round(n)) for site, n in zip("ABCD", counted, strict=True)]
        bags.append((year, round(geese * rng.uniform(0.06, 0.1))))
        geese = (geese - bags[-1][1]) * rng.lognormal(0.12, 0.04)
    for name, table, columns in (
        ("roosts", rows, ["site", "year", "species", "count"]),
        ("geese_shot", bags, ["hunting_year", "count"]),
    ):
        pd.DataFrame(table, columns=columns).to_csv(folder / f"{name}.csv", index=False)
    with (folder / "tundracast.toml").open("a", encoding="utf-8") as settings:
        settings.write(CENSUS)
    hunted = "[populations.ptarmigan]\nthresholds = 8\nadvice.areas.total.habitat_km2 = 500\n"
    replace_in_settings(project, "[populations.ptarmigan]\n", hunted)
    if fitted:
        replace_in_settings(project, "models = []\n", "")
    return project


def plant(tables, counted, rng):
    """A slip, as the doubt whose rows would have these values. Half are in the last year."""
    slip = rng.choice(["x10", "x100", "unit", "renamed"], p=[0.4, 0.2, 0.2, 0.2])
    kinds = [kind for kind in TYPED if kind in tables]
    if slip == "renamed" or not kinds:
        slip, kinds = "renamed", ["harvest" if counted == "carcasses" else counted]
    rows = tables[kind := rng.choice(kinds)]
    year = rows.get("year", rows.get("hunting_year"))
    if year is None:
        year = rows["survey_id"].map(tables["surveys"].set_index("survey_id")["year"])
    back = 0 if rng.random() < 0.5 else rng.integers(1, 6 if slip[0] == "x" else 3)
    when = year.max() - back
    if slip == "renamed":
        column = PLACES[kind][0]
        name = rng.choice(rows[column][year == when].unique())
        rows, new = rows[(rows[column] == name) & (year >= when)], "Elsewhere"
    elif slip == "unit":
        column = rng.choice(list(UNITS[kind]))
        rows = rows[year >= when]
        new = rows[column] * rng.choice(UNITS[kind][column])
    else:
        column = rng.choice(TYPED[kind])
        rows = rows.loc[[rng.choice(rows.index[(year == when) & (rows[column] > 0)])]]
        new = rows[column] * int(slip[1:])
    new = new.astype(rows[column].dtype) if column == "count" else new
    label = f"{slip} {kind}.{column} {when:.0f}"
    return Doubt(label, kind, rows, when, "annual", (), {}, 0.0, {column: new})


def trials(project, population, number, seed):
    """The truth of each slip is a forecast with it, set against one without."""
    issue(project, population, AS_OF)
    folder = ingested(project)
    occasion = issuing.load(folder, population, "issued", AS_OF, [OFFICIAL])
    with folder.reading() as connection:
        record = scores.site_crps(connection, population, AS_OF)
    mixed = folder.forecast(occasion.stored(OFFICIAL).forecast_id)
    draft = weighing.Unissued(occasion, record, mixed, Explanation(), in_this_process)
    evidence, clean = (
        screening.TracedRecords.of(folder, population),
        weighing.otherwise(draft, folder, ""),
    )
    rng = np.random.default_rng([seed, POPULATIONS.index(population)])
    for _ in range(number):
        slip = plant(evidence.used, folder.population(population).model_family.counted, rng)
        tables = screening.amended(evidence.tables, [slip])
        slipped = replace(evidence, data=evidence.if_right([slip]), tables=tables)
        if not (issued := weighing.otherwise(draft, slipped.data, "")):
            continue  # The run stops with an error, and issues nothing.
        moved = _moved(issued, clean)
        if moved < 1.2:
            yield PlantedSlip(population, slip.kind, moved, screened=False, serious=False)
            continue
        stakes = screening.stakes(slipped.data, population, AS_OF, bool(issued.advised))
        found = slipped.doubts(AS_OF, stakes)

        def names_it(doubt, slip=slip):
            return doubt.records == slip.records and doubt.rows.index.isin(slip.rows.index).any()

        def refit(group, slipped=slipped):
            return weighing.otherwise(draft, slipped.if_right(group), "")

        screened = any(one.may_matter and names_it(one) for one in found)
        serious = screened and any(
            one.serious and any(map(names_it, one.doubts)) for one in weigh(found, issued, refit)
        )
        yield PlantedSlip(population, slip.kind, moved, screened, serious)


def _moved(issued, clean):
    bags = [np.nan_to_num(one.at("total")[0]) + 1e-9 for one in (issued, clean)]
    headlines = [one.value + 1e-9 for one in (issued, clean)]
    return float(max(max(pair) / min(pair) for pair in (bags, headlines)))
