"""Where an expression jumps or kinks as one variable runs, so that no step or panel hides it."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

import sympy as sp
from sympy.core.relational import Relational

from epistab._algebra.crossings import Crossings, TooManySwitches, merged
from epistab._algebra.numeric import Array, numeric
from epistab._algebra.sections import Floor, Mod, Sectioned
from epistab._algebra.symbols import Density

_SHORTENING = 1000

# What is followed, and the function whose boundaries it passes. None has the one boundary 0.
_Switch = tuple[sp.Expr, type[Sectioned] | None]


def switch_finder(
    expressions: Iterable[sp.Expr], variable: sp.Symbol, constants: Sequence[sp.Symbol]
) -> Callable[[Sequence[float], float, float], list[float]]:
    """A function of (constant values, start, end) that lists the switches strictly between.

    Only conditions on the variable and the constants count, with the jumps of floor and mod and
    the knots of data. Those that are linear between their own switches, as mod(t, 7) < 5 is, are
    solved exactly. Others are bracketed on a fine grid, so two switches of one condition can hide
    in one cell. The function raises TooManySwitches rather than list millions.
    """
    allowed = {variable, *constants}

    def switches_in(expression: sp.Expr) -> set[_Switch]:
        found = _switches(expression)
        return {x for x in found if x[0].has(variable) and x[0].free_symbols <= allowed}

    switches = set().union(*map(switches_in, expressions))
    linear = [gap for gap, kind in switches if kind is None and _is_linear(gap, variable)]
    roots = [-gap.xreplace({variable: sp.S.Zero}) / gap.diff(variable) for gap in linear]
    exact = numeric(roots, constants)
    others = switches.difference((gap, None) for gap in linear)
    searches: dict[_Switch, tuple[Crossings, set[_Switch]]] = {}
    pending = set(others)
    while pending:
        position, kind = switch = pending.pop()
        searches[switch] = Crossings(position, kind, variable, constants), switches_in(position)
        pending |= searches[switch][1].difference(searches)

    def find(values: Sequence[float], start: float, end: float) -> list[float]:
        known: dict[_Switch, Array] = {}

        def times_of(switch: _Switch) -> Array:
            if switch not in known:
                crossings, inner = searches[switch]
                known[switch] = crossings(values, start, end, merged(map(times_of, inner)))
            return known[switch]

        found = [*(exact(values) if roots else ()), *merged(map(times_of, others)).tolist()]
        return sorted({float(point) for point in found if start < point < end})

    return find


def first_switches(
    find: Callable[..., list[float]], values: Sequence[float], end: float, most: int
) -> list[float]:
    """The first few after 0, for a far end before which a cycle may repeat without number."""
    while True:
        try:
            return find(values, 0.0, end)[:most]
        except TooManySwitches:
            end /= _SHORTENING


def _switches(expression: sp.Expr) -> Iterable[_Switch]:
    yield from ((gap, None) for gap in switching_functions(expression))
    for node in expression.atoms(Sectioned):
        yield node.position, Floor if isinstance(node, Mod) else type(node)


def on_side_of(
    expression: sp.Expr, variable: sp.Symbol, inside: sp.Expr, constants: Collection[sp.Symbol]
) -> sp.Expr:
    """The formula that holds where the variable is `inside`, between two switches.

    It holds at both of those switches too, whichever way their times were rounded.
    """
    moved = {variable: inside}
    forms: dict[sp.Basic, sp.Basic] = {}
    for node in expression.atoms(Relational, Sectioned):
        if not node.has(variable) or (node.free_symbols - {variable}).difference(constants):
            continue
        if isinstance(node, Mod):
            position, size = (
                on_side_of(part, variable, inside, constants)
                for part in (node.position, node.args[1])
            )
            share = position - Floor(node.position.xreplace(moved))
            forms[node] = size * sp.Max(share, 0, evaluate=False)
        elif isinstance(node, Relational) or node.is_flat:
            forms[node] = node.xreplace(moved)
    return expression.xreplace(forms)


def moved_on_one_side(
    expression: sp.Expr,
    changes: Mapping[Any, Any],
    variable: sp.Symbol,
    constants: Collection[sp.Symbol],
) -> sp.Expr:
    """`xreplace`, but the switches in the variable stay as they are before it changes."""
    held = sp.Dummy(real=True)
    return on_side_of(expression, variable, held, constants).xreplace({**changes, held: variable})


def switching_functions(expression: sp.Expr) -> Iterable[sp.Expr]:
    """The functions at whose zeros the expression may change its formula."""
    for node in expression.atoms(Relational, sp.Abs, sp.Min, sp.Max, Density):
        if isinstance(node, sp.Abs | Density):
            yield node.args[0]
        else:
            yield from (a - b for a, b in itertools.combinations(node.args, 2))


def with_steps_as_choices(expression: sp.Expr, variables: Sequence[sp.Symbol]) -> sp.Expr:
    """Writes each step typed as a quotient, such as abs(x)/x or max(x, 0)/x, as a choice."""
    if not expression.has(sp.Abs, sp.Min, sp.Max):
        return expression

    def as_choice(product: sp.Mul) -> sp.Expr:
        divisors = [x for x in product.args if x.is_Pow and x.exp == -1 and x.has(*variables)]
        kinks = sp.ordered(product.atoms(sp.Abs, sp.Min, sp.Max))
        for divisor, kink in itertools.product(divisors, kinks):
            first, second = (kink.args[0], -kink.args[0]) if len(kink.args) == 1 else kink.args[:2]
            gap = kink.args[0] if len(kink.args) == 1 else first - second
            plain = divisor.base.replace(sp.Abs, lambda inner: inner)
            if len(kink.args) > 2 or plain.free_symbols != gap.free_symbols:
                continue
            if not _is_multiple(plain, gap):
                continue
            alike = [x for x in product.args if x.free_symbols == gap.free_symbols]
            step = [x for x in alike if x.has(kink) or x == divisor or _is_multiple(x, gap)]
            rest = [x for x in product.args if x not in step]
            values = (second, first) if isinstance(kink, sp.Min) else (first, second)
            upper, lower = (sp.cancel(sp.Mul(*step).xreplace({kink: x})) for x in values)
            if not any(side.as_numer_denom()[1].has(*variables) for side in (upper, lower)):
                return sp.Mul(*rest) * sp.Piecewise((upper, gap > 0), (lower, True))
        return product

    return expression.replace(lambda node: node.is_Mul, as_choice)


def _is_multiple(one: sp.Expr, other: sp.Expr) -> bool:
    return bool(sp.cancel(one / other).is_number)


def _is_linear(gap: sp.Expr, variable: sp.Symbol) -> bool:
    branches = any(piece.has(variable) for piece in gap.atoms(sp.Piecewise, Sectioned))
    return not branches and not gap.diff(variable).has(variable)
