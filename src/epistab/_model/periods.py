"""How equations depend on time in the long run: what settles, and what repeats."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from fractions import Fraction

import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from epistab._algebra.lookups import Lookup
from epistab._algebra.numeric import Array, numeric
from epistab._algebra.reach import BeyondData
from epistab._algebra.symbols import TIME
from epistab._algebra.tolerances import RESULT_ROUNDING, SUM_ROUNDING
from epistab._algebra.waves import has_wave, speeds, trend
from epistab._errors import Undecided
from epistab._model.coverage import require_for, shortfall_note
from epistab._model.printing import to_text
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._reasons import Note
from epistab._reasons.regimes import RegimeReason

LATE = sp.Symbol("@late", positive=True)  # stands for t in a limit that has no simpler form
LATE_TIME = 1e35
_LATE_TIMES = np.array([1e20, math.pi * 1e27, LATE_TIME])
# The limit is 0 if the last late value is below this share of the first, as it is for 1/sqrt(t).
_VANISHED = 1e-7
_MOST_CYCLES = 400  # of the slowest wave within a common period


class NeverSettles(Undecided):
    """A function of time neither repeats nor has a limit, or its data do not cover a period."""


def frequencies(expressions: Iterable[sp.Expr]) -> list[sp.Expr]:
    """The angular frequencies of the sines, cosines, floors and remainders of t."""
    return list(sp.ordered(set().union(*(speeds(item, TIME) for item in expressions))))


def common_period(angular: Iterable[float]) -> float | None:
    """A period that waves of these frequencies share, or None if they have none."""
    rising = sorted(abs(speed) for speed in angular if speed)
    if not rising:
        return None
    cycles = 1
    for speed in rising:
        ratio = Fraction(speed / rising[0]).limit_denominator(_MOST_CYCLES)
        cycles = math.lcm(cycles, ratio.denominator)
        if cycles > _MOST_CYCLES or not math.isclose(
            ratio, speed / rising[0], rel_tol=RESULT_ROUNDING
        ):
            return None
    return 2 * math.pi * cycles / rising[0]


def final_forms(scenario: Scenario, expression: sp.Basic) -> dict[sp.Basic, sp.Basic]:
    """Replacements that leave t in periodic terms only. Raises NeverSettles."""
    system = scenario.system
    kind = _kind(system, expression)
    if kind == "steady":
        _require_whole_period(scenario, expression)
        return {}
    if isinstance(expression, sp.Piecewise):
        return _final_branches(scenario, expression)
    if kind == "transient" and isinstance(expression, Relational):
        gap = _late_values(scenario, expression.lhs - expression.rhs)[-1]
        if np.isnan(gap):
            raise NeverSettles(_unsettled(scenario.system, expression))
        return {expression: expression.func(int(np.sign(gap)), 0)}
    try:
        if expression == TIME:
            raise NeverSettles(_unsettled(scenario.system, expression))
        return {k: v for part in expression.args for k, v in final_forms(scenario, part).items()}
    except NeverSettles:
        if kind == "mixed" and isinstance(expression, sp.Mul):
            return _final_product(scenario, expression)
        if kind != "transient" or not isinstance(expression, sp.Expr):
            raise
    return {expression: _limit(scenario, expression)}


def _require_whole_period(scenario: Scenario, expression: sp.Basic) -> None:
    if not expression.has(Lookup):
        return
    angular = [abs(scenario.value(speed)) for speed in frequencies([expression])]
    longest = max((2 * math.pi / speed for speed in angular if speed), default=0.0)
    try:
        require_for(scenario, expression, common_period(angular) or longest, "one period")
    except BeyondData as error:
        raise NeverSettles(shortfall_note(error)) from None


def _final_product(scenario: Scenario, product: sp.Mul) -> dict[sp.Basic, sp.Basic]:
    """Factors may settle only together, as in t/(1 + t)."""
    passing = [part for part in product.args if _kind(scenario.system, part) == "transient"]
    rest = [part for part in product.args if part not in passing]
    settled = sp.Mul(*(part.xreplace(final_forms(scenario, part)) for part in rest))
    return {product: settled * _limit(scenario, sp.Mul(*passing))}


def _final_branches(scenario: Scenario, choice: sp.Piecewise) -> dict[sp.Basic, sp.Basic]:
    """A branch that is left for good need not settle."""
    forms: dict[sp.Basic, sp.Basic] = {}
    for value, condition in choice.args:
        forms |= (decided := final_forms(scenario, condition))
        if condition.xreplace(decided) is not sp.false:
            forms |= final_forms(scenario, value)
        if condition.xreplace(decided) is sp.true:
            break
    return forms


def _limit(scenario: Scenario, expression: sp.Expr) -> sp.Expr:
    values = _late_values(scenario, expression)
    if abs(values[-1]) <= _VANISHED * min(abs(values[0]), 1):
        return sp.S.Zero
    if not np.isfinite(values).all() or np.ptp(values) > SUM_ROUNDING * abs(values[-1]):
        raise NeverSettles(_unsettled(scenario.system, expression))
    if isinstance(expression, sp.Min | sp.Max):
        for part in expression.args:
            if not part.has(TIME) and scenario.value(part) == values[-1]:
                return part
    if expression.free_symbols == {TIME} or isinstance(expression, sp.tanh):
        return sp.Rational(values[-1])
    return expression.xreplace({TIME: LATE})


@memoised
def _unsettled(system: System, expression: sp.Basic) -> Note:
    data = (node for node in sp.ordered(expression.atoms(Lookup)) if trend(node, TIME) is None)
    return RegimeReason.RATES_NEVER_SETTLE(formula=to_text(next(data, expression), system))


@memoised
def _kind(system: System, expression: sp.Basic) -> str:
    """Steady repeats, if it holds t at all; transient holds t, parameters and no wave."""
    constants = set(system.parameter_symbols)
    if trend(expression, TIME) == 0 and all(
        speed.free_symbols <= constants for speed in speeds(expression, TIME)
    ):
        return "steady"
    alone = expression.free_symbols <= {TIME, *constants}
    return "transient" if alone and not has_wave(expression, TIME) else "mixed"


def _late_values(scenario: Scenario, expression: sp.Expr) -> Array:
    return _of_time(scenario.system, expression)([_LATE_TIMES], scenario.parameter_values)[0]


@memoised
def _of_time(system: System, expression: sp.Expr) -> Callable[..., Array]:
    return numeric([expression], [TIME], system.parameter_symbols)
