"""Bring a portal's data set into a folder: all of its files, or none."""

from collections.abc import Callable, Mapping
from pathlib import Path

import httpx

from warehouse.downloads import coat, gbif
from warehouse.downloads.errors import DownloadError
from warehouse.downloads.portals import CoatDataset, GbifDataset
from warehouse.downloads.transfer import Limits, Portal
from warehouse.files import move_into_place
from warehouse.scratch import scratch_folder


def download(
    dataset: GbifDataset | CoatDataset, folder: Path, limits: Limits | None = None
) -> list[Path]:
    """The files in name order. A new version takes the names of the old, so it supersedes them."""
    limits = limits or Limits()
    title = f"GBIF {dataset.key}" if isinstance(dataset, GbifDataset) else f"COAT {dataset.name}"
    try:
        with httpx.Client(
            timeout=limits.silence_seconds, headers={"User-Agent": "tundracast"}
        ) as client:
            if isinstance(dataset, GbifDataset):
                portal = Portal(client, dataset.api_url, None, limits)
                return _store(portal, gbif.locate(dataset, portal), gbif.check, folder)
            portal = Portal(client, dataset.api_url, coat.key_for(dataset), limits)
            return _store(portal, coat.locate(dataset, portal), coat.check, folder)
    except DownloadError as error:
        raise type(error)(f"{title}: {error}") from None
    except OSError as error:
        raise DownloadError(f"{title}: could not be saved in {folder}: {error}") from None


def _store(
    portal: Portal, files: Mapping[str, httpx.URL], check: Callable[[Path], None], folder: Path
) -> list[Path]:
    with scratch_folder(folder, ".partial-") as staging:
        for name, url in files.items():
            with (staging / name).open("wb") as file:
                portal.save(url, file)
            check(staging / name)
        return [move_into_place(staging / name, folder / name) for name in sorted(files)]
