import numpy as np
import pandas as pd
import pytest

from flows.analyses.synchrony import synchrony
from flows.errors import UsageError
from flows.examples import start_project
from flows.ingest.storing import ingest_source
from flows.project_folder import ProjectFolder
from models.vole.simulate import simulate
from tests.projects import ingested
from tundracast import Project

SETTINGS = """
sources.captures = { format = "captures", files = "captures.csv", simulated = true }
sources.stations = { format = "stations", files = "stations.csv" }
sources.ice = { format = "covariates", files = "ice.csv", wide = { ice = "ice" } }
populations.vole = { family = "vole", sources = ["captures", "stations"] }
"""
PUBLISHED = """
[sources.published_abundance]
format = "covariates"
files = "abundance.csv"
columns = { place = "station" }
wide = { voles = "inlacr" }

[sources.published_weather]
format = "covariates"
files = "winters.csv"
columns = { place = "station2" }
wide = { zero_crossings = "zerocrosses", winter_rain_mm = "winter_rain" }
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("voles"), np.random.default_rng(1)
    voles = simulate(range(2000, 2015), rng)
    voles.stations.loc[0, ["latitude", "longitude"]] = np.nan
    ice = voles.abundance.query("season == 'spring' and site != 'Lavvidda 4'")[["site", "year"]]
    ice = ice.rename(columns={"site": "place"}).assign(ice=rng.normal(size=len(ice)))
    for name, frame in {"captures": voles.captures, "stations": voles.stations, "ice": ice}.items():
        frame.to_csv(folder / f"{name}.csv", index=False)
    (folder / "tundracast.toml").write_text(SETTINGS, encoding="utf-8")
    return ingested(Project(folder))


def test_a_finding_is_labelled_and_says_what_it_left_out(project):
    finding = synchrony(project, weather="ice")
    assert finding.simulated
    assert finding.figure_png.startswith(b"\x89PNG")
    assert finding.warnings == [
        "Sites without coordinates were left out: Mistfjord 1.",
        "The slopes on ice rest on 6 of the 7 sites.",
    ]
    assert (finding.table.query("quantity == 'mean_correlation'")["estimate"] > 0.1).all()
    slopes = finding.table.query("quantity == 'weather_slope'")
    assert (slopes["lower"] * slopes["upper"] < 0).tolist() == [True, True]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"population": "voles"}, "Did you mean 'vole'"),
        ({"weather": "stations"}, "has the format stations"),
        ({"weather": "ice", "index": ["snow"]}, "not an index"),
        ({"index": ["ice"]}, "goes with --weather"),
    ],
)
def test_a_wrong_call_gets_the_fix(project, arguments, message):
    with pytest.raises(UsageError, match=message):
        synchrony(project, **arguments)


@pytest.mark.slow
def test_porsanger_gives_the_published_pattern_and_slopes(real_data, tmp_path):
    start_project(tmp_path, "finnmark", real_data)
    theirs = pd.read_csv(real_data / "porsanger/published_abundance.csv")
    theirs["season"] = np.where(theirs["timepoint"] % 2, "spring", "autumn")
    theirs.to_csv(tmp_path / "abundance.csv", index=False)
    winters = (real_data / "porsanger/published_winter_weather.csv").read_bytes()
    (tmp_path / "winters.csv").write_bytes(winters)
    with (tmp_path / "tundracast.toml").open("a", encoding="utf-8") as settings:
        settings.write(PUBLISHED)
    trapping = ["stations", "station_positions", "captures", "captures_later"]
    for source in [*trapping, "published_abundance", "published_weather"]:
        ingest_source(tmp_path, source, ProjectFolder(tmp_path).settings.sources[source])
    project = ProjectFolder(tmp_path)

    ours = synchrony(project, weather="published_weather").table
    autumn = ours.query("quantity == 'mean_correlation' and season == 'autumn'").set_index("model")
    assert autumn.loc["IV", "upper"] < autumn.loc["II", "estimate"]
    table = synchrony(project, abundance="published_abundance", weather="published_weather").table
    slopes = table.query("quantity == 'weather_slope' and season == 'autumn'").set_index("weather")
    assert 0.20 < slopes.loc["zero_crossings", "estimate"] < 0.56
    assert 0.12 < slopes.loc["winter_rain_mm", "estimate"] < 0.30
