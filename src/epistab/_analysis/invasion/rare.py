"""The uninfected equations without infection, and the infected ones linearised at zero."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from epistab._analysis.invasion.first_order import FirstOrder, NotLinear
from epistab._analysis.invasion.regime import Regime, equations
from epistab._analysis.invasion.result import NoExponent
from epistab._model.calculus import ito_drift
from epistab._model.graphs import components
from epistab._model.infection import infected_indices
from epistab._model.numeric import Array, numeric
from epistab._model.symbols import TIME, Root
from epistab._model.system import System, memoised
from epistab._model.terms import drift_terms

Indices = tuple[int, ...]
Powers = tuple[tuple[sp.Expr, float], ...]

DIES_OUT = "Without infection the hosts die out, so there is no population to invade."
_TIMES = np.pi ** np.linspace(-4, 8, 61)


@dataclass(frozen=True, eq=False)
class Rare:
    """`system` is in Ito's form and has all the model's states, in their order."""

    system: System
    blocks: tuple[Indices, ...]  # infected states that sustain one another
    small: Indices  # the infected, and the classes that are empty without them
    inflows: tuple[tuple[int, bool], ...]  # state, and whether it is the noise
    inflow_values: Callable[..., Array]


def rare_system(regime: Regime) -> Rare:
    scenario, system = regime.scenario, regime.scenario.system
    powers = tuple((power, scenario.value(power)) for power in _powers(system))
    vacant = tuple(bool(value == 0 or not regime.balanced) for value in regime.centre)
    rare = _build(system, powers, vacant)
    if rare.inflows:
        values = rare.inflow_values(regime.centre, [_TIMES], regime.constants)
        beside = rare.inflow_values(nudged(regime.centre, 0.1), [_TIMES], regime.constants)
        for (index, noise), here, near in zip(rare.inflows, values, beside, strict=True):
            if here.any() or near.any():
                raise NoExponent(_inflow_note(system.names[index], noise))
    return rare


def nudged(state: Array, share: float) -> Array:
    """A nearby state, in a direction that no equation is likely to ignore."""
    return state + share * np.where(state == 0, 1.0, state) / np.sqrt(np.arange(len(state)) + 2.1)


def _inflow_note(name: str, noise: bool) -> str:
    if noise:
        return (
            f"The noise of {name} does not vanish at zero infection, as when it is centred on an "
            "endemic equilibrium. It creates infection by itself, so none stays rare."
        )
    return (
        f"The drift of {name} does not vanish at zero infection, as when cases are imported, "
        "so a rare infection has no growth rate of its own."
    )


@memoised
def _powers(system: System) -> list[sp.Expr]:
    """The exponents whose values decide which terms are of first order."""
    nodes = {node for part in equations(system) for node in part.atoms(sp.Pow, Root)}
    constants = set(system.parameter_symbols)
    found = {node.args[1] for node in nodes if not node.args[0].free_symbols <= constants}
    return [
        item for item in sp.ordered(found) if item.free_symbols and item.free_symbols <= constants
    ]


@memoised
def _build(system: System, powers: Powers, vacant: tuple[bool, ...]) -> Rare:
    def expander(indices: Iterable[int]) -> FirstOrder:
        return FirstOrder(system, (system.symbols[index] for index in indices), power)

    def power(exponent: sp.Expr) -> float:
        if not exponent.is_number and exponent not in dict(powers):
            raise NotLinear
        return float(dict(powers).get(exponent, exponent))

    infected = set(infected_indices(system))
    small = _small_states(system, vacant, expander)
    if lacks_hosts(system, frozenset(small)):
        raise NoExponent(DIES_OUT)
    expand = expander(small)
    states, inflows = [], {}
    rough: dict[int, str] = {}
    for index, state in enumerate(system.states):
        parts = []
        for position, part in enumerate((state.drift, *state.noise)):
            try:
                series = expand(part)
                if series.order <= (1 if index in small else 0):
                    raise NotLinear
            except NotLinear:
                rough.setdefault(index, "noise" if position else "drift")
                parts.append(sp.S.Zero)
                continue
            parts.append(series.linear if index in small else series.constant)
            if index in infected and series.constant != 0:
                inflows[index, position] = series.constant
        states.append(replace(state, drift=parts[0], noise=tuple(parts[1:]), new_infections=None))
    linear = replace(system, states=tuple(states), convolutions=tuple(expand.convolutions))
    if needed := rough.keys() & set(upstream(linear, tuple(infected))):
        index = min(needed)
        raise NoExponent(
            f"The {rough[index]} of {system.names[index]} cannot be linearised at zero infection, "
            "as with a square root or another power below 1. A rare infection then neither grows "
            "nor fades exponentially."
        )
    pairs = zip(states, ito_drift(linear), strict=True)
    ito = tuple(replace(state, drift=drift) for state, drift in pairs)
    linear = replace(linear, states=ito, stratonovich=False)
    members = sorted(small)
    groups = [
        [members[i] for i in group] for group in components(links(linear)[np.ix_(members, members)])
    ]
    at_rest = [linear.at_rest(value) for value in inflows.values()]
    return Rare(
        linear,
        tuple(tuple(group) for group in groups if infected.intersection(group)),
        tuple(members),
        tuple((index, position > 0) for index, position in inflows),
        numeric(at_rest, system.symbols, [TIME], system.constant_symbols),
    )


def _small_states(
    system: System,
    vacant: tuple[bool, ...],
    expander: Callable[[Iterable[int]], FirstOrder],
) -> set[int]:
    """The infected, and the classes that only they fill."""
    infected, terms = set(infected_indices(system)), drift_terms(system)
    small = set(infected)

    def empties(index: int) -> bool:
        state = system.states[index]
        own = [term for term in terms if term.state == index and small.isdisjoint(term.needs)]
        if state.real or not vacant[index] or any(term.gain for term in own):
            return False
        if not any(term.state == index and term.gain for term in terms):
            return False
        # A seasonal term may be a gain at other times, which matters if these are the hosts.
        if any(term.rate.has(TIME) or term.shape.has(TIME) for term in own) and lacks_hosts(
            system, frozenset(small | {index})
        ):
            return False
        expand = expander(small | {index})
        try:
            return all(expand(part).constant == 0 for part in (state.drift, *state.noise))
        except NotLinear:
            return False

    while found := {i for i in range(len(vacant)) if i not in small and empties(i)}:
        small |= found
    return small


@memoised
def lacks_hosts(system: System, absent: frozenset[int]) -> bool:
    """Whether every contact needs an absent class. Implicit susceptibles are never absent."""
    infected = set(infected_indices(system))
    gains = [term for term in drift_terms(system) if term.state in infected and term.gain]
    hosts = [term.needs - infected for term in gains if term.needs - infected]
    implicit = any(term.needs == {term.state} for term in gains)
    return bool(hosts) and all(needs & absent for needs in hosts) and not implicit


@memoised
def links(system: System) -> np.ndarray:
    """[i, j]: the equation of state i holds state j, now or in the past."""
    held = [
        set().union(*(system.at_rest(item).free_symbols for item in _symbols_of(system, index)))
        for index in range(len(system.states))
    ]
    return np.array([[name in names for name in system.symbols] for names in held])


def _symbols_of(system: System, index: int) -> set[sp.Symbol]:
    """Taken one by one, since S(t - 1) - S would vanish at rest."""
    state = system.states[index]
    names = set().union(*(part.free_symbols for part in (state.drift, *state.noise)))
    for term in system.convolutions:
        if term.symbol in names:
            names = names.union(term.signal.free_symbols, *(v.free_symbols for _, v in term.held))
    return names


@memoised
def upstream(system: System, indices: Indices, without: Indices = ()) -> Indices:
    """These states and all that act on them, other than through `without`."""
    reached = set(indices)
    while more := set(np.flatnonzero(links(system)[list(reached)].any(axis=0)).tolist()).difference(
        reached, without
    ):
        reached |= more
    return tuple(sorted(reached))


@memoised
def restricted(system: System, kept: Indices, held: Indices = (), zero: Indices = ()) -> System:
    """The equations of `kept`, in that order, in which `held` stand still and `zero` are 0."""
    gone = {system.symbols[index] for index in zero}
    table = dict.fromkeys(gone | {d.symbol for d in system.delays if d.state in gone}, sp.S.Zero)
    terms = [
        replace(
            t,
            signal=t.signal.xreplace(table),
            held=tuple((k, v.xreplace(table)) for k, v in t.held),
        )
        for t in system.convolutions
    ]
    table |= {term.symbol: sp.S.Zero for term in terms if term.signal == 0}
    states = []
    for index in kept:
        state = system.states[index]
        parts = [
            sp.S.Zero if index in held else p.xreplace(table) for p in (state.drift, *state.noise)
        ]
        states.append(replace(state, drift=parts[0], noise=tuple(parts[1:])))
    part = replace(system, states=tuple(states), convolutions=tuple(terms), infected=())
    used = set().union(*(_symbols_of(part, index) for index in range(len(kept))))
    return replace(
        part,
        delays=tuple(delay for delay in system.delays if delay.symbol in used),
        convolutions=tuple(term for term in terms if term.symbol in used),
    )
