"""The `global` flags that fire at a set time, as interventions."""

from __future__ import annotations

from epistab._errors import InputError
from epistab._language.sbml.trees import ZERO, Math, apply
from epistab._language.xppaut.declarations import Event, OdeFile, Value
from epistab._language.xppaut.meaning import Meaning, negated

_INSTEAD = (
    "Only a flag at a set time is read, as in global 1 t-10 {x=0}. To switch a rate on a state, "
    "use if()then()else(). For pulses, convert the file without this line and add one such as "
    "every 2: s = 0.5*s."
)


def intervention(event: Event, file: OdeFile, meaning: Meaning) -> tuple[Math, list[list[Value]]]:
    """The time, and the groups of changes in their order.

    XPPAUT changes the states one after another, and then all the parameters at once.
    """
    time = _time(event, meaning)
    changed = {change.name for other in file.events for change in other.changes}
    if meaning.varies(time) or time.names() & changed:
        problem = "a global that a state triggers, or that repeats, is not supported"
        raise InputError(problem, _INSTEAD, event.place)
    states: list[list[Value]] = []
    parameters: list[Value] = []
    for change in event.changes:
        role = file.role(change.name)
        if role not in ("state", "parameter", "refused"):
            problem = f"a global can change only states and parameters, not {change.written}"
            raise InputError(problem, "Remove this change.", event.place)
        formula = meaning.of(change.formula, event.place)
        fixed = [meaning.body(x) for x in formula.names() if file.role(x) == "fixed"]
        if states and any(map(meaning.varies, fixed)):
            problem = "XPPAUT does not update a fixed quantity between the changes of a global"
            raise InputError(problem, "Write its formula out in the braces.", event.place)
        if role == "state":
            states.append([change._replace(formula=formula)])
        else:
            parameters.append(change._replace(formula=formula))
    return time, [*states, parameters] if parameters else states


def _time(event: Event, meaning: Meaning) -> Math:
    """Where t - a, or a - t, is 0. Any other condition is returned as it is, and varies."""
    condition = meaning.of(event.condition, event.place)
    terms = list(condition.parts) if condition.kind == "plus" else [condition]
    for index, term in enumerate(terms):
        rest = terms[:index] + terms[index + 1 :]
        if term.kind == "time":
            slope, time = 1, apply("plus", *map(negated, rest))
        elif negated(term).kind == "time":
            slope, time = -1, apply("plus", *rest)
        else:
            continue
        if meaning.varies(time):
            break
        if event.direction != (0 if time.is_number(ZERO.value) else slope):
            raise InputError(
                "XPPAUT does not reliably fire this global, because of its sign",
                "Write global 1 t-10 {...} for time 10, and global 0 t {...} for the start.",
                event.place,
            )
        return time
    if not meaning.varies(condition):
        raise InputError("this global's condition never changes", _INSTEAD, event.place)
    return condition
