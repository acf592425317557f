"""Events as interventions: at set times where their triggers allow, and otherwise as triggers."""

from __future__ import annotations

import itertools
import operator
from collections.abc import Iterator
from dataclasses import dataclass

from epistab._language.meaning.arithmetic import Unusable
from epistab._language.sbml.mathml import located
from epistab._language.sbml.network import Change, SbmlEvent, SbmlQuantity
from epistab._language.sbml.roles import Roles
from epistab._language.sbml.trees import ZERO, Math, apply, named, number
from epistab._language.sbml.triggers import affects, when_lines

_MIRRORED = {"lt": "gt", "leq": "geq", "gt": "lt", "geq": "leq", "eq": "eq"}
_NEGATED = {"lt": "geq", "leq": "gt", "gt": "leq", "geq": "lt"}
_TESTS = {"lt": operator.lt, "leq": operator.le, "gt": operator.gt, "geq": operator.ge}
_INSTANT = 1e-9  # "just after" a time, in its own unit; the text makes it a parameter to change


class _Untimed(Exception):
    """A trigger is no comparison of time with constants."""


@dataclass(frozen=True)
class _Firing:
    event: SbmlEvent
    time: Math  # of the trigger
    strict: bool  # just after that time, as for time > 30
    conditions: list[Math]


def interventions(roles: Roles) -> list[Change]:
    """In the order in which they act."""
    events = roles.network.events
    for event in events:
        with located(event.place):
            _check(roles, event)
    waiting = _waiting(roles)
    lines = when_lines(roles, sorted(waiting, key=lambda x: -(roles.known(x.priority) or 0)))
    return _at_set_times(roles, [event for event in events if event not in waiting]) + lines


def _waiting(roles: Roles) -> list[SbmlEvent]:
    """The events without a set time, and those that must share a queue with them."""
    events, found = roles.network.events, []
    for event in events:
        with located(event.place):
            found += [] if _is_timed(roles, event) else [event]
    return [x for x in events if x in found or any(_shares_queue(roles, x, y) for y in found)]


def _shares_queue(roles: Roles, timed: SbmlEvent, waiting: SbmlEvent) -> bool:
    """A line at a set time acts before any trigger is tried, which in SBML it need not."""
    outranked = (roles.known(timed.priority) or 0) < (roles.known(waiting.priority) or 0)
    if not (outranked or affects(roles, timed, waiting)):
        return False
    at_start = any(not roles.known(firing.time) for firing in _firings(roles, timed))
    together = "" in roles.reach(waiting.trigger) or (at_start and not waiting.true_before)
    return together or (outranked and affects(roles, timed, waiting))


def _is_timed(roles: Roles, event: SbmlEvent) -> bool:
    if roles.reach(event.trigger) & (roles.states | roles.switched):
        return False
    try:
        return sum(kind in ("gt", "geq") for kind, _ in _bounds(roles, event.trigger)) <= 1
    except _Untimed:
        return False


def _at_set_times(roles: Roles, events: list[SbmlEvent]) -> list[Change]:
    """A parameter that must take a state's value becomes one."""
    firings = []
    for event in events:
        with located(event.place):
            if roles.varies(event.delay):
                problem = f"the variable delay of {event.name} is not supported"
                raise Unusable(problem, "Make it constant.")
            firings += _firings(roles, event)
    firings.sort(key=lambda x: (x.strict, -(roles.known(x.event.priority) or 0)))
    instant = _instant(roles, firings)
    # What is triggered just after a time reads the values that the events at that time have left.
    at_time: tuple[list[Change], list[Change]] = [], []
    just_after: tuple[list[Change], list[Change]] = [], []
    for firing in firings:
        readings, changes = just_after if firing.strict else at_time
        event, values = firing.event, dict(firing.event.changes)
        time = apply("plus", firing.time, instant if firing.strict else ZERO)
        for name, value in values.items():
            if event.early_values and _may_move(roles, firing, value, firings):
                held = SbmlQuantity(
                    event.place, start=ZERO, note=f"read when {event.name} is triggered"
                )
                own = roles.network.add(f"{event.name}_{name}", held)
                roles.switched.add(own)
                readings.append(Change(time, {own: value}, event.name, event.place))
                values[name] = named(own)
        values = {name: apply("times", event.sizes[name], x) for name, x in values.items()}
        if firing.conditions:
            fires = apply("and", *firing.conditions)
            values = {name: apply("piecewise", x, fires, named(name)) for name, x in values.items()}
        changes.append(Change(apply("plus", time, event.delay), values, event.name, event.place))
    ordered = list(itertools.chain(*at_time, *just_after))
    assignments = [pair for change in ordered for pair in change.values.items()]
    while (
        new := {x for x, value in assignments if roles.reach(value) & roles.states} - roles.states
    ):
        roles.states |= new
    return ordered


