"""From an empty project, through `add` and `ingest`, to observations."""

import io
import tomllib

import openpyxl
import pytest
from typer.testing import CliRunner

import tundracast
from tests.warehouse.samples import (
    darwin_core_members,
    group_event,
    occurrence,
    survey_event,
    zipped,
)
from tundracast.cli import app

HARES = "Rute;År;Antall harer;Lengde (km)\nA;2021;4;2\nB;2021;0;3\nA;2022;6;2\n"
NEXT_YEAR = "Lengde (km);Rute;År;Antall harer;Observatør\n2;A;2023;5;X\n3;B;2023;1;X\n"


def text_of(project):
    return (project.folder / "tundracast.toml").read_bytes().decode()


def settings(project):
    return tomllib.loads(text_of(project))


def observed(project):
    """By population: sites, observations, animals and effort."""
    outcome = project.ingest()
    assert outcome.ok, outcome.problems
    query = "SELECT population, count(DISTINCT site), count(*)"
    query += ", sum(coalesce(count, estimate)), sum(effort)"
    rows = project.sql(f"{query} FROM observations GROUP BY 1").to_numpy().tolist()
    return {name: tuple(figures) for name, *figures in rows}


def test_add_and_a_first_ingest_give_the_same_read_back(project, write):
    before = text_of(project)
    added = project.add(write("tracks.csv", HARES)).messages
    assert text_of(project).startswith(before)
    assert (project.folder / "data/tracks.csv").read_text("utf-8") == HARES
    start, end = added.index("tracks is read as counts:"), len(added) - 2
    for fact in ("2 (A, B)", "2021–2022", "10 in 3 counts", "7 on 3 visits", "1 of 3 counts"):
        assert any(fact in line for line in added[start:end]), fact
    assert project.ingest().messages[1:] == added[start:end]
    assert project.ingest().messages == ["tracks: data/tracks.csv: unchanged"]


def test_the_same_file_changes_nothing_and_next_years_joins_its_source(project, write):
    project.add(write("tracks.csv", HARES))
    path = project.folder / "tundracast.toml"
    edited = text_of(project).replace('tracks.csv"', 'tracks.csv"  # From Åse')
    path.write_bytes(edited.replace("\n", "\r\n").encode())
    before = text_of(project)
    assert "already in the source tracks" in project.add(write("copy.csv", HARES)).messages[0]
    assert text_of(project) == before
    project.add(write("2023/tracks.csv", NEXT_YEAR))
    files = '["data/tracks.csv", "data/tracks/tracks.csv"]'
    assert text_of(project) == before.replace('"data/tracks.csv"', files)
    assert observed(project) == {"harer": (2, 5, 16, 12)}


def test_a_corrected_file_takes_the_old_ones_place(project, write):
    project.add(write("tracks.csv", HARES))
    project.ingest()
    project.add(write("tracks.csv", HARES.replace("2022;6", "2022;7")))
    assert observed(project) == {"harer": (2, 3, 11, 7)}
    assert (project.folder / "data/tracks.csv").read_text("utf-8") == HARES


def test_a_later_layout_in_another_unit_continues_the_population(project, write):
    project.add(write("tracks.csv", HARES))
    project.add(write("new.csv", "route,year,harer,length_m\nA,2023,5,2000\n"))
    assert observed(project) == {"harer": (2, 4, 15, 9)}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("answer", "expected"),
    [
        ("places", [(2, 2, 9, 2)]),
        ("revision", [(1, 1, 5, 1)]),
        ("species", [(1, 1, 4, 1), (1, 1, 5, 1)]),
    ],
)
def test_other_numbers_for_the_same_sites_and_years_are_asked_about(
    project, write, answer, expected
):
    files = [write(f"{n}.csv", f"site,year,count\n1,2021,{c}\n") for n, c in (("a", 4), ("b", 5))]
    project.add(files[0])
    with pytest.raises(tundracast.UnansweredError, match="same sites and years"):
        project.add(files[1])
    fresh = tundracast.init(project.folder.with_name("fresh"))
    for one, added in ((project, files[1:]), (fresh, files)):
        one.add(added, answers={"overlap": answer})
        assert sorted(observed(one).values()) == expected


