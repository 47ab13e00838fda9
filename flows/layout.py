"""What lies where in a project folder."""

from pathlib import Path

from flows.errors import UsageError
from warehouse.database import WAREHOUSE_FILE

SETTINGS_FILE = "tundracast.toml"
REPORTS = "reports"
OUTBOX = "outbox"
ANALYSES = "analyses"
DOWNLOADS = "downloads"
DESK = "desk"
LOCK_FILE = ".lock"


def project_path(folder: Path | str) -> Path:
    path = Path(folder).resolve()
    if not (path / SETTINGS_FILE).is_file():
        raise UsageError(
            f"{path} has no {SETTINGS_FILE}. Name a project folder with -C, "
            "or start one with `tundracast init DIR`."
        )
    return path


def warehouse_path(folder: Path) -> Path:
    return folder / WAREHOUSE_FILE
