"""Daily weather that comes as one file for each station and variable, told apart by its name."""

import re
from collections.abc import Sequence
from itertools import takewhile
from pathlib import PurePosixPath

from warehouse.formats.parts import values_in_name
from warehouse.recognition.headers import read_header
from warehouse.recognition.recognise import possible_formats
from warehouse.recognition.sheets import PLACES, Sheet


def is_series(sheet: Sheet) -> bool:
    is_placed = sheet.first(*PLACES, "variable") or sheet.column("sourceId")
    return not sheet.name and not is_placed and possible_formats(sheet)[0] == ["weather"]


def name_pattern(sheets: Sequence[Sheet]) -> str | None:
    """The setting `file_name`: "" if they are of one place, and None if no pattern fits them."""
    names = [PurePosixPath(sheet.raw.name).name for sheet in sheets]
    masked = [list(map(_masked, re.split(r"([\W_])", name))) for name in names]
    if len(set(map(tuple, masked))) == 1:
        return "" if len(set(names)) == len(names) else None
    start = _shared_start(masked)
    end = _shared_start([words[len(start) :][::-1] for words in masked])[::-1]
    pattern = "".join([*start, "{place}", *end])
    for name, words in zip(names, masked, strict=True):
        place = "".join(words[len(start) : len(words) - len(end)])
        if values_in_name(pattern, name) != {"place": place}:
            return None
    return pattern


def _shared_start(names: list[list[str]]) -> list[str]:
    alike = takewhile(lambda words: len(set(words)) == 1, zip(*names, strict=False))
    return [words[0] for words in alike]


def _masked(word: str) -> str:
    """A word for the variable, or a year, does not name a place."""
    is_variable = {"temperature", "precipitation"} & set(read_header(word).meanings)
    return "*" if is_variable or re.fullmatch(r"(19|20)\d\d", word) else word
