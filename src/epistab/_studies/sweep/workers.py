"""Spread chunks over forked processes: the work is Python's, so threads would only take turns."""

from __future__ import annotations

import multiprocessing
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from multiprocessing.connection import Connection, wait
from time import monotonic
from typing import Any

_WORTH_FORKING = 1.0  # seconds of work left


def in_any_order(
    work: Callable[[Any], Any], chunks: Iterable[Any], workers: int
) -> Generator[Any, None, None]:
    """The results of the tasks. Closing it ends every worker at once."""
    if not (tasks := list(chunks)):
        return
    # The first task runs here, so that workers inherit the symbolic work and the compiled code.
    # Its result is held back, since a progress bar starts a thread, after which a fork is unsafe.
    start = monotonic()
    first, rest = work(tasks[0]), tasks[1:]
    if workers > 1 and _can_fork() and (monotonic() - start) * len(rest) > _WORTH_FORKING:
        yield from _forked(work, rest, min(workers, len(rest)), first)
    else:
        yield first
        yield from map(work, rest)


def _can_fork() -> bool:
    alone = threading.active_count() == 1 and not multiprocessing.current_process().daemon
    return sys.platform == "linux" and alone


def _forked(
    work: Callable[[Any], Any], tasks: Sequence[Any], workers: int, first: Any
) -> Iterator[Any]:
    context = multiprocessing.get_context("fork")
    processes, owed = [], {}
    try:
        for number in range(workers):
            reader, writer = context.Pipe(duplex=False)
            owed[reader] = list(tasks[number::workers])
            arguments = (work, owed[reader], writer, list(owed))
            process = context.Process(target=_serve, args=arguments, daemon=True)
            with warnings.catch_warnings(), writer:
                warnings.simplefilter("ignore", DeprecationWarning)  # of idle BLAS threads
                process.start()
            processes.append(process)
        yield first
        while busy := [reader for reader, left in owed.items() if left]:
            ready = wait(busy)
            for reader in (reader for reader in busy if reader in ready):
                try:
                    result = reader.recv()
                except (EOFError, OSError):  # the worker is gone, so its tasks are done here
                    result = work(owed[reader][0])
                del owed[reader][0]
                yield result
    finally:
        for process in processes:
            process.kill()
            process.join()
        for reader in owed:
            reader.close()


def _serve(
    work: Callable[[Any], Any],
    tasks: Sequence[Any],
    writer: Connection,
    readers: Sequence[Connection],
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # with the readers closed, an orphan ends quietly
    for reader in readers:
        reader.close()
    for task in tasks:
        writer.send(work(task))
