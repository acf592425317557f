"""The equations of small deviations from an equilibrium, as a linear model of their own.

Each drift, noise, jump and pulse f(x* + y, t) becomes Df(x*, t) y. All states of that model count
as infected, so its invasion exponent is the top Lyapunov exponent of the deviations.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import sympy as sp

from epistab._algebra.symbols import TIME, symbol
from epistab._errors import Undecided
from epistab._model.processes import Intervention
from epistab._model.rewriting import (
    drift_only,
    equations_only,
    parts_of,
    substituted,
    with_parts,
    with_settable_constants,
)
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._reasons import Note, joined
from epistab._reasons.stability import StabilityReason
from epistab._structure.conservation import driving_states, exact_laws
from epistab._structure.equilibria import Equilibrium
from epistab._structure.expansion import expansion
from epistab._structure.jacobian import FirstOrder, NotLinear
from epistab._structure.regimes import averaged, plain_indices
from epistab._structure.start import constant_values

Names = tuple[sp.Symbol, ...]


def deviations(scenario: Scenario, equilibrium: Equilibrium, noise: bool) -> Scenario:
    """Without `noise`, the drift alone, averaged over any regimes. Raises Undecided."""
    written = scenario.system
    state = dict(zip(written.symbols, np.nan_to_num(equilibrium.state).tolist(), strict=True))
    constants = zip(written.constant_symbols, constant_values(scenario, noise), strict=True)
    values = {x.name: np.nan_to_num(value) for x, value in constants if x not in scenario.values}
    mean = averaged(scenario)
    model = scenario if noise else mean
    driving = tuple(mean.system.symbols[index] for index in driving_states(mean.system))
    moved = tuple(name for name in driving if state[name])
    linear = _linear(model.system, driving, moved, _totals(model, mean, noise), noise)
    if isinstance(linear, Note):
        raise Undecided(linear)
    values |= {_at_rest(name).name: state[name] for name in moved}
    return with_same_values(scenario, linear, values)


def with_same_values(scenario: Scenario, system: System, more: Mapping[str, float]) -> Scenario:
    """For a system with other states. Only a regime keeps its start."""
    known = {name.name for name in system.parameter_symbols}
    known |= {f"{regime.symbol.name}(0)" for regime in system.regimes}
    changes = {**scenario.changes, **more}
    return Scenario(system, {name: value for name, value in changes.items() if name in known})


def _totals(model: Scenario, mean: Scenario, noise: bool) -> tuple[sp.Expr, ...]:
    """The sums of states that nothing changes."""
    system, expand, found = model.system, expansion(model), []
    for law in exact_laws(mean, False):
        weights = {mean.system.symbols[index]: weight for index, weight in law.items()}
        states = [state for state in system.states if state.symbol in weights]
        moves = list(zip(*(parts_of(x) if noise else (x.drift,) for x in states), strict=True))
        for pulse in system.pulses:
            moves.append(tuple(pulse.new_value(x.symbol) - x.symbol for x in states))
        shares = [weights[state.symbol] for state in states]
        if not any(expand.weighted_sum(zip(shares, move, strict=True))[0] for move in moves):
            found.append(sp.Add(*(sp.Rational(weight) * name for name, weight in weights.items())))
    return tuple(found)


def _at_rest(name: sp.Symbol) -> sp.Symbol:
    return symbol(f"@rest({name.name})")


@memoised
def _linear(
    system: System, driving: Names, moved: Names, totals: tuple[sp.Expr, ...], noise: bool
) -> System | Note:
    """`moved` are the states that are not 0 at rest. A failure is kept, as searches repeat it."""
    system = equations_only(system if noise else drift_only(system))
    rest = {name: name for name in system.symbols} | dict.fromkeys(driving, sp.S.Zero)
    rest |= {name: _at_rest(name) for name in moved}
    expand = FirstOrder(system, driving, rest=rest)
    counters = [
        system.symbols[i] for i in plain_indices(system) if system.symbols[i] not in driving
    ]
    signals = (system.at_rest(term.symbol).xreplace(rest) for term in system.convolutions)
    if any(system.at_rest(x.rate).has(*driving) for x in system.jumps) or any(
        signal.has(TIME) for signal in signals
    ):
        return StabilityReason.NO_PERIODIC_LINEARISATION()

    def first_order(expression: sp.Expr) -> sp.Expr:
        found = expand(expression)
        if found.singularity:
            raise NotLinear(*found.singularity)
        if system.at_rest(expression).has(*counters):
            raise NotLinear
        return found.linear

    try:
        states = [
            replace(with_parts(x, list(map(first_order, parts_of(x)))), real=True, initial=sp.S.One)
            for x in system.states
            if x.symbol in driving
        ]
        pulses = [
            replace(x, changes=tuple((y, first_order(new)) for y, new in x.changes if y in driving))
            for x in system.pulses
        ]
    except NotLinear as cause:
        return joined(StabilityReason.NO_PERIODIC_LINEARISATION(), cause.note)
    chains = {regime.symbol for regime in system.regimes}
    linear = replace(
        system,
        states=(
            *(replace(x, history=None, new_infections=None) for x in states),
            *(x for x in system.states if x.symbol in chains),
        ),
        delays=tuple(delay for delay in system.delays if delay.state in driving),
        convolutions=tuple(expand.convolutions),
        interventions=_acting(pulses),
        flows=(),
        demographic=False,
        centre=None,
    )
    linear = _without_totals(linear, totals, moved)
    linear = replace(linear, infected=tuple(x for x in linear.symbols if x not in chains))
    return with_settable_constants(linear, tuple(map(_at_rest, moved)))


def _without_totals(system: System, totals: tuple[sp.Expr, ...], moved: Names) -> System:
    """Deviations keep each total, so one of its states follows from the others."""
    remembered = sp.Tuple(*map(system.at_rest, system.memory_symbols)).free_symbols
    table: dict[sp.Basic, sp.Basic] = {}
    for whole in totals:
        total = sp.expand(whole.xreplace(table))
        options = [x for x in system.symbols if total.has(x) and x not in remembered]
        if options:
            # The empty classes stay, since the others do not act on them.
            gone = max(options, key=lambda name: name in moved)
            value = sp.expand(gone - total / total.coeff(gone))
            table = {x: y.xreplace({gone: value}) for x, y in table.items()} | {gone: value}
    pulses = (
        replace(x, changes=tuple(pair for pair in x.changes if pair[0] not in table))
        for x in system.pulses
    )
    states = tuple(state for state in system.states if state.symbol not in table)
    return substituted(replace(system, states=states, interventions=_acting(pulses)), table)


def _acting(pulses: Iterable[Intervention]) -> tuple[Intervention, ...]:
    return tuple(pulse for pulse in pulses if pulse.changes)
