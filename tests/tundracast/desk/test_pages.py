import io
import re
import shutil
import string
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from importlib.resources import files

import openpyxl
import pytest

import tundracast
from tests.desks import Person, desk_of, goose_project, hidden, text_of
from tests.projects import replace_in_settings
from tundracast.desk.visit import CATALOGUE, PATIENCE_SECONDS

PATHS = ["/", "/files", "/settings", "/settings/goose", "/run", "/review", "/meeting", "/archive"]


def paths(desk):
    return [*PATHS, "/meeting/goose/minutes", f"/files/{desk.staged.id}"]


def test_every_phrase_is_in_both_languages_with_the_same_blanks():
    for key, phrase in CATALOGUE.items():
        en, nb = ({part[1] for part in string.Formatter().parse(phrase[n])} for n in ("en", "nb"))
        assert en - {None} == nb - {None}, key
    for template in (files("tundracast.desk") / "templates").iterdir():
        named = set(re.findall(r"""words\[["'](\w+)["']\]""", template.read_text("utf-8")))
        assert named - set(CATALOGUE) <= {"simulated_label"}, template.name


@pytest.mark.parametrize("language", ["en", "nb"])
def test_on_a_phone_text_stays_text_fields_have_labels_and_nothing_is_fetched(
    desk, browser, language
):
    tab, troubles = browser.new_page(viewport={"width": 360, "height": 740}), []
    tab.on("request", lambda one: one.url.startswith(desk.address) or troubles.append(one.url))
    tab.on("console", lambda message: troubles.append(message.text))
    tab.on("pageerror", troubles.append)
    tab.goto(desk.project.users.add("warden", "editor"))
    tab.goto(f"{desk.address}/?lang={language}")
    for path in paths(desk):
        tab.goto(desk.address + path)
        assert tab.get_attribute("html", "lang") == language
        assert desk.markup in tab.inner_text("header") and not tab.locator("img").count(), path
        assert tab.evaluate("document.documentElement.scrollWidth") <= 360, path
        unnamed = tab.locator("input:not([type=hidden]), select, textarea").evaluate_all(
            "all => all.filter(one => !one.labels.length && !one.ariaLabel).map(one => one.name)"
        )
        assert not unnamed, path
    assert not troubles


def test_the_first_page_says_what_waits(desk):
    page = desk.viewer.reads("/")
    assert "The report of 1 September 2023 waits for approval" in page
    assert "is not confirmed yet" in page and "has been due since" in page
    assert "2024 (geese): nothing has come" in page and "Simulated data" in page


def test_the_desk_only_lays_out_the_reports_words(desk):
    advice = desk.project.advice_words("goose", "nb")
    page = text_of(desk.viewer.get("/meeting/goose?done=", headers={"Accept-Language": "nb-NO"}))
    assert all(" ".join(line.split()) in page for line in (advice.answer, *advice.sentences))
    [kept] = desk.project.revisions()
    for part in ("page", "brief"):
        assert desk.viewer.get(f"/archive/2023-09-01/1/{part}").content == kept[part].read_bytes()


def test_a_table_for_excel_keeps_a_decision_as_text_and_says_that_it_is_simulated(desk):
    book = openpyxl.load_workbook(
        io.BytesIO(desk.viewer.get("/archive/tables/decisions.xlsx").content)
    )
    row = {head.value: cell for head, cell in zip(book.active[1], book.active[2], strict=True)}
    assert (row["decision"].value, row["decision"].data_type) == (f"={desk.markup}", "s")
    assert row["simulated"].value is True
    for link in re.findall(r'href="(/archive/tables/.*?)"', desk.viewer.get("/archive").text):
        assert openpyxl.load_workbook(io.BytesIO(desk.viewer.get(link).content)).active["A1"].value


