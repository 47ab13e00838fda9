"""Ready settings for public data sets, and starting a project from them."""

import shutil
import tomllib
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

import tomlkit

from flows.errors import UsageError
from flows.examples import simulated
from flows.ingest.storing import read_files
from flows.known_data import KnownData, Tables
from flows.layout import SETTINGS_FILE
from flows.settings.population import unknown
from flows.settings.project import Settings
from models.inputs import Inputs
from warehouse.files import write_atomically

EXAMPLES = ("finnmark", "victoria", "brittany", "goose", "bison", "lynx", "flyway", "svalbard")
DATA = "data/"
# An example does without these sources where the data folder lacks their files.
OPTIONAL = {"brittany": ("surveys", "spotlight")}


def template(*names: str) -> str:
    """Settings text from the files of this folder."""
    return "\n".join((Path(__file__).parent / f"{name}.toml").read_text("utf-8") for name in names)


def settings_text(example: str, without: tuple[str, ...] = ()) -> str:
    if example not in EXAMPLES:
        raise UsageError(unknown(example, EXAMPLES, "an example"))
    text = template("service", f"{example}.populations", f"{example}.sources")
    settings: Any = tomlkit.parse(text)
    settings["title"] = example.title()
    for source in without:
        del settings["sources"][source]
        for name, population in list(settings["populations"].items()):
            if source in population["sources"]:
                population["sources"].remove(source)
            if not population["sources"]:
                del settings["populations"][name]
    return tomlkit.dumps(settings)


def start_project(folder: Path, example: str | None, data: Path | None) -> None:
    """Write the settings last, so that an interrupted start can be repeated."""
    if (folder / SETTINGS_FILE).exists() or folder.is_file():
        raise UsageError(f"{folder} already holds a project or is a file. Choose another folder.")
    if data and not example:
        raise UsageError("--data goes with --example.")
    text = template("service", "blank")
    if example:
        text = settings_text(example, _lacking(example, data))
    if example in simulated.FILES:
        for name, rows in simulated.FILES[example]().items():
            write_atomically(folder / DATA / f"{name}.csv", rows.to_csv(index=False).encode())
    elif example:
        for name, file in _data_files(example, data).items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            if (folder / name).resolve() != file.resolve():
                shutil.copyfile(file, folder / name)
    write_atomically(folder / SETTINGS_FILE, text.encode())


def _data_files(example: str, data: Path | None) -> dict[str, Path]:
    files: dict[str, Path] = {}
    missing = []
    for source in _settings(example, _lacking(example, data)).sources.values():
        for pattern in source.files:
            found = sorted(data.glob(pattern.removeprefix(DATA))) if data else []
            files |= {f"{DATA}{f.relative_to(data or '').as_posix()}": f for f in found}
            missing += [] if found else [f"  {pattern.removeprefix(DATA)}  ({source.credit})"]
    if missing:
        lead = (
            f"{data} lacks these files" if data else "Give --data PATH, a folder with these files"
        )
        raise UsageError("\n".join([f"{lead}:", *missing]))
    return files


def _lacking(example: str, data: Path | None) -> tuple[str, ...]:
    sources = _settings(example).sources
    return tuple(
        name
        for name in OPTIONAL.get(example, ())
        if not (data and (data / sources[name].files[0].removeprefix(DATA)).exists())
    )


@cache
def _settings(example: str, without: tuple[str, ...] = ()) -> Settings:
    return Settings.model_validate(tomllib.loads(settings_text(example, without)))


@cache
def load_source(example: str, source: str, data: Path) -> Tables:
    """An example's records, read straight from a data folder with no warehouse."""
    settings = _settings(example).sources[source]
    paths = [f for glob in settings.files for f in sorted(Path(data).glob(glob.removeprefix(DATA)))]
    stations = load_source(example, settings.stations, data) if settings.stations else {}
    return read_files(settings, paths, stations.get("stations"))


def load_inputs(example: str, population: str, data: Path, as_of: date | None = None) -> Inputs:
    return load_data(example, data).inputs(population, as_of)


def load_data(example: str, data: Path) -> KnownData:
    settings = _settings(example, _lacking(example, Path(data)))
    return KnownData(settings, lambda source: load_source(example, source, data))
