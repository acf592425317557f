"""Where an expression jumps or kinks as one variable runs, so that no step or panel hides it."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from epistab._algebra.numeric import Array, numeric
from epistab._algebra.symbols import Density

_SAMPLES = 2**17
_FINEST = 1e-24  # of the range; a second, geometric grid finds switches this near its start


def switch_finder(
    expressions: Iterable[sp.Expr], variable: sp.Symbol, constants: Sequence[sp.Symbol]
) -> Callable[[Sequence[float], float, float], list[float]]:
    """A function of (constant values, start, end) that lists the switches strictly between.

    Only conditions on the variable and the constants count. Linear ones are solved exactly.
    Others are bracketed on a fine grid, so two switches of one condition can hide in one cell.
    """
    allowed = {variable, *constants}
    gaps = {
        gap
        for expression in expressions
        for gap in switching_functions(expression)
        if gap.has(variable) and gap.free_symbols <= allowed
    }
    linear = [gap for gap in gaps if _is_linear(gap, variable)]
    roots = [-gap.xreplace({variable: sp.S.Zero}) / gap.diff(variable) for gap in linear]
    exact = numeric(roots, constants)
    curved = [numeric([gap], [variable], constants) for gap in gaps.difference(linear)]

    def find(values: Sequence[float], start: float, end: float) -> list[float]:
        found = list(exact(values)) if roots else []
        for gap in curved:
            found.extend(_sign_changes(gap, values, start, end))
        return sorted({float(point) for point in found if start < point < end})

    return find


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
    branches = any(piece.has(variable) for piece in gap.atoms(sp.Piecewise))
    return not branches and not gap.diff(variable).has(variable)


def _sign_changes(
    gap: Callable[..., Array], values: Sequence[float], start: float, end: float
) -> Array:
    shares = np.union1d(np.linspace(0, 1, _SAMPLES + 1), np.geomspace(_FINEST, 1, _SAMPLES // 8))
    grid = start + (end - start) * shares
    above = gap([grid], values)[0] > 0
    cells = np.flatnonzero(above[:-1] != above[1:])
    left, right = grid[cells], grid[cells + 1]
    for _ in range(60):
        middle = (left + right) / 2
        same = (gap([middle], values)[0] > 0) == above[cells]
        left, right = np.where(same, middle, left), np.where(same, right, middle)
    return right
