"""The errors and the warning that users meet, and the exception for what cannot be decided."""

from __future__ import annotations

import contextlib
import difflib
import math
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from epistab._reasons import Note
from epistab._reasons.general import General

_OWN_FRAMES = ("epistab.", "contextlib")  # the locks decorate through contextlib
MAX_ERRORS = 20  # of one run; more would hide the first, and mostly mean that it is the wrong file


@dataclass(frozen=True)
class Place:
    """A spot in the user's text. Line and column count from 1."""

    source: str
    line: int
    text: str
    column: int = 1
    width: int = 1


class EpistabError(Exception):
    """Base of every error that epistab raises on purpose."""


class InputError(EpistabError, ValueError):
    """A model or an argument cannot be used as given (exit status 2)."""

    def __init__(self, problem: str, remedy: str = "", place: Place | None = None) -> None:
        super().__init__(problem, remedy, place)
        self.problem = problem
        self.remedy = remedy
        self._place = place
        self._several: tuple[InputError, ...] = ()

    @property
    def errors(self) -> tuple[InputError, ...]:
        """Each error that was found, in the order of the lines. A single error lists itself."""
        return self._several or (self,)

    @property
    def line(self) -> int | None:
        """The line of the model at fault, if there is one."""
        return self._place.line if self._place else None

    def __str__(self) -> str:
        if self._several:
            count = len(self._several)
            total = f"{count} errors were found."
            if count == MAX_ERRORS:
                total = f"Reading stopped after {count} errors."
            return "\n\n".join([*map(str, self._several), total])
        place = self._place
        if place is None:
            lines = [self.problem]
        else:
            lines = [f"{place.source}, line {place.line}: {self.problem}", *_excerpt(place)]
        return "\n".join([*lines, self.remedy] if self.remedy else lines)


class Faults:
    """Collects the errors of one input, so that the user hears of them all in one run."""

    def __init__(self) -> None:
        self._found: dict[tuple[str, Place | None], InputError] = {}
        self._lesser: list[InputError] = []

    def __bool__(self) -> bool:
        return bool(self._found)

    @property
    def places(self) -> list[Place]:
        return [place for _, place in self._found if place]

    def add(self, error: InputError) -> None:
        """Raises them all once there are too many to go on."""
        for single in error.errors:
            self._found.setdefault((single.problem, single._place), single)
        if len(self._found) >= MAX_ERRORS:
            self.raise_any()

    def add_last(self, error: InputError) -> None:
        """For what would not stop the reading by itself, and so must not head the list."""
        self._lesser.append(error)

    @contextlib.contextmanager
    def caught(self) -> Iterator[None]:
        """An InputError ends the block and is kept. The code after the block goes on."""
        try:
            yield
        except InputError as error:
            self.add(error)

    def raise_any(self) -> None:
        if self._found:
            raise self.joined() from None

    def joined(self) -> InputError:
        """One error that reads as the first, and lists them all. There must be one."""
        ordered = [*sorted(self._found.values(), key=_position), *self._lesser]
        first, *others = ordered[:MAX_ERRORS]
        if not others:
            return first
        joined = InputError(first.problem, first.remedy, first._place)
        joined._several = (first, *others)
        return joined


def _position(error: InputError) -> tuple[float, int]:
    place = error._place
    return (place.line, place.column) if place else (math.inf, 0)


class AccuracyError(EpistabError, ArithmeticError):
    """A computation could not reach its accuracy (exit status 3)."""


class EpistabWarning(UserWarning):
    """A result stands, but the user should know something about it."""


def warn(message: str) -> None:
    """An EpistabWarning that points at the user's line, however deep the call."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_OWN_FRAMES):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, EpistabWarning, stacklevel=level)


class Undecided(Exception):
    """Base of every "cannot tell". It never reaches users: a result takes over its note."""

    def __init__(self, note: Note) -> None:
        super().__init__(note)
        self.note = note


def note_of(error: InputError | AccuracyError | Undecided, remedy: bool = False) -> Note:
    """For an error that costs one part of a result, and not the rest."""
    if isinstance(error, Undecided):
        return error.note
    if isinstance(error, InputError):
        return General.UNUSABLE_INPUT(problem=error.problem, remedy=error.remedy if remedy else "")
    return General.INACCURATE(problem=str(error))


class Suggestion(str):
    """A remedy that offers a known name, and so fits however the name was given."""


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or nothing."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    close = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    return Suggestion(f"Did you mean {by_folded[close[0]]}?") if close else ""


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _excerpt(place: Place, reach: int = 100) -> list[str]:
    """The user's line, cut round the spot if it is long, with a pointer under it."""
    start = max(0, place.column - 1 - reach)
    shown = place.text[start : place.column - 1 + reach]
    # Control characters in a file must not reach the terminal.
    shown = "".join(char if char.isprintable() else " " for char in shown)
    pointer = " " * (place.column - 1 - start) + "^" * max(1, min(place.width, reach))
    return [f"    {shown}", f"    {pointer}"]
