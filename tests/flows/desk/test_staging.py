import shutil
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import tundracast
from flows.desk.shelf import BusyError, ChangedMeanwhileError
from flows.desk.staging import plain_name
from flows.project_folder import ProjectFolder
from tests.desks import as_file, contents, goose_counts
from tests.projects import one, replace_in_settings


def outside_the_desk(project):
    return {name: data for name, data in contents(project).items() if not name.startswith("desk/")}


def year_of(year):
    return as_file(f"geese {year}.csv", goose_counts(year).query("Year == @year"))


def test_nothing_changes_until_it_is_confirmed_and_then_just_what_was_shown(geese):
    before = outside_the_desk(geese)
    staged = geese.staging.hand_in([year_of(2024)], by="warden")
    assert outside_the_desk(geese) == before
    [change], total = staged.intake.years, goose_counts(2024).query("Year == 2024")["Count"].sum()
    assert (change["year"], change["before"], change["after"]["counted"]) == (2024, None, total)
    assert [row["added"] for row in staged.intake.rows] == [4]

    with ThreadPoolExecutor(2) as pool:  # A double click.
        clicks = [
            pool.submit(geese.staging.confirm, staged.id, staged.seen, by="board") for _ in "12"
        ]
    assert [click.result().intake for click in clicks] == [staged.intake] * 2
    assert one(geese, "SELECT sum(count) FROM observations WHERE year = 2024") == total
    noted = [(entry.by, entry.action) for entry in geese.journal.entries()[:2]]
    assert noted == [("board", "file_confirmed"), ("warden", "file_handed_in")]
    shutil.rmtree(geese.folder / "desk")
    assert geese.ingest().ok  # The project has its own copy.


def test_a_corrected_file_shows_the_year_that_it_changes_and_can_be_discarded(geese):
    before, rows = outside_the_desk(geese), goose_counts(2023)
    rows.loc[(rows["Year"] == 2020) & (rows["Site"] == "Leira"), "Count"] += 50
    staged = geese.staging.hand_in([as_file("geese.csv", rows)], by="warden")
    [change] = staged.intake.years
    assert (change["year"], change["after"]["counted"] - change["before"]["counted"]) == (2020, 50)
    for _ in "12":
        geese.staging.discard(staged.id, by="warden")
    assert outside_the_desk(geese) == before and not geese.staging.waiting()


def test_a_refusal_gives_the_row_and_the_cause_and_cannot_be_confirmed(geese):
    before, rows = outside_the_desk(geese), goose_counts(2024).query("Year == 2024")
    rows.iloc[2, -1] = -7
    staged = geese.staging.hand_in([as_file("late.csv", rows)], by="warden")
    refusal = staged.intake.refusal
    assert "late.csv" in refusal and "row 4" in refusal and "-7" in refusal
    assert str(geese.folder) not in refusal and "tundracast.draft" not in refusal
    with pytest.raises(tundracast.UsageError, match="row 4"):
        geese.staging.confirm(staged.id, staged.seen, by="warden")
    assert outside_the_desk(geese) == before


@pytest.mark.slow
def test_a_file_that_another_editor_has_overtaken_must_be_looked_at_again(geese):
    name, content = year_of(2024)
    mine = geese.staging.hand_in([(name, content)], by="warden")
    theirs = goose_counts(2024).query("Year == 2024").eval("Count = Count + 9")
    other = geese.staging.hand_in([as_file("recount.csv", theirs)], by="board")
    geese.staging.confirm(other.id, other.seen, by="board")
    with pytest.raises(ChangedMeanwhileError):
        geese.staging.confirm(mine.id, mine.seen, by="warden")
    assert (
        one(geese, "SELECT sum(count) FROM observations WHERE year = 2024") == theirs["Count"].sum()
    )
    assert geese.staging.waiting()[0].seen != mine.seen


@pytest.mark.slow
def test_a_file_can_be_read_during_a_run_and_confirmed_after_it(geese):
    with ProjectFolder(geese.folder).alone():
        staged = geese.staging.hand_in([year_of(2024)], by="warden")
        with pytest.raises(BusyError):
            geese.staging.confirm(staged.id, staged.seen, by="warden")
    assert geese.staging.confirm(staged.id, staged.seen, by="warden").confirmed_by == "warden"


def test_files_beside_the_project_count_in_the_preview(geese):
    (geese.folder / "data/geese.csv").rename(geese.folder.parent / "geese.csv")
    replace_in_settings(geese, "data/geese.csv", "../geese.csv")
    staged = geese.staging.hand_in([year_of(2024)], by="warden")
    assert [(row["population"], row["year"]) for row in staged.intake.years] == [("goose", 2024)]


def test_an_open_question_must_be_answered(tmp_path):
    project = tundracast.init(tmp_path)
    once = goose_counts(2020)
    twice = pd.concat([once, once.eval("Count = Count + 5")])
    staged = project.staging.hand_in([as_file("geese.csv", twice)], by="warden")
    [question] = [one for one in staged.intake.questions if one["answer"] is None]
    assert staged.intake.is_open and question["key"] == "repeats"
    with pytest.raises(tundracast.UsageError, match="questions"):
        project.staging.confirm(staged.id, staged.seen, by="warden")
    with pytest.raises(tundracast.UsageError, match="cannot be overruled"):
        project.staging.answer(staged.id, {}, {"encoding": "idna"}, by="warden")
    staged = project.staging.answer(staged.id, {question["id"]: "parts"}, by="warden")
    assert staged.intake.can_be_confirmed
    counted = {one["year"]: one["after"]["counted"] for one in staged.intake.years}
    assert counted == twice.groupby("Year")["Count"].sum().to_dict()


def test_an_overruled_format_names_no_code(geese):
    staged = geese.staging.hand_in([as_file("new.csv", goose_counts(2012)[:1])], by="warden")
    hints = {"format": "tests.toy:Toy"}
    assert geese.staging.answer(staged.id, {}, hints, by="warden").intake.refusal


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ("../../counts.csv", "counts.csv"),
        ("C:\\Users\\me\\Sørøya 2024.XLSX", "Sørøya 2024.XLSX"),
        ("*[ab].csv", "__ab_.csv"),
        ("..csv", "data.csv"),
        ("nul.csv", "_nul.csv"),
        ("a\0\n<b>.csv", "a___b_.csv"),
        ("æ" * 300 + ".csv", "æ" * 60 + ".csv"),
    ],
)
def test_a_name_is_no_path_or_pattern(given, kept):
    assert plain_name(given) == kept


@pytest.mark.parametrize("name", ["model.py", "tundracast.toml", "..", ""])
def test_only_tables_can_be_handed_in(name):
    with pytest.raises(tundracast.UsageError, match="Excel workbook"):
        plain_name(name)
