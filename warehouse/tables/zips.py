"""Read a zip file (a Darwin Core Archive or a workbook) in memory. Nothing is unpacked to disk."""

import io
import zipfile
import zlib
from pathlib import PureWindowsPath

from warehouse import limits
from warehouse.errors import DataError

ZIP_SIGNATURE = b"PK\x03\x04"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError)


def open_zip(content: bytes, file: str) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except _DAMAGE as error:
        raise DataError(f"{file}: this is not a zip file, or it is cut short.") from error
    members = archive.infolist()
    if len(members) > limits.ARCHIVE_MEMBERS:
        raise DataError(
            f"{file}: it holds more than the limit of {limits.ARCHIVE_MEMBERS:,} files."
        )
    size = sum(member.file_size for member in members)
    if size > limits.UNPACKED_BYTES:
        raise DataError(
            f"{file}: it unpacks to {size / 1e6:,.0f} MB, and the limit is "
            f"{limits.UNPACKED_BYTES / 1e6:,.0f} MB."
        )
    for member in members:
        path = PureWindowsPath(member.filename)
        if path.anchor or ".." in path.parts:
            raise DataError(f"{file}: {member.filename!r} points outside the archive's folder.")
        # Other methods unpack without bound, whatever size the archive declares.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise DataError(f"{file}: its compression is unusual. Save it as an ordinary zip file.")
    return archive


def read_member(archive: zipfile.ZipFile, member: str, file: str) -> bytes:
    try:
        with archive.open(member) as stream:
            return stream.read(archive.getinfo(member).file_size + 1)
    except KeyError as error:
        raise DataError(f"{file}: {member} is not in the archive.") from error
    except _DAMAGE as error:
        raise DataError(f"{file}: {member} is damaged or needs a password ({error}).") from error
