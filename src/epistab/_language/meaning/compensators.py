"""Finds the compensators of jumps that were typed by hand. The process stays as it was typed.

One is a bracket (dJ - rate dt). The other is a term of the drift that is minus the rate times the
mean size, and that holds a parameter: between numbers alone, such a match may be chance.
"""

from __future__ import annotations

from collections import Counter

import sympy as sp

from epistab._algebra.brackets import multiplied_out
from epistab._errors import InputError
from epistab._language.meaning.memory import Memory
from epistab._language.meaning.scope import Evaluates, Scope
from epistab._language.syntax.nodes import Node


def as_compensated(evaluator: Evaluates, value: sp.Expr, bracket: Node) -> sp.Expr:
    """A multiple of dJ - rate dt becomes that of one symbol. Any other value stays."""
    differentials = evaluator.differentials
    factors, time = differentials.factors(value), differentials.symbols["dt"]
    if len(factors) != 2 or time not in factors:
        return value
    [other] = factors.keys() - {time}
    if (line := evaluator.outline.jump_lines.get(name := other.name.removeprefix("@d"))) is None:
        return value
    flows = evaluator.outline.flows if evaluator.outline.declared("noise") else ()
    if any(bracket in rate.body.walk() for _, rate in flows):
        return value  # a flow's demographic noise has all of its dt terms for its variance
    size, rate = factors[other], evaluator.value(line.rate, Scope())
    excess = sp.Add(*multiplied_out(size * rate), *multiplied_out(factors[time]))
    if excess != 0:
        # With lam = 0.5, (dJ - 0.5 dt) is compensated until lam changes. The drift keeps the gap.
        gap = rate + factors[time] / size
        if not (evaluator.memory.is_constant(gap) and _as_defined(evaluator.memory, gap) == 0):
            return value
        excess = size * gap
    if line.compensated:
        raise InputError(
            f"d{name} is compensated twice, here and on line {line.name.place.line}",
            f"Write d{name} alone, or remove the word compensated from that line.",
            bracket.place,
        )
    return size * differentials.compensated[name] + excess * time


def _as_defined(memory: Memory, constant: sp.Expr) -> sp.Expr:
    """Its value, unless a parameter that it needs is more than a formula of numbers."""
    definitions = {name: item.definition for name, item in memory.parameters.items()}
    return constant.xreplace({name: x for name, x in definitions.items() if x.is_number})


def without_compensator(memory: Memory, drift: sp.Expr, effect: sp.Expr) -> sp.Expr | None:
    """The drift less the terms that undo a jump's mean effect, if it holds them all."""
    if (rest := _without_terms(memory, drift, effect)) is not None:
        return rest
    # A compensator may have a name, as in k = lam*c. If k is then set, the drift keeps the gap.
    opened = _written_out(memory, drift), _written_out(memory, effect)
    same = opened == (drift, effect)
    return None if same or _without_terms(memory, *opened) is None else drift + effect


def _written_out(memory: Memory, expression: sp.Expr) -> sp.Expr:
    """With each parameter that is a formula of others replaced by that formula."""
    formulas = {
        name: item.definition
        for name, item in memory.parameters.items()
        if item.definition.free_symbols and not item.hidden
    }
    while expression.free_symbols & formulas.keys():
        expression = expression.xreplace(formulas)
    return expression


def _without_terms(memory: Memory, drift: sp.Expr, effect: sp.Expr) -> sp.Expr | None:
    if effect.free_symbols.isdisjoint(memory.parameters):
        return None
    wanted = Counter(multiplied_out(-effect))

    def without(node: sp.Expr, factor: sp.Expr) -> sp.Expr:
        terms = Counter(multiplied_out(factor * node))
        if terms <= wanted:
            wanted.subtract(terms)
            return sp.S.Zero
        if not terms & wanted:
            return node
        if node.is_Add:
            return sp.Add(*(without(term, factor) for term in node.args))
        parts = list(sp.Mul.make_args(node))
        for index, part in enumerate(parts):
            if part.is_Add:
                parts[index] = without(part, sp.Mul(factor, *parts[:index], *parts[index + 1 :]))
        return sp.Mul(*parts)

    rest = without(drift, sp.S.One)
    return None if wanted.total() else rest
