"""Limits on a step that would stride over something which its estimate of error cannot see."""

from __future__ import annotations

import math

from epistab._algebra.tolerances import SAME_TIME
from epistab._engine.deterministic.radau.lanes import row
from epistab._engine.deterministic.radau.tableau import STAGES
from epistab._engine.deterministic.radau.workspace import Work
from epistab._engine.native.builder import Value, Variable

_STEPS_READ = 4
_APPROACH = 0.9  # of the way to 0
_NEARLY_EMPTY = 1e-6  # of its peak
_CLEAR = 1e10  # times its absolute tolerance; a smaller compartment may pass 0 by error alone


def longest_on_the_past(work: Work) -> Value:
    """A step reads only a few earlier ones through each lag, so that it sees a short outbreak."""
    code = work.code
    longest, number = Variable(code.double(math.inf)), Variable(code.integer(0))
    with code.repeat() as leave_if:
        lag = work.lags.double(number.get())
        leave_if(lag >= math.inf)
        then = work.time - lag
        low, high = Variable(code.integer(0)), Variable(work.entry)
        with code.repeat() as found_if:
            found_if(low.get() >= high.get())
            middle = (low.get() + high.get()) >> 1
            is_later = work.entry_at(middle).double(0) > then + SAME_TIME * work.time
            high.set(code.select(is_later, middle, high.get()))
            low.set(code.select(is_later, low.get(), middle + 1))
        with code.when(low.get() + _STEPS_READ < work.entry):
            reach = work.entry_at(low.get() + _STEPS_READ).double(0) - then
            longest.set(code.minimum(reach, longest.get()))
        number.set(number.get() + 1)
    return longest.get()


def share_before_empty(work: Work) -> Value:
    """Of a step that first takes a compartment below 0, or else 1.

    An outflow such as S/(S + 1e-12) looks constant until S is nearly gone, so 0 is neared slowly.
    """
    code, least = work.code, Variable(work.code.double(1.0))
    with code.loop(0, work.size) as i:
        state, fall = work.state.double(i), -work.increments.double(i * STAGES + (STAGES - 1))
        with code.when((fall > state) & (state > _NEARLY_EMPTY * work.peak.double(i))):
            share = _APPROACH * state / fall
            counts = work.shallow.double(i).equals(0.0) & (state > _CLEAR * work.floor.double(i))
            counts &= row(work.lowest, i).lane(STAGES - 1) >= 0.0
            counts &= share * work.step > SAME_TIME * work.time
            least.set(code.minimum(code.select(counts, share, 1.0), least.get()))
    return least.get()
