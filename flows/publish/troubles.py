"""Tells a lasting trouble from a new one, so that it is not announced every morning."""

import re

from flows.provenance import digest

# Dates, clock times, measured figures and process numbers change while the trouble stays the same.
_PASSING = re.compile(r"\d{4}-\d\d-\d\d|\d\d:\d\d(:\d\d)?|\d+\.\d+|\b(ESS|PID) \d+")


def identity(problem: str) -> str:
    return digest(_PASSING.sub("", problem))
