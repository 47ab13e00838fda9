"""Decode a text file, and tidy and compare the text in its cells."""

import codecs
import re
import unicodedata
from functools import lru_cache

from warehouse.errors import DataError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_UTF8 = re.compile("[\udc80-\udcff]+")
# What Nordic and French letters from a Mac or DOS code page, or another alphabet, become in
# Windows-1252. Guessing further would rename places silently.
_OTHER_CODE_PAGE = re.compile(
    r"\ufffd|[a-z][ŒŽŠš‘’]{2}|[a-z][ŒŽŠ‘]|[A-Za-z][¿¾¯›†‚„ƒ‡ˆ]|[¿¾¯›†®‚][a-z]"
    r"|[¡-ÿ]{4}|[¡-ª¬-¯³´¶-¹¼-¿][¡-ÿ]|[¡-ÿ][¡-ª¬-¯´¶-¸¼-¿]"
)
_READ_TWICE = re.compile("[ÂÃÄ][\x80-\xbfŒ-ƒˆ˜–-›€™]|â€[\x80-\xbfŒ-ƒˆ˜–-›™]")
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1f\x7f\u00ad\u200b\u200e\u200f\ufeff]")
_DASHES = str.maketrans(dict.fromkeys("‐‑‒–—−", "-"))


def decode(content: bytes, file: str, encoding: str | None = None) -> str:
    """Read UTF-8, UTF-16, Windows-1252 or a mix of UTF-8 and Windows-1252."""
    if content.startswith(codecs.BOM_UTF8):
        content, encoding = content[len(codecs.BOM_UTF8) :], None
    encoding = _marked_encoding(content) or encoding
    if encoding is None:
        return _decode_mixed(content, file)
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        row = content[: error.start].decode(encoding, errors="replace").count("\n") + 1
        raise DataError(
            f"{file}, row {row}: the text is not valid {encoding}. The file is damaged, or the "
            "source's `encoding` setting is wrong."
        ) from error


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # In UTF-16 without a mark, every other byte of Latin text is zero.
    start = content[:2000]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_mixed(content: bytes, file: str) -> str:
    def windows_1252(match: re.Match[str]) -> str:
        letters = match[0].encode("utf-8", "surrogateescape").decode("cp1252", errors="replace")
        before = match.string[max(match.start() - 1, 0) : match.start()]
        if _OTHER_CODE_PAGE.search(before + letters + match.string[match.end() : match.end() + 1]):
            row = len(re.findall("\r\n?|\n", match.string[: match.start()])) + 1
            raise DataError(
                f"{file}, row {row}: the text is neither UTF-8 nor Windows-1252. Save the file as "
                'UTF-8, or set the source\'s `encoding` (such as "mac_roman" or "cp850").'
            )
        return letters

    return _NOT_UTF8.sub(windows_1252, content.decode("utf-8", errors="surrogateescape"))


def tidy(cell: str) -> str:
    """Trim a cell, and undo the differences that a reader cannot see."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", _READ_TWICE.sub(_read_once, cell))
    return " ".join(_INVISIBLE.sub("", cell).split())


def _read_once(match: re.Match[str]) -> str:
    """Excel opens UTF-8 as Windows-1252, and then saves ø as Ã¸."""
    try:
        raw = b"".join(c.encode("latin-1" if c <= "\xff" else "cp1252") for c in match[0])
        return raw.decode("utf-8")
    except UnicodeError:
        return match[0]


def plain(text: str) -> str:
    """Text without case, full-width forms or typographic dashes."""
    if text.isascii():
        return text.lower()
    return unicodedata.normalize("NFKC", text).translate(_DASHES).casefold()


def name_key(name: str) -> str:
    """What the spellings of one name or code have in common: 7 is 07 and 7.0, Øst is ØST."""
    key = plain(tidy(name)).rstrip(". ")
    number = re.fullmatch(r"(-?)0*(\d+)(?:[.,]0+)?", key)
    return number[1] + number[2] if number else key


@lru_cache(maxsize=20_000)
def header_key(header: str) -> str:
    """Headers also match across punctuation, which R turns into dots."""
    return "".join(filter(str.isalnum, plain(tidy(header)).rpartition("/terms/")[2]))
