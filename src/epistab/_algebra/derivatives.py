"""Derivatives of the large expressions that sums over groups make."""

from __future__ import annotations

import functools
from typing import Any

import sympy as sp

from epistab._algebra.symbols import Root, symbol

LONG_SUM = 12  # terms; a sum over groups from here on is treated as one shared quantity
_MOST_KEPT = 2**17  # a few for each entry of the largest contact matrix

_IN_ORDER = functools.cmp_to_key(sp.Basic.compare)


def is_long_sum(node: sp.Basic) -> bool:
    return bool(node.is_Add) and len(node.args) >= LONG_SUM


@functools.lru_cache(maxsize=_MOST_KEPT)
def symbols_in(expression: sp.Basic) -> frozenset[sp.Symbol]:
    """`free_symbols`, without walking a shared part twice."""
    if expression.is_Add or expression.is_Mul or isinstance(expression, sp.Pow | sp.Function):
        return frozenset().union(*map(symbols_in, expression.args))
    return frozenset(expression.free_symbols)


@functools.lru_cache(maxsize=2**12)
def interned(expression: sp.Expr) -> sp.Expr:
    """The first equal one. Caches find it at once, and would compare a copy term by term."""
    return expression


@functools.lru_cache(maxsize=2**12)
def product(*factors: sp.Expr) -> sp.Expr:
    """`sympy.Mul(*factors)`, several times sooner where no two factors can merge."""
    if len(factors) == 1:
        return factors[0]
    number, parts, bases = sp.S.One, [], set()
    for factor in factors:
        for part in factor.args if factor.is_Mul else (factor,):
            if part.is_Rational:
                number = part if number is sp.S.One else number * part
                continue
            base = part.args[0] if part.is_Pow and part.args[1].is_Integer else part
            if not (base.is_Symbol or base.is_Add):
                return sp.Mul(*factors)
            parts.append(part)
            bases.add(base)
    if len(bases) < len(parts) or not number or (len(parts) == 1 and parts[0].is_Add):
        return sp.Mul(*factors)
    places = set(map(_plain_place, parts))
    parts.sort(key=_plain_place if len(places - {None}) == len(parts) else _IN_ORDER)
    return sp.Mul._from_args(parts if number is sp.S.One else [number, *parts], True)


@functools.lru_cache(maxsize=_MOST_KEPT)
def _plain_place(factor: sp.Expr) -> Any:
    """SymPy's order among a model's own symbols, their powers, one divisor and one bracket."""
    base = factor.base if factor.is_Pow else factor
    if base.is_Add:
        return (2, "") if factor.is_Pow else (3, "")
    return (int(factor.is_Pow), base.name) if base == symbol(base.name) else None


@functools.lru_cache(maxsize=2**10)
def _terms_by_symbol(whole: sp.Add) -> dict[sp.Symbol, list[sp.Expr]]:
    found: dict[sp.Symbol, list[sp.Expr]] = {}
    for term in whole.args:
        for name in symbols_in(term):
            found.setdefault(name, []).append(term)
    return found


@functools.lru_cache(maxsize=_MOST_KEPT)
def derivative(expression: sp.Expr, name: sp.Symbol) -> sp.Expr:
    """`expression.diff(name)`. SymPy's own also visits every term that lacks the name."""
    if name not in symbols_in(expression):
        return sp.S.Zero
    if expression.is_Symbol:
        return sp.S.One
    parts = expression.args
    if expression.is_Add:
        terms = _terms_by_symbol(expression)[name] if is_long_sum(expression) else parts
        return total([derivative(part, name) for part in terms if name in symbols_in(part)])
    if expression.is_Mul:
        moving = (k for k, part in enumerate(parts) if name in symbols_in(part))
        return total(
            [product(*parts[:k], derivative(parts[k], name), *parts[k + 1 :]) for k in moving]
        )
    if expression.is_Pow and expression.exp.is_Integer:
        base, exponent = parts
        return sp.Mul(exponent, base ** (exponent - 1), derivative(base, name))
    if isinstance(expression, Root):
        base, exponent = parts
        return exponent * Root(base, exponent - 1) * derivative(base, name)
    if expression.is_Pow and name not in symbols_in(expression.exp):
        base, exponent = parts
        return expression * (derivative(base, name) * exponent / base)
    if isinstance(expression, sp.exp):
        return expression * derivative(parts[0], name)
    return expression.diff(name)


def total(terms: list[sp.Expr]) -> sp.Expr:
    """`sympy.Add(*terms)`."""
    if len(terms) == 1:
        return terms[0]
    return interned(sp.Add(*terms)) if len(terms) >= LONG_SUM else sp.Add(*terms)
