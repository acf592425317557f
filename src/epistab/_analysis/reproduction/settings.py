"""The settings through which a model passes: its regimes, and the times between interventions."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from epistab._model.infection import infected_indices
from epistab._model.processes import Regime
from epistab._model.system import System, memoised


@memoised
def acting_regimes(system: System) -> tuple[Regime, ...]:
    """Those that the drift depends on."""
    drifts = [system.at_rest(state.drift) for state in system.states]
    return tuple(item for item in system.regimes if any(x.has(item.symbol) for x in drifts))


@memoised
def random_drivers(system: System) -> list[str]:
    """The noisy real states in the infected equations, such as a fluctuating contact rate."""
    drifts = [system.at_rest(system.states[index].drift) for index in infected_indices(system)]
    noisy = (x.symbol for x in system.states if x.real and any(g != 0 for g in x.noise))
    return [name.name for name in noisy if any(drift.has(name) for drift in drifts)]


@memoised
def held_in(system: System, regime: Regime, number: int) -> System:
    """The system if the chain stayed in that state for ever."""
    copies = [delay.symbol for delay in system.delays if delay.state == regime.symbol]
    table = dict.fromkeys([regime.symbol, *copies], sp.Integer(number))
    states = [
        replace(
            state,
            drift=state.drift.xreplace(table),
            new_infections=state.new_infections and state.new_infections.xreplace(table),
        )
        for state in system.states
    ]
    return replace(
        system,
        states=tuple(states),
        convolutions=tuple(
            replace(term, signal=term.signal.xreplace(table)) for term in system.convolutions
        ),
        infected=tuple(system.symbols[index] for index in infected_indices(system)),
        regimes=tuple(item for item in system.regimes if item is not regime),
    )
