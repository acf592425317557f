"""The uninfected equations without infection, and the infected ones linearised at zero.

With x infected and y uninfected, each drift, noise, jump and pulse f(x, y) becomes f(0, y) in the
equations of y, and its first-order part Df(0, y) x in those of x.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from epistab._algebra.graphs import components
from epistab._algebra.numeric import Array, numeric
from epistab._algebra.sharing import all_symbols, parts_of_kind
from epistab._algebra.symbols import TIME, Density, Root
from epistab._analysis.infection_free.failures import NoExponent
from epistab._analysis.infection_free.regime import FreeRegime
from epistab._model.calculus import plain_ito
from epistab._model.jumps import across_marks
from epistab._model.processes import Jump
from epistab._model.rewriting import (
    equation_parts,
    equations_only,
    parts_of,
    substituted,
    with_parts,
)
from epistab._model.system import System, memoised
from epistab._reasons import Note, joined
from epistab._reasons.cycles import CycleReason
from epistab._reasons.invasion import InvasionReason
from epistab._reasons.linearisation import LinearReason
from epistab._structure.infection import infected_indices
from epistab._structure.jacobian import FirstOrder, NotLinear
from epistab._structure.terms import drift_terms, terms_by_state

Indices = tuple[int, ...]
Powers = tuple[tuple[sp.Expr, float], ...]

_CREATES_INFECTION = {
    "drift": InvasionReason.DRIFT_CREATES_INFECTION,
    "noise": InvasionReason.NOISE_CREATES_INFECTION,
    "jump": InvasionReason.JUMPS_CREATE_INFECTION,
    "pulse": CycleReason.PULSES_CREATE_INFECTION,
}
_TIMES = np.pi ** np.linspace(-4, 8, 61)


@dataclass(frozen=True, eq=False)
class Rare:
    """`system` is in Ito's form, with plain jumps, and has the model's states in their order."""

    system: System
    blocks: tuple[Indices, ...]  # infected states that sustain one another
    small: Indices  # the infected, and the classes that are empty without them
    inflows: tuple[tuple[int, str], ...]  # state, and the kind of term
    inflow_values: Callable[..., Array]


def rare_system(regime: FreeRegime) -> Rare:
    system = regime.scenario.system
    vacant = tuple(bool(value == 0 or not regime.balanced) for value in regime.centre)
    rare = _built(system, powers_of(system, regime), vacant)
    if not isinstance(rare, Rare):
        raise NoExponent(rare)
    if rare.inflows:
        values = rare.inflow_values(regime.centre, [_TIMES], regime.constants)
        beside = rare.inflow_values(nudged(regime.centre, 0.1), [_TIMES], regime.constants)
        for (index, kind), here, near in zip(rare.inflows, values, beside, strict=True):
            if kind == "drift" and here.max() < 0:
                cause = LinearReason.DISCONTINUITY()
                note = InvasionReason.NOT_LINEAR_WHEN_RARE(part=kind, name=system.names[index])
                raise NoExponent(joined(note, cause))
            if here.any() or near.any():
                raise NoExponent(_CREATES_INFECTION[kind](name=system.names[index]))
    return rare


def nudged(state: Array, share: float) -> Array:
    """A nearby state, in a direction that no equation is likely to ignore."""
    return state + share * np.where(state == 0, 1.0, state) / np.sqrt(np.arange(len(state)) + 2.1)


def powers_of(system: System, regime: FreeRegime) -> Powers:
    return tuple((power, regime.scenario.value(power)) for power in _powers(system))


def power_reader(powers: Powers) -> Callable[[sp.Expr], float]:
    """What `FirstOrder` needs to tell the value of an exponent."""

    def power(exponent: sp.Expr) -> float:
        value = exponent.xreplace({known: sp.Float(x) for known, x in powers})
        if not (value.is_number and value.is_real):
            raise NotLinear
        return float(value)

    return power


@memoised
def _powers(system: System) -> list[sp.Expr]:
    """The exponents and densities' shapes whose values decide which terms are of first order."""
    parts = [*equation_parts(system), *(new for x in system.pulses for _, new in x.changes)]
    nodes = {node for part in parts for node in parts_of_kind(part, sp.Pow, Root, Density)}
    constants = set(system.parameter_symbols)
    found = {node.args[1] for node in nodes if not node.args[0].free_symbols <= constants}
    return [
        item for item in sp.ordered(found) if item.free_symbols and item.free_symbols <= constants
    ]


