"""Hindcast skill, as one table."""

import pandas as pd

from flows.forecast import calendar
from flows.project_folder import ProjectFolder
from models.inputs import ModelError
from warehouse import scores

COLUMNS = {
    ("site", "crps"): "crps",
    ("site", "smape"): "smape",
    ("site", "smape_poisson_minimum"): "smape_poisson_minimum",
    ("site", "smape_model_floor"): "smape_model_floor",
    ("site", "coverage90"): "site_coverage90",
    ("region", "coverage90"): "region_coverage90",
    ("total", "coverage90"): "total_coverage90",
}


def skill_table(project: ProjectFolder, population: str, years: range) -> pd.DataFrame:
    """Means over years, by issue date and model, for each year's last season."""
    with project.reading() as connection:
        found = scores.of_population(connection, population)
    try:
        wanted = calendar.hindcast_targets(project, population, years)
    except ModelError:
        return pd.DataFrame()
    found = found[found["kind"] == "hindcast"].merge(wanted)
    found = found.assign(issue=found["issued"].dt.strftime("%m-%d"))
    keys = ["issue", "season", "model"]
    means = found.pivot_table("value", keys, ["level", "metric"]).reindex(columns=list(COLUMNS))
    table = means.set_axis(list(COLUMNS.values()), axis=1).round(3)
    table.insert(0, "years", found.groupby(keys)["year"].nunique())
    return table.reset_index().assign(simulated=project.settings.is_simulated(population))
