"""The layout shows the design: imports go one way, and each thing has one name and one home."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "warehouse": set(),
    "models": set(),
    "reports": set(),
    "checks": {"warehouse"},
    "flows": {"warehouse", "models", "reports", "checks"},
    "tundracast": {"warehouse", "models", "reports", "checks", "flows"},
}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in MAY_IMPORT
    for path in (ROOT / package).rglob("*.py")
}
TREES = {name: ast.parse(path.read_text("utf-8")) for name, path in MODULES.items()}


def imports(module):
    """Late imports and those for type checking count too."""
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module} has a relative import"
            for alias in node.names:
                whole = f"{node.module}.{alias.name}"
                yield whole if whole in MODULES else node.module


def package(module):
    return module.partition(".")[0]


def importers(library):
    return {module for module in MODULES if library in map(package, imports(module))}


@pytest.mark.parametrize("name", MAY_IMPORT)
def test_imports_between_packages_go_one_way(name):
    allowed = {name, *MAY_IMPORT[name]}
    wrong = [
        (module, other)
        for module in MODULES
        for other in imports(module)
        if package(module) == name and package(other) in set(MAY_IMPORT) - allowed
    ]
    assert wrong == []


def test_no_modules_import_each_other_in_a_circle():
    graph = {module: set(imports(module)) & set(MODULES) for module in MODULES}
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)


@pytest.mark.parametrize(
    ("library", "home"), [("prefect", "flows.service."), ("duckdb", "warehouse.")]
)
def test_a_library_is_used_in_one_place(library, home):
    assert importers(library)
    assert {module for module in importers(library) if not module.startswith(home)} == set()


def test_flows_and_reports_name_no_species():
    # The examples and the papers' analyses are each about one species.
    about_one = {"examples", "analyses", "analysis_figures"}
    species = re.compile(r"(?<![a-z])(fox|vole|ptarmigan|covey|bird|rodent|grouse|reindeer)", re.I)
    named = [
        (path.relative_to(ROOT).as_posix(), found[0])
        for folder in ("flows", "reports")
        for path in (ROOT / folder).rglob("*.*")
        if path.suffix != ".pyc" and path.relative_to(ROOT).parts[1] not in about_one
        if (found := species.search(path.read_text("utf-8")))
    ]
    assert named == []
