"""Stores a small simulated project in today's format: `python -m tests.stored.make NAME`.

Run it once for each release that changes what is stored. Never replace an earlier archive.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

import tundracast
from models.counts import simulate as counts
from models.fox import simulate as fox
from models.ptarmigan import simulate as ptarmigan
from models.vole import simulate as vole
from tests import programmes

HERE = Path(__file__).parent
VIEWS = ("observations", "fits", "forecasts", "scores", "provenance", "decisions", "outbox")
VIEWS += ("stock", "advice")
# The files run a year past the last forecast, so that a later release can refit and score.
YEARS = range(2004, 2014)
ISSUED = "2012-07-15"
SETTINGS = """
[mail]
sender = "a@example.org"
recipients = { "*" = ["b@example.org"] }

[populations.ptarmigan]
family = "ptarmigan"
sources = "transects"
thresholds = 10
covariates.harvest = { source = "birds_shot", variable = "harvest", by = "municipality" }
covariates.rodents = { population = "vole", season = "spring", log = true }

[populations.vole]
family = "vole"
sources = ["captures", "stations"]

[populations.snapped]
family = "vole_counts"
sources = "snap_traps"

[populations.photographed]
family = "vole_cameras"
sources = ["cameras", "stations"]

[populations.fox]
family = "fox"
sources = ["carcasses", "foxes_shot"]

[populations.spotlit]
family = "counts"
sources = "spotlight"
own_models = { site_means = "site_means:MODEL" }
models = ["gompertz", "flexible", "site_means"]
options = { species = "fox" }

[populations.estimated]
family = "estimates"
sources = "densities"
models = ["cycle"]

[populations.goose]
family = "flyway"
sources = "stopovers"
"""


def sources():
    """Each source's settings and rows."""
    voles = vole.simulate(YEARS, np.random.default_rng(1), stations_per_region=2)
    programme = ptarmigan.Programme(
        first_year=YEARS[3],
        years=len(YEARS) - 3,
        regions=ptarmigan.REGIONS[:2],
        localities_per_region=1,
        sites_per_locality=4,
    )
    birds = ptarmigan.simulate(2, programme, rodents=voles.series("spring"))
    foxes = fox.simulate(3, YEARS[2], len(YEARS) - 2).tables
    others = programmes.sources()
    return {
        **{name: others[name] for name in ("densities", "stopovers")},
        "transects": (
            'format = "distance", known = "08-31"',
            birds.surveys.merge(birds.detections, how="left", on="survey_id"),
        ),
        "birds_shot": (
            'format = "covariates", known = "+1 03-31"',
            birds.covariates[birds.covariates["variable"] == "harvest"],
        ),
        "stations": ('format = "stations"', voles.stations),
        "captures": ('format = "captures", stations = "stations"', voles.captures),
        "snap_traps": ('format = "counts"', voles.counts),
        "cameras": ('format = "cameras"', voles.cameras),
        "carcasses": ('format = "carcasses"', foxes["carcasses"]),
        "foxes_shot": ('format = "harvest"', foxes["harvest"]),
        "spotlight": ('format = "counts"', counts.simulate(counts.Truth(), 4, YEARS, seed=1)[0]),
    }


def main(name):
    with tempfile.TemporaryDirectory() as scratch:
        folder, settings = (
            Path(scratch),
            f"{SETTINGS}options = {programmes.FLYWAY.as_string()}\n\n[sources]\n",
        )
        for source, (reading, rows) in sources().items():
            rows.to_csv(folder / f"{source}.csv", index=False)
            settings += f'{source} = {{ {reading}, files = "{source}.csv", simulated = true }}\n'
        (folder / "tundracast.toml").write_text(settings, encoding="utf-8")
        shutil.copy(HERE.parents[1] / "examples" / "site_means.py", folder)
        sys.path.append(scratch)
        sys.dont_write_bytecode = True

        project = tundracast.Project(folder)
        for outcome in project.hindcast("spotlit", "2011"), project.run(ISSUED):
            assert outcome.ok, outcome.problems
        project.decide("fox", "Cull as before", on=ISSUED)
        for made_again in ("reports", "outbox", "__pycache__"):
            shutil.rmtree(folder / made_again, ignore_errors=True)
        (folder / "expected").mkdir()
        for view in VIEWS:
            rows = project.sql(f"SELECT * FROM {view} ORDER BY ALL")
            rows.to_csv(folder / "expected" / f"{view}.csv", index=False)
        (folder / "scenarios").mkdir()
        for population in project.sql("SELECT DISTINCT population FROM fits")["population"]:
            what_if = {"harvest": 0.5} if population in ("fox", "ptarmigan") else {}
            table = project.scenario(population, years=3, **what_if)
            table.to_csv(folder / "scenarios" / f"{population}.csv", index=False)
        shutil.make_archive(str(HERE / name), "zip", folder)


if __name__ == "__main__":
    main(sys.argv[1])
