"""Jumps with random marks, in a linear system.

A size g_1(u) c_1(x) + g_2(u) c_2(x) + ... is linearised term by term, each c_k as the size of a
plain jump. The terms then happen together, with the random factors g_k. The second moments need
only E g_k and E g_j g_k. This is elementary.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from epistab._algebra.means import separated
from epistab._algebra.numeric import Array, numeric
from epistab._algebra.symbols import symbol
from epistab._model.jumps import mean_over
from epistab._model.processes import Mark
from epistab._model.system import Parameter, System, memoised
from epistab._reasons import NO_NOTE, Note
from epistab._reasons.jumps import JumpReason
from epistab._threads import cached_property, symbolic


@dataclass(frozen=True)
class Factors:
    """The random factors of one jump, in symbols that no model has."""

    name: str
    terms: range  # their positions among the plain jumps
    formulas: tuple[sp.Expr, ...]  # NaN for one that also holds states or time
    marks: tuple[Mark, ...]
    constants: tuple[sp.Symbol, ...]


@dataclass(frozen=True, eq=False)
class Marked:
    factors: Factors
    values: Sequence[float]  # of its constants

    @cached_property
    def moments(self) -> tuple[Array, Array]:
        """E g and E g g'."""
        found = _moment_function(self.factors)(self.values)
        count = len(self.factors.terms)
        return found[:count], found[count:].reshape(count, count)

    @property
    def why_no_moments(self) -> Note:
        if sp.nan in self.factors.formulas:
            return JumpReason.MARK_NOT_A_FACTOR(name=self.factors.name)
        finite = np.isfinite(self.moments[1]).all()
        return NO_NOTE if finite else JumpReason.JUMP_VARIANCE_NOT_FINITE(name=self.factors.name)

    def mean_log(self, sizes: Array) -> Array:
        """E log|1 + the sum of sizes[k] g_k|, for each column of `sizes`."""
        return _log_function(self.factors)(sizes, self.values)[0]


def split_by_marks(
    modes: Sequence[System], constants: Sequence[float]
) -> tuple[Sequence[System], tuple[Marked, ...]]:
    """The system of each mode with a plain jump for each term, and what ties those together."""
    if not any(jump.marks for jump in modes[0].jumps):
        return modes, ()
    systems, factors = _split(modes[0], tuple(modes))
    return systems, tuple(Marked(item, constants) for item in factors)


@memoised
def _split(first: System, modes: tuple[System, ...]) -> tuple[list[System], list[Factors]]:
    constants = {name: symbol(f"@constant{k}") for k, name in enumerate(first.constant_symbols)}
    terms: list[tuple[int, sp.Expr]] = []
    found = []
    for k, jump in enumerate(first.jumps):
        sizes = (_weights(mode, k, size.jumps[k]) for mode in modes for size in mode.states)
        own = list(dict.fromkeys(factor for size in sizes for factor in size)) or [sp.S.One]
        if jump.marks:
            names = constants | {x.symbol: symbol(f"@mark {x.symbol}") for x in jump.marks}
            found.append(
                Factors(
                    jump.name,
                    range(len(terms), len(terms) + len(own)),
                    tuple(
                        x.xreplace(names) if x.free_symbols <= names.keys() else sp.nan for x in own
                    ),
                    tuple(Mark(names[x.symbol], x.law.xreplace(names)) for x in jump.marks),
                    tuple(constants.values()),
                )
            )
        terms += [(k, factor) for factor in own]
    return [_with_terms(mode, terms) for mode in modes], found


@memoised
def _weights(system: System, k: int, size: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    marks = tuple(mark.symbol for mark in system.jumps[k].marks)
    weights = separated(size, marks) if marks else {sp.S.One: size}
    return {factor: weight for factor, weight in weights.items() if weight != 0}


def _with_terms(system: System, terms: list[tuple[int, sp.Expr]]) -> System:
    def sizes(old: tuple[sp.Expr, ...]) -> tuple[sp.Expr, ...]:
        return tuple(_weights(system, k, old[k]).get(factor, sp.S.Zero) for k, factor in terms)

    return replace(
        system,
        states=tuple(replace(state, jumps=sizes(state.jumps)) for state in system.states),
        jumps=tuple(replace(system.jumps[k], marks=()) for k, _ in terms),
    )


@memoised
def joined_by_marks(system: System, tied: tuple[Factors, ...]) -> System:
    """The reverse of `split_by_marks`. The factors' constants follow the system's parameters."""
    jumps, sizes = list(system.jumps), [list(state.jumps) for state in system.states]
    for factors in reversed(tied):
        terms = slice(factors.terms.start, factors.terms.stop)
        jumps[terms] = [replace(jumps[terms.start], marks=factors.marks)]
        for row in sizes:
            row[terms] = [sp.Add(*map(sp.Mul, row[terms], factors.formulas))]
    added = (Parameter(name, sp.S.Zero) for name in tied[0].constants)
    return replace(
        system,
        states=tuple(
            replace(x, jumps=tuple(row)) for x, row in zip(system.states, sizes, strict=True)
        ),
        parameters=(*system.parameters, *added),
        jumps=tuple(jumps),
    )


@functools.lru_cache(maxsize=64)
@symbolic
def _moment_function(factors: Factors) -> Callable[..., Array]:
    parts = [*factors.formulas, *(a * b for a in factors.formulas for b in factors.formulas)]
    return numeric([mean_over(factors.marks, part) for part in parts], factors.constants)


@functools.lru_cache(maxsize=64)
@symbolic
def _log_function(factors: Factors) -> Callable[..., Array]:
    sizes = [symbol(f"@size{k}") for k in factors.terms]
    total = sp.Add(1, *map(sp.Mul, sizes, factors.formulas))
    return numeric([mean_over(factors.marks, sp.log(abs(total)))], sizes, factors.constants)
