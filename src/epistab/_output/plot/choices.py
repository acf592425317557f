"""The choices that every `plot` offers, checked before anything is drawn."""

from __future__ import annotations

import numbers
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from epistab._errors import InputError, did_you_mean
from epistab._model.members import abridged, family_name
from epistab._output.files.destination import PLOT_SUFFIXES, PathLike, check_destination

PRINT_DPI = 300
_SMALLEST, _LARGEST = 1, 50  # inches
_LEAST_DPI, _MOST_DPI = 30, 2400
_MOST_PIXELS = 2e8  # an image of 800 MB
_COMMA = re.compile(r",(?![^\[(]*[\])])")


@dataclass(frozen=True)
class Choices:
    axes: tuple[Axes, ...] = ()  # the user's own; none for a new figure
    states: tuple[str, ...] | None = None  # as typed; `chosen_names` looks them up
    label: str | None = None
    log: str = ""  # holds "x", "y", both or neither
    title: str | None = None
    size: tuple[float, float] | None = None
    dpi: float = PRINT_DPI


DEFAULTS = Choices()


def checked_choices(
    path: PathLike | None = None,
    *,
    ax: Any = None,
    states: str | Iterable[str] | None = None,
    label: object = None,
    log: str | bool | None = None,
    title: object = None,
    size: str | Sequence[float] | None = None,
    dpi: float | None = None,
) -> Choices:
    """Takes each choice as Python or the command line gives it."""
    if isinstance(path, Axes):
        raise InputError("the first argument of plot is a file's name", "Write plot(ax=ax).")
    if path is not None:
        check_destination(path, PLOT_SUFFIXES)
    if ax is not None and size is not None:
        raise InputError(
            "size cannot be given with ax, since your own figure is never resized",
            "Set the size where you make the figure, as in plt.subplots(figsize=(3.4, 2.6)).",
        )
    choices = Choices(
        axes=_axes(ax),
        states=None if states is None else listed_names(states),
        label=None if label is None else str(label),
        log=_log(log),
        title=None if title is None else str(title),
        size=None if size is None else _size(size),
        dpi=PRINT_DPI if dpi is None else _dpi(dpi),
    )
    if choices.size and np.prod(choices.size) * choices.dpi**2 > _MOST_PIXELS:
        raise InputError("this size and dpi make too large an image", "Lower one of them.")
    return choices


def listed_names(given: str | Iterable[str]) -> tuple[str, ...]:
    """From a list, or from one text with commas."""
    parts = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not all(isinstance(part, str) for part in parts):
        raise InputError(f"states are chosen by name, not as {given!r}", "Write, for example, S,I.")
    names = (name.replace(" ", "") for part in parts for name in split_at_commas(str(part)))
    if not (found := tuple(filter(None, names))):
        raise InputError("no state is named to draw", "Name one or more, such as S,I.")
    return found


def split_at_commas(text: str) -> list[str]:
    """But not at those in C[1,2] or in min(1, 2)."""
    return _COMMA.split(text)


def chosen_names(wanted: Iterable[str], known: Sequence[str]) -> list[str]:
    """The known names in the order wanted. The name of a family stands for all its members."""
    chosen: list[str] = []
    for name in wanted:
        found = [it for it in known if _folded(name) in (_folded(it), _folded(family_name(it)))]
        if not found:
            nearest = did_you_mean(name, [*known, *map(family_name, known)])
            remedy = f"{nearest} You can draw {abridged(known)}.".strip()
            raise InputError(f"there is no {name} to draw", remedy)
        chosen += found
    return list(dict.fromkeys(chosen))


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name)


def _axes(ax: Any) -> tuple[Axes, ...]:
    if ax is None:
        return ()
    axes = tuple(np.ravel(np.array(ax, dtype=object)))
    if not axes or not all(isinstance(it, Axes) for it in axes):
        raise InputError(
            f"ax must be Matplotlib axes or a list of them, not {type(ax).__name__}",
            "Make them with figure, ax = plt.subplots().",
        )
    return axes


def _log(log: object) -> str:
    if log is None or isinstance(log, bool | np.bool_):
        return "y" if log else ""
    if not isinstance(log, str) or log.lower() not in ("x", "y", "xy", "yx"):
        raise InputError(f"log cannot be {log!r}", "Name the axes with a log scale: x, y or xy.")
    return log.lower()


def _size(size: Any) -> tuple[float, float]:
    remedy = f"Give the width and height in inches, from {_SMALLEST} to {_LARGEST}, as in 3.4x2.6."
    try:
        width, height = map(float, re.split("[xX×,]", size) if isinstance(size, str) else size)
    except (TypeError, ValueError):
        raise InputError(f"the size cannot be {size!r}", remedy) from None
    if not all(_SMALLEST <= side <= _LARGEST for side in (width, height)):
        raise InputError(f"a figure cannot be {width:g} by {height:g} inches", remedy)
    return width, height


def _dpi(dpi: object) -> float:
    if not (isinstance(dpi, numbers.Real) and _LEAST_DPI <= float(dpi) <= _MOST_DPI):
        raise InputError(
            f"dpi cannot be {dpi!r}",
            f"Give the dots per inch, from {_LEAST_DPI} to {_MOST_DPI}. Journals ask for 300 or "
            "600.",
        )
    return float(dpi)
