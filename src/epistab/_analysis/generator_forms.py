"""Short forms of a generator, found with a bounded effort."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress

import sympy as sp

from epistab._algebra.brackets import MOST_TERMS, count_terms, multiplied_out
from epistab._algebra.sharing import outermost
from epistab._algebra.symbols import TIME, Density
from epistab._algebra.tolerances import SUM_ROUNDING
from epistab._analysis.closed_forms.algebra import NoFormula, tidy
from epistab._model.paths import Area, Past, each_area, normal_form, with_own_variables
from epistab._model.system import System

_MOST_FACTORED = 40  # coefficients in one expression
_HIGHEST_POWER = 6


def shortened(system: System, *parts: sp.Expr) -> sp.Expr:
    """A short form of the sum of the parts, which stay apart unless joining them pays."""
    moving = {TIME, *system.symbols}
    parts = tuple(
        normal_form(system, each_area(with_own_variables(part), _taken_apart)) for part in parts
    )
    forms = [sp.Add(*(_shortest(part, moving) for part in parts))]
    if sum(part != 0 for part in parts) > 1:
        forms.append(_shortest(sp.Add(*parts), moving))
    return min(forms, key=_size).replace(_is_backward_square, lambda x: (-x.base) ** x.exp)


def _shortest(expression: sp.Expr, moving: Collection[sp.Symbol]) -> sp.Expr:
    """Of the form as derived, and the forms with like terms collected."""
    forms = [_sum_of_products(expression), expression]
    if count_terms(expression, highest_power=_HIGHEST_POWER) <= MOST_TERMS:
        terms = multiplied_out(expression, highest_power=_HIGHEST_POWER)
        forms += [_collected(terms, moving), _over_common_factors(terms, moving)]
    best = min(forms, key=_size)
    product = _factored(best)
    return product if _size(product) < _size(best) and not _has_stacked_bars(product) else best


def _has_stacked_bars(expression: sp.Expr) -> bool:
    """Whether a denominator also divides terms above the bar, as in (a + b/I)/I."""
    factors = sp.Mul.make_args(expression)
    below = {x.base for x in factors if x.is_Pow and x.exp.is_negative}
    return any(
        power.base in below and power.exp.is_negative
        for factor in factors
        if factor.is_Add
        for power in factor.atoms(sp.Pow)
    )


def _is_backward_square(node: sp.Basic) -> bool:
    """(eq(S) - S)^2, which papers write the other way round."""
    if not (node.is_Pow and node.exp.is_even and node.base.is_Add and len(node.base.args) == 2):
        return False
    equilibrium_values = [x for x in node.base.args if x.is_Symbol and x.name.endswith(")")]
    return (
        len(equilibrium_values) == 1
        and (node.base - equilibrium_values[0]).could_extract_minus_sign()
    )


def _size(expression: sp.Expr) -> int:
    if isinstance(expression, Past):
        return 2
    return 1 + sum(_size(part) for part in expression.args if part != -1)


def _taken_apart(body: sp.Expr, variable: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """Moves what is constant out of an integral, so that equal integrals can cancel."""
    finite = not (low.is_infinite or high.is_infinite)
    factor, body = body.as_independent(variable, as_Add=False)
    if finite and (body == 1 or body.as_base_exp()[0] == variable):
        power = 0 if body == 1 else body.as_base_exp()[1]
        if power in range(_HIGHEST_POWER + 1):
            return factor * (high ** (power + 1) - low ** (power + 1)) / (power + 1)
    sums = [part for part in sp.Mul.make_args(body) if part.is_Add and part.has(Past)]
    if len(sums) == 1:
        kernel = body / sums[0]
        # The terms must converge one by one.
        bounded = not kernel.xreplace({variable: low}).has(sp.zoo, sp.nan)
        if bounded and (finite or kernel.has(sp.exp, Density)) and not kernel.has(Past):
            parts = (_taken_apart(kernel * term, variable, low, high) for term in sums[0].args)
            return factor * sp.Add(*parts)
    return factor * Area(body, variable, low, high)


def _split(term: sp.Expr, moving: Collection[sp.Symbol]) -> tuple[sp.Expr, sp.Expr]:
    return term.as_independent(*moving, as_Add=False)


def _collected(terms: list[sp.Expr], moving: Collection[sp.Symbol]) -> sp.Expr:
    """One term for each product of states, with its coefficient factored."""
    groups = defaultdict(list)
    for term in terms:
        coefficient, product = _split(term, moving)
        groups[product].append(coefficient)
    sums = {product: _sum(coefficients) for product, coefficients in groups.items()}
    if len(sums) <= _MOST_FACTORED:
        sums = {product: _factored(total) for product, total in sums.items()}
    return sp.Add(*(total * product for product, total in sums.items()))


def _sum(coefficients: list[sp.Expr]) -> sp.Expr:
    """Numbers that cancel but for rounding cancel exactly."""
    groups = defaultdict(list)
    for coefficient in coefficients:
        number, rest = coefficient.as_coeff_Mul()
        groups[rest].append(number)
    return sp.Add(
        *(
            sp.Add(*numbers) * rest
            for rest, numbers in groups.items()
            if not any(number.is_Float for number in numbers)
            or abs(math.fsum(numbers)) > SUM_ROUNDING * max(map(abs, numbers))
        )
    )


def _over_common_factors(terms: list[sp.Expr], moving: Collection[sp.Symbol]) -> sp.Expr:
    """Terms that share a denominator or a function stand in one bracket."""
    groups = defaultdict(list)
    for term in terms:
        factors = sp.Mul.make_args(_split(term, moving)[1])
        powers = (factor.as_base_exp() for factor in factors)
        shared = sp.Mul(*(x**n for x, n in powers if not x.is_Atom or n.is_negative))
        groups[shared].append(term / shared)
    sums = {shared: _collected(parts, moving) for shared, parts in groups.items()}
    if len(sums) <= _MOST_FACTORED:
        sums = {shared: _factored(total) for shared, total in sums.items()}
    return sp.Add(*(_product(shared, total) for shared, total in sums.items()))


def _product(shared: sp.Expr, total: sp.Expr) -> sp.Expr:
    """-(a + b)/I, not (-a - b)/I."""
    if all(term.could_extract_minus_sign() for term in sp.Add.make_args(total)):
        return -(shared * -total)
    return shared * total


def _sum_of_products(expression: sp.Expr) -> sp.Expr:
    """Keeps the brackets of each term, such as S - eq(S), and draws out what they share."""
    return sp.Add(*(_factored(term, keep=True) for term in sp.Add.make_args(expression)))


def _factored(expression: sp.Expr, keep: bool = False) -> sp.Expr:
    if expression.has(sp.Float) or expression.is_Atom:
        return expression
    masks = {x: sp.Dummy(real=True) for x in outermost(expression, sp.Function, sp.Min, sp.Max)}
    masked = expression.xreplace(masks)
    with suppress(NoFormula):
        masked = min(sp.factor_terms(masked) if keep else tidy(masked), masked, key=_size)
    return masked.xreplace({mask: node for node, mask in masks.items()})
