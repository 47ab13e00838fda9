"""Tables that belong together, bags, and the ways forward when a file does not go in."""

import zipfile

import pytest

import tundracast
from tests.flows.adding.test_adding import HARES, observed, settings, text_of, workbook
from tests.warehouse.samples import darwin_core_members, group_event, occurrence, survey_event
from warehouse import limits


def said(outcome):
    return "\n".join(outcome.messages)


def test_one_route_number_in_two_states_is_two_sites(project, write):
    rows = "".join(f"{s},{r},{y},3\n" for s in (4, 5) for r in (1, 2) for y in (2020, 2021))
    project.add(write("r.csv", f"state,route,year,count\n{rows}"))
    assert observed(project) == {"r": (4, 8, 24, 8)}


def test_a_bare_list_of_visits_gives_the_zeros(project, write):
    visits = "".join(f"{site},2020-06-{day}\n" for site in "AB" for day in (13, 20, 27))
    seen = "site,date,species,count\nA,2020-06-13,Blue,4\nB,2020-06-27,Blue,2\n"
    project.add(write("seen.csv", seen), write("walks.csv", f"site,date\n{visits}"))
    assert observed(project) == {"blue": (2, 2, 6, 6)}


@pytest.mark.slow
def test_a_list_of_sites_makes_no_zeros_where_nobody_went(project, write):
    seen = "site,year,species,count\nA,2020,x,4\nA,2020,y,2\nB,2020,x,1\nA,2021,x,3\n"
    files = write("seen.csv", seen), write("sites.csv", "site,region\nA,N\nB,S\n")
    with pytest.raises(tundracast.UnansweredError, match="where_visited"):
        project.add(files)
    project.add(files, answers={"absent": "where_visited"})
    assert observed(project) == {"x": (2, 3, 8, 3), "y": (2, 3, 2, 3)}


@pytest.mark.slow
@pytest.mark.parametrize("key", ["eventID", "survey_id"])
def test_blank_effort_in_the_table_of_visits_is_asked_about(project, write, key):
    minutes = ["", "", "", 60, 90]
    events = "".join(f"e{n},{2016 + n}-03-20,bay,{m}\n" for n, m in enumerate(minutes))
    seen = "".join(f"e{n},Anas acuta,10\n" for n in range(5))
    files = [
        write("e.csv", f"{key},eventDate,locationID,sampleSizeValue\n{events}"),
        write("o.csv", f"{key},scientificName,individualCount\n{seen}"),
    ]
    with pytest.raises(tundracast.UnansweredError, match="blank in 3 of 5 rows"):
        project.add(files)
    answer, expected = (
        ("ignore", (1, 5, 50, 5)) if key == "eventID" else ("leave_out", (1, 2, 20, 150))
    )
    project.add(files, answers={"no_effort": answer})
    assert observed(project) == {"anas_acuta": expected}


def camera_package(write, year):
    deployments = "deploymentID,locationID,deploymentStart,deploymentEnd\n" + "".join(
        f"{site}{year},{site},{year}-05-01T06:00:00+02:00,{year}-05-11T18:00:00+02:00\n"
        for site in "ABC"
    )
    rows = [
        "A{},event,animal,Meles meles,2",
        "A{},media,animal,Meles meles,2",
        "A{},event,animal,Meles meles,1",
        "B{},event,unknown,,1",
    ]
    header = "deploymentID,observationLevel,observationType,scientificName,count"
    write(f"{year}/deployments.csv", deployments)
    write(f"{year}/media.csv", f"mediaID,deploymentID,filePath\nf31c,A{year},photos/1.jpg\n")
    seen = "\n".join([header, *(row.format(year) for row in rows)])
    return write(f"{year}/observations.csv", seen).parent


