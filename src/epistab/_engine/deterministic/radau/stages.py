"""One try at a step: solve Z = h A F for its stages, and estimate its error.

The plain iteration Z <- h A F needs no Jacobian, and converges unless the model is stiff. Newton's
method then multiplies each correction by (1 - h A x J)^-1.

The error comes from the defect d = h f - p' between the nodes, as (1 - h A x J)^-1 A d. That is the
integral of the defect for a slow state, and its distance from balance for a fast one. So it bounds
the whole polynomial, which outputs, delays and switches all read, and not its end alone.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from llvmlite import ir

from epistab._algebra.tolerances import EPSILON
from epistab._engine.deterministic.radau import newton
from epistab._engine.deterministic.radau.lanes import (
    across,
    routine,
    row,
    set_clock,
    set_row,
    share_of,
    state_in,
    times_row,
    vector,
)
from epistab._engine.deterministic.radau.tableau import (
    AT_CHECKS,
    CHECKS,
    NODES,
    SLOPES_AT_CHECKS,
    STAGES,
    TO_POWERS,
    A,
)
from epistab._engine.deterministic.radau.workspace import ENTRY_HEAD, ENTRY_STATE, Work
from epistab._engine.native.builder import DOUBLE, INTEGER, Routine, Value, Variable

MOST_ITERATIONS = 20
# Shares of the tolerance. What the iteration leaves adds up from step to step, so it must be small.
_SETTLED, _ROUNDING_ONLY = 0.004, 1e-4
_BEST_CONTRACTION = 0.1  # a better one may be luck
_GROWTH = 0.01  # a state that grows from 0 is judged by this share of its end, for early outputs
_PATIENCE = 3  # iterations before the corrections must shrink
_NOISE = 64 * EPSILON  # of the terms of a drift; wide enough for the iteration to settle within it
_SAME_STEP = 0.2  # a matrix factored for a step this near is used again
_FRESH_ENOUGH = 4  # iterations; after more, the Jacobian is worked out anew


class _Parts(NamedTuple):
    field: Routine
    jacobian: Routine
    factor: Routine
    solve: Routine
    fit: Routine
    measure: Routine


def define_fit(module: ir.Module) -> Routine:
    """fit(work) writes the polynomial of `increments` as the present entry of the past."""
    code, work = routine(module, "fit")
    entry = work.entry_at(work.entry)
    entry.store(work.time, 0)
    entry.store(1.0 / work.step, 1)
    with code.loop(0, work.size) as i:
        own = entry + (i * ENTRY_STATE + ENTRY_HEAD)
        own.store(work.state.double(i))
        own.store(times_row(TO_POWERS, work.increments, i), 1)
    code.finish()
    return code


def define_attempt(module: ir.Module, field: Routine, fit: Routine) -> Routine:
    """attempt(work) gives the error over the tolerance.

    It is infinite if the iteration does not converge, and NaN if the drift is not finite.
    """
    jacobian, factor = newton.define_jacobian(module, field), newton.define_factor(module)
    solve = newton.define_solve(module)
    parts = _Parts(field, jacobian, factor, solve, fit, _define_measure(module))
    code, work = routine(module, "attempt", result=DOUBLE)
    _predict(work)
    with code.when(work.remembers > 0):
        code.call(fit, work.base)
    with code.when(work.implicit > 0):
        _prepare_newton(work, parts)
    _iterate(work, parts)
    code.call(fit, work.base)
    code.finish(_error(work, parts))
    return code


def _predict(work: Work) -> None:
    code = work.code
    with code.loop(0, work.size) as i:
        set_row(work.increments, i, code.double(0.0))
    with code.when(work.guide >= 0):
        guide = work.entry_at(work.guide)
        shares = share_of(guide, code.fma(vector(code, NODES), work.step, work.time))
        with code.loop(0, work.size) as i:
            set_row(work.increments, i, state_in(guide, i, shares) - work.state.double(i))


def _prepare_newton(work: Work, parts: _Parts) -> None:
    code = work.code
    other_step = abs(work.step - work.factored) > _SAME_STEP * work.step
    with code.when(other_step | (work.iterations > _FRESH_ENOUGH)):
        is_stiff = code.call(parts.jacobian, work.base) * work.step > 1.0
        work.implicit = is_stiff.to_integer()
        work.factored = 0.0
        with code.when(is_stiff):
            code.call(parts.factor, work.base)
        work.effort += work.size * work.size * (work.size / 32 + 1)


def _iterate(work: Work, parts: _Parts) -> None:
    """Returns from the routine unless it converges."""
    code, size, step = work.code, work.size, work.step
    state, values, increments = work.state, work.values, work.increments
    set_clock(work, vector(code, NODES))
    count, before = Variable(code.integer(0)), Variable(code.double(0.0))
    with code.repeat() as leave_if:
        is_first = count.get().equals(0)
        with code.loop(0, size) as i:
            set_row(values, i, row(increments, i) + state.double(i))
        with code.when((work.remembers > 0) & (is_first | (step > work.lag))):
            code.call(parts.fit, work.base)
            code.call_address(work.recall, work.base)
        with code.when(is_first & (work.bounds_rounding > 0)):
            _bound_rounding(work)
        code.call(parts.field, work.base)
        rates, corrections = work.rates, work.corrections
        with code.loop(0, size) as i:
            set_row(corrections, i, times_row(A, rates, i) * step - row(increments, i))
        with code.when(work.implicit > 0):
            code.call(parts.solve, work.base)
        change = code.call(parts.measure, work.base, code.integer(1))
        count.set(count.get() + 1)
        work.iterations = count.get()
        contraction = code.maximum(change / before.get(), _BEST_CONTRACTION)
        left = (change * contraction < _SETTLED * (1.0 - contraction)) & ~is_first
        leave_if(left | (change < _ROUNDING_ONLY))
        diverges = (count.get() > _PATIENCE) & (contraction >= 1.0)
        with code.when(diverges | (count.get() >= MOST_ITERATIONS) | change.differs(change)):
            code.finish(change + math.inf)
        before.set(change)


def _bound_rounding(work: Work) -> None:
    """A drift that is a small difference of large terms is known no better than they are."""
    code = work.code
    code.call_address(work.rounding, work.base, work.sides, work.rates)
    with code.loop(0, work.size) as i:
        terms = across(code.minimum, row(work.rates, i))
        # A fast state forgets the error within a small part of the step.
        damping = code.select(work.implicit > 0, work.decay.double(i) * work.step, 0.0) + 1.0
        noise = _NOISE * work.step * terms / damping
        work.noise.store(code.select(noise < math.inf, noise, 0.0), i)


def _error(work: Work, parts: _Parts) -> Value:
    code, increments = work.code, work.increments
    set_clock(work, vector(code, CHECKS))
    with code.loop(0, work.size) as i:
        set_row(work.values, i, times_row(AT_CHECKS, increments, i) + work.state.double(i))
    with code.when(work.remembers > 0):
        code.call_address(work.recall, work.base)
    code.call(parts.field, work.base)
    with code.loop(0, work.size) as i:
        integral = times_row(A, work.rates, i) * work.step
        set_row(work.corrections, i, integral - times_row(SLOPES_AT_CHECKS, increments, i))
    with code.when(work.implicit > 0):
        code.call(parts.solve, work.base)
    error: Value = code.call(parts.measure, work.base, code.integer(0))
    return error


def _define_measure(module: ir.Module) -> Routine:
    """measure(work, applies): the largest correction over its tolerance, or NaN."""
    code, work = routine(module, "measure", INTEGER, result=DOUBLE)
    applies, tolerance, increments = code.arguments[1], work.tolerance, work.increments
    corrections, state, floor, noise = work.corrections, work.state, work.floor, work.noise
    largest, total = Variable(code.double(0.0, STAGES)), Variable(code.double(0.0, STAGES))
    with code.loop(0, work.size) as i:
        correction, old = row(corrections, i), row(increments, i)
        new = code.select(applies > 0, old + correction, old)
        set_row(increments, i, new)
        start = state.double(i)
        size = code.maximum(abs(start), _GROWTH * abs(start + new.lane(STAGES - 1)))
        allowed = code.fma(size, tolerance, floor.double(i) + noise.double(i))
        largest.set(code.maximum(abs(correction) * (1.0 / allowed), largest.get()))
        total.set(total.get() + (new + start) * 0.0 + correction * 0.0)
    code.finish(across(code.maximum, largest.get()) + across(Value.__add__, total.get()))
    return code
