"""The options --scheduler and --checkpoint."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from typer import Option

from epistab._cli.streams import tell
from epistab._errors import InputError

Scheduler = Annotated[
    str | None,
    Option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address."),
]
CheckpointName = Annotated[
    str | None,
    Option("--checkpoint", metavar="FILE", help="Save the work here, and resume from it."),
]


@contextmanager
def keeping_until_done(checkpoint: str | None, *outputs: str | None) -> Iterator[None]:
    """Remove the checkpoint once the block has written every output."""
    if checkpoint is None:
        yield
        return
    path = _resolved(checkpoint)
    if path in (_resolved(name) for name in outputs if name is not None):
        raise InputError(
            f"{checkpoint} cannot be both the checkpoint and an output", "Give each its own name."
        )
    try:
        yield
    except KeyboardInterrupt:
        if path.is_file():
            tell(f"Stopped. The same command resumes from {checkpoint}.")
        raise
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        tell(f"warning: cannot remove {checkpoint}: {error.strerror}")


def _resolved(name: str) -> Path:
    return Path(os.path.realpath(os.path.expanduser(name)))