def test_a_form_that_clashes_comes_back_as_typed_and_can_then_be_sent(desk):
    path, name = "/settings/goose", '["populations", "goose", "thresholds", "total"]'
    seen = hidden(desk.editor.get(f"{path}?done=").text)
    form = seen | {key.replace("seen:", "value:"): text for key, text in seen.items()}
    assert "Saved." in desk.editor.submit("/settings", form | {f"value:{name}": "2000"}).text
    late = desk.editor.submit("/settings", form | {f"value:{name}": "2500"})
    assert late.status_code == 422 and "just changed this to: 2000" in late.text
    assert 'value="2500"' in late.text
    again = desk.editor.submit("/settings", form | hidden(late.text) | {f"value:{name}": "2500"})
    assert "Saved." in again.text and "2000 → 2500" in desk.viewer.reads("/archive")
    assert "have changed since the last report" in desk.viewer.reads("/review")


@contextmanager
def written_to_from_elsewhere(project):
    writing = """import sys, pathlib, datetime
from warehouse import database, meeting
with database.connect(pathlib.Path(sys.argv[1])) as connection:
    meeting.record_decision(connection, "goose", datetime.date(2023, 9, 4), None, "From elsewhere")
    print(flush=True)
    input()"""
    command = [sys.executable, "-c", writing, project.folder / "tundracast.duckdb"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        yield
        writer.communicate(b"\n")


def test_a_new_populations_page_waits_for_figures_that_have_it(tmp_path):
    project = goose_project(tmp_path)
    with desk_of(project), Person(project.users.add("the board")) as viewer:
        viewer.reads("/settings/goose")
        with ThreadPoolExecutor() as pool, written_to_from_elsewhere(project):
            replace_in_settings(project, "populations.goose", "populations.brent")
            reply = pool.submit(viewer.get, "/settings/brent")
            assert not wait([reply], 2 * PATIENCE_SECONDS).done
    assert "The count is a census" in text_of(reply.result())


def test_pages_answer_while_another_program_writes_and_say_that_they_may_be_outdated(desk):
    desk.viewer.reads("/archive")
    with written_to_from_elsewhere(desk.project):
        during = desk.viewer.get("/archive")
    assert during.status_code == 200 and "may be out of date" in during.text
    after = desk.viewer.reads("/archive")
    assert "From elsewhere" in after and "may be out of date" not in after


def test_a_mistake_in_the_settings_file_is_explained_until_it_is_mended(desk):
    path = desk.project.folder / "tundracast.toml"
    good = path.read_bytes()
    try:
        path.write_bytes(b"colour = 1\n" + good)
        reply = desk.viewer.get("/?done=")
    finally:
        path.write_bytes(good)
    assert reply.status_code == 409 and "colour: there is no such setting" in reply.text
    assert "Where the year stands" in desk.viewer.reads("/")


def test_a_doubt_is_accepted_and_a_draft_approved_once_however_often_it_is_clicked(desk, tmp_path):
    project = tundracast.Project(shutil.copytree(desk.project.folder, tmp_path / "copy"))
    with desk_of(project), Person(project.users.add("warden", "editor")) as warden:
        page = warden.get("/review?lang=nb")
        assert "rad 15" in text_of(page) and "tundracast accept" not in page.text
        [file] = set(re.findall(r'href="(/files/in-use/\d+)"', page.text))
        assert warden.get(file).content == (project.folder / "data/geese.csv").read_bytes()
        doubt = {"doubt": project.doubts()[0]["doubt_id"]}
        for path in ("/review/accept", "/review/2023-09-01/1/approve"):
            with ThreadPoolExecutor(2) as pool:
                clicks = pool.map(warden.submit, [path] * 2, [doubt] * 2)
            assert [click.status_code for click in clicks] == [200, 200]
        assert "Godkjent av warden" in warden.reads("/review")
        withdrawal = {"decision_id": desk.decision}
        assert "trukket tilbake" in warden.submit("/meeting/goose/withdraw", withdrawal).text
    assert project.sql("FROM doubts WHERE serious")["accepted_by"].tolist() == ["warden"]
    assert project.decisions()[0]["withdrawn_by"] == "warden"
    assert len(list((project.folder / "outbox").glob("*.eml"))) == 1
    actions = [(one.by, one.action) for one in project.journal.entries()[:3]]
    assert actions == [("warden", one) for one in ("withdrawn", "approved", "doubt_accepted")]