@pytest.mark.slow
def test_camtrap_dp_counts_events_over_days_this_year_and_next(project, write):
    assert "media.csv is not added" in said(project.add(camera_package(write, 2020)))
    project.add(camera_package(write, 2021))
    assert observed(project) == {"meles_meles": (3, 6, 6, 63)}


def unpacked(write, folder, years):
    events = [survey_event(f"s{y}{s}", s, f"{y}-08-01", 5000) for y in years for s in "AB"]
    events += [group_event(f"g{year}", f"s{year}A", 30) for year in years]
    members = darwin_core_members(events, [occurrence(f"g{year}", 3) for year in years])
    return [write(f"{folder}/{name}", text) for name, text in members.items()]


@pytest.mark.slow
def test_darwin_core_tables_need_no_archive_and_a_later_version_replaces_them(project, write):
    project.add(unpacked(write, "v1", [2021]))
    assert list(observed(project).values()) == [(2, 2, 3, 10)]
    project.add(unpacked(write, "v2", [2021, 2022]))
    assert list(observed(project).values()) == [(2, 4, 6, 20)]


@pytest.mark.slow
def test_a_real_archive_gives_the_same_when_unpacked(project, real_data, tmp_path):
    zipfile.ZipFile(real_data / "finnmark/dwca-fefo-v1.4.zip").extractall(tmp_path / "unpacked")
    project.add(tmp_path / "unpacked")
    assert [figures[:3] for figures in observed(project).values()] == [(323, 2300, 14_712)]


MAIN = "site,year,count\nA,2021,4\nB,2021,2"


def test_a_side_sheet_is_skipped_by_name_and_a_sheet_can_be_chosen(project, write):
    book = workbook(Main=MAIN, Jottings="Site,N,N\nx,1,2", Pivot="year,2,4\n2021,1,1")
    book = write("book.xlsx", book)
    with pytest.raises(tundracast.UnansweredError, match=r"\(Main, Pivot\), answer sheet="):
        project.add(book)
    assert "Skipped book.xlsx (sheet Jottings)" in said(
        project.add(book, answers={"sheet": "Main"})
    )
    assert observed(project) == {"main": (2, 2, 6, 2)}


def test_an_unreadable_sheet_of_records_is_not_skipped_unasked(project, write):
    book = workbook(North=MAIN, South="site,year,count,count\nC,2021,1,2")
    with pytest.raises(tundracast.UnansweredError, match="sheet South"):
        project.add(write("book.xlsx", book))


def test_a_stray_cell_within_the_limit_of_cells_is_named(project, write):
    rows = limits.EMPTY_WORKBOOK_CELLS // 100
    book = workbook(Main=MAIN + "\n" * rows + "," * 129 + "x")
    with pytest.raises(tundracast.DataError, match=f"stray cell at DZ{rows + 3},"):
        project.add(write("book.xlsx", book))


def test_a_file_without_a_header_is_given_one(project, write):
    file = write("n.csv", "Ness;2020;4\nVoe;2020;1\nNess;2021;7\n")
    with pytest.raises(tundracast.UnansweredError, match="no header row"):
        project.add(file)
    project.add(file, answers={"header": "site,year,count"})
    assert observed(project) == {"n": (2, 3, 12, 3)}


@pytest.mark.slow
def test_a_refused_draft_is_saved_and_can_be_corrected(project, write):
    file = write("n.csv", "site,year,count\nA,2021,4\nA,2022,-4\nA,2023,5\n")
    with pytest.raises(tundracast.DataError, match=r"saved in .*tundracast\.draft\.toml"):
        project.add(file)
    draft = (project.folder / "tundracast.draft.toml").read_text("utf-8")
    corrected = f"{text_of(project)}\n{draft}no_data = [-4]\n"
    (project.folder / "tundracast.toml").write_text(corrected, "utf-8")
    project.add(file)
    assert observed(project) == {"n": (1, 2, 9, 2)}


