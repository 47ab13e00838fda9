"""Settings as a spreadsheet's user types them, and as they are shown to one."""

import re
from collections.abc import Callable
from datetime import date
from typing import Any

from flows.errors import UsageError
from flows.settings.mail import mailbox


class MistypedError(UsageError):
    """`kind` names what was wanted instead."""

    def __init__(self, kind: str, text: str) -> None:
        super().__init__(f"{text!r} cannot be read as {kind}.")
        self.kind = kind


def read(kind: str, text: str) -> Any:
    """None for a blank, which stands for the default."""
    if not (text := text.strip()):
        return None
    try:
        return _READERS[kind](text)
    except ValueError:
        raise MistypedError(kind, text) from None


def shown(kind: str, value: Any) -> str:
    if value is None or value is False:
        return ""
    if kind in ("addresses", "names", "days"):
        values = [value] if isinstance(value, str) else value
        return ", ".join(map(_day_first, values)) if kind == "days" else "\n".join(values)
    if kind == "day":
        return _day_first(value)
    if kind in ("number", "whole", "percent", "band", "pair"):
        scale, ends = 100 if kind == "percent" else 1, value if isinstance(value, list) else [value]
        return (" ± " if kind == "pair" else " – ").join(f"{scale * end:.10g}" for end in ends)
    return "yes" if value is True else str(value)


def _number(text: str) -> int | float:
    """With a decimal point or comma. 1,500 and 1.500 mean two things, so neither is guessed."""
    text = re.sub(r"(?<=\d)\s(?=\d{3}\b)", "", text.strip())
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
        raise MistypedError("unambiguous", text)
    if not re.fullmatch(r"\d{1,12}([.,]\d{1,12})?", text, re.ASCII):
        raise ValueError(text)
    return int(text) if text.isdigit() else float(text.replace(",", "."))


def _percent(text: str) -> float:
    number = _number(text.removesuffix("%"))
    if 0 < number < 1 and not text.endswith("%"):  # It was probably meant as a share.
        raise MistypedError("fraction", text)
    return round(number / 100, 10)


def _band(text: str) -> Any:
    ends = [_number(end) for end in re.split(r"[-–−]|\bto\b|\btil\b", text)]
    if ends[2:] or ends != sorted(ends):
        raise ValueError(text)
    return ends if ends[1:] else ends[0]


def _pair(text: str) -> list[float]:
    mean, spread = re.split(r"±|\+/?-", text)
    return [_number(mean), _number(spread)]


def _day(text: str) -> str:
    """From 15.07 or 15/7, with +1 before it for the year after, to the settings' 07-15."""
    if not (parts := re.fullmatch(r"(\+\d +)?(\d\d?)[./] ?(\d\d?)\.?", text.strip())):
        raise ValueError(text)
    return (parts[1] or "") + date(2001, int(parts[3]), int(parts[2])).strftime("%m-%d")


def _day_first(setting: str) -> str:
    return re.sub(r"(\d\d)-(\d\d)", r"\2.\1", setting)


def _address(text: str) -> str:
    mailbox(text := text.strip())
    return text


def _addresses(text: str) -> list[str]:
    """A line each, or as a mail program lists them."""
    parts = re.findall(r'(?:"[^"\n]*"|[^,;\r\n])+', text)
    return list(dict.fromkeys(_address(part) for part in parts if part.strip()))


def _line(text: str) -> str:
    if not (text := " ".join(text.split())).isprintable() or len(text) > 200:
        raise ValueError(text)
    return text


_READERS: dict[str, Callable[[str], Any]] = {
    "text": _line,
    "choice": _line,
    "switch": lambda _: True,
    "number": _number,
    "whole": int,
    "percent": _percent,
    "band": _band,
    "pair": _pair,
    "day": _day,
    "days": lambda text: sorted({_day(part) for part in re.split("[,;]", text) if part.strip()}),
    "address": _address,
    "addresses": _addresses,
    "names": lambda text: [_line(line) for line in text.splitlines() if line.strip()],
}
