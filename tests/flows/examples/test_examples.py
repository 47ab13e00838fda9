"""The examples, through the public API."""

import io
import shutil
import zipfile

import pandas as pd
import pytest

import tundracast
from models.baselines import BASELINES
from tests.projects import one, stored, without_self_test

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def finnmark(real_data, tmp_path_factory):
    project = without_self_test(
        tundracast.init(tmp_path_factory.mktemp("finnmark"), "finnmark", real_data)
    )
    assert project.run("2017-07-15").ok
    return project


def test_finnmark_gives_the_known_answers(finnmark):
    query = "SELECT count(*), sum(count), count(DISTINCT site) FROM observations"
    assert list(finnmark.sql(f"{query} WHERE population = 'ptarmigan'").iloc[0]) == [
        2300,
        14712,
        323,
    ]


def cut(path, keep, **layout):
    table = pd.read_csv(path, dtype=str, keep_default_na=False, encoding="latin-1", **layout)
    kept = keep(table)
    assert 0 < len(kept) < len(table)
    kept.to_csv(path, index=False, encoding="latin-1", **layout)


def through_spring_2017(season):
    def keep(table):
        spring = table[season].str.lower() == "spring"
        return table[(table["year"] < "2017") | ((table["year"] == "2017") & spring)]

    return keep


def blank_autumn_2017(table):
    table.loc[table["year"] == "2017", ["fall", "anom"]] = "NA"
    return table[table["year"] <= "2017"]


def cut_archive(path):
    with zipfile.ZipFile(path) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    events = pd.read_csv(io.BytesIO(files["event.txt"]), sep="\t", dtype=str)
    later = set(
        events["id"][(events["eventRemarks"] == "Line transect") & (events["eventDate"] > "2017")]
    )
    later |= set(events["id"][events["parentEventID"].isin(later)])
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in files.items():
            lines = content.split(b"\n")
            archive.writestr(
                name, b"\n".join(x for x in lines if x.split(b"\t")[0].decode() not in later)
            )


def test_finnmark_is_identical_with_everything_later_removed(finnmark, real_data, tmp_path):
    blind = without_self_test(tundracast.init(tmp_path, "finnmark", real_data))
    birds, voles = tmp_path / "data" / "finnmark", tmp_path / "data" / "porsanger"
    cut_archive(birds / "dwca-fefo-v1.4.zip")
    cut(birds / "all_vars_mean_2500m_buffer_July2025.csv", blank_autumn_2017)
    cut(birds / "HarvestTotal2000-2024.txt", lambda t: t[t["Aar"] < "2017"], sep="\t")
    cut(birds / "reindeer_carcasses_east.csv", lambda t: t[t["year"] <= "2017"])
    cut(birds / "storskala_04-24_spring.txt", through_spring_2017("season"), sep="\t")
    cut(birds / "porsanger_mus_reg_2023.csv", through_spring_2017("seas"))
    cut(voles / "raw_chist_00_20.csv", through_spring_2017("seas"))
    (voles / "CR_CaptHist_KMdata_18_20.csv").unlink()
    settings = tmp_path / "tundracast.toml"
    text = settings.read_text("utf-8").replace('"captures_later", ', "")
    settings.write_text(text, "utf-8")
    assert blind.run("2017-07-15").ok
    assert one(blind, "SELECT max(year) FROM observations WHERE population = 'ptarmigan'") == 2016
    assert stored(blind, ["forecasts"]) == stored(finnmark, ["forecasts"])
    draws = "SELECT population, model, md5(draws) FROM forecast_runs ORDER BY ALL"
    pd.testing.assert_frame_equal(blind.sql(draws), finnmark.sql(draws))


def test_finnmarks_second_year_is_warm_and_scores_the_first(finnmark):
    assert finnmark.run("2018-07-15").ok
    fits = finnmark.sql("SELECT * FROM fits ORDER BY as_of, population")
    assert list(fits["warm_start"]) == [False] * (len(fits) // 2) + [True] * (len(fits) // 2)
    assert (fits["max_rhat"] <= 1.01).all()
    assert (fits["min_ess"] >= 400).all()
    scored = "FROM scores WHERE population = 'ptarmigan' AND metric = 'smape_poisson_minimum'"
    minimum = finnmark.sql(f"SELECT DISTINCT year, value {scored}")
    assert list(minimum["year"]) == [2017]
    assert 0.17 < minimum["value"][0] < 0.23


@pytest.mark.parametrize(
    ("example", "year", "models"),
    [
        ("brittany", "2006", {"ipm_open"}),
        ("victoria", "2015", {"flexible", "gompertz", "smoothing"}),
    ],
)
def test_a_fox_hindcast_converges_and_is_scored(real_data, tmp_path, example, year, models):
    project = tundracast.init(tmp_path, example, real_data)
    assert project.hindcast("fox", year).ok
    skill = project.skill("fox", year)
    assert set(skill["model"]) == {*models, *BASELINES, "official"}
    assert skill["crps"].gt(0).all()


def test_the_flyway_follows_the_voles_and_is_scored_and_analysed(tmp_path):
    project = without_self_test(tundracast.init(tmp_path, "flyway"))
    assert project.run("2016-07-15").ok
    assert project.run("2017-07-15").ok
    fits = project.sql("SELECT warm_start FROM fits WHERE population = 'goose' ORDER BY as_of")
    assert list(fits["warm_start"]) == [False, True]
    assert one(project, "SELECT max(year) FROM scores WHERE population = 'goose'") == 2017
    few, many = (
        project.scenario("goose", years=1, fixed={"rodents": voles}).query("option == 'scenario'")
        for voles in (0, 15)
    )
    assert many["q50"].sum() > 1.1 * few["q50"].sum()
    finding = project.analyse("flyway", {})
    assert finding.simulated
    assert finding.table["kind"].value_counts()["survival"] == 2 * 13
    with pytest.raises(tundracast.UsageError, match="equally long"):
        project.analyse("flyway", {"before": "2000-2003", "after": "2010-2015"})


def test_svalbards_winter_temperature_is_found(tmp_path):
    project = without_self_test(tundracast.init(tmp_path, "svalbard"))
    assert project.run("2020-04-01").ok
    effects = project.posterior("ptarmigan", "food_web").posterior["effect"]
    assert effects.sel(term="winter_temperature").mean() == pytest.approx(0.185, abs=0.1)


def test_brittanys_spotlight_densities_lie_inside_the_authors_intervals(real_data, tmp_path):
    project = without_self_test(tundracast.init(tmp_path, "brittany", real_data))
    assert project.run("2010-07-15", only="spotlight").ok
    ours = project.sql("SELECT unit AS region, year, q50 FROM stock WHERE variable LIKE 'animals%'")
    both = ours.merge(pd.read_csv(real_data / "brittany-fox" / "authors_densities.csv"))
    assert len(both) == 23
    assert both["q50"].between(both["lower"], both["upper"]).all()


def test_brittany_starts_without_its_surveys(real_data, tmp_path):
    (tmp_path / "data" / "brittany-fox").mkdir(parents=True)
    for file in (real_data / "brittany-fox").glob("*FDC35.csv"):
        shutil.copy(file, tmp_path / "data" / "brittany-fox")
    project = tundracast.init(tmp_path / "project", "brittany", tmp_path / "data")
    assert project.ingest().ok
    assert one(project, "SELECT count(DISTINCT population) FROM observations") == 1
