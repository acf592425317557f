"""Model text that was written from another kind of file, and where each line came from."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from epistab._errors import InputError, Place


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

    def at_origin(self, error: InputError, source: str) -> InputError:
        """The error at the line that the user wrote."""
        if error.line is None:
            return error
        problem, origin = self.renumbered(error.problem), self.origins.get(error.line)
        remedy = self.renumbered(error.remedy)
        return InputError(problem if origin else f"{source}: {problem}", remedy, origin)

    def renumbered(self, message: str) -> str:
        def original(match: re.Match[str]) -> str:
            origin = self.origins.get(int(match[1]))
            return f"line {origin.line}" if origin else match[0]

        return re.sub(r"\bline ([0-9]{1,9})\b", original, message)


def whole_line(source: str, number: int, line: str) -> Place:
    indent = len(line) - len(line.lstrip())
    return Place(source, number, line, indent + 1, len(line.strip()))


def one_line(words: str) -> str:
    """Words from a file must not end the comment or title that holds them."""
    return " ".join("".join(x if x.isprintable() else " " for x in words).split())[:200]
