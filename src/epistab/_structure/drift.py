"""The drift as a numerical function, with each delayed state taken at its present value."""

from __future__ import annotations

from collections.abc import Callable

from epistab._algebra.numeric import Array, numeric
from epistab._algebra.symbols import TIME
from epistab._model.system import System, memoised


@memoised
def undelayed_drift(system: System) -> Callable[..., Array]:
    """It takes the states, the time and the constants."""
    drifts = [system.at_rest(state.drift) for state in system.states]
    return numeric(drifts, system.symbols, [TIME], system.constant_symbols)