@memoised
def _built(system: System, powers: Powers, vacant: tuple[bool, ...]) -> Rare | Note:
    """A failure is kept too, since a search meets it again at every value."""
    try:
        return _build(system, powers, vacant)
    except NoExponent as failure:
        return failure.note


def _build(system: System, powers: Powers, vacant: tuple[bool, ...]) -> Rare:
    def expander(indices: Iterable[int]) -> FirstOrder:
        return FirstOrder(
            system, (system.symbols[index] for index in indices), power_reader(powers)
        )

    infected = set(infected_indices(system))
    small = _small_states(system, vacant, expander)
    if lacks_hosts(system, frozenset(small)):
        raise NoExponent(InvasionReason.HOSTS_DIE_OUT())
    expand = expander(small)
    inflows: list[tuple[int, str, sp.Expr]] = []
    rough: dict[int, str] = {}

    def when_rare(index: int, kind: str, part: sp.Expr) -> sp.Expr:
        if part is sp.S.Zero:
            return part
        try:
            series = expand(part)
            if series.order <= (1 if index in small else 0):
                raise NotLinear
        except NotLinear:
            rough.setdefault(index, kind)
            return sp.S.Zero
        if index in infected and series.constant != 0:
            inflows.append((index, kind, series.constant))
        return series.linear if index in small else series.constant

    states, pulses = [], []
    kinds = ["drift", *["noise"] * len(system.noises), *["jump"] * len(system.jumps)]
    for index, state in enumerate(system.states):
        parts = [when_rare(index, *pair) for pair in zip(kinds, parts_of(state), strict=False)]
        states.append(replace(with_parts(state, parts), new_infections=None))
    for pulse in system.pulses:
        changes = (
            (x, when_rare(system.symbols.index(x), "pulse", new)) for x, new in pulse.changes
        )
        pulses.append(replace(pulse, changes=tuple((x, new) for x, new in changes if new != x)))
    jumps = tuple(replace(jump, rate=_rate_without(expand, jump)) for jump in system.jumps)
    linear = replace(
        system,
        states=tuple(states),
        convolutions=tuple(expand.convolutions),
        jumps=jumps,
        interventions=tuple(pulse for pulse in pulses if pulse.changes),
    )
    if needed := rough.keys() & set(upstream(linear, tuple(infected))):
        index = min(needed)
        if system.demographic and rough[index] == "noise":
            raise NoExponent(InvasionReason.DEMOGRAPHIC_NOISE_WHEN_RARE())
        raise NoExponent(
            InvasionReason.NOT_LINEAR_WHEN_RARE(part=rough[index], name=system.names[index])
        )
    linear = plain_ito(linear)
    members = sorted(small)
    groups = [
        [members[i] for i in group] for group in components(links(linear)[np.ix_(members, members)])
    ]
    at_rest = [
        linear.at_rest(sp.Add(*map(abs, across_marks(system, [value])))) for _, _, value in inflows
    ]
    return Rare(
        linear,
        tuple(tuple(group) for group in groups if infected.intersection(group)),
        tuple(members),
        tuple((index, kind) for index, kind, _ in inflows),
        numeric(at_rest, system.symbols, [TIME], system.constant_symbols),
    )


def _rate_without(expand: FirstOrder, jump: Jump) -> sp.Expr:
    with contextlib.suppress(NotLinear):
        if (series := expand(jump.rate)).order > 0:
            return series.constant
    raise NoExponent(InvasionReason.JUMP_RATE_WITHOUT_LIMIT(name=jump.name))


