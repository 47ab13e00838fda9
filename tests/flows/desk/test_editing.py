import re
import tomllib
from concurrent.futures import ThreadPoolExecutor

import pytest

from flows.desk import typed
from flows.desk.editing import RefusedSettingsError, with_value
from flows.desk.managed import value_at
from flows.examples import EXAMPLES, settings_text, template
from flows.project_folder import ProjectFolder
from tests.projects import replace_in_settings

GOOSE = ("populations", "goose")
ADVICE = (*GOOSE, "advice")


@pytest.fixture
def hunted(geese):
    geese.management.change({(*GOOSE, "options", "census"): "yes"}, by="ecologist")
    return geese


def settings(project):
    return ProjectFolder(project.folder).settings


def comments(text):
    return sorted(re.findall(r"(?:^|\s)(# .*)", text, re.MULTILINE))


def faults(project, texts, seen=None):
    before = (project.folder / "tundracast.toml").read_bytes()
    with pytest.raises(RefusedSettingsError) as refusal:
        project.management.change(texts, seen, by="warden")
    assert (project.folder / "tundracast.toml").read_bytes() == before
    return refusal.value.faults


def test_what_is_typed_becomes_the_rule_and_comments_stay(hunted):
    before = (hunted.folder / "tundracast.toml").read_text("utf-8")
    texts = {
        (*GOOSE, "thresholds", "total"): "2 000",
        (*GOOSE, "issue_dates"): "15.7, 1.9.",
        (*ADVICE, "target"): "3000 - 4000",
        (*ADVICE, "greatest_share"): "12,5 %",
        (*ADVICE, "areas", ""): 'The "fjord"',
        (*ADVICE, "areas", "", "sites"): "Leira\r\n",
        ("mail", "recipients", "*"): "a@example.org; The board <b@example.org>",
    }
    seen = {one.key: one.text for one in hunted.management.form().settings}
    for _ in "12":  # A double click.
        hunted.management.change(texts, seen, by="warden")
    goose, mail = settings(hunted).populations["goose"], settings(hunted).mail
    assert (goose.threshold("total"), goose.issue_dates) == (2000, ["07-15", "09-01"])
    assert (goose.advice.target, goose.advice.greatest_share) == ((3000, 4000), 0.125)
    assert goose.advice.areas['The "fjord"'].sites == ["Leira"]
    assert (mail.addresses(), mail.approval) == ({"a@example.org", "b@example.org"}, "doubts")
    assert comments((hunted.folder / "tundracast.toml").read_text("utf-8")) == comments(before)
    entry, earlier = hunted.journal.entries()[:2]
    assert (entry.by, earlier.by) == ("warden", "ecologist") and "– → 12.5" in entry.detail

    hunted.management.change({(*ADVICE, "areas", 'The "fjord"', "sites"): ""}, by="warden")
    assert not settings(hunted).populations["goose"].advice.areas


def test_a_totals_threshold_keeps_its_meaning_when_a_region_gets_one(hunted):
    replace_in_settings(hunted, "[populations.goose]", "[populations.goose]\nthresholds = 2000")
    hunted.management.change({(*GOOSE, "thresholds", "North"): "700"}, by="warden")
    goose = settings(hunted).populations["goose"]
    assert [goose.threshold(unit) for unit in ("total", "North", "South")] == [2000, 700, None]


def test_two_editors_keep_each_others_changes_and_hear_of_a_clash(hunted):
    seen = {one.key: one.text for one in hunted.management.form().settings}
    north, south = ((*GOOSE, "thresholds", region) for region in ("North", "South"))
    with ThreadPoolExecutor(2) as pool:
        forms = [seen | {north: "700"}, seen | {south: "900"}]
        list(pool.map(lambda form: hunted.management.change(form, seen, by="warden"), forms))
    assert settings(hunted).populations["goose"].thresholds == {"North": 700, "South": 900}
    assert faults(hunted, seen | {north: "650"}, seen) == {north: ("changed_meanwhile", "700")}


def test_one_mistake_refuses_the_whole_form(hunted):
    title, share = {("title",): "Geese"}, (*ADVICE, "greatest_share")
    assert faults(hunted, title | {share: "150"}) == {share: ("size", "")}
    area = {(*ADVICE, "areas", ""): "Fjord", (*ADVICE, "areas", "", "sites"): "Lira"}
    assert "Did you mean 'Leira'" in faults(hunted, title | area)[()][1]


@pytest.mark.parametrize(
    "key",
    [
        (*GOOSE, "own_models", "mine"),
        ("sources", "geese", "files"),
        ("mail", "host"),
        ("mail", "ca_file"),
        ("compute", "dask_scheduler"),
    ],
)
def test_no_code_file_or_server_can_be_named(geese, key):
    assert faults(geese, {key: "tests.toy:REGRESSION"})[key][0] == "not_managed"


@pytest.mark.parametrize("example", [*EXAMPLES, "demo"])
def test_any_example_takes_any_edit_and_loses_no_comment(example):
    text = original = template("demo") if example == "demo" else settings_text(example)
    name = next(iter(tomllib.loads(text)["populations"]))
    own = ("populations", name)
    edits = [
        ((*own, "thresholds"), {"*": 5, "A b": 2.5}),
        ((*own, "thresholds", "A b"), None),
        ((*own, "advice", "areas", "A b", "habitat_km2"), 40),
        ((*own, "advice", "areas", "C", "target"), [1, 2]),
        ((*own, "advice", "added_risk"), 0.1),
        ((*own, "options", "census"), True),
        (("mail", "recipients", "*"), ["a@example.org"]),
        (("mail", "operator"), "b@example.org"),
        (("language",), "nb"),
    ]
    for key, value in [*edits, *((key, None) for key, _ in edits)]:
        text = with_value(text, key, value)
        assert value_at(tomllib.loads(text), key) == value
        assert comments(text) == comments(original)


def test_a_comment_stays_with_the_table_that_it_is_about():
    text = "[a]\nx = 1  # of x\n\n# About b.\n[b]\ny = 2\n"
    assert with_value(text, ("a", "z"), 3) == text.replace("x\n\n", "x\nz = 3\n\n")
    assert "# About b.\n[b]" in with_value(text, ("a", "advice", "z"), 3)
    assert with_value(text, ("a", "x"), 5) == text.replace("x = 1", "x = 5")


@pytest.mark.parametrize(
    ("kind", "text", "wanted"),
    [
        ("number", "1,500", "unambiguous"),
        ("number", "12.000", "unambiguous"),
        ("number", "nan", "number"),
        ("number", "-1", "number"),
        ("percent", "0.15", "fraction"),
        ("band", "4000-3000", "band"),
        ("days", "07.15", "days"),
        ("addresses", "a@example.org\nBcc: b@example.org", "addresses"),
    ],
)
def test_what_could_be_misread_is_refused(kind, text, wanted):
    with pytest.raises(typed.MistypedError) as error:
        typed.read(kind, text)
    assert error.value.kind == wanted
