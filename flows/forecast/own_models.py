"""Models of the user's own: their source, so that an edit is noticed, and loading them afresh."""

import ast
import importlib.util
import sys
from contextlib import suppress
from importlib.machinery import PathFinder
from pathlib import Path
from pkgutil import resolve_name

from flows.provenance import digest
from models.family import Model

OUR_PACKAGES = ("checks", "flows", "models", "reports", "tundracast", "warehouse")
_loaded: dict[str, str] = {}


def source_digest(model_path: str) -> str:
    """Of the model's module and what it imports from beside it. Nothing is run to find them."""
    return digest([file.read_bytes() for file in _files(model_path).values()])


def load(model_path: str) -> Model:
    """A process can outlive an edit of the model, so its modules are read again if they changed."""
    importlib.invalidate_caches()
    files = _files(model_path)
    sources = {name: digest(file.read_bytes()) for name, file in files.items()}
    if any(_loaded.setdefault(name, source) != source for name, source in sources.items()):
        _loaded.update(dict.fromkeys(files, "half loaded"))  # Until no import has failed.
        for name, file in reversed(files.items()):
            # Cached bytecode would hide an edit that keeps the size and the second.
            Path(importlib.util.cache_from_source(str(file))).unlink(missing_ok=True)
            if name in sys.modules:
                importlib.reload(sys.modules[name])
        _loaded.update(sources)
    return resolve_name(model_path)


def _files(model_path: str) -> dict[str, Path]:
    """Each module before those that it imports."""
    module = model_path.partition(":")[0]
    top = module.partition(".")[0]
    spec = None if top in OUR_PACKAGES else PathFinder.find_spec(top)
    place = spec and next(iter(spec.submodule_search_locations or [spec.origin or ""]))
    if not place:
        return {}
    root, files, waiting = Path(place).parent, {}, [module]
    # Among installed libraries, only the model's own package is the user's.
    only = top if root.name in ("site-packages", "dist-packages") else None
    while waiting:
        name = waiting.pop(0)
        stem, package = root.joinpath(*name.split(".")), name.partition(".")[0]
        found = [
            f for f in (stem.with_name(f"{stem.name}.py"), stem / "__init__.py") if f.is_file()
        ]
        if found and name not in files and package not in OUR_PACKAGES and only in (None, package):
            files[name] = found[0]
            waiting += _imports(found[0], name)
    return files


def _parsed(source: bytes) -> ast.Module:
    """Python 3.11 can raise SystemError when another thread parses at the same moment."""
    for _ in range(10):
        with suppress(SystemError):
            return ast.parse(source)
    return ast.parse(source)


def _imports(file: Path, module: str) -> list[str]:
    try:
        tree = _parsed(file.read_bytes())
    except (SyntaxError, ValueError):
        return []  # The fit reports it.
    package = module.split(".") if file.stem == "__init__" else module.split(".")[:-1]
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            parents = package[: len(package) - node.level + 1] if node.level else []
            base = [*parents, *filter(None, [node.module])]
            names += [".".join(base), *(".".join([*base, alias.name]) for alias in node.names)]
    return [name for name in names if name]
