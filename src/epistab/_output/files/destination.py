"""Files are checked before the work starts, and appear whole or not at all."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from epistab._errors import InputError

DATA_SUFFIXES = (".csv", ".nc")
PLOT_SUFFIXES = (".png", ".pdf", ".svg", ".eps", ".tif", ".tiff")

PathLike = str | os.PathLike[str]


def check_destination(path: PathLike, suffixes: Collection[str]) -> None:
    """Raise now what writing would raise later, by writing an empty draft."""
    with _draft(path, suffixes) as (draft, _):
        draft.touch()


@contextmanager
def replacing(path: PathLike, suffixes: Collection[str]) -> Iterator[Path]:
    """Give a draft to write, with the suffix in lower case, then move it into place."""
    with _draft(path, suffixes) as (draft, target):
        yield draft
        with draft.open("r+b") as file:  # or a power cut could leave the name without the data
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)


@contextmanager
def _draft(path: PathLike, suffixes: Collection[str]) -> Iterator[tuple[Path, Path]]:
    given = Path(path)
    suffix = given.suffix.lower()
    if suffix not in suffixes:
        *others, last = suffixes
        raise InputError(
            f"the name {str(given)!r} does not say which format to write",
            f"End it in {', '.join(others)}{' or ' * bool(others)}{last}.",
        )
    try:
        target = Path(os.path.realpath(os.path.expanduser(given)))  # write through links
        _check_target(given, target)
        # A folder beside the target keeps the move on one file system, and the draft in it gets
        # the user's usual permissions.
        with tempfile.TemporaryDirectory(prefix=".epistab-", dir=target.parent) as folder:
            yield Path(folder, target.stem + suffix), target
    except OSError as error:
        raise InputError(
            f"cannot write {given}: {error.strerror or error}", "Choose another name or folder."
        ) from error


def _check_target(given: Path, target: Path) -> None:
    if not target.parent.is_dir():
        raise InputError(
            f"cannot write {given}: there is no folder {target.parent}", "Create it first."
        )
    if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
        raise InputError(
            f"cannot write {given}: it is read-only, or not an ordinary file",
            "Choose another name.",
        )
