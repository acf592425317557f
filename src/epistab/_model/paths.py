"""Expressions of a whole path: states at other times, and integrals that may nest.

A System hides its memory behind symbols of two fixed shapes. A functional needs more shapes, so
here memory is written out with `Past` and `Area`.
"""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from epistab._algebra.sharing import outermost
from epistab._algebra.symbols import AGE, TIME, symbol
from epistab._model.system import GIVEN, Convolution, System, memoised


class Past(sp.Function):
    """Past(i, time) is state i at that time."""

    is_real = True

    def _eval_derivative(self, variable: sp.Symbol) -> sp.Expr:
        return Rate(*self.args) * self.args[1].diff(variable)


class Rate(sp.Function):
    """Rate(i, time) is the derivative of state i at that time, which a noisy state lacks."""

    is_real = True


class Area(sp.Function):
    """Area(body, variable, low, high) is a definite integral.

    SymPy's own Integral merges nested integrals and rewrites their bodies, at no bounded cost.
    """

    is_real = True

    @classmethod
    def eval(cls, body: sp.Expr, _: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
        return sp.S.Zero if body == 0 or low == high else None

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        body, variable, low, high = self.args
        return (body.free_symbols - {variable}) | low.free_symbols | high.free_symbols

    def _eval_derivative(self, other: sp.Symbol) -> sp.Expr:
        body, variable, low, high = self.args
        total = Area(body.diff(other), variable, low, high)
        for sign, limit in ((1, high), (-1, low)):
            if (speed := limit.diff(other)) != 0:
                total += sign * speed * body.xreplace({variable: limit})
        return total


def each_area(expression: sp.Expr, change: Callable[..., sp.Expr]) -> sp.Expr:
    """Replaces every integral by change(body, variable, low, high), the innermost first."""
    if not expression.has(Area):
        return expression
    parts = [each_area(part, change) for part in expression.args]
    return change(*parts) if isinstance(expression, Area) else expression.func(*parts)


def times_in(body: sp.Expr, variable: sp.Symbol) -> list[sp.Expr]:
    """The times of the states that move with the variable, the simplest first."""
    times = {term.args[1] for term in body.atoms(Past) if term.has(variable)}
    return sorted(times, key=lambda time: (len(sp.Add.make_args(time)), sp.default_sort_key(time)))


def at_time(system: System, expression: sp.Expr, time: sp.Expr) -> sp.Expr:
    moved = {state: Past(index, time) for index, state in enumerate(system.symbols)}
    return with_own_variables(expression).xreplace({TIME: time, **moved})


def with_own_variables(expression: sp.Expr) -> sp.Expr:
    """Gives each integral a new variable, so that no substitution can be captured."""

    def renamed(body: sp.Expr, variable: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        new = sp.Dummy(real=True)
        return Area(body.xreplace({variable: new}), new, low, high)

    return each_area(expression, renamed)


def normal_form(system: System, expression: sp.Expr) -> sp.Expr:
    """Integrals over the past run over age, and equal integrals have equal variables."""
    aged = each_area(with_own_variables(expression), _by_age)
    now = {Past(index, TIME): state for index, state in enumerate(system.symbols)}
    return each_area(aged.xreplace(now), _numbered)


def by_past_time(expression: sp.Expr) -> sp.Expr:
    """Integrals run over the time of their states, so that t stands in limits and kernels only."""

    def changed(body: sp.Expr, variable: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        inner = {area.args[1] for area in body.atoms(Area)}
        for time in times_in(body, variable):
            if time.has(TIME) and inner.isdisjoint(time.free_symbols):
                return _over(time, body, variable, low, high)
        return Area(body, variable, low, high)

    return each_area(with_own_variables(expression), changed)


def _by_age(body: sp.Expr, variable: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    times = times_in(body, variable)
    if times:
        others = times[0].atoms(sp.Dummy) - {variable}
        time = sp.Add(*(term for term in sp.Add.make_args(times[0]) if not term.has(*others)))
        if time.has(TIME) or high.has(TIME) or not others:
            return _over(TIME - time, body, variable, low, high)
    elif high.diff(TIME) == 1 and (low.diff(TIME) == 1 or low == -sp.oo):
        return _over(TIME - variable, body, variable, low, high)
    return Area(body, variable, low, high)


def _over(new: sp.Expr, body: sp.Expr, variable: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """The same integral over `new`, if that moves with the variable at a known speed."""
    speed = new.diff(variable)
    if not (speed.is_Number and speed != 0):
        return Area(body, variable, low, high)
    offset = new.xreplace({variable: sp.S.Zero})
    ends = [speed * end if end.is_infinite else offset + speed * end for end in (low, high)]
    body = body.xreplace({variable: (variable - offset) / speed}) / abs(speed)
    return Area(_cancelled(body), variable, *(ends if speed > 0 else ends[::-1]))


def _cancelled(body: sp.Expr) -> sp.Expr:
    """exp(-mu*t)*exp(mu*(t - s)) as exp(-mu*s), which cannot overflow."""

    def merged(product: sp.Expr) -> sp.Expr:
        waves = [part for part in sp.Mul.make_args(product) if isinstance(part, sp.exp)]
        waves = [wave for wave in waves if wave.has(TIME) and not wave.has(Past, Area)]
        exponent = sp.Add(*(sp.expand_mul(wave.args[0], deep=False) for wave in waves))
        rest = [part for part in sp.Mul.make_args(product) if part not in waves]
        return sp.Mul(*rest, sp.exp(exponent)) if waves and not exponent.has(TIME) else product

    return body.replace(lambda node: node.is_Mul or isinstance(node, sp.exp), merged)


def _numbered(body: sp.Expr, variable: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    name = symbol(f"@v{1 + max(map(_height, (body, low, high)))}")
    return Area(body.xreplace({variable: name}), name, low, high)


def _height(expression: sp.Expr) -> int:
    return max((1 + max(map(_height, x.args)) for x in outermost(expression, Area)), default=0)


@memoised
def written_out(system: System, expression: sp.Expr) -> sp.Expr:
    """An expression of a System with its memory, hidden parameters and totals in full."""
    used = expression.free_symbols
    full: dict[sp.Expr, sp.Expr] = {}
    for area in expression.atoms(sp.Integral):
        full[area] = Area(written_out(system, area.function), *area.limits[0])
    for item in system.parameters:
        if item.symbol in used and item.symbol.name.endswith(GIVEN):
            full[item.symbol] = sp.S.One  # S(0) then stands for itself, set or not
        elif item.symbol in used and item.symbol.name.startswith("@"):
            full[item.symbol] = written_out(system, item.definition)
    for delay in system.delays:
        if delay.symbol in used:
            state, lag = written_out(system, delay.state), written_out(system, delay.lag)
            full[delay.symbol] = at_time(system, state, TIME - lag)
    for term in system.convolutions:
        if term.symbol in used:
            full[term.symbol] = _convolution(system, term)
    for state in system.states:
        if state.symbol in used and state.symbol.name.startswith("total("):
            signal = at_time(system, written_out(system, state.drift), TIME - AGE)
            full[state.symbol] = Area(signal, AGE, 0, TIME)
    return with_own_variables(expression.xreplace(full))


def _convolution(system: System, term: Convolution) -> sp.Expr:
    kernel, signal, shift, length = (
        written_out(system, part) for part in (term.kernel, term.signal, term.shift, term.length)
    )
    held = {name: written_out(system, value) for name, value in term.held}
    signal = at_time(system, signal, TIME - shift - AGE).xreplace(held)
    return Area(kernel * signal, AGE, 0, TIME - shift if term.from_start else length)


def area_depth(value: sp.Expr) -> int:
    """How deeply its integrals nest."""
    return max((1 + area_depth(area.args[0]) for area in outermost(value, Area)), default=0)
