"""A draft is tested against its data. What fails is asked, and the answer gives the right rows."""

import random
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.warehouse.samples import advised
from warehouse.archive import RawFile
from warehouse.errors import DataError
from warehouse.formats.read import read_delivery
from warehouse.reading import Reading
from warehouse.recognition.interview import Interview, UnansweredError
from warehouse.recognition.recognise import draft_reading
from warehouse.recognition.sheets import open_sheets

YEARS = range(2011, 2019)
SURVEYS = list(product("ABC", YEARS))


def lines(header, rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in [header.split(), *rows] if row)


def deliver(text, **answers):
    raw, interview = RawFile("table.csv", text.encode()), Interview(answers)
    [sheet] = open_sheets(raw)
    drafted = draft_reading(sheet, interview, {}).settings
    interview.settle()
    return read_delivery(raw.content, raw.name, Reading(**drafted))


def read(text, **answers):
    [rows] = deliver(text, **answers).frames.values()
    return rows


def asked(text, **answers):
    with pytest.raises(UnansweredError) as stop:
        deliver(text, **answers)
    return stop.value.questions[0]


def summary(rows):
    """Sites, rows, zeros and the sum."""
    values = rows["count" if "count" in rows else "value"]
    return rows["site"].nunique(), len(rows), (values == 0).sum(), values.sum()


def noisy(level, seed):
    return round(level * random.Random(str(seed)).uniform(0.9, 1.1))


def test_a_code_for_the_visit_is_no_site():
    rows = [(f"{site}-{year}", 60 + ord(site) % 5, 9, year, 4) for site, year in SURVEYS]
    text = lines("sample lat lon year count", rows)
    question = asked(text)
    assert question.key == "site"
    assert [*question.choices] == ["lat", "lon", "sample", "year", "count", "none"]
    assert summary(read(text, site="lat,lon")) == (3, 24, 0, 96)
    assert summary(read(text, site="sample"))[0] == 24


def test_a_total_headed_species_is_no_species():
    rows = [(s, y, c, noisy(30, (s, y, c))) for (s, y), c in product(SURVEYS, (410, 520))]
    text = lines("route year code species_total", rows)
    assert "species_total" in asked(text, format="counts").choices
    found = read(text, format="counts", count="species_total", repeats="species")
    assert set(found["species"]) == {"410", "520"}
    assert summary(found) == (3, 48, 0, sum(row[3] for row in rows))


def test_a_number_of_species_is_no_species():
    rows = [(site, year, n % 9 + 3, 40) for n, (site, year) in enumerate(SURVEYS)]
    assert set(read(lines("site year no_species count", rows))["species"]) == {"animals"}


def test_numbers_can_be_species():
    rows = [(s, y, c, 5) for (s, y), c in product(SURVEYS, (7, 12))]
    assert set(read(lines("site year species count", rows))["species"]) == {"7", "12"}


def densities(header, *shares):
    rows = [(s, y, v := 10.0 + y % 7, *(round(v * k, 2) for k in shares)) for s, y in SURVEYS]
    rows = [(*row, 0.2) if header.endswith("cv") else row for row in rows]
    return lines(f"area year density {header}", rows)


@pytest.mark.parametrize(
    ("text", "answers"),
    [
        (densities("density_less_se density_plus_se density_cv", 0.8, 1.2), {}),
        (densities("density_less_se density_se density_cv", 0.8, 0.2), {}),
        (densities("density_se", 0.2), {}),
        (densities("density_less_se density_cv", 0.8), {"standard_error": "none"}),
        (densities("se cv", 2), {"standard_error": "none"}),
        (densities("density_less_se error", 0.8, 0.2), {"standard_error": "error"}),
    ],
    ids=range(6),
)
def test_a_standard_error_must_fit_the_value_and_its_cv(text, answers):
    if answers:
        assert asked(text).key == "standard_error"
    rows = read(text, **answers)
    assert rows["standard_error"].tolist() == pytest.approx((0.2 * rows["value"]).tolist())


@pytest.mark.parametrize("header", ["Kyllinger_pr_par", "chicks/pair", "young_per_hen"])
def test_young_a_pair_are_not_taken_for_the_density(header):
    rows = read(lines(f"area year density {header}", [("A", 2020, 12.5, 3.5)]))
    assert rows[["value", "young_per_pair"]].to_numpy().tolist() == [[12.5, 3.5]]


def test_estimates_of_several_periods_are_chosen_among_or_averaged():
    periods = (("early", 2.0, 0.3), ("late", 6.0, 0.4))
    text = lines("site year period density se", [(*s, *p) for s, p in product(SURVEYS, periods)])
    assert {"early", "late", "mean"} <= set(asked(text).choices)
    assert summary(read(text, repeats="late")) == (3, 24, 0, 144)
    means = read(text, repeats="mean")
    assert summary(means) == (3, 24, 0, 96)
    assert set(means["standard_error"]) == {0.25}