def test_the_same_headers_at_other_sites_are_another_programme(project, write):
    project.add(write("geese.csv", "site,year,count\nLoch,2021,400\n"))
    project.add(write("hares.csv", "site,year,count\nMoor,2021,4\n"))
    assert observed(project) == {"geese": (1, 1, 400, 1), "hares": (1, 1, 4, 1)}


def test_a_year_in_the_name_serves_later_files_too(project, write):
    for year in (2021, 2022):
        project.add(write(f"leks_{year}.csv", "lek,count\nA,4\nB,1\n"))
    assert list(settings(project)["sources"]) == ["leks"]
    assert observed(project) == {"leks": (2, 4, 10, 4)}


GROUPS = "line,year,distance_m,group_size\nA,2021,30,4\nA,2021,55,2\n"
LINES = "line,year,length_km\nA,2021,3\nB,2021,2.5\n"


def test_two_tables_are_joined_this_year_and_next(project, write):
    project.add(write("lines.csv", LINES), write("groups.csv", GROUPS))
    assert observed(project) == {"groups": (2, 2, 6, 5.5)}
    later = {"l.csv": LINES, "g.csv": GROUPS}
    project.add(write(name, text.replace("2021", "2022")) for name, text in later.items())
    assert observed(project) == {"groups": (2, 4, 12, 11)}


@pytest.mark.parametrize("key", ["BesökID", "survey_id"])
def test_counts_find_their_visits_by_a_number_alone(project, write, key):
    visits = f"{key};Rutt;Datum;Längd (km)\n1;A;2020-03-01;8\n2;B;2020-03-02;8\n3;A;2021-03-01;7\n"
    project.add(write("v.csv", visits), write("o.csv", f"{key};Art;Antal\n1;Orre;3\n3;Orre;2\n"))
    assert observed(project) == {"orre": (2, 3, 5, 23)}


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name.strip("_"))
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize(
    ("sheets", "expected"),
    [
        ({"Notes": "About\nCounted by the club", "Groups": GROUPS, "Lines": LINES}, (2, 2, 6, 5.5)),
        ({"_2021": "site,count\nA,4\nB,1", "_2022": "site,count\nA,2"}, (2, 3, 7, 3)),
        ({"N": "site,year,count\nA,2021,4", "S": "site,year,count\nB,2021,2"}, (2, 2, 6, 2)),
    ],
)
def test_a_workbooks_sheets_are_put_together(project, write, sheets, expected):
    project.add(write("book.xlsx", workbook(**sheets)))
    assert list(observed(project).values()) == [expected]


def test_stations_find_their_captures_in_either_order(project, write):
    rows = "".join(f"{site},2021,autumn,{n},1,0\n" for n, site in enumerate("AAAT"))
    said = project.add(write("caught.csv", f"site,year,season,animal_id,day1,day2\n{rows}"))
    assert any("stations" in line for line in said.messages)
    said = project.add(write("grids.csv", "station,region\nA,coast\nB,coast\n"))
    assert any("lacks: T" in line for line in said.messages)
    assert observed(project) == {"caught": (2, 2, 3, 2)}


def test_weather_files_become_one_source_with_places_from_their_names(project, write):
    def series(name, header, value):
        return write(f"{name}.csv", f"Date;{header}\n2021-01-01;{value}\n2021-01-02;{value}\n")

    project.add(
        series(f"{place} {word}", header, value)
        for value, place in enumerate(["Coast", "Hill"])
        for word, header in (("temp", "Temperature"), ("rain", "Rain (mm)"))
    )
    project.add(series("Lake temp", "Temperature", 2))
    assert project.ingest().ok
    query = "SELECT source, place, count(*), sum(value) FROM inputs.weather"
    rows = project.sql(f"{query} JOIN inputs.deliveries USING (delivery_id) GROUP BY ALL")
    assert sorted(rows.to_numpy().tolist()) == [
        ["weather", "Coast", 4, 0],
        ["weather", "Hill", 4, 4],
        ["weather", "Lake", 2, 4],
    ]


