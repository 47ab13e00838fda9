"""Where GBIF says that a data set's Darwin Core Archive is."""

import zipfile
from pathlib import Path

import httpx

from warehouse.downloads.errors import DownloadError
from warehouse.downloads.portals import GbifDataset
from warehouse.downloads.transfer import Portal, web_address

FILE_NAME = "dwca.zip"


def locate(dataset: GbifDataset, portal: Portal) -> dict[str, httpx.URL]:
    endpoints = portal.ask(f"dataset/{dataset.key}/endpoint")
    if not isinstance(endpoints, list) or not all(isinstance(one, dict) for one in endpoints):
        raise DownloadError("The reply is not a list of endpoints. Check api_url.")
    archives = [one.get("url") for one in endpoints if one.get("type") == "DWC_ARCHIVE"]
    if not archives:
        raise DownloadError("It is not published as a Darwin Core Archive.")
    url = web_address(archives[0])
    if dataset.version is None:
        return {FILE_NAME: url}
    # Only GBIF's publishing toolkit keeps versions. Another host would ignore the request for one.
    if "r" not in url.params:
        raise DownloadError("Its publisher offers only the latest archive; remove `version`.")
    return {FILE_NAME: url.copy_set_param("v", dataset.version)}


def check(path: Path) -> None:
    if not zipfile.is_zipfile(path):
        raise DownloadError("The publisher sent something that is not a whole zip archive.")