def test_one_second_flock_is_asked_about():
    rows = [(site, f"{year}-02-11", 40) for site, year in SURVEYS]
    text = lines("site date count", [*rows, ("B", "2015-02-11", 300)])
    assert "B, 2015-02-11 (40 and 300)" in asked(text).text
    found = read(text, repeats="parts")
    assert (*summary(found), found["effort"].sum()) == (3, 24, 0, 1260, 24)


def test_a_season_that_holds_a_year_is_the_year_and_chicks_are_not_nests():
    nests = [(s, f"{y}-11-28" if y % 3 else "NA", y, y, "nests", 200) for s, y in SURVEYS]
    chicks = [(s, f"{y + 1}-01-25", y + 1, y, "chicks", 230) for s, y in SURVEYS[::3]]
    text = lines("site date year season what count", nests + chicks)
    assert {"nests", "chicks"} <= set(asked(text).choices)
    for kind, own in (("nests", nests), ("chicks", chicks)):
        delivery = deliver(text, kind=kind)
        rows = delivery.frames["counts"][["site", "year", "count"]].to_numpy().tolist()
        assert rows == [[row[0], row[3], row[5]] for row in own]
        assert delivery.warnings == []


@pytest.mark.parametrize(
    ("header", "ratio", "is_asked"),
    [("method", 1.5, True), ("method", 1, False), ("sky", 1.5, False), ("platform", 8, True)],
)
def test_a_label_is_asked_about_if_the_level_follows_it(header, ratio, is_asked):
    rows = [
        (s, f"{y}-05-{day}", label, noisy(100 * k, (s, y, day)))
        for (s, y), (day, label, k) in product(SURVEYS, ((13, "one", 1), (20, "other", ratio)))
    ]
    text = lines(f"site date {header} count", rows)
    if is_asked:
        assert header in asked(text).text
    assert len(read(text, **({"kind": "one"} if is_asked else {}))) == (24 if is_asked else 48)


def test_sites_differ_by_nature_but_not_in_their_units():
    def text(header, first, rest):
        rows = [(s, y, first if s == "A" else rest, 900.3 if s == "A" else 2.3) for s, y in SURVEYS]
        return lines(f"site year {header} estimate", rows)

    assert len(read(text("habitat", "lake", "river"))) == 24
    assert len(read(text("units", "kg", "CPUE"), kind="CPUE")) == 16
    assert "'units'" in asked(text("units", "kg", "CPUE")).text


def bird_list(*more):
    rows = [(s, y, "Teal", 30) for s, y in SURVEYS] + [(s, y, "Knot", 90) for s, y in SURVEYS[::2]]
    return lines("site year species count", [*rows, *more])


@pytest.mark.parametrize(
    ("more", "means"), [([], ("45", "90")), ([("A", 2012, "Knot", 0)], ("45", "83.1"))]
)
def test_a_missing_row_is_asked_about_with_the_mean_both_ways(more, means):
    text = bird_list(*more)
    assert "Knot is {} with zeros for them, and {} without".format(*means) in asked(text).text
    for answer, mean in zip(("zero", "missing"), means, strict=True):
        rows = read(text, absent=answer)
        assert f"{rows.loc[rows['species'] == 'Knot', 'count'].mean():.3g}" == mean


def test_a_file_can_show_what_a_missing_row_means():
    assert summary(read(bird_list(("D", 2012, "", 0))))[1:3] == (50, 14)
    zeros = [(s, y, "Knot", 0) for s, y in [*SURVEYS[1:8:2], ("B", 2011)][:4]]
    zeros += [("D", year, name, 0) for year, name in product(YEARS, ("Knot", "Teal"))]
    assert summary(read(bird_list(*zeros)))[1:3] == (56, 20)


def test_a_species_that_joins_the_list_gets_no_zeros_before():
    text = bird_list(*((s, y, "Egret", 2) for s, y in SURVEYS if y > 2014))
    assert "Egret before 2015" in asked(text).text
    [warning] = deliver(text, absent="zero").warnings
    assert advised(warning) == {"listed_from": {"Egret": 2015}}
    delivery = deliver(text, absent="since_listed")
    zeros = (delivery.frames["counts"]["count"] == 0).groupby(delivery.frames["counts"]["species"])
    assert (zeros.sum().to_dict(), delivery.warnings) == ({"Egret": 0, "Knot": 12, "Teal": 0}, [])


