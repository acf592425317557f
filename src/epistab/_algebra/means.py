"""The mean of an expression over one random variable, as an expression.

With Q the quantile function, E f(u) is the integral of f(Q(p)) over 0 < p < 1. Where it has no
closed form, the range is cut wherever f has a corner or a singularity, and each piece is summed by
the trapezoidal rule after the substitution p = 1/(1 + exp(-pi sinh x)), the tanh-sinh rule. Both
chances p and 1 - p are kept, so that either tail is followed down to 1e-270. This is elementary.
"""

from __future__ import annotations

import functools
import hashlib
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
import sympy as sp

from epistab._algebra.brackets import multiplied_out
from epistab._algebra.laws import LAWS, Law, Lognormal, Normal, standard_quantile
from epistab._algebra.numeric import Array, numeric
from epistab._algebra.switches import switching_functions
from epistab._algebra.symbols import Computed, Root, symbol

MEAN_ACCURACY = 1e-11  # of a quadrature, as a share of the mean of |f|
_REACH = 6  # of x, where p is 1e-275
_END = 6.1  # stands for infinity, just short of an overflow
_STEPS = (1 / 8, 1 / 32, 1 / 128)  # in x. Each rule is checked against that of twice the step
_PROBES = 1 / 64  # the step in x at which corners and singularities are looked for
_FIXED_GRID = np.linspace(-3, 3, 37)  # of x, down to p = 2e-14
_HIGHEST_POWER = 24  # of a bracket that is multiplied out
_BATCH = 1024  # points at a time, which bounds the memory
_STANDARD = symbol("@standard")


def mean(expression: sp.Expr, variable: sp.Symbol, law: Law) -> sp.Expr:
    """Factors without the variable stay outside, so the result is linear where the input is."""
    if not expression.has(variable):
        return expression
    parts = separated(expression, (variable,))
    return sp.Add(
        *(weight * _mean_of_factor(part, variable, law) for part, weight in parts.items())
    )


def separated(expression: sp.Expr, variables: tuple[sp.Symbol, ...]) -> dict[sp.Expr, sp.Expr]:
    """Factors that hold the variables, and 1, each with its weight that holds none."""
    weights: dict[sp.Expr, sp.Expr] = {}
    whole = _cases_as_factors(expression, variables)
    for term in multiplied_out(
        whole, lambda x: not x.has(*variables), highest_power=_HIGHEST_POWER
    ):
        weight, factor = term.as_independent(*variables, as_Add=False)
        weights[factor] = weights.get(factor, sp.S.Zero) + weight
    return weights


def _cases_as_factors(expression: sp.Expr, variables: tuple[sp.Symbol, ...]) -> sp.Expr:
    """Takes the variables out of the cases that do not depend on them, such as a regime's."""
    if not expression.has(*variables):
        return expression
    if expression.is_Add or expression.is_Mul:
        return expression.func(*(_cases_as_factors(x, variables) for x in expression.args))
    if not isinstance(expression, sp.Piecewise) or any(
        case.cond.has(*variables) for case in expression.args
    ):
        return expression
    cases = [(separated(case.expr, variables), case.cond) for case in expression.args]
    factors = dict.fromkeys(factor for parts, _ in cases for factor in parts)
    return sp.Add(
        *(x * sp.Piecewise(*((parts.get(x, 0), when) for parts, when in cases)) for x in factors)
    )


def _mean_of_factor(factor: sp.Expr, variable: sp.Symbol, law: Law) -> sp.Expr:
    growths, others = sp.sift(
        sp.Mul.make_args(factor), lambda x: isinstance(x, sp.exp), binary=True
    )
    exponent = sp.Add(*(growth.args[0] for growth in growths))
    power = sp.Mul(*others)
    base, order = (variable, sp.S.Zero) if power == 1 else power.as_base_exp()
    slope = exponent.diff(variable)
    if base == variable and order.is_Integer and order >= 0 and not slope.has(variable):
        level = exponent.xreplace({variable: sp.S.Zero})
        if slope == 0:
            return sp.exp(level) * law.moment(int(order))
        if isinstance(law, Normal):
            centre, sd = law.args
            tilted = Normal(centre + slope * sd**2, sd).moment(int(order))
            return sp.exp(level + slope * centre + (slope * sd) ** 2 / 2) * tilted
        if isinstance(law, Lognormal):  # the growth may begin beyond the reach of any rule
            infinite = sp.And(slope > 0, law.args[1] > 0)
            return sp.Piecewise((sp.oo, infinite), (Mean.of(factor, variable, law), True))
    return Mean.of(factor, variable, law)


