"""Quick checks that the manual has not drifted from the product. walk_manual.py runs it whole."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest
from typer.main import get_command

from tests.walk_manual import PAGES, ROOT, blocks, commands
from tundracast.cli import app
from tundracast.commands.analyse import analyses


def parse(group, words):
    """Raises on an unknown command or option, a missing argument, or a value of the wrong type."""
    context = group.make_context("tundracast", words.copy())
    name, *rest = words[2:] if words[0] == "-C" else words
    if name == "analyse":
        return parse(get_command(analyses(Path())), rest)
    return group.commands[name].make_context(name, rest, parent=context).command.name


@pytest.mark.parametrize("line", [line for page in PAGES for line in commands(page)])
def test_a_documented_command_is_understood(line):
    words = shlex.split(line)[1:]
    assert parse(get_command(app), words) in words


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", page.read_text("utf-8"), re.MULTILINE)
    return {"", *(re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings)}


@pytest.mark.parametrize("page", [ROOT / "README.md", *PAGES], ids=lambda page: page.name)
def test_links_lead_somewhere_and_settings_are_toml(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), anchor
    for block in blocks(page, "toml"):
        assert tomllib.loads(block)
