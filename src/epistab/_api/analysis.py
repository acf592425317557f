"""`analyze` and its result."""

from __future__ import annotations

from numbers import Integral
from typing import Any

from epistab._analysis.summary import Summary, summarise
from epistab._api.model import Model, scenario_of
from epistab._errors import InputError
from epistab._output.analysis import analysis_document, analysis_text


class Analysis:
    """What `analyze` found. Print it for tables, or call `to_dict` for the numbers."""

    __slots__ = ("_summary",)

    def __init__(self, summary: Summary, /) -> None:
        self._summary = summary

    def __repr__(self) -> str:
        return analysis_text(self._summary)

    def to_dict(self) -> dict[str, Any]:
        """What `epistab analyze --json` prints."""
        return analysis_document(self._summary)


def analyze(model: Model, *, seed: int | None = None) -> Analysis:
    """Find the reproduction number and the non-negative equilibria.

    Neither depends on `seed`, which is taken so that all calls on a model can be given one.
    """
    if seed is not None and not (isinstance(seed, Integral) and seed >= 0):
        raise InputError(f"the seed cannot be {seed!r}", "Give a whole number of 0 or more.")
    return Analysis(summarise(scenario_of(model)))
