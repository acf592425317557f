"""The linear equations of Newton's method for the stages, (1 - h A x J) dZ = R.

In the eigenbasis of A they fall apart into (1 - h lambda J) x = r for four complex lambda, which
are solved side by side in the lanes (Hairer and Wanner, section IV.8). Each state is measured in
its own size, so that one of 1e-200 keeps its digits beside one of 1e9. J only steers the iteration,
so central differences are enough, and they serve for a sliding solution too.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from llvmlite import ir

from epistab._engine.deterministic.radau.lanes import (
    across,
    routine,
    row,
    set_clock,
    set_row,
    times_row,
    vector,
)
from epistab._engine.deterministic.radau.tableau import (
    EIGENVALUES,
    FROM_EIGENBASIS,
    PAIRS,
    STAGES,
    TO_EIGENBASIS,
)
from epistab._engine.deterministic.radau.workspace import Work
from epistab._engine.native.builder import DOUBLE, Pointer, Routine, Value, Variable

_NUDGE = 2.0**-17  # near the cube root of epsilon, which balances rounding against curvature
_FINE_NUDGE = 2.0**-32
_SHORT_LAG = 0.1  # of the step: for J, a state delayed by less is the present one


class _Complex(NamedTuple):
    real: Value
    imaginary: Value

    @staticmethod
    def at(array: Pointer, index: Value) -> _Complex:
        first = array + index * STAGES
        return _Complex(first.double(0, PAIRS), first.double(PAIRS, PAIRS))

    def store(self, array: Pointer, index: Value) -> None:
        array.store(self.real, index * STAGES)
        array.store(self.imaginary, index * STAGES + PAIRS)

    def times(self, other: _Complex) -> _Complex:
        (a, b), (c, d) = self, other
        return _Complex(a * c - b * d, a * d + b * c)

    def less(self, factor: _Complex, other: _Complex) -> _Complex:
        (a, b), (c, d), fma = factor, other, self.real.code.fma
        return _Complex(fma(b, d, fma(-a, c, self.real)), fma(-a, d, fma(-b, c, self.imaginary)))

    def inverse(self) -> _Complex:
        shrink = 1.0 / self.size()  # the squares could overflow otherwise
        a, b = self.real * shrink, self.imaginary * shrink
        factor = shrink / (a * a + b * b)
        return _Complex(a * factor, -b * factor)

    def size(self) -> Value:
        return abs(self.real) + abs(self.imaginary)


def define_jacobian(module: ir.Module, field: Routine) -> Routine:
    """jacobian(work) fills `scale` and the scaled `jacobian`, and gives its largest row sum."""
    code, work = routine(module, "jacobian", result=DOUBLE)
    size = work.size
    with code.loop(0, size) as i:
        start = work.state.double(i)
        end = start + work.increments.double(i * STAGES + (STAGES - 1))
        least = (work.floor.double(i) + work.noise.double(i)) / work.tolerance
        work.scale.store(code.maximum(abs(end), abs(start)) + least, i)
        set_row(work.values, i, start)
    set_clock(work, code.double(0.0, STAGES))
    with code.when(work.remembers > 0):
        code.call_address(work.recall, work.base)
    work.instant = _SHORT_LAG * work.step
    with code.loop(0, size, PAIRS) as first:
        _fill_columns(work, field, first, code.minimum(first + PAIRS, size))
    work.instant = 0.0
    norm = Variable(code.double(0.0))
    with code.loop(0, size) as i:
        total = Variable(code.double(0.0))
        with code.loop(0, size) as j:
            total.set(total.get() + abs(work.jacobian.double(i * size + j)))
        norm.set(code.maximum(total.get(), norm.get()))
        work.decay.store(abs(work.jacobian.double(i * size + i)), i)
    code.finish(norm.get())
    return code


def _fill_columns(work: Work, field: Routine, first: Value, end: Value) -> None:
    """Two lanes for each column. An entry that is not finite counts as 0."""
    code, size = work.code, work.size
    share = code.select(work.fine_nudge > 0.0, code.double(_FINE_NUDGE), _NUDGE)
    with code.loop(first, end) as j:
        place, nudge = work.values + (j * STAGES + j - first), share * work.scale.double(j)
        place.store(work.state.double(j) + nudge)
        place.store(work.state.double(j) - nudge, PAIRS)
    code.call(field, work.base)
    with code.loop(first, end) as j:
        set_row(work.values, j, work.state.double(j))
        with code.loop(0, size) as i:
            pair = work.rates + (i * STAGES + j - first)
            entry = (pair.double(0) - pair.double(PAIRS)) / work.scale.double(i) * (0.5 / share)
            work.jacobian.store(code.select(abs(entry) < math.inf, entry, 0.0), i * size + j)


def define_factor(module: ir.Module) -> Routine:
    """factor(work) leaves L and U in `matrix`, with the inverses of the pivots on its diagonal."""
    code, work = routine(module, "factor")
    size, matrix = work.size, work.matrix
    shifts = vector(code, -np.append(EIGENVALUES.real, EIGENVALUES.imag)) * work.step
    with code.loop(0, size * size) as index:
        set_row(matrix, index, shifts * work.jacobian.double(index))
    with code.loop(0, size) as index:
        diagonal = index * (size + 1)
        set_row(matrix, diagonal, row(matrix, diagonal) + vector(code, [1] * PAIRS + [0] * PAIRS))
    with code.loop(0, size) as k:
        _pivot(work, k)
        inverse = _Complex.at(matrix, k * size + k).inverse()
        inverse.store(matrix, k * size + k)
        with code.loop(k + 1, size) as i:
            below = _Complex.at(matrix, i * size + k)
            with code.when(below.size().differs(0.0).any()):
                multiple = below.times(inverse)
                multiple.store(matrix, i * size + k)
                with code.loop(k + 1, size) as j:
                    entry, above = (_Complex.at(matrix, at * size + j) for at in (i, k))
                    entry.less(multiple, above).store(matrix, i * size + j)
    work.factored = work.step
    code.finish()
    return code


def _pivot(work: Work, k: Value) -> None:
    """One row serves all four lanes: that whose smallest lane is largest."""
    code, size, matrix = work.code, work.size, work.matrix
    best, largest = Variable(k), Variable(code.double(0.0))
    with code.loop(k, size) as i:
        least = across(code.minimum, _Complex.at(matrix, i * size + k).size())
        best.set(code.select(least > largest.get(), i, best.get()))
        largest.set(code.maximum(least, largest.get()))
    work.pivots.store(best.get(), k)
    with code.when(best.get().differs(k)), code.loop(0, size) as j:
        _swap(matrix, k * size + j, best.get() * size + j)


def _swap(array: Pointer, one: Value, other: Value) -> None:
    first, second = row(array, one), row(array, other)
    set_row(array, one, second)
    set_row(array, other, first)


def define_solve(module: ir.Module) -> Routine:
    """solve(work) turns the residuals in `corrections` into Newton's corrections."""
    code, work = routine(module, "solve")
    size, matrix, unknowns, scale = work.size, work.matrix, work.corrections, work.scale

    def eliminate(i: Value, first: Value | int, end: Value) -> _Complex:
        real, imaginary = map(Variable, _Complex.at(unknowns, i))
        with code.loop(first, end) as j:
            known = _Complex.at(matrix, i * size + j), _Complex.at(unknowns, j)
            left = _Complex(real.get(), imaginary.get()).less(*known)
            real.set(left.real)
            imaginary.set(left.imaginary)
        return _Complex(real.get(), imaginary.get())

    with code.loop(0, size) as i:
        set_row(unknowns, i, times_row(TO_EIGENBASIS, unknowns, i) * (1.0 / scale.double(i)))
    with code.loop(0, size) as i:
        _swap(unknowns, i, work.pivots.integer(i))
        eliminate(i, 0, i).store(unknowns, i)
    with code.loop(1, size + 1) as back:
        i = size - back
        eliminate(i, i + 1, size).times(_Complex.at(matrix, i * size + i)).store(unknowns, i)
    with code.loop(0, size) as i:
        set_row(unknowns, i, times_row(FROM_EIGENBASIS, unknowns, i) * scale.double(i))
    code.finish()
    return code