def test_an_archive_without_distances_is_counts_with_effort_and_zeros(project, write):
    events = [survey_event(f"s{site}", site, "2021-08-01", 5000) for site in "AB"]
    project.add(write("routes.zip", zipped(darwin_core_members(events, [occurrence("sA", 3)]))))
    assert list(observed(project).values()) == [(2, 2, 3, 10)]


def test_a_faulty_archive_of_distances_is_not_taken_for_counts(project, write):
    events = [survey_event("s", "A", "2021-08-01", 5000), group_event("g", "s", 30)]
    with pytest.raises(tundracast.DataError, match="is negative"):
        project.add(write("lines.zip", zipped(darwin_core_members(events, [occurrence("g", -3)]))))


def test_estimates_of_two_seasons_give_a_population_of_one(project, write):
    rows = "N,2020,spring,4.5,1\nN,2020,autumn,9.5,2\nN,2021,autumn,7.5,2\n"
    project.add(write("grouse.csv", f"region,year,season,density,se\n{rows}"))
    assert settings(project)["populations"]["grouse"]["family"] == "estimates"
    assert observed(project) == {"grouse": (1, 2, 17, 2)}


def test_a_copy_stays_clear_of_another_sources_glob(project, write):
    (project.folder / "data").mkdir()
    (project.folder / "data/snow.csv").write_text("year,variable,value\n2021,snow,3\n")
    inline = 'sources = { snow = { format = "covariates", files = "data/*.csv" } }\n'
    (project.folder / "tundracast.toml").write_text(inline)
    project.add(write("tracks.csv", HARES))
    assert settings(project)["sources"]["tracks"]["files"] == "data/tracks/tracks.csv"
    assert observed(project) == {"harer": (2, 3, 10, 7)}


@pytest.mark.parametrize(
    ("text", "answers", "error", "message"),
    [
        ("site,year,count,length\nA,2021,4,900\n", {}, tundracast.UnansweredError, "which unit"),
        ("site,year,count\nA,2021,4\nA,2022,-4\n", {}, tundracast.DataError, "row 3"),
        ("site,date,count\nA,01/02/2021,4\n", {}, tundracast.UnansweredError, "date_order"),
        ("site,year,count\nA,2021,4\n", {"efort": "x"}, tundracast.UsageError, "efort"),
        ("site,year,count\nA,2021,4\n", {"site": "x"}, tundracast.UsageError, "no such column"),
        ("", {}, tundracast.DataError, "empty"),
        ("site,year,count\n", {}, tundracast.DataError, "no rows"),
    ],
)
def test_a_stop_leaves_the_project_as_it_was(project, write, text, answers, error, message):
    before = text_of(project)
    with pytest.raises(error, match=message):
        project.add(write("tracks.csv", HARES), write("bad.csv", text), answers=answers)
    assert text_of(project) == before
    assert not (project.folder / "data").exists()


def test_the_terminal_asks_until_the_answer_fits_and_yes_asks_nothing(project, write):
    file = write("tracks.csv", HARES.replace(" (km)", ""))
    command = ["-C", str(project.folder), "add", str(file)]
    stopped = CliRunner().invoke(app, [*command, "--yes"], input="m\n")
    assert isinstance(stopped.exception, tundracast.UnansweredError)
    asked = CliRunner().invoke(app, command, input="furlongs\nm\n")
    assert asked.exit_code == 0
    assert asked.stderr.count("effort_unit: ") == 2
    assert settings(project)["sources"]["tracks"]["units"] == {"effort": "m"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("files", "answers", "expected"),
    [
        ("whitefront-goose/count_data.csv", {}, [(59, 1746, 927_728)]),
        ("sweden-voles/counts.csv", {}, [(3, 219, 2601), (3, 219, 23_361)]),
        ("norway-grouse/routes.csv", {"effort": "points"}, [(466, 3798, 1385), (466, 3798, 2352)]),
        ("finnmark/dwca-fefo-v1.4.zip", {}, [(323, 2300, 14_712)]),
    ],
)
def test_real_programmes_load_with_their_known_answers(
    project, real_data, files, answers, expected
):
    project.add(real_data / files, answers=answers)
    assert sorted(figures[:3] for figures in observed(project).values()) == expected
