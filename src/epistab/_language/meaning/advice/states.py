"""Names that papers and programs make from states: N, Sstar and I_tau."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from epistab._language.meaning.names import free_names, reached
from epistab._language.syntax.nodes import Node
from epistab._language.syntax.outline import Definition, Outline

_TOTAL = re.compile(r"(?:N_?(?:tot|total|pop)|total|pop|population|N)(?:_?([^\W_]+))?")
_STARRED = re.compile(r"(\w+?)_?(?:star|Star|ast|eq|bar|hat|ss|ee)")
_DELAYED = re.compile(r"(\w+?)_?(?:t_?)?((?:tau|τ)_?\d*|lag|lagged|delay|delayed|past)|lag_?(\w+)")
_COUNTER = re.compile(r"D|C|(?i:cum\w*|inc\w*|cases|deaths?|dead)")
_COMPARTMENT = re.compile(r"[SEIR](_?[a-z1-9])?")
_PATHOGENS = ("B", "P", "V", "W")  # unless they share a rate with the others
_LAGS = ("tau", "τ", "lag", "delay")


def state_remedy(name: str, outline: Outline) -> str:
    return _equilibrium(name, outline) or _delay(name, outline) or _total(name, outline)


def _equilibrium(name: str, outline: Outline) -> str:
    found = _STARRED.fullmatch(name)
    if not found or found[1] not in outline.equations:
        return ""
    value = f"eq({found[1]})"
    drifts = [
        Definition("", part, part.place)
        for item in outline.changes()
        for part in (_drift_parts(item.body) if item.differential else [item.body])
    ]
    if name not in _needed(drifts, outline):
        return f"For the value of {found[1]} at the equilibrium, write {value}."
    return (
        f"The equilibrium value {value} can stand in the noise, but not in the drift, which "
        f"defines it. Give {name} its value or its formula, in a line such as {name} = 0.5."
    )


def _drift_parts(node: Node) -> Iterator[Node]:
    """The factors of dt."""
    timed = [part for part in node.parts if any(x.is_name("dt") for x in part.walk())]
    for part in node.parts if timed else ():
        if part in timed:
            yield from _drift_parts(part)
        elif node.kind == "product":
            yield part


def _needed(items: Iterable[Definition], outline: Outline) -> set[str]:
    """The names that these use, directly or through definitions."""
    users = list(items)
    users += [outline.definitions[name] for name in reached(users, outline)]
    return {node.text for item in users for node in free_names(item)}


def _delay(name: str, outline: Outline) -> str:
    if (state := re.sub("_t?$", "", name)) in outline.equations:  # I_t and I_{t - tau}
        return f"Write {state} for its present value, and {state}(t - tau) for an earlier one."
    found = _DELAYED.fullmatch(name)
    if not found or (state := found[1] or found[3]) not in outline.equations:
        return ""
    own = found[2] if found[2] and found[2].startswith(("tau", "τ")) else ""
    lag = next((x for x in ([own] if own else _LAGS) if x in outline.definitions), "")
    remedy = f"For {state} at an earlier time, write {state}(t - {lag or own or 'tau'})"
    return f"{remedy}." if lag else f"{remedy}, and add a line such as {own or 'tau'} = 2."


def _total(name: str, outline: Outline) -> str:
    found = _TOTAL.fullmatch(name)
    members = _members(found[1] or "", outline) if found else []
    if len(members) < 2:
        return ""
    if name in _needed([*outline.starts.values(), *outline.histories.values()], outline):
        return (
            f"A starting value uses {name}, so it must be a constant, and not the sum "
            f"{' + '.join(members)}. Give the size of the population, as in {name} = 1000."
        )
    return f"If it is the total population, add the line {name} = {_sum(members)}"


def _sum(members: list[str]) -> str:
    families = dict.fromkeys(name.partition("[")[0] for name in members)
    if all(re.fullmatch(r"\w+\[\d+\]", name) for name in members):
        return f"sum({' + '.join(f'{family}[k]' for family in families)}, k)"
    return " + ".join(members)


def _members(suffix: str, outline: Outline) -> list[str]:
    """The living compartments with this suffix; without one, those that have no other total."""
    used = {node.text for item in outline.bodies() for node in free_names(item)}
    real = {node.text for node in outline.declared("real")} | outline.regimes.keys()
    unread = sorted(filter(_COMPARTMENT.fullmatch, outline.unread - outline.equations.keys()))
    living = [x for x in (*outline.equations, *unread) if x not in real]
    living = [x for x in living if x in used or not _COUNTER.fullmatch(x)]
    if suffix:
        return [x for x in living if _has_suffix(x, suffix)]
    others = [found[1] for x in used if (found := _TOTAL.fullmatch(x)) and found[1]]
    living = [x for x in living if not any(_has_suffix(x, other) for other in others)]
    if any(len(x) == 1 for x in living):  # hosts S, I and R beside vectors Sv and Iv
        living = [
            x for x in living if not re.fullmatch("[SEI]_?[vm]", x) or not _has_vectors(living)
        ]
    return [x for x in living if x not in _PATHOGENS or _is_linked(x, outline)]


def _has_vectors(states: list[str]) -> bool:
    return all(any(re.fullmatch(f"{head}_?[vm]", x) for x in states) for head in "SI")


def _has_suffix(state: str, suffix: str) -> bool:
    return bool(re.fullmatch(rf"[A-Z][a-z]?_?(?i:{re.escape(suffix)})", state))


def _is_linked(state: str, outline: Outline) -> bool:
    """Whether people move in or out of it: by a flow, or at a rate that another equation has."""
    for line, _ in outline.flows:
        sides = [{name.text for name, _ in side} for side in (line.source, line.target)]
        if (state in sides[0] ^ sides[1]) and sides[0] - sides[1] and sides[1] - sides[0]:
            return True
    rates = {name: _rates(item, outline) for name, item in outline.equations.items()}
    own = rates.pop(state)
    return any(own & other for other in rates.values())


def _rates(item: Definition, outline: Outline) -> set[str]:
    names = {node.text for node in item.body.mentions()} - outline.equations.keys()
    return {x for x in names if x != "t" and not outline.is_differential(x) and x[0] != "N"}
