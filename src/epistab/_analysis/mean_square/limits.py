"""The largest value that each noise can take on its own.

If the linearised noise is proportional to p^k, and has the margin s at p, the limit is p s^(1/k).
Otherwise it is searched for.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import sympy as sp

from epistab._algebra.derivatives import symbols_in
from epistab._algebra.sharing import Substitution, all_symbols
from epistab._algebra.symbols import symbol
from epistab._analysis.linear import Linear, Linearisation, linearise
from epistab._analysis.linear.switched import StandIn
from epistab._analysis.linear.system import is_large
from epistab._analysis.mean_square.exponent import spectral_radius
from epistab._analysis.mean_square.margin import first_loss, noise_margin
from epistab._analysis.mean_square.renewal import diagonal_blocks
from epistab._errors import InputError, Undecided
from epistab._model.jumps import marks_of
from epistab._model.system import System, memoised
from epistab._reasons import NO_NOTE, Note, joined
from epistab._reasons.stability import StabilityReason

# Of each entry: noises are proportional to within this, which allows for a kernel's quadrature.
_PROPORTIONAL = 1e-10


@dataclass(frozen=True)
class NoiseLimit:
    """Of a parameter, or of a factor on one Brownian motion. Without a value, the note says why."""

    name: str
    value: float | None
    note: Note = NO_NOTE


def noise_limits(linearisation: Linearisation) -> tuple[NoiseLimit, ...]:
    system, linear = linearisation.scenario.system, linearisation.stochastic.linear
    plain = not isinstance(linear, StandIn) and not linear.stratonovich
    if plain and is_large(linear) and (limits := _by_shared_blocks(linearisation)):
        return limits
    if scales := _scales(system):
        return tuple(
            _limit(name, partial(_of_parameter, linearisation, name, others), NO_NOTE)
            for name, others in scales.items()
        )
    if isinstance(linear, StandIn):
        return ()
    alone = (replace(linear, noise=noise[None], correlation=np.eye(1)) for noise in linear.noise)
    return tuple(
        _limit(name, partial(noise_margin, part), StabilityReason.NOISE_LIMIT_IS_FACTOR())
        for name, part in zip(system.noises, alone, strict=True)
    )


def _by_shared_blocks(linearisation: Linearisation) -> tuple[NoiseLimit, ...]:
    """Where each limit is the margin of some noises alone, as with one parameter for each group.

    The system is then linearised and taken apart once, and not once for each of them.
    """
    scenario, linear = linearisation.scenario, linearisation.stochastic.linear
    if _scales(scenario.system):
        owned, note = _noises_by_factor(scenario.system), NO_NOTE
        values = {name: abs(scenario.values[symbol(name)]) for name in owned}
    else:
        owned = {name: [k] for k, name in enumerate(scenario.system.noises)}
        values, note = dict.fromkeys(owned, 1.0), StabilityReason.NOISE_LIMIT_IS_FACTOR()
    if not all(values.values()):
        return ()
    blocks = diagonal_blocks(linear)
    without_noise = cache(lambda: noise_margin(linear.without_noise()))

    def limit(name: str) -> float | None:
        if without_noise() == 0:
            return 0.0
        own = owned[name]
        correlation = linear.correlation[np.ix_(own, own)]
        margins = (
            noise_margin(replace(block, noise=block.noise[own], correlation=correlation))
            for block in blocks
            if block.moved[own].any()
        )
        return min((values[name] * x for x in margins if x is not None), default=None)

    return tuple(_limit(name, partial(limit, name), note) for name in owned)


@memoised
def _noises_by_factor(system: System) -> dict[str, list[int]]:
    """The Brownian motions of each scale. Empty unless each has just one, as a plain factor."""
    scales = {symbol(name) for name in _scales(system)}
    if any(scales & symbols_in(x.definition) for x in system.parameters) or system.convolutions:
        return {}
    owned: dict[str, list[int]] = {name: [] for name in _scales(system)}
    for k in range(len(system.noises)):
        entries = [state.noise[k] for state in system.states if state.noise[k] is not sp.S.Zero]
        present = scales & all_symbols(entries)
        for factors in map(sp.Mul.make_args, entries):
            if len(present) != 1 or [x for x in factors if present & symbols_in(x)] != [*present]:
                return {}
        for name in present:
            owned[name.name].append(k)
    return owned


def noise_parameters(system: System) -> list[str]:
    """Those that only multiply noise, without any that follows from another of them."""
    names = _scales(system)
    found = (item for item in system.parameters if item.symbol.name in names)
    return [
        it.symbol.name
        for it in found
        if not {s.name for s in it.definition.free_symbols} & names.keys()
    ]


def _limit(name: str, find: Callable[[], float | None], note: Note) -> NoiseLimit:
    try:
        value = find()
    except Undecided as error:
        return NoiseLimit(name, None, joined(StabilityReason.NOISE_LIMIT_UNDECIDED(), error.note))
    if value is None:
        return NoiseLimit(name, None, StabilityReason.NOISE_LIMIT_UNLIMITED())
    return NoiseLimit(name, value, note if value else StabilityReason.UNSTABLE_WITHOUT_THIS_NOISE())


def _of_parameter(linearisation: Linearisation, name: str, others: list[str]) -> float | None:
    scenario = linearisation.scenario
    held = {key: scenario.named_values[key] for key in _scales(scenario.system)}

    def family(value: float) -> Linear:
        try:
            changed = scenario.with_changes({**held, **dict.fromkeys(others, 0.0), name: value})
        except InputError as error:
            raise Undecided(StabilityReason.UNDEFINED_WITH_THIS_NOISE_ALONE()) from error
        found = linearise(changed, linearisation.equilibrium)
        if found.why_no_linear_noise or not found.noise_vanishes:
            raise Undecided(found.why_no_linear_noise or StabilityReason.NOISE_DOES_NOT_VANISH())
        return found.stochastic.linear

    value = abs(held[name]) or 1.0
    linear = family(value)
    power = None if isinstance(linear, StandIn) else _power(linear, family(4 * value))
    if power is None:
        return first_loss(family, value / 4) if spectral_radius(family(0.0)) < 1 else 0.0
    factor = noise_margin(linear)
    return None if factor is None else value * factor ** (1 / power)


def _power(linear: Linear, fourfold: Linear) -> float | None:
    """The power of the parameter to which the whole noise is proportional, if there is one."""
    if linear.noise.shape != fourfold.noise.shape:
        return None
    if not linear.noise.any():
        return None if fourfold.noise.any() else 1.0
    ratio = abs(fourfold.noise).max() / abs(linear.noise).max()
    proportional = np.allclose(fourfold.noise, ratio * linear.noise, rtol=_PROPORTIONAL, atol=0)
    if not proportional:
        return None
    # Noise that the parameter does not touch here is constant in it.
    return math.log(ratio, 4) if ratio > 1.001 else None


@memoised
def _scales(system: System) -> dict[str, list[str]]:
    """Each parameter that only multiplies noise, with the others to turn off.

    One that multiplies the same term, as in eps*sigma1, stays on.
    """
    elsewhere = [state.drift for state in system.states]
    elsewhere += [value for _, _, value, _ in system.correlations]
    # A compensated jump is a noise, and its compensator scales with it.
    sizes: dict[bool, list[sp.Expr]] = {False: [], True: []}
    for state in system.states:
        for jump, size in zip(system.jumps, state.jumps, strict=False):
            sizes[jump.is_compensated_in(state.symbol)].append(size)
    elsewhere += [*sizes[False], *(mark.law for mark in marks_of(system))]
    elsewhere += [jump.rate for jump in system.jumps]
    elsewhere += [rate for regime in system.regimes for row in regime.generator for rate in row]
    elsewhere += [delay.lag for delay in system.delays]
    for term in system.convolutions:
        elsewhere += [term.kernel, term.length, term.shift]
        if any(state.drift.has(term.symbol) for state in system.states):
            elsewhere += [term.signal, *(value for _, value in term.held)]
    taken = set(all_symbols(elsewhere))
    for parameter in reversed(system.parameters):
        if parameter.symbol in taken:
            taken |= parameter.definition.free_symbols
    free = [p.symbol for p in system.parameters if not p.hidden and p.symbol not in taken]
    inner = {term.symbol: term.signal for term in system.convolutions}
    noises = [
        *(entry for state in system.states for entry in state.noise if entry != 0),
        *sizes[True],
    ]
    entries = map(Substitution(inner), noises)
    candidates = set(free)
    terms = [term for entry in entries for term in _multipliers(entry, candidates)]
    beside: dict[sp.Symbol, set[sp.Symbol]] = {}
    for factors in terms:
        for name in factors:
            beside.setdefault(name, set()).update(factors)
    names = [name for name in free if name in beside]
    return {name.name: [o.name for o in names if o not in beside[name]] for name in names}


def _multipliers(expression: sp.Expr, free: set[sp.Symbol]) -> Iterable[set[sp.Symbol]]:
    """For each term, the parameters whose zero makes it zero."""
    if expression.is_Add:
        return [term for part in expression.args for term in _multipliers(part, free)]
    present = symbols_in(expression) & free
    own = {name for name in present if Substitution({name: sp.S.Zero})(expression) == 0}
    if own or not present:
        return [own]
    parts = expression.args if expression.is_Mul else ()
    return [term for part in parts if part.is_Add for term in _multipliers(part, free)]
