"""Stores a small simulated project in today's format: `python -m tests.stored.make`.

Run it once for each release that changes what is stored. Never replace an earlier archive.
"""

import shutil
import tempfile
from importlib.metadata import version
from pathlib import Path

from tests.projects import FOOD_WEB, make_project

MAIL = '[mail]\nsender = "a@example.org"\nrecipients = { "*" = ["b@example.org"] }\n'
VIEWS = ("observations", "fits", "forecasts", "scores", "provenance", "decisions", "outbox")


def main():
    own = 'own_models = { regression = "tests.toy:REGRESSION" }\nmodels = ["regression"]\n'
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        project = make_project(folder, FOOD_WEB.replace(own, ""), top=MAIL)
        assert project.hindcast("rabbit", "2010").ok
        assert project.run("2011-01-15").ok
        project.decide("fox", "Cull as before", on="2011-02-01")
        assert project.run("2012-01-15").ok
        for made_again in ("reports", "outbox"):
            shutil.rmtree(folder / made_again)
        (folder / "expected").mkdir()
        for view in VIEWS:
            rows = project.sql(f"SELECT * FROM {view} ORDER BY ALL")
            rows.to_csv(folder / "expected" / f"{view}.csv", index=False)
        name = Path(__file__).parent / f"project-{version('tundracast')}"
        shutil.make_archive(str(name), "zip", folder)


if __name__ == "__main__":
    main()
