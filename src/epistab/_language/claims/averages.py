"""Reads what stands inside limsup, liminf or lim: log(x)/t, x/t, or an integral over t."""

from __future__ import annotations

from collections.abc import Callable, Collection

import sympy as sp

from epistab._algebra.symbols import TIME
from epistab._language.meaning.arithmetic import Unusable
from epistab._structure.terms import open_brackets

FORMS = "Write limsup(log(I)/t), liminf(integral(I(u), u, 0, t)/t), lim(S/t), or limsup(S + I)."


class Accrued(sp.Function):
    """Accrued(x) is the integral of x from a fixed time up to t."""

    is_real = True


def long_run_parts(
    value: sp.Expr, moving: Collection[sp.Symbol], quantity: Callable[[str, sp.Expr], sp.Expr]
) -> sp.Expr:
    """The limit of a sum of constants, of multiples of log(x)/t and x/t, and of time averages.

    `moving` are the symbols that change in time, and `quantity` names a limit of one kind.
    """
    moving = {TIME, *moving}
    masks = {node: sp.Dummy() for node in value.atoms(Accrued)}
    moving |= set(masks.values())
    integrands = {mask: node.args[0] for node, mask in masks.items()}
    averaged, rest = [], []
    for term in open_brackets(value.xreplace(masks), moving):
        factor, varying = term.as_independent(*moving, as_Add=False)
        growth = varying * TIME
        if varying == 1:
            rest.append(term)
        elif growth in integrands:
            averaged.append(factor * integrands[growth])
        elif isinstance(growth, sp.log) and not growth.has(TIME, *integrands):
            rest.append(factor * quantity("decay_rate", growth.args[0]))
        elif growth in moving and growth != TIME:
            rest.append(factor * quantity("slope", growth))
        elif growth != 1:  # a constant over t tends to 0
            raise Unusable("this limit holds t in a way that cannot be worked out", FORMS)
    # As one quantity, since a sum of averages is often known where its parts are not.
    return sp.Add(*rest, quantity("time_average", sp.Add(*averaged)) if averaged else 0)
