"""Issue a small project's advice, and read it back."""

import shutil

import numpy as np

import tundracast
from flows.project_folder import ProjectFolder
from flows.publish import in_words
from tests.projects import (
    issue,
)

TODAY, YEARS = "2024-09-01", np.arange(2011, 2025)


def advised(project, settings=""):
    """The advice after adding these settings, by area, and what `advise` prints."""
    with (project.folder / "tundracast.toml").open("a", encoding="utf-8") as file:
        file.write(settings + "\n")
    [name] = ProjectFolder(project.folder).settings.populations
    assert issue(project, name, TODAY).failure is None
    text = in_words.advice_as_text(ProjectFolder(project.folder), name, None, None)
    return project.advise(name).query("advised").set_index("unit"), text


def copied(project, folder):
    return tundracast.Project(shutil.copytree(project.folder, folder / "copy"))
