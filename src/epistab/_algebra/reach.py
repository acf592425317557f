"""Whether an expression needs its data beyond their rows, as one variable runs."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from epistab._algebra.derivatives import symbols_in
from epistab._algebra.lookups import Lookup, Steps
from epistab._algebra.numeric import numeric
from epistab._algebra.sections import Mod
from epistab._algebra.switches import switch_finder
from epistab._algebra.tolerances import SAME_TIME
from epistab._errors import InputError, Place

_SAMPLES = 1024  # for an argument that is no broken line
_FAR = 1e15  # stands for the end of an endless range

Shortfall = tuple[type[Lookup], float]  # data, and an argument outside them that is needed
ReachFinder = Callable[[Sequence[float], float, float], Shortfall | None]


class BeyondData(InputError):
    """Something needs interpolate or steps outside their rows."""


def rows_of(function: type[Lookup]) -> str:
    pieces = function.pieces
    call = f"{function.spelling}(..., {function.series.arguments})"
    return f"{call} has data from {pieces.start:.10g} to {pieces.end:.10g}"


def beyond_data(
    function: type[Lookup], needed: float, who: str, place: Place | None = None
) -> BeyondData:
    pieces = function.pieces
    if needed < pieces.start:
        side, end, held = "earlier", "first", f"max(t, {pieces.start:.10g})"
    else:
        side, end, held = "later", "last", f"min(t, {pieces.end:.10g})"
    remedy = (
        f"Add {side} rows, or limit the argument so that the {end} value holds, "
        f"as in {function.spelling}({held}, ...)."
    )
    if needed > pieces.end == pieces.knots[-1] and issubclass(function, Steps):
        remedy += " Where rows are not evenly spaced, the last one marks the end of the data."
    where = f"at {needed:.7g}"
    if needed > _FAR / 2:
        where, remedy = "without end", f"End the integral at {pieces.end:.10g}."
    return BeyondData(f"{rows_of(function)}, but {who} needs it {where}", remedy, place)


def with_data_repeated(expression: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """For asking what holds whatever the variable is: each value of it then reads some row."""

    def repeated(node: Lookup) -> sp.Expr:
        start, end = (sp.Rational(repr(x)) for x in (node.pieces.start, node.pieces.end))
        return node.func(start + Mod(node.position - start, end - start))

    if variable not in symbols_in(expression):
        return expression
    calls = (node for node in expression.atoms(Lookup) if node.has(variable))
    return expression.xreplace({node: repeated(node) for node in calls})


def first_shortfall(expression: sp.Expr, values: Mapping[sp.Symbol, float]) -> Shortfall | None:
    """In an expression of constants."""
    if not expression.has(Lookup):
        return None
    names = list(expression.free_symbols & values.keys())
    return reach_finder(expression, sp.Dummy(), names)([values[name] for name in names], 0.0, 0.0)


def reach_finder(
    expression: sp.Basic, variable: sp.Symbol, constants: Sequence[sp.Symbol]
) -> ReachFinder:
    """A function of (constant values, start, end) that finds data which fall short.

    Only arguments of the variable and the constants count, and only in branches that can be taken.
    """
    allowed = {variable, *constants}
    uses = []
    for node, condition in dict.fromkeys(_uses(expression, sp.true, allowed)):
        if node.position.free_symbols <= allowed:
            parts = [node.position, sp.Piecewise((1, condition), (0, True))]
            switches = switch_finder(parts, variable, constants)
            uses.append((type(node), numeric(parts, [variable], constants), switches))

    def find(values: Sequence[float], start: float, end: float) -> Shortfall | None:
        end = min(end, _FAR)
        for function, evaluate, switches in uses:
            edges = np.array([start, *switches(values, start, end), end])
            inset = SAME_TIME * np.diff(edges)
            even = np.linspace(start, end, _SAMPLES)
            positions, taken = evaluate(
                [np.r_[even, edges[:-1] + inset, edges[1:] - inset]], values
            )
            positions = positions[(taken > 0) & ~np.isnan(positions)]
            for needed in (positions.min(), positions.max()) if positions.size else ():
                if not function.pieces.covers(needed):
                    return function, float(needed)
        return None

    return find


def _uses(
    node: sp.Basic, condition: sp.Basic, allowed: set[sp.Symbol]
) -> Iterator[tuple[Lookup, sp.Basic]]:
    """Each call, with a condition that holds wherever its value matters."""
    if not node.has(Lookup):
        return
    if isinstance(node, Lookup):
        yield node, condition
    if not isinstance(node, sp.Piecewise):
        for part in node.args:
            yield from _uses(part, condition, allowed)
        return
    for value, test in node.args:
        yield from _uses(test, condition, allowed)
        yield from _uses(value, sp.And(condition, _may_hold(test, allowed)), allowed)
        condition = sp.And(condition, _may_hold(sp.Not(test), allowed))


def _may_hold(test: sp.Basic, allowed: set[sp.Symbol]) -> sp.Basic:
    plain = sp.to_nnf(test, simplify=False)
    unknown = (x for x in plain.atoms(Relational) if not x.free_symbols <= allowed)
    return plain.xreplace(dict.fromkeys(unknown, sp.true))
