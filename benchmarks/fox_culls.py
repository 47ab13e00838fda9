"""The fox models against real culls in Aube and Brittany (Lieury and others 2015).

    python -m benchmarks.fox_culls --data PATH [--model ipm] [--places aube]

Each area is fitted to its early seasons, with their February surveys. It is then projected with the
bags that were really taken, and compared with the next two February surveys.
"""

import argparse
import time
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

from flows.examples import template
from flows.forecast.gating import gated_fit
from flows.ingest.storing import read_files
from flows.settings.project import Settings
from models.fox.family import FAMILY
from models.fox.forecast import Cull, FoxPopulation, last_survivors, live_a_year
from models.fox.ipm import IPM, OPEN_IPM, IntegratedModel
from models.fox.options import FoxOptions
from models.fox.records import fox_data, records_of
from models.fox.seasons import FEBRUARY
from models.sampling.sampler import density_of

Tables = dict[str, pd.DataFrame]
BRITTANY = "brittany.populations", "brittany.sources"
# The areas, and the last February that the fit sees.
PLACES = {"aube": (("Sarce", "Barrois"), 2009), "brittany": (("DOM", "FOU", "VEN"), 2005)}


def read(place: str, data: Path) -> tuple[Tables, FoxOptions]:
    aube = Path(__file__).with_name("fox_aube.toml")
    text = aube.read_text("utf-8") if place == "aube" else template(*BRITTANY)
    settings = Settings.model_validate(tomllib.loads(text))
    tables: Tables = {}
    for name in settings.populations["fox"].sources:
        source = settings.sources[name]
        tables |= read_files(source, [data / source.files[0].removeprefix("data/")], None)
    return tables, settings.populations["fox"].options


def projected(
    model: IntegratedModel, area: str, last_february: int, tables: Tables, options: FoxOptions
) -> pd.DataFrame:
    """One row for each later survey."""
    options = options.model_copy(update={"regions": (area,)})
    published = tables["estimates"].query("site == @area")
    known = {
        kind: rows[rows["hunting_year"] < last_february]
        for kind, rows in tables.items()
        if kind != "estimates"
    }
    inputs = FAMILY.inputs(
        known | {"estimates": published.query("year <= @last_february")}, options
    )
    density = density_of(model, inputs)
    density.evaluator()[1]()  # Compile before timing.
    began = time.process_time()
    posterior, verdict, _ = gated_fit(density, model.plan, model.top_level, seed=1)
    fit = {"passed": verdict.passed, "cpu_seconds": time.process_time() - began}

    data, whole, rng = records_of(inputs), fox_data(tables, options), np.random.default_rng(1)
    population = FoxPopulation.of(posterior, data, model.is_open)
    survivors, shocks = last_survivors(posterior, rng), posterior["next_shock"]
    zero, rows = np.zeros(posterior.n_draws), []
    for season in (last_february, last_february + 1):
        bag = whole.whole_harvest[whole.years.index(season)]
        hunt = Cull(zero + 1, zero + bag * data.female_share)
        year = live_a_year(population, survivors, zero, zero, shocks, rng, hunt)
        survivors, shocks = year.survivors, population.shocks(rng)
        seen = published.set_index("year").loc[season + 1]
        per_km2 = year.foxes_in(FEBRUARY).sum(axis=1) / seen["area_km2"]
        row = {"area": area, "february": season + 1, "bag": bag, "survey": seen["value"]}
        row["se"] = seen["standard_error"]
        row |= zip(("q05", "q50", "q95"), np.quantile(per_km2, [0.05, 0.5, 0.95]), strict=True)
        rows.append(row | fit)
    return pd.DataFrame(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--model", choices=["ipm", "ipm_open"], default="ipm_open")
    parser.add_argument("--places", nargs="+", choices=list(PLACES), default=list(PLACES))
    arguments = parser.parse_args()
    model = IPM if arguments.model == "ipm" else OPEN_IPM
    for place in arguments.places:
        (areas, last_february), given = PLACES[place], read(place, arguments.data)
        table = pd.concat([projected(model, area, last_february, *given) for area in areas])
        print(table.round(2).to_string(index=False), flush=True)


if __name__ == "__main__":
    main()
