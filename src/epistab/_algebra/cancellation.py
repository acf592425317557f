"""Forms of 1 - exp(-x), 1 - (1 + x)^-k and log(1 + x) that keep their digits for small x.

As written they are exactly 0 below x = 1e-16, so a rare infection would stop spreading.
"""

from __future__ import annotations

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from epistab._algebra.sharing import parts_of_kind


def accurate_form(node: sp.Basic) -> sp.Basic:
    """The node with its top level rewritten, or the node itself. For evaluation only."""
    if isinstance(node, sp.log) and _is_one_plus(node.args[0]):
        return log1p(node.args[0] - 1)
    if not node.is_Add:
        return node
    for term in node.args:
        for factor in sp.Mul.make_args(term):
            exponent = _logarithm(factor)
            if exponent is None:
                continue
            weight = sp.Mul(*(part for part in sp.Mul.make_args(term) if part is not factor))
            if -weight in node.args:
                others = (part for part in node.args if part not in (term, -weight))
                return accurate_form(sp.Add(weight * expm1(exponent), *others))
    return node


def without_cancellation(expression: sp.Expr) -> sp.Expr:
    """The same at every level."""
    if not any(part.is_Function or not part.exp.is_Integer for part in _powers(expression)):
        return expression
    return expression.replace(lambda node: node.is_Add or isinstance(node, sp.log), accurate_form)


def _powers(expression: sp.Expr) -> frozenset[sp.Basic]:
    return parts_of_kind(expression, sp.Pow, sp.exp, sp.log)


def _logarithm(factor: sp.Expr) -> sp.Expr | None:
    if isinstance(factor, sp.exp):
        return factor.args[0]
    if factor.is_Pow and not factor.exp.is_Integer and _is_one_plus(factor.base):
        return factor.exp * log1p(factor.base - 1)
    return None


def _is_one_plus(total: sp.Expr) -> bool:
    return bool(total.is_Add and total.args[0] == 1)
