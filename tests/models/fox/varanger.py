"""The published Varanger estimates, and inputs from simulated foxes."""

from dataclasses import replace

import numpy as np
import pandas as pd

from models.covariates import Drivers, Scenario
from models.fox.family import FAMILY
from models.fox.forecast import project
from models.fox.ltre import YearlyRates
from models.fox.options import FoxOptions
from models.fox.rodents import rodent_paths
from models.fox.simulate import FIRST_SURVIVORS, VARANGER, simulate
from models.inputs import Covariate

# The paper gives no breeding for 2004 and no mortality for 2024.
YEARS = list(range(2005, 2024))
SCENARIOS = {
    "as now": Scenario(),
    "no harvest": Scenario(harvest=0),
    "triple harvest": Scenario(harvest=3),
    "no immigration": Scenario(immigration=0),
}


def inputs_of(foxes, rodents=True, **options):
    options = FoxOptions(**options)
    index = foxes.tables["covariates"].set_index("year")["value"].to_frame(options.area).T
    return FAMILY.inputs(foxes.tables, options, {"rodents": Covariate(index)} if rodents else {})


def published(data):
    return pd.read_csv(data / "varanger-fox" / "RedfoxIPM_PostSummaries.csv")


def published_rates(data):
    """The posterior medians, as a single draw."""
    rows = published(data)

    def yearly(name):
        own = rows[rows["ParamName"] == name].fillna({"Age": "0"})
        return own.pivot(index="Year", columns="Age", values="median").loc[YEARS].to_numpy()[None]

    denning = rows.loc[rows["Parameter"] == "Mu.S0", "median"].to_numpy()
    by_age = map(yearly, ["N", "mH", "mO", "Psi", "rho"])
    return YearlyRates(*by_age, yearly("immR")[..., 0], denning)


def varanger(n_draws, population=VARANGER):
    by_draw = ("parameters", "density_centre", "most_immigrants", "most_recruits")
    return replace(population, **{n: np.repeat(vars(population)[n], n_draws, 0) for n in by_draw})


def projected(data, scenario, n_draws=1000):
    """Ten years of females as [year, draw], at the published rates and after the real rodents."""
    rows = published(data).query("ParamName == 'RodentAbundance' and Year <= 2024")
    # The paper names a winter by its spring.
    rodents = pd.Series(rows["median"].to_numpy(), rows["Year"].astype(int) - 1).sort_index()
    inputs = inputs_of(simulate(0, 2004, 20, rodents))
    rng, population = np.random.default_rng(1), varanger(n_draws)
    paths = rodent_paths(Drivers(inputs, n_draws, 1), 2033, rng)
    survivors = np.repeat(FIRST_SURVIVORS, n_draws, axis=0)
    course = project(population, survivors, population.shocks(rng), 2024, paths, scenario, rng)
    return np.array([year.expected.females.sum(axis=1) for year in course])


def patchy(**options):
    """Five seasons, one of them with no total, and some adults of unknown age."""
    foxes = simulate(1, n_years=5)
    tables = foxes.tables
    tables["harvest"] = tables["harvest"].query("hunting_year != 2007")
    tables["carcasses"]["adult"] = (tables["carcasses"].index % 40 == 0).astype(float)
    return inputs_of(foxes, **options)
