"""The values that an expression takes while each of its symbols stays in an interval.

This is the natural interval extension: each operation of the tree is replaced by its interval form,
so by induction the result contains every value. A symbol that occurs twice makes it too wide.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import sympy as sp
from flint import fmpq
from sympy.core.relational import Relational

from epistab._algebra.intervals import functions, sections
from epistab._algebra.intervals.arithmetic import (
    ANY,
    NON_NEGATIVE,
    ONE,
    ZERO,
    Interval,
    absolute,
    add,
    hull,
    intersection,
    multiply,
    negative,
)
from epistab._algebra.intervals.functions import Growth, Singular
from epistab._algebra.intervals.spectral_radius import spectral_radius
from epistab._algebra.sections import Mod, Sectioned
from epistab._algebra.spectral_radius import SpectralRadius
from epistab._algebra.symbols import Composite, Density, LognormalPdf

Box = Mapping[sp.Symbol, Interval]

_FUNCTIONS: dict[type, Callable[[Interval], Interval]] = {
    sp.exp: functions.exp,
    sp.log: functions.log,
    sp.loggamma: functions.log_gamma,
    sp.tanh: functions.tanh,
    sp.Abs: absolute,
    sp.sign: functions.sign,
    sp.Heaviside: lambda _: hull([ZERO, ONE]),
}


class Enclosure:
    """Call it with an expression. A symbol that is not in the box may have any value.

    It raises Singular unless the expression is shown to be defined throughout the box.
    """

    def __init__(self, box: Box) -> None:
        self.box = box
        self._known: dict[sp.Expr, Interval] = dict(box)

    def where(self, changes: Box) -> Enclosure:
        return Enclosure({**self.box, **changes})

    def __call__(self, node: Any) -> Interval:
        found = self._known.get(node)
        if found is None:
            found = self._known[node] = self._enclose(node)
        return found

    def _enclose(self, node: Any) -> Interval:
        if node.is_Mul:
            parts = self._each(node.args)
            return ZERO if ZERO in parts else functools.reduce(multiply, parts)
        if node.is_Add:
            return self._sum(node)
        if node.is_Atom:
            return ANY if node.is_Symbol else _number(node)
        if isinstance(node, sp.Piecewise):
            return self._choice(node.args)
        try:
            parts = [self(part) for part in node.args]
        except Singular as error:
            if isinstance(node, sp.log) and error.growth <= Growth.POLE:
                raise Singular(Growth.LOGARITHM) from None
            is_power = node.is_Pow and node.exp.is_Number and node.exp > 0
            raise Singular(error.growth if is_power else Growth.UNKNOWN) from None
        found = self._call(node, parts)
        operand = node.args[1] if isinstance(node, Mod) else node.args[0]
        if not (_is_defined(node, parts) or self._passes_over(operand)):
            raise Singular
        return found

    def _passes_over(self, operand: sp.Expr) -> bool:
        """Whether to leave out the points at which this leaves the domain of its function."""
        return False

    def _sum(self, node: sp.Add) -> Interval:
        return add(self._each(node.args))

    def _each(self, nodes: Iterable[sp.Expr]) -> list[Interval]:
        """If several are singular, the one that may grow fastest is reported."""
        parts, growths = [], []
        for node in nodes:
            try:
                parts.append(self(node))
            except Singular as error:
                growths.append(error.growth)
        if growths:
            raise Singular(max(growths))
        return parts

    def _call(self, node: Any, parts: list[Interval]) -> Interval:
        if node.is_Pow:
            return functions.power(*parts)
        if isinstance(node, sp.Min | sp.Max):
            pick = min if isinstance(node, sp.Min) else max
            return Interval(pick(part.low for part in parts), pick(part.high for part in parts))
        if isinstance(node, sp.sin | sp.cos):
            wave = functions.sin_pi if isinstance(node, sp.sin) else functions.cos_pi
            return wave(self._over_pi(node.args[0]))
        if isinstance(node, SpectralRadius):
            return spectral_radius(parts)
        if isinstance(node, Sectioned):
            return sections.enclose(node, parts)
        if isinstance(node, Density):
            return self._density(node, parts)
        if isinstance(node, Composite):
            return self(node.elementary())
        if type(node) not in _FUNCTIONS:
            raise Singular
        return _FUNCTIONS[type(node)](parts[0])

    def _over_pi(self, angle: sp.Expr) -> Interval:
        """A factor pi is cancelled, so that sin(pi*x) is exactly 0 at x = 1."""
        factors = sp.Mul.make_args(angle)
        if sp.pi in factors:
            return functools.reduce(multiply, (self(x) for x in factors if x is not sp.pi), ONE)
        if angle.is_Add and angle.has(sp.pi):
            return add(map(self._over_pi, angle.args))
        return multiply(self(angle), functions.reciprocal(functions.pi()))

    def _density(self, node: Density, parts: list[Interval]) -> Interval:
        """Over a range of ages only its sign is worked out."""
        age, shape, scale = parts
        if scale.low > 0 and (shape.low > 0 or isinstance(node, LognormalPdf)):
            return self(node.elementary()) if age.is_point else NON_NEGATIVE
        if all(map(self._passes_over, node.args[1:])) and min(shape.low, scale.low) >= 0:
            return NON_NEGATIVE
        return self(node.elementary())

    def _choice(self, branches: tuple[Any, ...]) -> Interval:
        if not branches:
            raise Singular
        (value, condition), rest = branches[0], branches[1:]
        truth = self.truth(condition)
        if truth is not None:
            return self(value) if truth else self._choice(rest)
        try:
            taken = self._assuming(condition, True)(value)
            return hull([taken, self._assuming(condition, False)._choice(rest)])
        except Singular:
            raise Singular from None

    def truth(self, condition: Any) -> bool | None:
        """True or False if that is so throughout the box, and otherwise None."""
        if condition is sp.true or condition is sp.false:
            return bool(condition)
        if isinstance(condition, Relational):
            try:
                gap = add([self(condition.lhs), negative(self(condition.rhs))])
            except Singular:
                return None
            signs = {"<": gap.low < 0, "=": gap.has_zero, ">": gap.high > 0}
            allowed = condition.rel_op.replace("!=", "<>")
            answers = {sign in allowed for sign, occurs in signs.items() if occurs}
            return answers.pop() if len(answers) == 1 else None
        parts = [self.truth(part) for part in condition.args]
        if isinstance(condition, sp.And | sp.Or):
            decisive = isinstance(condition, sp.Or)
            return decisive if decisive in parts else None if None in parts else not decisive
        return not parts[0] if isinstance(condition, sp.Not) and parts[0] is not None else None

    def _assuming(self, condition: Any, truth: bool) -> Enclosure:
        """The box narrowed by a comparison of one symbol with something else."""
        narrowed = self
        if isinstance(condition, sp.And if truth else sp.Or):
            for part in condition.args:
                narrowed = narrowed._assuming(part, truth)
        elif isinstance(condition, Relational) and condition.rel_op[0] in "<>":
            small, large = condition.args[:: 1 if (condition.rel_op[0] == "<") == truth else -1]
            bounds = {
                small: intersection(self(small), Interval(ANY.low, self(large).high)),
                large: intersection(self(large), Interval(self(small).low, ANY.high)),
            }
            # A point is not taken, since a strict inequality would exclude it.
            narrowed = self.where(
                {x: r for x, r in bounds.items() if x.is_Symbol and r and not r.is_point}
            )
        return narrowed


def _number(node: Any) -> Interval:
    if node is sp.pi:
        return functions.pi()
    if node is sp.E:
        return functions.exp(ONE)
    if not (node.is_Rational or node.is_Float):
        raise Singular
    ratio = node if node.is_Rational else sp.Rational(node)
    value = fmpq(ratio.p, ratio.q)
    return Interval(value, value)


def _is_defined(node: Any, parts: list[Interval]) -> bool:
    """Whether the function has a value for all these arguments."""
    if node.is_Pow:
        base, exponent = parts
        if functions.is_whole(exponent):
            return bool(exponent.low >= 0 or not base.has_zero)
        return bool(base.low > 0 or (base.low >= 0 and exponent.low >= 0))
    if isinstance(node, Mod):
        return not parts[1].has_zero
    return bool(parts[0].low > 0) if isinstance(node, sp.log | sp.loggamma) else True
