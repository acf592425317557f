"""Equations that are rational, piece by piece and up to roots, put to elimination.

Each branch of min, max, abs and if is solved apart. A root y = p^(1/q) becomes an unknown with the
equation y^q = p, and a denominator is multiplied through and must not vanish.
"""

from __future__ import annotations

import decimal
from decimal import Decimal
from functools import partial

import numpy as np
import sympy as sp

from epistab._algebra import polynomials as poly
from epistab._algebra.numeric import Array
from epistab._algebra.polynomials import Budget, OutOfReach, Polynomial
from epistab._algebra.sharing import Substitution, parts_of_kind
from epistab._algebra.tolerances import SUM_ROUNDING
from epistab._model.system import System, memoised
from epistab._structure.equilibria.balance import Balance
from epistab._structure.equilibria.elimination import Elimination, SolutionFamily, terms_at
from epistab._structure.equilibria.problem import Continuum, Problem, Solutions
from epistab._structure.equilibria.univariate import CONTEXT
from epistab._structure.expansion import Expansion, expansion

_WORK = 600_000
_MOST_PIECES = 32


def solve_exactly(problem: Problem) -> Solutions:
    """Raises OutOfReach if the equations are not algebraic or need too much work."""
    system = problem.scenario.system
    if problem.some_positive and problem.some_positive <= _forced_to_zero(problem):
        return Solutions()
    pieces = pieces_of(system, problem.expressions, problem.unknowns)
    if not pieces:
        raise OutOfReach
    budget = Budget(_WORK)
    found = Solutions()
    for piece in pieces:
        result = _eliminate(problem, piece, budget)
        found.complete &= result.complete
        for values in result.points:
            point = np.zeros(len(system.states))
            point[list(problem.unknowns)] = [values[i] or 0 for i in problem.unknowns]
            if np.isfinite(point).all() and not any((point == p).all() for p in found.points):
                found.points.append(point)
        found.continua += [
            Continuum(family.varying & set(problem.unknowns), partial(_lies_on, family))
            for family in result.families
        ]
    if len(pieces) > 1:  # a solution of one piece counts only where that piece applies
        found.points = list(filter(Balance(problem).holds, found.points))
    return found


def _forced_to_zero(problem: Problem) -> set[int]:
    """Compartments that must be empty because a state only gains from them, as R does from I.

    This settles a closed epidemic of any size and with any incidence.
    """
    expand = expansion(problem.scenario)
    states = problem.scenario.system.states
    compartments = {index for index in problem.unknowns if not states[index].real}
    equations = [expand(equation[0][1])[0] for equation in problem.equations if len(equation) == 1]
    zeros: set[int] = set()
    while True:
        forced = set()
        for p in filter(None, equations):
            if min(p.values()) * max(p.values()) > 0 and compartments >= set(poly.variables(p)):
                forced |= {found[0][0] for term in p if len(found := poly.powers(term)) == 1}
        if not forced:
            return zeros
        zeros |= forced
        equations = [poly.without(p, forced) for p in equations]


def _eliminate(problem: Problem, piece: tuple[sp.Expr, ...], budget: Budget) -> Elimination:
    expand = expansion(problem.scenario)
    equations = [expand.weighted_sum(row)[0] for row in problem.with_expressions(piece).equations]
    equations, nonzero, roots = _clear_fractions(expand, equations, budget)
    states = problem.scenario.system.states
    signed = {index for index in problem.unknowns if states[index].real}
    result = Elimination({*problem.unknowns, *roots}, signed, problem.some_positive, budget)
    result.solve(equations, nonzero)
    return result


def _clear_fractions(
    expand: Expansion, equations: list[Polynomial], budget: Budget
) -> tuple[list[Polynomial], list[Polynomial], list[int]]:
    """Polynomial equations, the denominators that must not vanish, and the roots now unknown."""
    nonzero: list[Polynomial] = []
    roots = []
    for variable in sorted({*expand.reciprocals, *expand.roots, *expand.opaque}, reverse=True):
        if not any(poly.exponent(term, variable) for p in equations + nonzero for term in p):
            continue
        if variable in expand.opaque:
            raise OutOfReach
        if variable in expand.roots:
            (radicand, divisor), order = expand.roots[variable]
            equations.append(
                poly.combine(divisor, {poly.monomial(variable, order): 1}, -1, radicand)
            )
            roots.append(variable)
        else:
            bottom, divisor = expand.reciprocals[variable]
            step = variable, {0: divisor}, bottom, budget
            equations = [poly.substitute(p, *step) for p in equations]
            nonzero = [*(poly.substitute(p, *step) for p in nonzero), bottom]
    return equations, nonzero, roots


@memoised
def pieces_of(
    system: System, expressions: tuple[sp.Expr, ...], unknowns: tuple[int, ...]
) -> list[tuple[sp.Expr, ...]]:
    """The expressions under each choice of branch in min, max, abs and if. Empty if too many."""
    zeros = {name for i, name in enumerate(system.symbols) if i not in unknowns}
    kinds = sp.Piecewise, sp.Min, sp.Max, sp.Abs
    try:
        pending = [tuple(map(_on_face(system, frozenset(zeros)), expressions))]
    except (TypeError, ValueError):  # SymPy refuses to compare the result of 0/0
        return []
    done = []
    while pending:
        piece = pending.pop()
        switches = {switch for part in piece for switch in parts_of_kind(part, *kinds)}
        switches = {switch for switch in switches if switch.has(*system.symbols)}
        if not switches:
            done.append(piece)
            continue
        outermost = max(switches, key=sp.default_sort_key)
        for branch in _branches(outermost):
            pending.append(tuple(part.xreplace({outermost: branch}) for part in piece))
        if len(done) + len(pending) > _MOST_PIECES:
            return []
    return done


@memoised
def _on_face(_system: System, zeros: frozenset[sp.Symbol]) -> Substitution:
    """Kept, since problems that differ in one equation share the others."""
    return Substitution(dict.fromkeys(zeros, sp.S.Zero))


def _branches(switch: sp.Expr) -> list[sp.Expr]:
    if isinstance(switch, sp.Piecewise):
        return [value for value, _ in switch.args]
    return [switch.args[0], -switch.args[0]] if isinstance(switch, sp.Abs) else list(switch.args)


def _lies_on(family: SolutionFamily, point: Array) -> bool:
    values = {index: Decimal(float(value)) for index, value in enumerate(point)}
    with decimal.localcontext(CONTEXT):
        for variable, top, bottom in family.steps:
            if not {variable, *poly.variables(top), *poly.variables(bottom)} <= values.keys():
                continue  # a root, which follows from the states
            parts = [-values[variable] * part for part in terms_at(bottom, values)]
            parts += terms_at(top, values)
            if abs(sum(parts, Decimal(0))) > Decimal(SUM_ROUNDING) * sum(
                abs(part) for part in parts
            ):
                return False
    return True