def _check(roles: Roles, event: SbmlEvent) -> None:
    if roles.known(event.priority) is None and len(roles.network.events) > 1:
        raise Unusable(f"the computed priority of {event.name} is not supported", "Use a number.")
    if any(value.has("delay") for value in event.changes.values()):
        raise Unusable("a delay in an event assignment is not supported", "Use present values.")


def _firings(roles: Roles, event: SbmlEvent) -> list[_Firing]:
    """The trigger holds on one stretch of time, and fires where the run enters that stretch."""
    bounds = list(_bounds(roles, event.trigger))
    starts = [(kind, x) for kind, x in bounds if kind in ("gt", "geq")]
    kind, start = starts[0] if starts else ("geq", ZERO)
    value = roles.known(start)
    time = apply("max", start, ZERO) if value is None else start if value >= 0 else ZERO
    strict = kind == "gt" and (value is None or value >= 0)
    conditions = [x for kind, x in bounds if not kind]
    if event.true_before:  # a trigger that holds from the outset never turns true
        if value is None:
            conditions.append(apply("geq" if strict else "gt", start, ZERO))
        elif value <= 0 and not strict:
            return []
    last = time if event.persistent else apply("plus", time, event.delay)
    for kind, end in bounds:
        if kind in ("lt", "leq"):
            kind = "lt" if strict else kind
            if last.kind != "number" or end.kind != "number":
                conditions += [] if last is end and kind == "leq" else [apply(kind, last, end)]
            elif not _TESTS[kind](last.value, end.value):
                return []
    return [_Firing(event, time, strict, conditions)]


def _bounds(roles: Roles, trigger: Math) -> Iterator[tuple[str, Math]]:
    """Each comparison of time with its limit. A condition without time comes with no kind."""
    kind, parts = trigger.kind, trigger.parts
    if not roles.varies(trigger):
        yield "", trigger
    elif kind == "and":
        for part in parts:
            yield from _bounds(roles, part)
    elif kind == "not" and parts[0].kind in _NEGATED and len(parts[0].parts) == 2:
        yield from _bounds(roles, apply(_NEGATED[parts[0].kind], *parts[0].parts))
    elif kind in _MIRRORED and len(parts) > 2:
        for pair in itertools.pairwise(parts):
            yield from _bounds(roles, apply(kind, *pair))
    elif kind in _MIRRORED and len(parts) == 2 and not all(map(roles.varies, parts)):
        if roles.varies(parts[1]):
            kind, parts = _MIRRORED[kind], parts[::-1]
        limit = _solved(roles, parts[0], parts[1])
        yield from ((each, limit) for each in (("geq", "leq") if kind == "eq" else (kind,)))
    else:
        raise _Untimed


def _solved(roles: Roles, clock: Math, limit: Math) -> Math:
    """The time at which `clock`, which is time plus a constant, reaches the limit."""
    if clock.kind == "time":
        return limit
    if clock.kind == "name" and (rule := roles.network.quantities[clock.name].rule):
        return _solved(roles, rule, limit)
    moving = [part for part in clock.parts if roles.varies(part)]
    rest = apply("plus", *(part for part in clock.parts if part not in moving))
    if len(moving) == 1 and clock.kind == "plus":
        return _solved(roles, moving[0], apply("minus", limit, rest))
    if clock.kind == "minus" and len(clock.parts) == 2 and moving == [clock.parts[0]]:
        return _solved(roles, moving[0], apply("plus", limit, rest))
    raise _Untimed


def _instant(roles: Roles, firings: list[_Firing]) -> Math:
    """With time > 30, a result at 30 still has the old value. Mostly no result can show that."""
    quantities = roles.network.quantities
    shown = roles.states.union(
        *(roles.reach(named(x)) for x in quantities if quantities[x].reported)
    )
    if not any(firing.strict and shown & firing.event.changes.keys() for firing in firings):
        return ZERO
    note = "a trigger time > T acts just after T"
    instant = SbmlQuantity(roles.network.place, start=number(_INSTANT), note=note)
    return named(roles.network.add("instant", instant))


def _may_move(roles: Roles, firing: _Firing, value: Math, firings: list[_Firing]) -> bool:
    """Whether the value can change between the trigger and the assignment."""
    if not firing.event.delay.is_number(0):
        return roles.varies(value)
    for other in firings:
        if other is not firing and roles.reach(value) & other.event.changes.keys():
            times = firing.time, apply("plus", other.time, other.event.delay)
            if any(time.kind != "number" for time in times) or times[0].value == times[1].value:
                return True
    return False
