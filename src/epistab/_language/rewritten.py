"""Model text that was written from another kind of file, and where each line came from."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from epistab._errors import Faults, InputError, Place

FROM_SBML = "# Converted from SBML. Species are amounts, not concentrations."
FROM_XPPAUT = "# Converted from an XPPAUT file."
FROM_PAPER = "# The system "
_MARKS = {".xml": FROM_SBML, ".ode": FROM_XPPAUT, ".tex": FROM_PAPER, ".md": FROM_PAPER}


@dataclass
class Rewritten:
    lines: list[str] = field(default_factory=list)
    origins: dict[int, Place] = field(default_factory=dict)  # by the number of the line

    @property
    def text(self) -> str:
        return "\n".join([*self.lines, ""])

    def add(self, line: str, origin: Place | None = None) -> None:
        self.lines.append(line)
        if origin:
            self.origins[len(self.lines)] = origin

    def section(self, heading: str, lines: list[tuple[str, Place | None]]) -> None:
        if lines:
            self.lines += ["", f"# {heading}"]
        for line, origin in lines:
            self.add(line, origin)

    def at_origin(self, found: InputError, source: str) -> InputError:
        """The errors at the lines that the user wrote."""

        def moved(error: InputError) -> InputError:
            if error._place is None:
                return error
            problem, remedy = map(self.renumbered, (error.problem, error.remedy))
            origin = self.origins.get(error._place.line)
            if origin is None:
                return InputError(f"{source}: {problem}", remedy)
            return InputError(problem, remedy, _within(origin, error._place))

        return each_changed(found, moved)

    def renumbered(self, message: str) -> str:
        def original(match: re.Match[str]) -> str:
            origin = self.origins.get(int(match[1]))
            return f"line {origin.line}" if origin else match[0]

        return re.sub(r"\bline ([0-9]{1,9})\b", original, message)


def name_for_places(text: str, source: str) -> str:
    """After loading, an error counts the lines of the model text, and not those of the file."""
    mark = _MARKS.get(os.path.splitext(source)[1].lower())
    return f"{source} as converted to model text" if mark and mark in text else source


def each_changed(found: InputError, change: Callable[[InputError], InputError]) -> InputError:
    faults = Faults()
    try:
        for error in found.errors:
            faults.add(change(error))
        faults.raise_any()
    except InputError as changed:
        found = changed
    return found


def _within(origin: Place, place: Place) -> Place:
    """The same spot, if the line was copied unchanged, and otherwise the whole line."""
    shift = origin.text.find(place.text)
    return origin if shift < 0 else replace(origin, column=place.column + shift, width=place.width)


def whole_line(source: str, number: int, line: str) -> Place:
    indent = len(line) - len(line.lstrip())
    return Place(source, number, line, indent + 1, len(line.strip()))


def one_line(words: str) -> str:
    """Words from a file must not end the comment or title that holds them."""
    return " ".join("".join(x if x.isprintable() else " " for x in words).split())[:200]
