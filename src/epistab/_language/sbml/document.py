"""From XML to a libsbml document that holds nothing which would be misread."""

from __future__ import annotations

import re
from typing import Any
from xml.parsers import expat

from epistab._errors import InputError, Place, warn
from epistab._language.sbml.drawing import PACKAGES, without_drawing
from epistab._language.syntax.sizes import check_length

_MAX_DEPTH = 200  # libsbml recurses without a limit of its own
_MAX_ELEMENTS = 300_000
_MAX_IN_FORMULA = 10_000  # libsbml nests the terms of a sum, one in the next
_REPAIR = "Repair the file, or download it again."
# libsbml's codes for faults in annotations, notes and ontology terms, which change no result.
_HARMLESS = {10307, 10308, 10309, *range(10401, 10405), *range(10801, 10806)}


def library() -> Any:
    try:
        import libsbml
    except ImportError:
        raise InputError(
            "SBML needs python-libsbml, which is not installed",
            'Install it with: pip install "epistab[sbml]"',
        ) from None
    return libsbml


class Document:
    """Owns libsbml's objects: none of them may be used once this is gone."""

    def __init__(self, text: str, source: str) -> None:
        check_length(text, source)
        self._source, self._lines = source, text.split("\n")
        # The text is decoded already, so what it says of its encoding no longer holds.
        head = re.compile(r"\A[\ufeff\s]*(<\?xml\s[^>]*>)?")
        body = head.sub(lambda found: "\n" * found[0].count("\n"), text)
        body = f'<?xml version="1.0" encoding="UTF-8"?>{body}'
        try:
            self._read(body)
            drawn = (error for error in self._errors() if error.getPackage() in PACKAGES)
            fault = next((error.getLine() for error in drawn), None)
        except InputError as error:
            if (bare := without_drawing(body)) == body:
                raise
            fault = error.line
            self._read(bare)  # which refuses the faults of the model itself
        if fault is not None:
            warn(
                f"{source}: the drawing of the model (its layout or rendering) is not valid SBML "
                f"at line {max(fault, 1)}. The drawing was left out, which changes no result"
            )
        self.model = self._document.getModel()

    def _read(self, body: str) -> None:
        self._screen(body)
        self._document = library().readSBMLFromString(body)
        self._check()

    def _errors(self) -> list[Any]:
        reports = map(self._document.getError, range(self._document.getNumErrors()))
        return [report for report in reports if report.isError() or report.isFatal()]

    def place(self, line: int) -> Place:
        text = self._lines[line - 1].strip() if 0 < line <= len(self._lines) else ""
        return Place(self._source, max(line, 1), text, width=len(text))

    def _screen(self, body: str) -> None:
        """Expat reads it first, so that libsbml never sees an entity to fetch or expand."""
        parser = expat.ParserCreate(namespace_separator=" ")
        depth = count = 0
        formulas: list[int] = []  # the count at each <math> that is open

        def refuse(problem: str, remedy: str) -> None:
            raise InputError(problem, remedy, self.place(parser.CurrentLineNumber))

        def start(tag: str, attributes: dict[str, str]) -> None:
            nonlocal depth, count
            depth, count = depth + 1, count + 1
            if count > _MAX_ELEMENTS:
                refuse(f"there are more than {_MAX_ELEMENTS:,} elements", "Split the model.")
            if tag.rpartition(" ")[2] == "math":
                formulas.append(count)
            if formulas and count - formulas[0] > _MAX_IN_FORMULA:
                refuse(f"this formula has more than {_MAX_IN_FORMULA:,} elements", "Split it.")
            if depth > _MAX_DEPTH:
                refuse(f"elements are nested more than {_MAX_DEPTH} deep", "Simplify the formula.")
            if depth > 1:
                return
            if tag.rpartition(" ")[2] != "sbml":
                refuse("this is XML or HTML, but not SBML", "Download the model's SBML file.")
            if attributes.get("level") == "1":
                refuse("SBML Level 1 is not supported", "Save the model as Level 2 or 3.")
            for key, value in attributes.items():
                if key.endswith(" required") and value.strip() in ("true", "1"):
                    package = re.sub(r"(/version\d+)? required", "", key).rpartition("/")[2]
                    remedy = "Save the model as core SBML, flattened if it has submodels."
                    refuse(f"the required SBML package {package} is not supported", remedy)

        def end(tag: str) -> None:
            nonlocal depth
            depth -= 1
            if tag.rpartition(" ")[2] == "math":
                formulas.pop()

        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.StartDoctypeDeclHandler = lambda *_: refuse(
            "a DOCTYPE is not supported: it could pull in other files",
            "Remove it. SBML needs none.",
        )
        try:
            parser.Parse(body, True)
        except expat.ExpatError as error:
            problem = f"the XML is damaged: {expat.ErrorString(error.code)}"
            raise InputError(problem, _REPAIR, self.place(error.lineno)) from None

    def _check(self) -> None:
        for error in self._errors():
            if error.getPackage() in ("", "core") and error.getErrorId() not in _HARMLESS:
                detail = error.getMessage().strip().rpartition("\n")[2].strip()
                if detail.startswith("Reference:"):
                    detail = ""
                raise InputError(
                    f"this is not valid SBML: {error.getShortMessage()}",
                    f"{detail[:400]} {_REPAIR}".strip(),
                    self.place(error.getLine()),
                )
        if self._document.getModel() is None:
            raise InputError("this SBML file holds no model", _REPAIR, self.place(1))
