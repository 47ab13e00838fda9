"""Which files make up a data set on the COAT portal, which runs CKAN."""

import logging
import os
import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from pathlib import Path
from urllib.parse import urlsplit

import httpx
from pydantic import BaseModel, ValidationError

from warehouse.downloads.errors import DownloadError
from warehouse.downloads.portals import CoatDataset
from warehouse.downloads.transfer import Portal, web_address

log = logging.getLogger("tundracast")
EMBARGO = "#resource-under-embargo"
NOT_DATA = re.compile(r"(?<![a-z])(coordinate|aux|readme|metadata|pdf|docx?)s?(?![a-z])")
WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)
LOOPBACK = ("localhost", "127.0.0.1", "::1")


class _Resource(BaseModel):
    name: str
    url: str | None = None


class _Package(BaseModel):
    name: str
    private: bool = False
    resources: list[_Resource] = []


class _Found(BaseModel):
    results: list[_Package]


class _Reply(BaseModel):
    result: _Found


class _Shown(BaseModel):
    result: _Package


def key_for(dataset: CoatDataset) -> str | None:
    key = os.environ.get(dataset.key_env, "").strip()
    if not re.fullmatch(r"[ -~]*", key):
        raise DownloadError(f"{dataset.key_env} holds characters that no key has; set it again.")
    address = urlsplit(dataset.api_url)
    if key and address.scheme != "https" and address.hostname not in LOOPBACK:
        raise DownloadError("The key would travel unencrypted; api_url must start with https://.")
    return key or None


def locate(dataset: CoatDataset, portal: Portal) -> dict[str, httpx.URL]:
    package = _as_shown_to_us(_package(dataset, portal), portal)
    if package.private:
        log.warning("COAT %s is private: it is not published, and may change", package.name)
    resources = _chosen(dataset, package)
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
    """A search shows only the highest version that matches, so a pinned one is asked for by name.

    A new version is private while it is being prepared. It is taken only if it is pinned, or if
    none is published.
    """
    if dataset.version:
        pinned = _versions(dataset, portal, str(dataset.version), private_too=True)
        if dataset.version in pinned:
            return pinned[dataset.version]
    versions = _versions(dataset, portal, "*", private_too=False)
    versions = versions or _versions(dataset, portal, "*", private_too=True)
    hint = (
        "A private one shows only to a key with access, in the environment variable "
        f"{dataset.key_env}."
    )
    if not versions:
        raise DownloadError(f"The portal has no data set of that name. {hint}")
    if dataset.version:
        raise DownloadError(
            f"There is no version {dataset.version}; the portal has {max(versions)} as its "
            f"latest. {hint}"
        )
    return versions[max(versions)]


def _as_shown_to_us(found: _Package, portal: Portal) -> _Package:
    """A search gives the files' addresses as they were indexed: under embargo, whoever asks."""
    try:
        return _Shown.model_validate(portal.ask("action/package_show", {"id": found.name})).result
    except ValidationError:
        raise DownloadError("The reply is not a CKAN data set. Check api_url.") from None


def _versions(
    dataset: CoatDataset, portal: Portal, version: str, private_too: bool
) -> dict[int, _Package]:
    query = {
        "q": f"name:{dataset.name}_v{version}",
        "rows": "1000",
        "include_private": str(private_too).lower(),
    }
    try:
        found = _Reply.model_validate(portal.ask("action/package_search", query)).result.results
    except ValidationError:
        raise DownloadError("The reply is not a CKAN search result. Check api_url.") from None
    pattern = re.compile(rf"{re.escape(dataset.name)}_v([0-9]+)")
    shown = [one for one in found if private_too or not one.private]
    return {int(match[1]): one for one in shown if (match := pattern.fullmatch(one.name))}


def _chosen(dataset: CoatDataset, package: _Package) -> list[_Resource]:
    names = [one.name for one in package.resources]
    taken: set[str] = set()
    for pattern in dataset.files or ["*"]:
        matching = {name for name in names if _matches(name, pattern, dataset.name)}
        if not matching:
            like = f" like {pattern!r}" if dataset.files else ""
            raise DownloadError(
                f"{package.name} holds no data files{like}. It has {_kinds(names)}."
            )
        taken |= matching
    log.info("COAT %s: taking %s", package.name, _kinds(taken))
    if skipped := set(names) - taken:
        log.info("COAT %s: skipping %s", package.name, _kinds(skipped))
    if not dataset.files and len(kinds := sorted(set(map(_kind, taken)))) > 1:
        log.warning(
            "COAT %s has files of several names. If they differ in layout, choose among them in "
            'the source\'s coat table, as in files = ["%s"]',
            package.name,
            kinds[0],
        )
    return [one for one in package.resources if one.name in taken]


def _matches(name: str, pattern: str, dataset_name: str) -> bool:
    """A word such as `metadata` marks a side file, unless the pattern or the data set has it."""
    name, pattern = name.lower(), pattern.lower()
    asked_for = NOT_DATA.findall(f"{pattern} {dataset_name}")
    fits = fnmatchcase(name, pattern) or fnmatchcase(_file_name(name), pattern)
    return fits and set(NOT_DATA.findall(name)) <= set(asked_for)


def _kind(name: str) -> str:
    """A pattern for this file and those of the other years."""
    return re.sub(r"\d+([_-]\d+)*", "*", _file_name(name))


def _kinds(names: Iterable[str]) -> str:
    return ", ".join(sorted(set(map(_kind, names)))) or "no files"


def _file_name(given: str) -> str:
    """A plain name with no folder in it, and the same in every version of the data set."""
    name = re.sub(r"_v\d+(?=[_.]|$)", "", given)
    name = re.sub(r"[^\w.-]+", "_", name)[-100:].strip("._")
    return f"file_{name}" if not name or WINDOWS_DEVICE.match(name) else name
