"""Somewhere for the libraries' caches when the account has no home, as a system service may not."""

import os
from pathlib import Path

CACHES = ".cache"


def provide(project_folder: Path) -> None:
    """Call this before PyTensor, ArviZ or matplotlib is imported. The user's own choices stand."""
    if _has_home():
        return
    folder = project_folder.resolve() / CACHES
    root = Path(os.environ.setdefault("XDG_CACHE_HOME", str(folder)))
    os.environ.setdefault("MPLCONFIGDIR", str(root / "matplotlib"))
    os.environ.setdefault("NUMBA_CACHE_DIR", str(root / "numba"))
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    if "compiledir" not in flags:
        ours = f'base_compiledir="{(root / "pytensor").as_posix()}"'
        os.environ["PYTENSOR_FLAGS"] = ",".join(filter(None, [flags, ours]))


def _has_home() -> bool:
    try:
        return Path.home().is_dir() and os.access(Path.home(), os.W_OK)
    except (OSError, RuntimeError):
        return False
