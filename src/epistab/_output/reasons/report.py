"""The sentences that concern the parts of a report."""

from __future__ import annotations

from epistab._output.reasons.wording import Sentences
from epistab._reasons.report import ReportReason

_SPAN = "The span of {until:g} was chosen because "

SENTENCES: Sentences = {
    # A part that is not there
    ReportReason.PART_MISSING: "{part}: {why}",
    ReportReason.PART_REFUSED: lambda line: (
        f"This could not be done (line {line})." if line else "This could not be done."
    ),
    ReportReason.PROOFS_LEFT_OUT: "The proofs were left out, as asked.",
    ReportReason.CLAIMS_LEFT_OUT: "The claims were left out on request.",
    ReportReason.NO_ROOTS_TO_DRAW: "No equilibrium has a known root, so none is drawn.",
    # The time span of the simulation
    ReportReason.SPAN_UNTIL_SETTLED: (
        _SPAN + "by then the solution without noise has all but stopped moving."
    ),
    ReportReason.SPAN_SHOWS_OSCILLATIONS: (
        _SPAN + "it shows several oscillations of the solution without noise."
    ),
    ReportReason.SPAN_BEFORE_BLOW_UP: (
        _SPAN + "later the solution without noise blows up or is lost."
    ),
    ReportReason.SPAN_OF_DATA: _SPAN + "the model's data end there.",
    ReportReason.SPAN_LONGEST_TRIED: (
        _SPAN + "it is the longest tried, and the solution without noise is still moving."
    ),
}
