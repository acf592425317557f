"""Where the conditions of triggers turn on a path of counts.

The states are constant between events. So a condition turns at an event, at a switch in time, or,
if it compares the states with the time as `t > start + 14` does, at a moment between two events.
That moment is found by halving the intervals on which bounds cannot rule a turn out. The pending
event is then dropped, which is exact because waiting times have no memory.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Sequence

import sympy as sp
from sympy.core.relational import Relational

from epistab._algebra.symbols import TIME
from epistab._algebra.tolerances import RESULT_ROUNDING, SAME_TIME
from epistab._engine.counts.bounds import Bounds
from epistab._engine.counts.lanes import States
from epistab._engine.counts.moves import Fault, Mover
from epistab._engine.native.builder import Value, Variable
from epistab._engine.native.emit import Emitter

_MOST_INTERVALS = 3 * 10**6  # between two events; a crossing takes a hundred, and a near miss more


def has_turned(emit: Emitter, conditions: Sequence[sp.Basic], held: Sequence[Value]) -> Value:
    """Whether some condition is no longer as it was."""
    changes = (
        emit.code.select(was, ~emit(x), emit(x)) for x, was in zip(conditions, held, strict=True)
    )
    return functools.reduce(operator.or_, changes)


def until_a_turn(
    mover: Mover, held: Sequence[Value], arrival: Value, after: States
) -> tuple[Value, States]:
    """The move as it is, or a wait that ends where a condition turns before it."""
    code, end = mover.code, mover.code.minimum(arrival, mover.closes)
    finest = RESULT_ROUNDING * mover.closes
    # Just after a slow crossing, rounding alone could turn the condition back and forth.
    first = code.minimum(mover.time + SAME_TIME * mover.closes, end)
    clear, length = Variable(first), Variable(end - first)
    searching, tries = Variable(mover.time < end), Variable(code.integer(0))
    moment = Variable(code.double(-1.0, end.lanes))
    with code.repeat() as leave_if:
        start, active = clear.get(), searching.get()
        stop = code.minimum(start + code.maximum(length.get(), finest), end)
        turned, doubtful = _on_interval(mover, held, start, stop)
        halve = (turned | doubtful) & (length.get() > finest)
        found = active & turned & ~halve
        moment.set(code.select(found, stop, moment.get()))
        clear.set(code.select(halve, start, stop))
        length.set(
            code.select(halve, 0.5 * (stop - start), 2.0 * code.maximum(stop - start, finest))
        )
        searching.set(active & ~found & (clear.get() < end))
        tries.set(tries.get() + 1)
        leave_if(~searching.get().any() | (tries.get() > _MOST_INTERVALS))
    waits = moment.get() >= 0.0
    # What the dropped event would have done is no fault.
    mover.faults[:] = [(test & ~waits, fault) for test, fault in mover.faults]
    pairs = zip(mover.system.triggers, mover.timing.conditions, strict=True)
    place = next(trigger.place for trigger, condition in pairs if condition.has(TIME))
    problem = "gillespie cannot tell when a condition on both the states and the time turns"
    remedy = "Write t only once in the condition, or use tau_leap."
    mover.refuse(searching.get(), Fault(problem, remedy, place))
    states = {name: code.select(waits, mover.states[name], after[name]) for name in after}
    return code.select(waits, moment.get(), arrival), states


def _on_interval(
    mover: Mover, held: Sequence[Value], start: Value, stop: Value
) -> tuple[Value, Value]:
    """Whether a condition has turned at its end, and whether one may turn within it."""
    emit, doubts = mover.at(stop), []
    bounds = Bounds(emit, {TIME: (start, stop)})
    for condition, was in zip(mover.timing.conditions, held, strict=True):
        if not condition.has(TIME):
            continue
        may_hold, may_fail = bounds.truth(condition)
        doubt = mover.code.select(was, may_fail, may_hold)
        for test in sp.ordered(condition.atoms(Relational)):
            # I/N has no bounds once all have died, and no halving would help.
            gap = emit(test.lhs) - emit(test.rhs)
            doubt = doubt & gap.equals(gap) if test.has(TIME) else doubt
        doubts.append(doubt)
    return has_turned(emit, mover.timing.conditions, held), functools.reduce(operator.or_, doubts)
