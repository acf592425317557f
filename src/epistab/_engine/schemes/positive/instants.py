"""Whether a jump or an intervention can throw a compartment below zero."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from epistab._algebra.numeric import Array, numeric
from epistab._algebra.symbols import TIME, symbol
from epistab._algebra.tolerances import RESULT_ROUNDING
from epistab._engine.events import Event, random_events, resets
from epistab._model.jumps import across_marks
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._structure.start import constant_values


def thrown_below_zero(
    scenario: Scenario, row: int, present: Array, past: Array, times: Array
) -> bool:
    """At any of these points. `past` has the delayed states, then those under the integrals."""
    function = _landings(scenario.system, row)
    if function is None:
        return False
    landings = function(present, past, [times], constant_values(scenario))
    return bool((landings < -RESULT_ROUNDING * present[row]).any())


@memoised
def _landings(system: System, row: int) -> Callable[..., Array] | None:
    past = {name: symbol(f"@past {name.name}") for name in system.symbols}
    integrals = {
        term.symbol: term.mass * term.signal.xreplace(past).xreplace(dict(term.held))
        for term in system.convolutions
    }
    events = [*random_events(system), *(Event(sp.S.One, item.changes) for item in resets(system))]
    landings = [
        (sp.sign(event.rate) * value).xreplace(integrals)
        for event in events
        for name, value in event.changes
        if name == system.symbols[row]
    ]
    if not landings:
        return None
    earlier = [*(delay.symbol for delay in system.delays), *past.values()]
    landings = across_marks(system, landings)
    return numeric(landings, system.symbols, earlier, [TIME], system.constant_symbols)
