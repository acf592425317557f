"""Where in a step the solution first leaves its side of a surface.

The gaps are sampled at eight points of the step's polynomial. The search zooms in on a change of
sign, and also on a dip towards 0, so that a peak that barely passes a threshold is not missed.
A gap such as sin(x) or mod(x, 7) may turn many times in a step, which is then searched in windows.
"""

from __future__ import annotations

import numpy as np
from llvmlite import ir

from epistab._engine.deterministic.radau.lanes import (
    across,
    routine,
    row,
    set_clock,
    set_row,
    state_in,
    vector,
)
from epistab._engine.deterministic.radau.tableau import STAGES
from epistab._engine.deterministic.radau.workspace import Work
from epistab._engine.native.builder import DOUBLE, INTEGER, Routine, Value, Variable

NOWHERE = 2.0  # as a share of the step
_GRID = np.linspace(0, 1, STAGES)
_FINEST, _BRIEFEST = 2.0**-53, 1e-5  # shares of the step: for a surface, and for a kink
_DIP = 0.25  # of a gap's range over the samples: it falls no further than this between them
_WINDOW, _MOST_WINDOWS = 0.25, 2**16  # a share of a turn; the last window takes all that is left


def define_crossing(module: ir.Module, sample: Routine) -> Routine:
    """crossing(work) gives the first share of the step that is past a surface, or NOWHERE.

    The first lane of `gap_values` then holds the gaps there.
    """
    search = _define_search(module, sample)
    code, work = routine(module, "crossing", result=DOUBLE)
    code.call(sample, work.base, code.double(0.0), code.double(1.0))
    turns = work.turns.double(0)
    width = code.select((turns > _WINDOW) & (turns < np.inf), _WINDOW / turns, 1.0)
    left, first = Variable(code.double(0.0)), Variable(code.double(NOWHERE))
    with code.repeat() as leave_if:
        is_last = left.get() >= _MOST_WINDOWS * width
        right = code.select(is_last, 1.0, code.minimum(left.get() + width, 1.0))
        with code.when(width < 1.0):
            code.call(sample, work.base, left.get(), right)
            work.effort += work.size + 4
        watched = work.surfaces + work.slides
        with code.loop(0, watched) as k:
            work.suspect.store(_may_cross(_clearance(work, k)).to_integer(), k)
        with code.loop(0, watched) as k, code.when(work.suspect.integer(k) > 0):
            found = code.call(search, work.base, k, left.get(), code.minimum(first.get(), right))
            first.set(code.minimum(found, first.get()))
        leave_if((first.get() < NOWHERE) | (right >= 1.0))
        left.set(right)
    with code.when(first.get() < NOWHERE):
        code.call(sample, work.base, first.get(), first.get())
    code.finish(first.get())
    return code


def define_excursion(module: ir.Module, sample: Routine) -> Routine:
    """excursion(work) gives a share of the step that is past a kink which both ends are short of.

    The stages could all miss so brief a spell, as of max(0, I - capacity). It gives 1 for none.
    """
    code, work = routine(module, "excursion", result=DOUBLE)
    is_sampled = Variable(code.integer(0))
    with code.loop(2 * work.surfaces, 2 * work.surfaces + work.kinks) as k:
        with code.when(is_sampled.get().equals(0)):
            code.call(sample, work.base, code.double(0.0), code.double(1.0))
            is_sampled.set(code.integer(1))
        side = code.select(row(work.gap_values, k).lane(0) > 0.0, code.double(1.0), -1.0)
        left, right = Variable(code.double(0.0)), Variable(code.double(1.0))
        is_back = row(work.gap_values, k).lane(STAGES - 1) * side > 0.0
        with code.when(is_back), code.repeat() as leave_if:
            clearance = row(work.gap_values, k) * side
            least, most = across(code.minimum, clearance), across(code.maximum, clearance)
            lowest = _lowest(clearance, _between(left.get(), right.get()))
            cell = (right.get() - left.get()) * _GRID[1]
            with code.when((least < -_DIP * (most - least)) & (lowest > _BRIEFEST)):
                code.finish(lowest)
            leave_if((cell < _BRIEFEST) | ~_may_cross(clearance))
            left.set(code.maximum(lowest - cell, left.get()))
            right.set(code.minimum(lowest + cell, right.get()))
            code.call(sample, work.base, left.get(), right.get())
            is_sampled.set(code.integer(0))
    code.finish(code.double(1.0))
    return code


def define_sample(module: ir.Module, field: Routine) -> Routine:
    """sample(work, left, right) fills `gap_values` between those shares of the step."""
    code, work = routine(module, "sample", DOUBLE, DOUBLE)
    shares, entry = _between(*code.arguments[1:]), work.entry_at(work.entry)
    set_clock(work, shares)
    with code.loop(0, work.size) as i:
        set_row(work.values, i, state_in(entry, i, shares))
    with code.when(work.remembers > 0):
        code.call_address(work.recall, work.base)
    code.call_address(work.gaps, work.base)
    with code.when(work.slides > 0):
        code.call(field, work.base)
    code.finish()
    return code


def _define_search(module: ir.Module, sample: Routine) -> Routine:
    code, work = routine(module, "search", INTEGER, DOUBLE, DOUBLE, result=DOUBLE)
    k, start, end = code.arguments[1:]
    left, right, found = Variable(start), Variable(end), Variable(code.double(NOWHERE))
    with code.repeat() as leave_if:
        code.call(sample, work.base, left.get(), right.get())
        shares, clearance = _between(left.get(), right.get()), _clearance(work, k)
        past = across(code.minimum, code.select(clearance < 0.0, shares, NOWHERE))
        lowest = _lowest(clearance, shares)
        found.set(code.minimum(past, found.get()))
        cell, has_crossed = (right.get() - left.get()) * _GRID[1], past < NOWHERE
        leave_if((cell < _FINEST) | (past <= left.get()) | ~_may_cross(clearance))
        left.set(code.maximum(code.select(has_crossed, past, lowest) - cell, left.get()))
        right.set(code.select(has_crossed, past, code.minimum(lowest + cell, right.get())))
    code.finish(found.get())
    return code


def _between(left: Value, right: Value) -> Value:
    grid = vector(left.code, _GRID)
    return (1.0 - grid) * left + grid * right


def _lowest(clearance: Value, shares: Value) -> Value:
    code = clearance.code
    is_lowest = clearance.equals(across(code.minimum, clearance))
    return across(code.minimum, code.select(is_lowest, shares, NOWHERE))


def _clearance(work: Work, k: Value) -> Value:
    """Negative once a gap has left its side. On side 0 it must stay 0."""
    gap, side = row(work.gap_values, k), work.side.double(k)
    clearance: Value = work.code.select(side.equals(0.0), -abs(gap), gap * side)
    return clearance + work.margin.double(k)


def _may_cross(clearance: Value) -> Value:
    code = clearance.code
    least, most = across(code.minimum, clearance), across(code.maximum, clearance)
    return (clearance < 0.0).any() | (least < _DIP * (most - least))
