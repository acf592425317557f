"""The keywords `scheduler`, `client` and `checkpoint`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from epistab._errors import InputError
from epistab._output.files.destination import PathLike
from epistab._reasons import Note

if TYPE_CHECKING:
    from epistab._engine.running.cluster import Cluster
    from epistab._output.files.checkpoint import CheckpointFile


@dataclass
class Means:
    cluster: Cluster | None = None
    checkpoint: CheckpointFile | None = None

    def notes(self) -> list[Note]:
        return [note for part in (self.cluster, self.checkpoint) if part for note in part.notes()]


def means_for(
    scheduler: Any, client: Any, checkpoint: PathLike | None
) -> AbstractContextManager[Means]:
    if scheduler is None and client is None and checkpoint is None:
        return nullcontext(Means())
    return _opened(scheduler, client, checkpoint)


@contextmanager
def _opened(scheduler: Any, client: Any, checkpoint: PathLike | None) -> Iterator[Means]:
    if scheduler is not None and client is not None:
        raise InputError("scheduler and client both name a cluster", "Give one of them.")
    means = Means()
    with ExitStack() as stack:
        if checkpoint is not None:
            from epistab._output.files.checkpoint import CheckpointFile

            means.checkpoint = CheckpointFile(checkpoint)
        if scheduler is not None or client is not None:
            from epistab._engine.running.cluster import connected

            means.cluster = stack.enter_context(connected(scheduler if client is None else client))
        yield means
