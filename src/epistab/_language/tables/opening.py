"""Opens the file that a model names, if it is an ordinary one that may hold a table."""

from __future__ import annotations

import os
import stat
from pathlib import Path

from epistab._errors import InputError, Place, warn
from epistab._language.files import TABLE_SUFFIXES
from epistab._language.tables.cells import EXPORT, WORKBOOK_SUFFIX, Sheet, read_sheets

SUFFIXES = (*TABLE_SUFFIXES, WORKBOOK_SUFFIX)

_MAX_BYTES = 2**20
_MAX_UNPACKED = 20 * 2**20
_LISTED = ", ".join(SUFFIXES)


def open_sheets(folder: Path, name: str, place: Place, most_bytes: int = _MAX_BYTES) -> list[Sheet]:
    if not name.isprintable() or not name.lower().endswith(SUFFIXES):
        raise InputError(f"a table's name must end in {_LISTED}", EXPORT, place)
    path = folder / os.path.expanduser(_on_disk(name.replace("\\", "/")))
    target = Path(os.path.realpath(path))
    if not target.name.lower().endswith(SUFFIXES):
        problem = f"{name} is a link to a file whose name does not end in {_LISTED}"
        raise InputError(problem, "Copy the table here in place of the link.", place)
    data = _bytes(target, path, place, most_bytes)
    if not target.is_relative_to(os.path.realpath(folder)):
        warn(
            f"line {place.line}: the table {str(target)!r} lies outside the model's folder. "
            "Its numbers become part of the model, and of the reports and results that you save"
        )
    try:
        return read_sheets(data, name, _MAX_UNPACKED)
    except InputError as error:
        raise InputError(error.problem, error.remedy, place) from None


def _on_disk(name: str) -> str:
    """A name that the locale cannot spell is looked for in UTF-8."""
    try:
        os.fsencode(name)
    except UnicodeEncodeError:
        return os.fsdecode(name.encode())
    return name


def _bytes(target: Path, path: Path, place: Place, most_bytes: int) -> bytes:
    """`target` is `path` with its links resolved."""
    try:
        # Opening a pipe waits for a writer, and opening a device may act on it.
        if not stat.S_ISREG(target.stat().st_mode):
            raise InputError(f"{path} is not an ordinary file", EXPORT, place)
        flags = sum(getattr(os, flag, 0) for flag in ("O_NONBLOCK", "O_BINARY", "O_NOFOLLOW"))
        with open(os.open(target, os.O_RDONLY | flags), "rb") as file:
            data = file.read(most_bytes + 1) or b""
    except OSError as error:
        remedy = "Check the path, which starts at the folder of the model file."
        raise InputError(f"{path} cannot be read: {error.strerror}", remedy, place) from None
    if len(data) > most_bytes:
        raise InputError(
            f"{path} is too large for a table", "Check that it is the right file.", place
        )
    return data
