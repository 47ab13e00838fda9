"""The fox model against the culling experiment in Aube (Lieury and others 2015).

    python -m benchmarks.fox_aube --data PATH

Each area is fitted to the seasons 2006-2008, with their February surveys. It is then projected
with the bags that were really taken, and compared with the densities of February 2010 and 2011.
"""

import argparse
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

from flows.forecast.gating import gated_fit
from flows.ingest.storing import read_files
from flows.settings.project import Settings
from models.fox import model, surveys
from models.fox.family import FAMILY
from models.fox.forecast import FoxPopulation, last_survivors, live_a_year
from models.fox.ipm import IPM
from models.fox.records import fox_data
from models.sampling.sampler import density_of

SETTINGS = Path(__file__).with_suffix(".toml")
LAST_SEASON = 2008


def compare(area: str, tables: dict[str, pd.DataFrame], settings: Settings) -> None:
    options = settings.populations["fox"].options.model_copy(update={"regions": (area,)})
    carcasses, published = tables["carcasses"], tables["estimates"].query("site == @area")
    known = {
        "carcasses": carcasses[carcasses["hunting_year"] <= LAST_SEASON],
        "estimates": published[published["year"] <= LAST_SEASON + 1],
    }
    inputs = FAMILY.inputs(known, options)
    posterior, verdict, _ = gated_fit(density_of(IPM, inputs), IPM.plan, IPM.top_level, seed=1)
    data, rng = fox_data(inputs.tables, options), np.random.default_rng(1)
    killed = carcasses[(carcasses["region"] == area) & carcasses["method"].isin(options.methods)]
    population, survivors = FoxPopulation.of(posterior), last_survivors(posterior, rng)
    shocks, zero = posterior["next_shock"], np.zeros(posterior.n_draws)
    february = data.surveys.hunt_done[-1], data.surveys.year_gone[-1]
    for season in (LAST_SEASON + 1, LAST_SEASON + 2):
        bag = (killed["hunting_year"] == season).sum()
        females = zero + bag * data.female_share
        year = live_a_year(population, survivors, zero, zero, shocks, rng, zero + 1, 1.0, females)
        survivors, shocks = year.survivors, population.shocks(rng)
        alive = year.expected.females * model.still_alive(
            year.expected.harvest_mortality, year.expected.natural_mortality, *february
        )
        seen = published.set_index("year").loc[season + 1]
        density = alive.sum(axis=1) / surveys.FEMALE_SHARE / seen["area_km2"]
        low, median, high = np.quantile(density, [0.05, 0.5, 0.95])
        survey = f"{seen['value']:.2f} ± {seen['standard_error']:.2f}"
        print(f"| {area} | {season + 1} | {bag} | {median:.2f} ({low:.2f}–{high:.2f}) | {survey} |")
    print(*verdict.failures, *IPM.cautions(posterior, inputs), sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, required=True)
    data = parser.parse_args().data
    settings = Settings.model_validate(tomllib.loads(SETTINGS.read_text("utf-8")))
    tables: dict[str, pd.DataFrame] = {}
    for source in settings.sources.values():
        tables |= read_files(source, [data / source.files[0].removeprefix("data/")], None)
    print("| Area | February | Bag before it | Projected foxes per km² (90%) | Survey ± SE |")
    for area in ("Sarce", "Barrois"):
        compare(area, tables, settings)


if __name__ == "__main__":
    main()