def test_the_read_back_shows_rows_totals_and_when_they_are_known(project, write):
    text = said(project.add(write("tracks.csv", HARES), answers={"known": "04-15"}))
    assert "Row 3           site B, year 2021, species harer, count 0, effort 3" in text
    assert "By year         2021: 4; 2022: 6" in text
    assert "a run uses all of 2022 from 2022-04-15" in text


@pytest.mark.slow
def test_next_years_file_in_the_data_folder_is_named_until_it_is_taken_up(project, write):
    project.add(write("tracks.csv", HARES))
    (project.folder / "data/later.csv").write_text(HARES.replace("202", "203"), "utf-8")
    assert "data/later.csv is not used" in said(project.ingest())
    project.add("data/later.csv")
    assert "is not used" not in said(project.ingest())


DENSITIES = "Område;År;Art;Tetthet;CV;Kyllinger per par\nHei;2021;{0};12,5;0,2;3,5\n"
BAGS = "Område;År;Felte ryper;Jaktdager\nHei;2020;310;150\nHei;2021;280;140\n"


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, -1])
def test_published_densities_and_their_bag_are_set_up_for_a_quota(project, write, order):
    for file in [write("t.csv", DENSITIES.format("lirype")), write("jakt.csv", BAGS)][::order]:
        outcome = project.add(file)
    assert "Added the bags of jakt to the advice for lirype" in said(outcome)
    population = settings(project)["populations"]["lirype"]
    assert (population["family"], population["quantity"]) == ("estimates", "density")
    assert population["advice"] == {"additivity": [0.6, 1.5], "bags": {"source": "jakt"}}
    assert project.ingest().ok
    stored = "(SELECT sum(hunter_days) FROM inputs.harvest), young_per_pair FROM inputs.estimates"
    assert project.sql(f"SELECT {stored}").to_numpy().tolist() == [[290, 3.5]]


@pytest.mark.slow
def test_another_species_gets_neither_the_grouse_additivity_nor_their_bag(project, write):
    text = said(project.add(write("t.csv", DENSITIES.format("grågås")), write("jakt.csv", BAGS)))
    assert "To get quotas, set advice.additivity" in text
    assert "advice" not in settings(project)["populations"]["grågås"]


@pytest.mark.parametrize(("answers", "quantity"), [({}, "index"), ({"quantity": "total"}, "total")])
def test_the_quantity_is_asked_where_the_file_does_not_show_it(project, write, answers, quantity):
    text = said(project.add(write("n.csv", MAIN), answers=answers))
    assert ("`quantity`. Assumed: index" in text) == (not answers)
    assert settings(project)["populations"]["n"]["quantity"] == quantity


@pytest.mark.slow
def test_dates_after_new_year_are_in_their_winter_with_or_without_the_setting(project, write):
    rows = "".join(
        f"Bay,{y}/{y - 1999},{y}-12-14,3\nBay,{y}/{y - 1999},{y + 1}-02-14,5\n"
        for y in (2020, 2021)
    )
    assert "warning" not in said(project.add(write("w.csv", f"site,winter,date,count\n{rows}")))
    without = text_of(project).replace('year_starts = "07-01"\n', "")
    assert without != text_of(project)
    (project.folder / "tundracast.toml").write_text(without, "utf-8")
    assert "warning" not in said(project.ingest())
    assert observed(project) == {"w": (1, 2, 16, 4)}


@pytest.mark.slow
def test_a_bag_by_region_joins_a_total_of_shared_groups(project, write):
    counts = "region,year,count\nN,2020,15.5\nN,2021,14\nS,2020,4.5\nS,2021,6\n"
    project.add(write("groups.csv", counts), answers={"quantity": "total"})
    project.add(write("shot.csv", "region,year,killed\nN,2020,3\nS,2020,1\n"))
    population = settings(project)["populations"]["groups"]
    assert population["advice"] == {"bags": {"source": "shot"}}
    assert observed(project) == {"groups": (2, 4, 40, 4)}