class Mean(Computed):
    """A mean by quadrature, or NaN where it is infinite or its accuracy is in doubt.

    Each integrand has a class of its own, which hides the variable from all that walks through an
    expression. The arguments are the law's, then the parts of the integrand that are not random.
    """

    variable: ClassVar[sp.Symbol]
    family: ClassVar[type[Law]]
    formula: ClassVar[sp.Expr]  # of the variable, and of a slot for each argument

    @staticmethod
    def of(integrand: sp.Expr, variable: sp.Symbol, law: Law) -> sp.Expr:
        parts = list(law.args)

        def hollow(node: sp.Basic) -> sp.Basic:
            if node.is_Atom and not node.is_Symbol:
                return node
            if isinstance(node, sp.Expr) and not node.has(variable):
                parts.append(node)
                return _slot(len(parts) - 1)
            if node.is_Add or node.is_Mul:
                fixed, random = node.as_independent(variable, as_Add=node.is_Add)
                return node.func(hollow(fixed), *map(hollow, node.make_args(random)))
            return node.func(*map(hollow, node.args)) if node.args else node

        formula = hollow(integrand)
        return _mean_of(formula, variable, type(law), tuple(parts))

    @property
    def law(self) -> Law:
        return self.family(*self.args[: len(self.family.parameters)])

    @property
    def integrand(self) -> sp.Expr:
        return self.formula.xreplace({_slot(k): part for k, part in enumerate(self.args)})

    def fixed_rule(self) -> list[tuple[float, sp.Expr]]:
        """Weights and values of the integrand, for code that cannot adapt its rule."""
        law, integrand, rule = self.law, self.integrand, []
        for x in _FIXED_GRID:
            below, above = _chances(x)
            if law.standard == "gamma":
                point = _GammaQuantile(law.shape, below, above)
            else:
                point = sp.Float(float(standard_quantile(law.standard, 1, below, above)), 17)
            weight = (_FIXED_GRID[1] - _FIXED_GRID[0]) * np.pi * np.cosh(x) * below * above
            rule.append(
                (float(weight), integrand.xreplace({self.variable: law.of_standard(point)}))
            )
        return rule

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return _mean_of, (self.formula, self.variable, self.family, self.args)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        slots = [_slot(k) for k in range(len(self.args))]
        slot, count = slots[argindex - 1], len(self.family.parameters)
        law, variable = self.family(*slots[:count]), self.variable
        conditions = [case.cond for x in self.formula.atoms(sp.Piecewise) for case in x.args]
        moves = argindex <= count
        if any(x.has(variable if moves else slot) for x in conditions):
            return sp.nan  # a moving jump of the integrand adds a term that is not under the mean
        if slot == law.shape:
            score = sp.log(variable * law.args[1]) - sp.polygamma(0, slot)
            inner = self.formula * score
        elif moves:
            value = law.of_standard(_STANDARD)
            [standard] = sp.solve(value - variable, _STANDARD)
            inner = self.formula.diff(variable) * value.diff(slot).xreplace({_STANDARD: standard})
        else:
            inner = self.formula.diff(slot)
        if inner.has(sp.DiracDelta):
            return sp.nan
        return mean(inner.xreplace(dict(zip(slots, self.args, strict=True))), variable, self.law)

    @classmethod
    def compute(cls, *values: Any) -> Array:
        points = np.array(np.broadcast_arrays(*values), dtype=float)
        flat = points.reshape(len(values), -1)
        rule = _quadrature(cls.formula, cls.variable, cls.family.spelling, len(values))
        with np.errstate(all="ignore"):
            found = [rule(flat[:, k : k + _BATCH]) for k in range(0, flat.shape[1], _BATCH)]
        return np.concatenate([np.zeros(0), *found]).reshape(points.shape[1:])


class _GammaQuantile(Computed):
    @classmethod
    def compute(cls, *values: Any) -> Array:
        return standard_quantile("gamma", *values)


def _slot(index: int) -> sp.Symbol:
    return symbol(f"@slot{index}")


def _mean_of(
    formula: sp.Expr, variable: sp.Symbol, family: type[Law], parts: tuple[sp.Expr, ...]
) -> sp.Expr:
    return _mean_class(formula, variable, family.spelling)(*parts)


@functools.cache
def _mean_class(formula: sp.Expr, variable: sp.Symbol, law: str) -> type[Mean]:
    # SymPy orders the terms of a sum by their classes' names, which must therefore differ.
    digest = hashlib.sha256(f"{formula} {variable} {law}".encode()).hexdigest()[:16]
    fields = {"formula": formula, "variable": variable, "family": LAWS[law]}
    return type(f"Mean{digest}", (Mean,), fields)


