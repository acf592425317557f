"""Events that wait for a condition, as `when` lines.

Events that cannot affect each other become a line each. Otherwise SBML's queue is written out: one
line notes that an event is triggered, and another carries it out when its turn has come.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

from epistab._language.meaning.arithmetic import Unusable
from epistab._language.sbml.mathml import located
from epistab._language.sbml.network import Change, SbmlEvent, SbmlQuantity
from epistab._language.sbml.roles import Roles
from epistab._language.sbml.trees import ONE, TIME, ZERO, Math, apply, named, number


@dataclass(frozen=True)
class _Queued:
    event: SbmlEvent
    noting: list[Change]
    ready: Math  # the condition under which it is due
    values: dict[str, Math]  # with those that take it off the queue


def when_lines(roles: Roles, events: list[SbmlEvent]) -> list[Change]:
    """`events` come in the order of their priorities, the highest first."""
    lines, triggers = [], [event.trigger for event in events]
    for event in events:
        with located(event.place):
            _refuse_equality(roles, event)
        for name in event.changes:  # nothing else would show when it has acted
            roles.network.quantities[name].reported = True
    if first := next((event for event in events if not event.true_before), None):
        started = _variable(roles, first, "started", "lets a trigger fire at time 0")
        lines.append(Change(ZERO, {started: ONE}, "", first.place))
        for index, event in enumerate(events):
            if not event.true_before:
                triggers[index] = apply("and", _is_set(started), event.trigger)
    pairs = list(zip(events, triggers, strict=True))
    delayed = any(not event.delay.is_number(0) for event in events)
    if not (delayed or any(affects(roles, *pair) for pair in itertools.permutations(events, 2))):
        return lines + [_when(x, trigger, _amounts(x, x.changes)) for x, trigger in pairs]
    queue = []
    for event, trigger in pairs:
        with located(event.place):
            queue.append(_queued(roles, event, trigger))
    lines += [line for item in queue for line in item.noting]
    # The last line acts first, so that all triggers are tried again after each event.
    for rank, item in reversed(list(enumerate(queue))):
        turn = apply("and", item.ready, *(apply("not", other.ready) for other in queue[:rank]))
        lines.append(_when(item.event, turn, item.values))
    return lines


def affects(roles: Roles, first: SbmlEvent, second: SbmlEvent) -> bool:
    """Whether the first changes what the second reads at the moment when it is triggered."""
    read = [second.trigger, *(second.changes.values() if second.early_values else ())]
    return any(roles.reach(tree) & first.changes.keys() for tree in read)


def _queued(roles: Roles, event: SbmlEvent, trigger: Math) -> _Queued:
    if event.persistent and not event.delay.is_number(0):
        return _counted(roles, event, trigger)
    waits = _variable(roles, event, f"{event.name}_waits", f"1 while {event.name} is triggered")
    noted, values, ready = {waits: ONE}, dict(event.changes), _is_set(waits)
    for name, value in event.changes.items():
        if event.early_values and roles.varies(value):
            held = _variable(roles, event, f"{event.name}_{name}", "read at the trigger")
            noted[held], values[name] = value, named(held)
    if not event.delay.is_number(0):
        due = _variable(roles, event, f"{event.name}_due", "the end of the delay")
        noted[due] = apply("plus", TIME, event.delay)
        ready = apply("and", ready, apply("geq", TIME, named(due)))
    noting = [_when(event, trigger, noted, "is triggered")]
    if not event.persistent:
        lapses = apply("and", _is_set(waits), apply("not", event.trigger))
        noting.append(_when(event, lapses, {waits: ZERO}, "is called off"))
    return _Queued(event, noting, ready, {**_amounts(event, values), waits: ZERO})


def _counted(roles: Roles, event: SbmlEvent, trigger: Math) -> _Queued:
    """It may be triggered again while it waits, so it is due when its delayed count rises."""
    remedy = "Make the event not persistent, if it should lapse once its trigger is false."
    if roles.varies(event.delay):
        problem = f"the variable delay of the persistent event {event.name} is not supported"
        raise Unusable(problem, f"Make the delay a constant. {remedy}")
    if event.early_values and any(map(roles.varies, event.changes.values())):
        raise Unusable(
            f"the persistent event {event.name} keeps values from its trigger through a delay, "
            "which is supported only at set times",
            f'Set useValuesFromTriggerTime="false" to read them after the delay. {remedy}',
        )
    count = _variable(roles, event, f"{event.name}_count", "")
    roles.states.add(count)  # only states have a past
    done = _variable(roles, event, f"{event.name}_done", f"how often {event.name} has acted")
    behind = apply("minus", apply("delay", named(count), event.delay), named(done))
    noting = _when(event, trigger, {count: apply("plus", named(count), ONE)}, "is triggered")
    values = {**_amounts(event, event.changes), done: apply("plus", named(done), ONE)}
    return _Queued(event, [noting], apply("gt", behind, number(0.5)), values)


def _refuse_equality(roles: Roles, event: SbmlEvent) -> None:
    tests = (node for node in event.trigger.walk() if node.kind in ("eq", "neq"))
    if any(roles.reach(test) & {"", *roles.states} for test in tests):
        problem = f"the trigger of {event.name} tests for equality, which a run would step over"
        raise Unusable(problem, "Compare with <, <=, > or >=.")


def _variable(roles: Roles, event: SbmlEvent, wish: str, note: str) -> str:
    name = roles.network.add(wish, SbmlQuantity(event.place, start=ZERO, note=note))
    roles.switched.add(name)
    return name


def _is_set(name: str) -> Math:
    return apply("gt", named(name), ZERO)


def _amounts(event: SbmlEvent, values: dict[str, Math]) -> dict[str, Math]:
    return {name: apply("times", event.sizes[name], value) for name, value in values.items()}


def _when(event: SbmlEvent, condition: Math, values: dict[str, Math], step: str = "") -> Change:
    return Change(condition, values, f"{event.name} {step}".strip(), event.place, is_trigger=True)