def test_means_without_a_year_are_left_out():
    rows = [(name, year, 5) for name, year in product(("Owl", "Skua"), YEARS)]
    text = lines("species year abundance", [*rows, *((n, "NA", 9) for n in ("a", "b", "c", "d"))])
    assert asked(text).key == "blanks"
    assert summary(read(text, blanks="missing")) == (1, 16, 0, 80)


@pytest.mark.parametrize(
    ("header", "when"),
    [
        ("winter date", lambda y, m: (f"{y}/{(y + 1) % 100}", f"{y + (m < 7)}-{m:02d}-09")),
        ("date", lambda y, m: (f"{y + (m < 7)}-{m:02d}-09",)),
        ("år måned", lambda y, m: (y + (m < 7), m)),
        ("season_starting year month day", lambda y, m: (y, y + (m < 7), m, 9)),
        ("winter month day", lambda y, m: (y, m, 9)),
    ],
)
def test_a_winter_is_one_season(header, when):
    rows = [(s, *when(y, month), y) for (s, y), month in product(SURVEYS, (11, 12, 1, 2))]
    delivery = deliver(lines(f"site {header} count", rows))
    counts = delivery.frames["counts"]
    assert (len(counts), delivery.warnings) == (96, [])
    assert (counts["year"] == counts["count"]).all()


def test_half_groups_are_counts():
    rows = [("A", 2020, 15.5), ("A", 2021, 14), ("B", 2020, 3), ("B", 2021, 4)]
    assert read(lines("site year count", rows))["count"].sum() == 36.5


@pytest.mark.parametrize(("first", "answers"), [(2011, {}), (1, {"first_year": "2011"})])
def test_trim(first, answers):
    rows = [(site, first + t, t - 1, 1.5, 2) for site, t in product((8, 9), range(5))]
    counts = read(lines("", rows, "  "), **answers)
    assert summary(counts) == (2, 8, 2, 12)
    assert set(counts["year"]) == {2012, 2013, 2014, 2015}


@settings(max_examples=5)
@given(st.dictionaries(st.tuples(*[st.integers(1, 2)] * 4), st.integers(1, 9), min_size=3))
def test_a_breeding_bird_survey_has_a_count_of_each_species_on_each_run(seen):
    start = "RouteDataID CountryNum StateNum Route RPID Year AOU"
    runs = [(1, 840, s, r, 101, 2010 + y, f"0{a}110") for s, r, y, a in seen]
    by_tens = [(*run, n, 1, n) for run, n in zip(runs, seen.values(), strict=True)]
    by_stops = [
        (*run, *[1] * n, *[0] * (50 - n)) for run, n in zip(runs, seen.values(), strict=True)
    ]
    n_sites, n_runs, n_species = (len({k[p] for k in seen}) for p in (slice(2), slice(3), 3))
    expected = n_sites, n_runs * n_species, n_runs * n_species - len(seen), sum(seen.values())
    assert summary(read(lines(f"{start} Count10 StopTotal SpeciesTotal", by_tens))) == expected
    stops = " ".join(f"Stop{n}" for n in range(1, 51))
    assert summary(read(lines(f"{start} {stops}", by_stops))) == expected


def test_biotime():
    rows = [
        (3, code, f"{site}_{year}", ord(site) - 9, 5, year, 77, name)
        for (site, year), (code, name) in product(SURVEYS, ((1, "Sitta a"), (2, "Pica b")))
    ]
    header = "ABUNDANCE ID_SPECIES SAMPLE_DESC LATITUDE LONGITUDE YEAR STUDY_ID valid_name"
    counts = read(lines(header, rows[1:]))
    assert summary(counts) == (3, 48, 1, 141)
    assert set(counts["species"]) == {"Sitta a", "Pica b"}


def test_living_planet_series_of_other_units_are_not_pooled():
    rows = [
        (1, "Ovis_x", "Hill", "Europe", "Head", 1, "NULL", 700, 720),
        (2, "Ovis_x", "Hill", "Europe", "Head", 1, "NULL", "NULL", 310),
        (3, "Ovis_x", "Vale", "Europe", "Tracks", 0, 70, 900, 800),
    ]
    text = lines("ID Binomial Location Region Units In_LPR2024 2014 2015 2016", rows)
    assert {"Head", "Tracks"} <= set(asked(text).choices)
    assert summary(read(text, kind="Head")) == (2, 3, 0, 1730)


def test_camera_observations_alone_are_refused_by_the_formats_name():
    header = "deploymentID observationLevel observationType scientificName count"
    with pytest.raises(DataError, match=r"Camtrap DP.*Name both files"):
        read(lines(header, [("d", "event", "animal", "Meles meles", 1)]))
