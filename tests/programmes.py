"""One small simulated programme for each family, named after it and forecast by the baselines."""

from datetime import date

import numpy as np
import pandas as pd
import tomlkit

from models.counts import simulate as counts
from models.flyway import simulate as geese
from models.fox import simulate as fox
from models.ptarmigan import simulate as ptarmigan
from models.vole import simulate as vole
from tundracast import Project

YEARS = range(2005, 2014)
LAST_YEAR = YEARS[-1]
ALL_KNOWN = date(LAST_YEAR + 1, 6, 1)
FLYWAY = tomlkit.inline_table()
FLYWAY.update(geese.OPTIONS)
POPULATIONS = {
    "ptarmigan": 'sources = "transects"',
    "distance": 'sources = "transects"\noptions = { animals = "hares" }',
    "vole": 'sources = ["captures", "stations"]',
    "vole_counts": 'sources = "snap_traps"',
    "vole_cameras": 'sources = ["cameras", "stations"]',
    "fox": 'sources = ["carcasses", "foxes_shot"]',
    "counts": 'sources = "spotlight"\noptions = { species = "fox" }',
    "estimates": 'sources = "densities"',
    "flyway": f'sources = "stopovers"\noptions = {FLYWAY.as_string()}',
}


def sources():
    """Each source's settings and rows."""
    voles = vole.simulate(YEARS, np.random.default_rng(1), stations_per_region=3)
    programme = ptarmigan.Programme(
        first_year=YEARS[0],
        years=len(YEARS),
        regions=ptarmigan.REGIONS[:2],
        localities_per_region=1,
        sites_per_locality=4,
    )
    birds = ptarmigan.simulate(2, programme)
    foxes = fox.simulate(3, YEARS[0], len(YEARS)).tables
    spotlight = counts.simulate(counts.Truth(), 6, YEARS, seed=1, share_missed=0)[0]
    return {
        "transects": (
            'format = "distance", known = "08-31"',
            birds.surveys.merge(birds.detections, how="left", on="survey_id"),
        ),
        "stations": ('format = "stations"', voles.stations),
        "captures": ('format = "captures", stations = "stations"', voles.captures),
        "snap_traps": ('format = "counts"', voles.counts),
        "cameras": ('format = "cameras"', voles.cameras),
        "carcasses": (
            'format = "carcasses", known = "+1 05-31"',
            _in_two_regions(foxes["carcasses"]),
        ),
        "foxes_shot": ('format = "harvest", known = "+1 05-31"', _halved(foxes["harvest"])),
        "spotlight": ('format = "counts"', spotlight),
        "densities": ('format = "estimates"', _as_densities(spotlight)),
        "stopovers": ('format = "counts"', geese.simulate(1, pd.Series(15, YEARS), YEARS).counts),
    }


def make(folder, families=POPULATIONS):
    settings = "".join(
        f'[populations.{name}]\nfamily = "{name}"\nmodels = []\n{POPULATIONS[name]}\n'
        for name in families
    )
    used, settings = settings, settings + "[sources]\n"
    for source, (reading, rows) in sources().items():
        if f'"{source}"' in used:
            rows.to_csv(folder / f"{source}.csv", index=False)
            settings += f'{source} = {{ {reading}, files = "{source}.csv", simulated = true }}\n'
    (folder / "tundracast.toml").write_text(settings, encoding="utf-8")
    return Project(folder)


def _in_two_regions(rows):
    return rows.assign(region=np.where(np.arange(len(rows)) % 2, "Inland", "Coast"))


def _halved(totals):
    return pd.concat(
        totals.assign(region=region, count=(totals["count"] + 1) // 2 + 1)
        for region in ("Inland", "Coast")
    )


def _as_densities(counts):
    foxes = counts[counts["species"] == "fox"].groupby(["site", "region", "year"], as_index=False)
    yearly = foxes[["count", "effort"]].sum()
    return yearly.eval("value = count / effort").drop(columns=["count", "effort"]).assign(cv=0.2)
