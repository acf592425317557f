"""Which expressions repeat as a variable runs.

An expression has the trend c if f(x + P) = f(x) + c P, where P is any common multiple of the
periods of its waves. It repeats if c = 0, as t - 7 floor(t/7) and cos(2 pi floor(t)/365) do.
Other symbols count as constants.
"""

from __future__ import annotations

import functools

import sympy as sp
from sympy.core.relational import Relational

from epistab._algebra.sections import Floor, Mod


def speeds(expression: sp.Basic, variable: sp.Symbol) -> set[sp.Expr]:
    """The angular frequencies of its sines, cosines, floors and remainders."""
    found = set()
    for wave in expression.atoms(sp.sin, sp.cos, Floor, Mod, sp.Pow):
        if wave.is_Pow and wave.base != -1:
            continue
        if isinstance(wave, Floor | Mod):
            angle = 2 * sp.pi * wave.position
        else:
            angle = sp.pi * wave.exp if wave.is_Pow else wave.args[0]
        if not angle.has(sp.zoo) and (speed := trend(angle, variable)) not in (None, 0):
            found.add(speed)
    return found


def has_wave(node: sp.Basic, variable: sp.Symbol) -> bool:
    """Whether some part of it repeats, or might but for rounding at late times."""
    if not node.has(variable):
        return False
    if trend(node, variable) == 0 or isinstance(node, Mod):
        return True
    if isinstance(node, sp.Add | Relational) and any(x.has(variable) for x in node.atoms(Floor)):
        terms = sp.Add.make_args(node if node.is_Add else node.lhs - node.rhs)
        if sum(term.has(variable) for term in terms) > 1:
            return True  # as in t - floor(t) + exp(-t)
    return any(has_wave(part, variable) for part in node.args)


@functools.lru_cache(maxsize=2**12)
def trend(node: sp.Basic, variable: sp.Symbol) -> sp.Expr | None:
    """None if it has none, or if none is evident."""
    if not node.has(variable):
        return sp.S.Zero
    if node == variable:
        return sp.S.One
    if isinstance(node, sp.Piecewise) and not any(test.has(variable) for _, test in node.args):
        cases = [(trend(value, variable), test) for value, test in node.args]
        return None if any(value is None for value, _ in cases) else sp.Piecewise(*cases)
    parts = [trend(part, variable) for part in node.args]
    if any(part is None for part in parts):
        return None
    if all(part == 0 for part in parts):
        return sp.S.Zero
    if node.is_Add:
        return sp.Add(*parts)
    if node.is_Mul:
        fixed = [part for part in node.args if not part.has(variable)]
        is_linear = len(fixed) == len(parts) - 1
        return sp.Mul(*fixed, sp.Add(*parts)) if is_linear else None
    if isinstance(node, Floor):
        return parts[0]
    if isinstance(node, Mod):
        return None if node.args[1].has(variable) or node.args[1].is_zero else sp.S.Zero
    if isinstance(node, Relational):
        return sp.S.Zero if parts[0] == parts[1] else None
    is_wave = isinstance(node, sp.sin | sp.cos) or (node.is_Pow and node.base == -1)
    return sp.S.Zero if is_wave else None
