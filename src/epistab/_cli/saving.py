"""The files of a command with --out and --plot."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol, cast

from epistab._cli.streams import Result, show_result
from epistab._errors import EpistabError
from epistab._output.files.destination import DATA_SUFFIXES, PLOT_SUFFIXES, check_destination


class Plottable(Result, Protocol):
    @property
    def plot(self) -> Callable[..., object]: ...


class Saveable(Protocol):
    def save(self, path: str) -> None: ...


def check_destinations(out: str | None, plot: str | None) -> None:
    for path, suffixes in ((out, DATA_SUFFIXES), (plot, PLOT_SUFFIXES)):
        if path is not None:
            check_destination(path, suffixes)


def save_and_show(
    result: Plottable, out: str | None, plot: str | None, as_json: bool, **choices: Any
) -> None:
    """`choices` are those of `plot_choices`."""
    with shown_after(result, as_json):
        if out is not None:
            cast(Saveable, result).save(out)
        if plot is not None:
            result.plot(plot, **choices)


@contextmanager
def shown_after(result: Result, as_json: bool) -> Iterator[None]:
    """A closed pipe must not cost the files, nor a full disk the printed result."""
    try:
        yield
    except EpistabError:
        show_result(result, as_json)
        raise
    show_result(result, as_json)