@functools.cache
def _quadrature(
    formula: sp.Expr, variable: sp.Symbol, family: str, count: int
) -> Callable[[Array], Array]:
    slots = [_slot(k) for k in range(count)]
    law = LAWS[family](*slots[: len(LAWS[family].parameters)])
    nodes = formula.atoms(sp.log, sp.Pow, Root)
    poles = [x.args[0] for x in nodes if not (x.is_Pow and x.exp.is_Integer and x.exp > 0)]
    gaps = [gap for gap in (*switching_functions(formula), *poles) if gap.has(variable)]
    mark = numeric([law.of_standard(_STANDARD)], [_STANDARD], slots)
    shape = numeric([law.shape], slots)

    def at_chances(expressions: list[sp.Expr]) -> Callable[[Array, Array, Array], Array]:
        function = numeric(expressions, [variable], slots)

        def evaluate(below: Array, above: Array, values: Array) -> Array:
            shapes = np.unique(shape(values))
            k = shapes[0] if len(shapes) == 1 else shape(values)[0]
            standard = standard_quantile(law.standard, k, below, above)
            return function(mark([standard], values), values)

        return evaluate

    return functools.partial(_means, at_chances([formula]), at_chances(gaps))


def _chances(x: Array) -> tuple[Array, Array]:
    growth = np.exp(np.pi * np.sinh(x))
    return growth / (1 + growth), 1 / (1 + growth)


def _grid(step: float) -> Array:
    return np.arange(-_REACH / step, _REACH / step + 1) * step


def _means(integrand: Callable[..., Array], gaps: Callable[..., Array], points: Array) -> Array:
    """One mean for each column of `points`."""
    probes = _grid(_PROBES)
    signs = np.sign(gaps(*_chances(probes), points[:, :, None]))
    is_cut = ((signs > 0).any(axis=2) & (signs < 0).any(axis=2)).any(axis=0)
    total, error, size = sums = np.zeros((3, points.shape[1]))
    sums[:, ~is_cut] = _pieces(integrand, points[:, ~is_cut], *np.array([[-_END], [_END]]))
    if is_cut.any():
        columns, cuts = _cuts(gaps, points[:, is_cut], probes, signs[:, is_cut] > 0)
        inner = columns[:-1] == columns[1:]
        owners = np.flatnonzero(is_cut)[columns[1:][inner]]
        found = _pieces(integrand, points[:, owners], cuts[:-1][inner], cuts[1:][inner])
        np.add.at(sums.T, owners, found.T)
    return np.where(np.isfinite(size) & (error <= MEAN_ACCURACY * size), total, np.nan)


def _cuts(
    gaps: Callable[..., Array], points: Array, probes: Array, above: Any
) -> tuple[Any, Array]:
    """Columns and values of x, in order: the two ends, and where a gap changes its sign."""
    rows, columns, cells = np.nonzero(above[..., :-1] != above[..., 1:])
    left, right, each = probes[cells], probes[cells + 1], np.arange(len(rows))
    for _ in range(52):
        middle = (left + right) / 2
        signs = gaps(*_chances(middle), points[:, columns])[rows, each] > 0
        same = signs == above[rows, columns, cells]
        left, right = np.where(same, middle, left), np.where(same, right, middle)
    ends = [(column, x) for column in range(points.shape[1]) for x in (-_END, _END)]
    table = np.unique(np.vstack([ends, np.column_stack([columns, right])]), axis=0)
    return table[:, 0].astype(int), table[:, 1]


def _pieces(integrand: Callable[..., Array], points: Array, start: Array, end: Array) -> Array:
    """Integrals between values of x, bounds on their errors, and the integrals of |f|.

    There is one start and end for each column of `points`, or one for all.
    """
    low, high = _chances(start), _chances(end)
    ranges = np.array([low[0], high[1], np.where(start < 0, high[0] - low[0], low[1] - high[1])])
    found = np.zeros((3, points.shape[1]))
    rough = np.arange(points.shape[1])
    for step in _STEPS:
        if not rough.size:
            break
        x = _grid(step)
        share, rest = _chances(x)
        below, above, width = ranges[:, rough if len(start) > 1 else [0], None]
        [values] = integrand(below + width * share, above + width * rest, points[:, rough, None])
        weights, width = step * np.pi * np.cosh(x) * share * rest, width[:, 0]
        terms = values * weights * width[:, None]
        # Rounding can put the outermost nodes on a singularity. The last ones kept bound the loss.
        bad, middle = ~np.isfinite(terms), len(x) // 2
        first = np.where(bad[:, :middle], np.arange(1, middle + 1), 0).max(axis=1)
        last = np.where(bad[:, middle + 1 :], np.arange(middle, len(x) - 1), len(x) - 1).min(axis=1)
        inside = (first[:, None] <= np.arange(len(x))) & (np.arange(len(x)) <= last[:, None])
        terms, rows = np.where(inside, terms, 0.0), np.arange(len(rough))
        beyond = np.pad(weights, 1, "edge") / step
        lost = abs(values[rows, first]) * beyond[first] + abs(values[rows, last]) * beyond[last + 2]
        lost *= 4 * width
        lost[width * (share[first] + rest[last]) > MEAN_ACCURACY] = np.nan
        total, size = terms.sum(axis=1), abs(terms).sum(axis=1)
        error = abs(total - 2 * terms[:, ::2].sum(axis=1)) + lost
        found[:, rough] = total, error, size
        rough = rough[~(error <= MEAN_ACCURACY / 10 * size)]
    return found
