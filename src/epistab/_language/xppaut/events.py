"""The `global` flags, as interventions at a set time or as triggers."""

from __future__ import annotations

from typing import NamedTuple

from epistab._errors import InputError
from epistab._language.sbml.trees import ZERO, Math, apply
from epistab._language.xppaut.declarations import Event, OdeFile, Value
from epistab._language.xppaut.meaning import Meaning, negated

_EXAMPLE = "Write global 1 t-10 {x=0} for time 10, or global 1 x-1 {x=0} for x rising through 1."


class Lines(NamedTuple):
    time: Math  # of a trigger, its condition
    groups: list[list[Value]]  # of changes, a line for each
    is_trigger: bool


def intervention(event: Event, file: OdeFile, meaning: Meaning) -> Lines:
    """XPPAUT changes the states one after another, and then all the parameters at once."""
    time = _time(event, meaning)
    changed = {change.name for other in file.events for change in other.changes}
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
    groups = [*states, parameters] if parameters else states
    if meaning.varies(time) or time.names() & changed:
        return Lines(_crossing(event, meaning), [_at_once(groups, event, meaning)], True)
    return Lines(time, groups, False)


def _crossing(event: Event, meaning: Meaning) -> Math:
    """With >=, a formula that starts at 0 has not crossed it, as in XPPAUT."""
    if not event.direction:
        raise InputError(
            "with the sign 0, XPPAUT fires this global only if a step lands exactly on it",
            "Write 1 for a rising formula and -1 for a falling one, or a line for each.",
            event.place,
        )
    formula = meaning.of(event.condition, event.place)
    sides = formula, ZERO
    if formula.kind == "plus" and len(formula.parts) == 2:
        sides = formula.parts[0], negated(formula.parts[1])
    return Math("geq" if event.direction > 0 else "leq", sides)


def _at_once(groups: list[list[Value]], event: Event, meaning: Meaning) -> list[Value]:
    """As one line, since the first change may leave the condition false for the others."""
    done: dict[str, Value] = {}

    def updated(tree: Math) -> Math:
        if tree.kind == "call" and done and meaning.varies(meaning.body(tree.parts[0].name)):
            problem = "this function reads states, which the global has already changed"
            raise InputError(problem, "Write its formula out in the braces.", event.place)
        if tree.kind == "name" and tree.name in done:
            return done[tree.name].formula
        return tree if tree.kind == "delay" else tree.mapped(updated)

    for group in groups:
        done |= {x.name: x._replace(formula=updated(x.formula)) for x in group}
    return list(done.values())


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
        raise InputError("this global's condition never changes", _EXAMPLE, event.place)
    return condition