def _small_states(
    system: System,
    vacant: tuple[bool, ...],
    expander: Callable[[Iterable[int]], FirstOrder],
) -> set[int]:
    """The infected, and the classes that only they fill."""
    infected, terms = set(infected_indices(system)), terms_by_state(system)
    small = set(infected)

    def empties(index: int) -> bool:
        state = system.states[index]
        own = [term for term in terms[index] if small.isdisjoint(term.needs)]
        if state.real or not vacant[index] or any(term.gain for term in own):
            return False
        if not any(term.gain for term in terms[index]):
            return False
        # A seasonal term may be a gain at other times, which matters if these are the hosts.
        if any(term.rate.has(TIME) or term.shape.has(TIME) for term in own) and lacks_hosts(
            system, frozenset(small | {index})
        ):
            return False
        expand, pulsed = expander(small | {index}), pulsed_values(system, state.symbol)
        try:
            # A pulse of births fills a class from that class itself.
            if any(expander(small)(new).constant != state.symbol for new in pulsed):
                return False
            return all(expand(part).constant == 0 for part in parts_of(state))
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
        all_symbols(map(system.at_rest, _symbols_of(system, index)))
        for index in range(len(system.states))
    ]
    return np.array([[name in names for name in system.symbols] for names in held])


def is_still(system: System, index: int) -> bool:
    """Whether no drift, noise, jump or pulse moves this state."""
    state = system.states[index]
    return all(part == 0 for part in parts_of(state)) and not pulsed_values(system, state.symbol)


def pulsed_values(system: System, name: sp.Symbol) -> list[sp.Expr]:
    """What each pulse that changes this state makes of it."""
    return [new for pulse in system.pulses for target, new in pulse.changes if target == name]


def _symbols_of(system: System, index: int) -> set[sp.Symbol]:
    """Taken one by one, since S(t - 1) - S would vanish at rest."""
    state = system.states[index]
    rates = [jump.rate for jump, size in zip(system.jumps, state.jumps, strict=True) if size != 0]
    parts = (*parts_of(state), *rates, *pulsed_values(system, state.symbol))
    names = set(all_symbols(parts))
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
    states = [system.states[index] for index in kept]
    still = (sp.S.Zero,) * (1 + len(system.noises) + len(system.jumps))
    states = [with_parts(x, still) if i in held else x for i, x in zip(kept, states, strict=True)]
    names = {state.symbol for state in states}
    free = names.difference(system.symbols[index] for index in held)
    part = replace(
        equations_only(system),
        interventions=tuple(
            replace(pulse, changes=tuple(pair for pair in pulse.changes if pair[0] in free))
            for pulse in system.pulses
        ),
        states=tuple(states),
        regimes=tuple(regime for regime in system.regimes if regime.symbol in names),
        infected=(),
        flows=(),
        demographic=False,
    )
    gone = {system.symbols[index] for index in zero}
    gone |= {delay.symbol for delay in system.delays if delay.state in gone}
    table = dict.fromkeys(gone, sp.S.Zero)
    table |= {x.symbol: sp.S.Zero for x in system.convolutions if x.signal.xreplace(table) == 0}
    return _without_unused(substituted(part, table))


def _without_unused(system: System) -> System:
    """Drops the jumps and pulses that move no state, and the memory that no equation reads."""
    pulses = (
        replace(pulse, changes=tuple((name, new) for name, new in pulse.changes if new != name))
        for pulse in system.pulses
    )
    felt = [k for k in range(len(system.jumps)) if any(x.jumps[k] != 0 for x in system.states)]
    used = set().union(*(_symbols_of(system, index) for index in range(len(system.states))))
    return replace(
        system,
        states=tuple(replace(x, jumps=tuple(x.jumps[k] for k in felt)) for x in system.states),
        jumps=tuple(system.jumps[k] for k in felt),
        interventions=tuple(pulse for pulse in pulses if pulse.changes),
        delays=tuple(delay for delay in system.delays if delay.symbol in used),
        convolutions=tuple(term for term in system.convolutions if term.symbol in used),
    )
