"""SymPy's operations, kept real, finite and small enough to finish at once."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import sympy as sp

from epistab._algebra import derivatives
from epistab._algebra.numeric import numeric
from epistab._algebra.sections import Floor, Mod
from epistab._algebra.symbols import DENSITIES, Density
from epistab._errors import InputError, Place
from epistab._model.paths import Area

MAX_SIZE = 100_000  # nodes in one expression, written out
MAX_TOTAL_SIZE = 2_000_000  # in all of a model's
MAX_CALLS = 2000  # of the user's functions, that one call of them leads to
MAX_DEPTH = 60
MAX_EXPONENT = 1000
_MAX_BITS = 4096  # of an exact fraction
_MAX_JOINT_BITS = 100_000  # of the numbers that one sum or product brings together
_MAX_CASES = 64

CONSTANTS = {"pi": sp.pi, "π": sp.pi, "inf": sp.oo, "∞": sp.oo}

_INFINITE = frozenset([sp.oo, -sp.oo])
_NOT_REAL = _INFINITE | {sp.I, sp.zoo, sp.nan}


class Unusable(Exception):
    """A problem and its remedy, raised where the place is not known."""

    def at(self, place: Place) -> InputError:
        return InputError(self.args[0], self.args[1], place)


class NoValueError(InputError):
    """A formula is well written, but cannot be worked out in this model."""


class NoValue(Unusable):
    def at(self, place: Place) -> InputError:
        return NoValueError(self.args[0], self.args[1], place)


def _out_of_range() -> Unusable:
    return Unusable(
        "this number is too large or too small to compute with",
        "Keep magnitudes between 1e-308 and 1e308, by a change of units if need be.",
    )


def not_real() -> Unusable:
    return NoValue(
        "this has no finite real value",
        "Look for a division by zero, or a root or logarithm of a negative number.",
    )


def too_large(limit: str = "") -> Unusable:
    return Unusable(
        "this is too large or too deeply nested once it is written out",
        f"Simplify it, to at most {limit}." if limit else "Simplify it, or take it in parts.",
    )


def too_many_calls() -> Unusable:
    return Unusable(
        f"this is too large once it is written out: it leads to more than {MAX_CALLS:,} calls",
        "Use fewer functions within functions.",
    )


def literal(text: str) -> sp.Expr:
    if not text.lower().partition("e")[0].strip("+-0."):
        return sp.S.Zero
    if not 0 < abs(float(text)) < math.inf:
        raise _out_of_range()
    if len(text) >= 400:
        return _rounded(float(text))
    return sp.Rational(*Decimal(text).as_integer_ratio())


def _rounded(number: sp.Expr | float) -> sp.Expr:
    """The nearest double, for a number whose exact form would be costly."""
    value = complex(number)
    if value.imag or math.isnan(value.real):
        raise not_real()
    if not math.isfinite(value.real):
        raise _out_of_range()
    return sp.Rational(Fraction(repr(value.real)))


def _bits(number: sp.Rational) -> int:
    return max(number.p.bit_length(), number.q.bit_length())


def total(terms: Sequence[sp.Expr]) -> sp.Expr:
    _check_digits({sp.Integer(x.q) for x in _coefficients(terms)})
    return derivatives.total(list(terms))


def product(factors: Sequence[sp.Expr]) -> sp.Expr:
    _check_digits(_coefficients(factors))
    return derivatives.product(*factors)


def _coefficients(values: Sequence[sp.Expr]) -> list[sp.Rational]:
    return [value.as_coeff_Mul(rational=True)[0] for value in values]


def _check_digits(numbers: Iterable[sp.Rational]) -> None:
    if sum(_bits(number) - 1 for number in numbers) > _MAX_JOINT_BITS:
        raise Unusable(
            "the numbers here have too many digits to be combined exactly",
            "Make some of them parameters.",
        )


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if base.is_number and exponent.is_number:
        return _number_power(base, exponent)
    if base.is_Pow and base.base.is_positive and (base.exp * exponent).is_number:
        return power(base.base, base.exp * exponent)
    if not exponent.is_Rational:
        return base**exponent
    if abs(exponent) > MAX_EXPONENT:
        raise Unusable(
            f"this exponent is beyond {MAX_EXPONENT}", "Make it a parameter, such as n = 2000."
        )
    # SymPy would raise a numerical factor to the power exactly, whatever that costs.
    factor = sp.Mul(*(part for part in sp.Mul.make_args(base) if part.is_number))
    if factor in (1, -1):
        return base**exponent
    return _number_power(abs(factor), exponent) * (base / abs(factor)) ** exponent


def _number_power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    try:
        value = math.pow(float(base), float(exponent))
    except ValueError:
        raise not_real() from None
    except OverflowError:
        raise _out_of_range() from None
    if value == 0 and base != 0:
        raise _out_of_range()
    bits = sum(_bits(number) for number in base.atoms(sp.Rational)) + 1
    if exponent.is_Integer and bits * abs(exponent) <= _MAX_BITS:
        return base**exponent
    if exponent.is_Rational and exponent.q <= 4 and bits * abs(exponent.p) <= 64:
        return base**exponent
    return _rounded(base.evalf(40) ** exponent.evalf(40) if base > 0 else value)


def _exp(exponent: sp.Expr) -> sp.Expr:
    # SymPy turns exp(k*log(x)) into x^k, so such terms take the guarded way.
    powers, rest = [], []
    for term in sp.Add.make_args(exponent):
        factor, other = term.as_coeff_Mul()
        if isinstance(other, sp.log):
            powers.append(power(other.args[0], factor))
        else:
            rest.append(_rounded(term) if term.is_number and term.has(sp.log) else term)
    return sp.Mul(*powers) * sp.exp(sp.Add(*rest))


def _extreme(function: type[sp.Expr]) -> Callable[..., sp.Expr]:
    def apply(*values: sp.Expr) -> sp.Expr:
        if len(values) > _MAX_CASES:
            raise too_large(f"{_MAX_CASES} arguments")
        # SymPy's own evaluation tries to order every pair of arguments, slowly.
        return function(*values, evaluate=all(value.is_number for value in values))

    return apply


def _tanh(value: sp.Expr) -> sp.Expr:
    # To decide whether this is real, SymPy builds a polynomial with these numbers as degrees.
    numbers = (x for part in value.atoms(sp.Pow) for x in part.exp.atoms(sp.Rational))
    if any(_bits(number) > 16 for number in numbers) and not value.is_real:
        raise Unusable(
            "an exponent inside tanh has too many digits", "Make that exponent a parameter."
        )
    return sp.tanh(value)


def _mod(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    if b.is_zero:
        raise not_real()
    return Mod(a, b)


class Function(NamedTuple):
    apply: Callable[..., sp.Expr]
    arguments: tuple[str, ...] = ("x",)
    or_more: bool = False


def _density(name: str, *parameters: str) -> Function:
    def apply(age: sp.Expr, *values: sp.Expr) -> sp.Expr:
        for parameter, value in zip(parameters, values, strict=True):
            if parameter != "mu" and value.is_number and value <= 0:
                raise Unusable(f"the {parameter} of {name} is {value}", "It must be positive.")
        return DENSITIES[name](age, *values)

    return Function(apply, ("s", *parameters))


FUNCTIONS = {
    "exp": Function(_exp),
    "log": Function(sp.log),
    "ln": Function(sp.log),
    "sqrt": Function(lambda x: power(x, sp.S.Half)),
    "abs": Function(lambda x: sp.Abs(x, evaluate=bool(x.is_real))),
    "sin": Function(sp.sin),
    "cos": Function(sp.cos),
    "tanh": Function(_tanh),
    "min": Function(_extreme(sp.Min), ("a", "b"), or_more=True),
    "max": Function(_extreme(sp.Max), ("a", "b"), or_more=True),
    "mod": Function(_mod, ("a", "b")),
    "floor": Function(Floor),
    "gamma_pdf": _density("gamma_pdf", "shape", "rate"),
    "lognormal_pdf": _density("lognormal_pdf", "mu", "sigma"),
    "weibull_pdf": _density("weibull_pdf", "shape", "scale"),
}


def compare(left: sp.Expr, operator: str, right: sp.Expr) -> sp.Basic:
    """A condition with no `if` inside it, which SymPy would turn into a form of its own."""
    choices = sorted((left - right).atoms(sp.Piecewise), key=sp.default_sort_key)
    if not choices:
        return sp.Rel(*((left - right, 0) if left.has(sp.Piecewise) else (left, right)), operator)
    if 2 ** len(choices) > _MAX_CASES:
        raise too_large(f"{_MAX_CASES.bit_length() - 1} uses of if in one comparison")
    cases, earlier = [], sp.false
    for value, condition in choices[0].args:
        gap = substitute(left - right, {choices[0]: value})
        cases.append(sp.And(condition, negate(earlier), compare(gap, operator, sp.S.Zero)))
        earlier = sp.Or(earlier, condition)
    return sp.Or(*cases)


def negate(condition: sp.Basic) -> sp.Basic:
    if isinstance(condition, sp.And | sp.Or):
        dual = sp.Or if isinstance(condition, sp.And) else sp.And
        return dual(*map(negate, condition.args))
    return sp.Not(condition)


def substitute(value: sp.Basic, changes: Mapping[sp.Basic, sp.Basic]) -> sp.Basic:
    """`xreplace`, with the guards that numbers need."""
    if value in changes:
        return changes[value]
    parts = tuple(substitute(part, changes) for part in value.args)
    if parts == value.args:
        return value
    guarded: dict[type, Callable[..., sp.Expr]] = {sp.Pow: power, sp.exp: _exp}
    result = guarded.get(value.func, value.func)(*parts)
    return _checked_number(result) if isinstance(result, sp.Expr) else result


def _checked_number(value: sp.Expr) -> sp.Expr:
    if value.is_Rational:
        rounded = _rounded(value) if _bits(value) > 1000 else value
        return rounded if _bits(value) > _MAX_BITS else value
    if isinstance(value, Density) and value.is_number:
        # SymPy could not compare it with other numbers. As arguments, they stay floats.
        slots = sp.symbols("x:3", cls=sp.Dummy)
        return _rounded(numeric([value.func(*slots)], slots)(map(float, value.args))[0])
    if value.is_number and value not in (sp.oo, -sp.oo):
        if value.has(sp.zoo, sp.nan):
            raise not_real()
        if sp.count_ops(value) > 8 or _rounded(value) == 0:
            return _rounded(value)
    return value


def is_infinite(value: sp.Basic) -> bool:
    return value in _INFINITE


class Gauge:
    """Measures each subexpression once, so a check costs only what is new."""

    def __init__(self, infinite: bool = False) -> None:
        allowed = (sp.oo, -sp.oo) if infinite else ()
        self._measures: dict[sp.Basic, tuple[int, int]] = dict.fromkeys(allowed, (1, 1))

    def checked(self, value: sp.Expr) -> sp.Expr:
        if is_infinite(value):
            return value
        self._measure(value)
        return _checked_number(value)

    def size(self, value: sp.Expr) -> int:
        return self._measure(value)[0]

    def _measure(self, value: sp.Basic) -> tuple[int, int]:
        if value not in self._measures:
            if value in _NOT_REAL:
                raise not_real()
            if value.is_Rational and (
                _bits(value) > 4 * _MAX_BITS or abs(value.p) >= value.q << 1024
            ):
                raise _out_of_range()
            infinite = _INFINITE if isinstance(value, Area) else ()
            parts = [self._measure(part) for part in value.args if part not in infinite]
            size = 1 + sum(size for size, _ in parts)
            depth = 1 + max((depth for _, depth in parts), default=0)
            if size > MAX_SIZE or depth > MAX_DEPTH:
                raise too_large(f"{MAX_SIZE:,} nodes and {MAX_DEPTH} levels")
            self._measures[value] = size, depth
        return self._measures[value]
