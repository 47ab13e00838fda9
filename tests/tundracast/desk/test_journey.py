"""Two years' work in Chromium, with the default models. The test touches no command."""

import io

import openpyxl
import pypdf
import pytest
from playwright.sync_api import expect

import tundracast
from tests.desks import as_file, goose_bags, goose_counts
from tests.flows.publish import mail_server
from tests.projects import replace_in_settings
from tundracast.desk.server import serving

pytestmark = pytest.mark.slow
PATIENCE_MS = 300_000


def menu(tab, name):
    tab.get_by_role("navigation", name="Menu").get_by_role("link", name=name).click()


def press(tab, name):
    """By keyboard."""
    with tab.expect_navigation():
        tab.get_by_role("button", name=name, exact=True).press("Enter")


def hand_in(tab, *files):
    menu(tab, "Files")
    chosen = [{"name": name, "mimeType": "text/csv", "buffer": data} for name, data in files]
    tab.get_by_label("File from the field").set_input_files(chosen)
    press(tab, "Read the file")


def run_and_approve(tab, day, inbox):
    menu(tab, "Run")
    tab.get_by_label("Date of the forecast").fill(day)
    tab.get_by_role("button", name="Start").dblclick()
    expect(tab.get_by_text("The forecast is running")).to_be_visible(timeout=PATIENCE_MS)
    menu(tab, "This year")
    tab.get_by_role("link", name="A run is under way").click()
    with tab.expect_navigation():
        tab.get_by_role("link", name="Review the report").click()
    assert mail_server.B not in inbox.addresses()
    press(tab, "Approve and mail")
    assert "Approved by ecologist" in tab.inner_text("main") and "Mailed" in tab.inner_text("main")
    [mail] = [message for address, message in inbox.received if address == mail_server.B]
    inbox.received.clear()
    return mail


def test_an_empty_project_goes_through_two_years(
    tmp_path, browser, prefect_environment, monkeypatch
):
    monkeypatch.setenv("PREFECT_API_URL", prefect_environment["PREFECT_API_URL"])
    project, server = tundracast.init(tmp_path / "geese"), mail_server.free_settings()
    # What is set up once, with the installation.
    once = f'host = "{server.host}", port = {server.port}, security = "none", sender = "a@b.no"'
    replace_in_settings(project, "title =", f"self_test = false\nmail = {{ {once} }}\ntitle =")
    tab = browser.new_page()
    tab.set_default_timeout(PATIENCE_MS)
    with mail_server.serving(server) as inbox, serving(project, 0, "127.0.0.1", None) as desk:
        tab.goto(desk.lines[-1])
        hand_in(
            tab, as_file("geese.csv", goose_counts(2023)), as_file("bags.csv", goose_bags(2022))
        )
        tab.get_by_label("Totals: all the animals").check()
        tab.get_by_label("By which day").first.fill("31.05")
        assert tab.get_by_role("button", name="Confirm and store").is_disabled()
        press(tab, "Read it with these answers")
        assert "2010–2023" in tab.inner_text("main") and project.sql("FROM observations").empty
        press(tab, "Confirm and store")

        tab.get_by_role("link", name="Settings: goose").click()
        tab.get_by_label("The count is a census").check()
        press(tab, "Save")
        whole = tab.get_by_role("group", name="The whole area")
        whole.get_by_label("Threshold").fill("2 500")
        whole.get_by_label("Target").fill("4500 - 5000")
        press(tab, "Save")
        tab.get_by_role("link", name="Mail and report").click()
        tab.get_by_label("Recipients of every report").fill(mail_server.B)
        tab.get_by_label("Approve before it is mailed").select_option("Always")
        press(tab, "Save")

        mail = run_and_approve(tab, "2023-08-01", inbox)
        advised = project.advise("goose").query("advised and unit == 'total'")["bag"].item()
        menu(tab, "Meeting")
        assert advised > 0 and f"{advised:,.0f}" in tab.inner_text(".answer")
        assert tab.inner_text(".answer") in " ".join(mail.get_body("plain").get_content().split())
        for region, bag in (("North", "310"), ("South", "290")):
            tab.get_by_label(region, exact=True).fill(bag)
        press(tab, "Show what these bags do")
        assert "600" in tab.inner_text("#try table")
        tab.get_by_label("What was decided").fill("Fewer shot at Sørøya")
        tab.get_by_label("Date of the meeting").fill("2023-08-10")
        press(tab, "Record the decision")
        [sheet] = pypdf.PdfReader(io.BytesIO(tab.pdf())).pages
        assert all(text in sheet.extract_text() for text in ("310", "290", "Sørøya", "Signature"))

        counted = goose_counts(2024).query("Year == 2024")
        hand_in(tab, as_file("geese 2024.csv", counted))
        assert f"goose 2024\t–\t{counted['Count'].sum():,}" in tab.inner_text("table").replace(
            "\n", ""
        )
        press(tab, "Confirm and store")
        run_and_approve(tab, "2024-08-01", inbox)

        menu(tab, "Look back")
        scores = tab.locator("section", has_text="How the forecasts did").inner_text()
        ranges = project.sql("""FROM forecasts JOIN observations o USING (population, year)
            WHERE unit = site AND model = 'official' AND issued = '2023-08-01' AND year = 2024""")
        within = ranges["count"].between(ranges["q05"], ranges["q95"]).sum()
        assert "1 August 2023" in scores and f"{within} of 4" in scores
        assert tab.get_by_role("link", name="Brief (PDF)").count() == 2
        with tab.expect_download() as download:
            tab.get_by_role("link", name="Counts").click()
        book = openpyxl.load_workbook(io.BytesIO(download.value.path().read_bytes()))
        assert book.active.max_row == 1 + len(goose_counts(2024))
        tab.get_by_role("link", name="Full report").first.click()
        assert "Fewer shot at Sørøya" in tab.inner_text("body")
        assert "The bag of 2023 had not been reported" in tab.inner_text("body")
    assert "# Declare each source" in (project.folder / "tundracast.toml").read_text("utf-8")
    assert [one.action for one in project.journal.entries()].count("run_started") == 2
