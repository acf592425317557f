"""`analyze` and its result."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any

from epistab._analysis.stability import Effort
from epistab._analysis.summary import Summary
from epistab._api.display import Displayed
from epistab._api.model import Model, scenario_of
from epistab._engine.request import check_seed
from epistab._errors import InputError
from epistab._output.analysis.result import analysis_document, analysis_text
from epistab._studies.cross_checks import checked_summary


class Analysis(Displayed):
    """What `analyze` found. Print it for tables, or call `to_dict` for the numbers."""

    __slots__ = ("_summary",)

    def __init__(self, summary: Summary, /) -> None:
        self._summary = summary

    def __repr__(self) -> str:
        return analysis_text(self._summary)

    def to_dict(self) -> dict[str, Any]:
        """What `epistab analyze --json` prints."""
        return analysis_document(self._summary)


def analyze(
    model: Model, *, seed: int | None = None, width: float = 0.01, certificates: bool = True
) -> Analysis:
    """Find R0, the equilibria, each kind of local stability, invasion and positivity.

    An exponent that has to be simulated uses `seed` (0 by default), and gets a 99% interval no
    wider than `width`. `certificates=False` skips the search for Lyapunov functions.
    """
    check_seed(seed)
    if not (isinstance(width, Real) and 0 < float(width) < math.inf):
        raise InputError(f"width cannot be {width!r}", "Give a number above 0, such as 0.002.")
    effort = Effort(int(seed or 0), float(width), bool(certificates))
    return Analysis(checked_summary(scenario_of(model), effort))
