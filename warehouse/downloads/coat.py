"""Which files make up a data set on the COAT portal, which runs CKAN."""

import os
import re
from pathlib import Path
from urllib.parse import urlsplit

import httpx
from pydantic import BaseModel, ValidationError

from warehouse.downloads.errors import DownloadError
from warehouse.downloads.portals import CoatDataset
from warehouse.downloads.transfer import Portal, web_address

EMBARGO = "#resource-under-embargo"
NOT_DATA = re.compile(r"(?<![a-z])(coordinates?|aux|readme)(?![a-z])", re.IGNORECASE)
WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)
LOOPBACK = ("localhost", "127.0.0.1", "::1")


class _Resource(BaseModel):
    name: str
    url: str | None = None


class _Package(BaseModel):
    name: str
    resources: list[_Resource] = []


class _Found(BaseModel):
    results: list[_Package]


class _Reply(BaseModel):
    result: _Found


def key_for(dataset: CoatDataset) -> str | None:
    key = os.environ.get(dataset.key_env, "").strip()
    if not re.fullmatch(r"[ -~]*", key):
        raise DownloadError(f"{dataset.key_env} holds characters that no key has; set it again.")
    address = urlsplit(dataset.api_url)
    if key and address.scheme != "https" and address.hostname not in LOOPBACK:
        raise DownloadError("The key would travel unencrypted; api_url must start with https://.")
    return key or None


def locate(dataset: CoatDataset, portal: Portal) -> dict[str, httpx.URL]:
    package = _package(dataset, portal)
    resources = [one for one in package.resources if not NOT_DATA.search(one.name)]
    if not resources:
        raise DownloadError(f"{package.name} holds no data files.")
    # Taking only the open files would make the closed years look as if nobody had surveyed them.
    if closed := [_file_name(one.name) for one in resources if EMBARGO in (one.url or "")]:
        raise DownloadError(
            f"{package.name} has files under embargo: {', '.join(closed)}. Put a key with access "
            f"in the environment variable {dataset.key_env}, or pin an earlier `version`."
        )
    files = {_file_name(one.name): web_address(one.url) for one in resources}
    if len({name.lower() for name in files}) < len(resources):
        raise DownloadError(f"{package.name} has two files of the same name.")
    return files


def check(path: Path) -> None:
    with path.open("rb") as file:
        start = file.read(512).removeprefix(b"\xef\xbb\xbf").lstrip().lower()
    if start.startswith((b"<!doctype html", b"<html")):
        raise DownloadError(f"A web page came in place of {path.name}. The key may have expired.")


def _package(dataset: CoatDataset, portal: Portal) -> _Package:
    query = {"q": f"name:{dataset.name}_v*", "rows": "1000", "include_private": "true"}
    try:
        found = _Reply.model_validate(portal.ask("action/package_search", query)).result.results
    except ValidationError:
        raise DownloadError("The reply is not a CKAN search result. Check api_url.") from None
    pattern = re.compile(rf"{re.escape(dataset.name)}_v([0-9]+)")
    versions = {int(match[1]): one for one in found if (match := pattern.fullmatch(one.name))}
    if not versions:
        raise DownloadError(
            "The portal has no data set of that name. A private one shows only to a key with "
            f"access, in the environment variable {dataset.key_env}."
        )
    version = dataset.version or max(versions)
    if version not in versions:
        offered = ", ".join(map(str, sorted(versions)))
        raise DownloadError(f"There is no version {version}; the portal has {offered}.")
    return versions[version]


def _file_name(given: str) -> str:
    """A plain name with no folder in it, and the same in every version of the data set."""
    name = re.sub(r"_v\d+(?=[_.]|$)", "", given)
    name = re.sub(r"[^\w.-]+", "_", name)[-100:].strip("._")
    return f"file_{name}" if not name or WINDOWS_DEVICE.match(name) else name
