from types import SimpleNamespace

import pytest

from flows.outcome import Outcome
from flows.project_folder import ProjectFolder
from flows.publish import publishing
from tests.desks import Person, as_file, desk_of, goose_counts, goose_project
from tests.projects import issue, replace_in_settings

MARKUP = "<img src=x onerror=alert(1)>{{ 7*7 }}"
MORE = f"""label = "Goose {MARKUP}"
models = []

[mail]
approval = "always"
recipients = {{ "*" = "board@example.org" }}
"""


@pytest.fixture(scope="package")
def desk(tmp_path_factory):
    """A draft with a doubt, a decision and a waiting file, with markup wherever text goes."""
    counts = goose_counts(2023)
    counts.loc[13, "Count"] *= 10
    project = goose_project(tmp_path_factory.mktemp("desk"), MORE, counts)
    replace_in_settings(project, 'title = "Tundracast"', f'title = "{MARKUP}"')
    as_of = issue(project, "goose", "2023-09-01").as_of
    publishing.publish(ProjectFolder(project.folder), as_of, {}, [], Outcome(), always=True)
    decision = project.decide("goose", f"={MARKUP}", on="2023-09-03", by=MARKUP)
    rows = goose_counts(2024).query("Year == 2024").replace("Leira", MARKUP)
    staged = project.staging.hand_in([as_file(f"{MARKUP}.csv", rows)], by=MARKUP)
    with (
        desk_of(project) as address,
        Person(project.users.add(MARKUP, "editor")) as editor,
        Person(project.users.add("the board")) as viewer,
    ):
        yield SimpleNamespace(**locals(), markup=MARKUP)
