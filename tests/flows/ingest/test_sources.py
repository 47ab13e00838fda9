import tomllib
from pathlib import Path

import pytest
from pydantic import ValidationError

import flows
from flows.ingest.storing import read_files
from flows.settings.source import Source
from warehouse.errors import DataError


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"format": "count"}, "Did you mean 'counts'"),
        ({"colums": {}}, "colums"),
        ({"columns": {"sit": "plot"}}, "Did you mean 'site'"),
        ({"known": "31-08"}, "not a day of the year"),
        ({"known": {"fall": "09-30"}}, "Choices: spring, autumn"),
        ({"units": {"effort": "miles"}}, "Choices: km, m"),
        ({"encoding": "ansi-ish"}, "not an encoding"),
        ({"aliases": {"site": {"a": ["b", "c"]}}}, "only a place takes several"),
    ],
)
def test_a_mistake_names_its_key_and_the_fix(settings, message):
    with pytest.raises(ValidationError, match=message):
        Source(**{"format": "counts"} | settings)


def test_globs_skip_excels_lock_files_and_must_match(tmp_path):
    for name in ("b.xlsx", "a.xlsx", "~$a.xlsx"):
        (tmp_path / name).touch()
    paths = Source(format="pups", files=["b.xlsx", "*.xlsx"]).paths(tmp_path)
    assert [path.name for path in paths] == ["b.xlsx", "a.xlsx"]
    with pytest.raises(DataError, match="no file"):
        Source(format="pups", files="*.csv").paths(tmp_path)


def read_example(real_data, example, name, stations=None):
    path = Path(flows.__file__).parent / "examples" / f"{example}.sources.toml"
    settings = tomllib.loads(path.read_text(encoding="utf-8"))["sources"][name]
    paths = sorted(real_data.glob(settings["files"].removeprefix("data/")))
    return read_files(Source(**settings), paths, stations)


def test_finnmark_gives_the_known_answers_and_every_place_has_covariates(real_data):
    surveys, detections = read_example(real_data, "finnmark", "transects").values()
    assert (len(surveys), surveys["site"].nunique()) == (2301, 323)
    assert len(surveys.drop_duplicates(["site", "year"])) == 2300
    willow = detections[detections["species"] == "Lagopus lagopus"]
    for truncation_m, expected in ((200, (3521, 14712)), (600, (3835, 16192))):
        sizes = willow.loc[willow["distance_m"] <= truncation_m, "group_size"]
        assert (len(sizes), sizes.sum()) == expected
    assert detections.loc[detections["distance_m"].isna(), "detection_id"].nunique() == 62
    for name, level in (("local_climate", "locality"), ("harvest", "municipality")):
        places = read_example(real_data, "finnmark", name)["covariates"]["place"]
        assert set(surveys[level]) <= set(places)


def test_the_untrapped_autumn_of_2023_is_not_a_crash(real_data):
    index = read_example(real_data, "finnmark", "vole_index")["covariates"]
    assert set(index.loc[index["year"] == 2023, "season"]) == {"spring"}


@pytest.mark.slow
def test_both_porsanger_layouts_resolve_to_the_stations(real_data):
    stations = read_example(real_data, "finnmark", "stations")["stations"]
    for name, n_sites in (("captures", 19), ("captures_later", 10)):
        captures = read_example(real_data, "finnmark", name, stations)["captures"]
        assert len(set(captures["site"]) & set(stations["site"])) == n_sites


@pytest.mark.slow
def test_the_fox_examples_match_their_files_totals(real_data):
    counts = read_example(real_data, "victoria", "spotlight")["counts"]
    assert (len(counts), counts["site"].nunique()) == (2 * 1040, 22)
    assert len(read_example(real_data, "brittany", "carcasses")["carcasses"]) == 2653
    lines = (real_data / "brittany-fox/prvtsCONNUSFDC35.csv").read_text("cp1252").splitlines()
    total = sum(float(line.split(";")[10]) for line in lines[1:])
    assert read_example(real_data, "brittany", "harvest")["harvest"]["count"].sum() == total


@pytest.mark.slow
def test_varanger_pups_and_genotypes_read_through_a_mapping(real_data):
    source = Source(format="pups", columns={"den": "location", "pups": "nr.pups"})
    pups = read_files(source, [real_data / "varanger-fox/Rfox_early_litter_sizes.csv"])["pups"]
    assert len(pups) == 12
    source = Source(format="genotypes", columns={"p_local": "pvarV1"})
    path = real_data / "varanger-fox/RedFox_genetics_immigrant_probabilities.txt"
    p_local = read_files(source, [path])["genotypes"]["p_local"]
    assert (len(p_local), (p_local < 0.05).sum()) == (505, 51)


@pytest.mark.slow
def test_amakihi_reads_through_a_mapping(real_data):
    # Region.Label is the survey's month and year: 792 is July 1992.
    labels = ("792", "1292", "493", "793", "194", "494", "495")
    source = Source(
        format="distance",
        columns={"date": "Region.Label", "region": "Study.Area"},
        aliases={"date": {label: f"19{label[-2:]}-{label[:-2]}-01" for label in labels}},
        constants={"design": "point"},
        keep=["OBs", "MAS"],
    )
    surveys, detections = read_files(source, [real_data / "amakihi/amakihi.csv"]).values()
    assert (surveys["site"].nunique(), surveys["date"].nunique()) == (41, 7)
    assert (detections["distance_m"] <= 82.5).sum() == 1243
