"""The words of the record: corrections, drafts and the index."""

import tomllib
from importlib.resources import files

from reports.wording import Language, Words

PHRASES = tomllib.loads((files("reports") / "record.toml").read_text("utf-8"))


def words_in(language: Language) -> Words:
    return Words(language, PHRASES)
