"""The symbols and special functions that model expressions are made of.

Besides these, expressions hold rational numbers, pi, Add, Mul, Pow, exp, log, Abs, Min, Max,
sin, cos, tanh and Piecewise with its conditions. Derivatives add sign, Heaviside and DiracDelta.
Floors, remainders and data are in sections.py and lookups.py.
"""

from __future__ import annotations

import functools
from typing import Any

import sympy as sp


@functools.lru_cache(maxsize=2**16)  # equal symbols are compared far sooner if they are one object
def symbol(name: str) -> sp.Symbol:
    """The symbol of a name. Internal names start with `@`, which no user's name can."""
    return sp.Symbol(name, real=True)


TIME = symbol("t")
AGE = symbol("@s")  # how far a distributed delay looks back
MIDDLE = symbol("@middle")  # of a stretch between switches in time; it says which formulas hold


class Composite(sp.Function):
    """A function that is evaluated by writing it out in elementary ones."""

    def elementary(self) -> sp.Expr:
        raise NotImplementedError

    def _eval_is_real(self) -> bool:
        return True


class Computed(sp.Function):
    """A function that has no elementary form, and is evaluated in numbers."""

    @classmethod
    def compute(cls, *values: Any) -> Any:
        """The arguments may be arrays, which broadcast."""
        raise NotImplementedError

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        values = [part.evalf() for part in self.args]
        if not all(value.is_Number for value in values):
            return None
        return sp.Float(float(self.compute(*map(float, values))))

    def _eval_is_real(self) -> bool:
        return True


class Root(Composite):
    """x^p for x > 0, else 0.

    A step can overshoot the zero of a square-root noise. The noise then stops, as it would at
    zero itself; the state is left as it is and counted as negative.
    """

    nargs = 2

    def _eval_derivative(self, variable: sp.Symbol) -> sp.Expr:
        base, exponent = self.args
        return exponent * Root(base, exponent - 1) * base.diff(variable)

    def elementary(self) -> sp.Expr:
        base, exponent = self.args
        if exponent.is_Number:
            return sp.Piecewise((0, base <= 0), (base**exponent, True))
        # A parameter may turn out to be whole, and then negative states need no help.
        whole = sp.Eq(sp.floor(exponent), exponent)
        return sp.Piecewise((base**exponent, whole), (0, base <= 0), (base**exponent, True))


class Density(Composite):
    """A probability density of its first argument, zero below 0."""

    nargs = 3
    spelling: str

    def log_form(self) -> sp.Expr:
        """The density above 0, through its logarithm so that large shapes do not overflow."""
        raise NotImplementedError

    def at_zero(self) -> sp.Expr:
        return sp.S.Zero

    def elementary(self) -> sp.Expr:
        x = self.args[0]
        return sp.Piecewise((self.log_form(), x > 0), (0, x < 0), (self.at_zero(), True))

    def _eval_derivative(self, variable: sp.Symbol) -> sp.Expr:
        return self.elementary().diff(variable)


def _unevaluated_exp(exponent: sp.Expr) -> sp.Expr:
    # SymPy would turn exp(k*log(x)) back into the power that overflows.
    return sp.exp(exponent, evaluate=False)


class GammaPdf(Density):
    spelling = "gamma_pdf"

    def log_form(self) -> sp.Expr:
        x, shape, rate = self.args
        normaliser = shape * sp.log(rate) - sp.loggamma(shape, evaluate=False)
        return _unevaluated_exp(normaliser + (shape - 1) * sp.log(x) - rate * x)

    def at_zero(self) -> sp.Expr:
        _, shape, rate = self.args
        return sp.Piecewise((rate, sp.Eq(shape, 1)), (0, True))


class LognormalPdf(Density):
    spelling = "lognormal_pdf"

    def log_form(self) -> sp.Expr:
        x, mu, sigma = self.args
        exponent = -((sp.log(x) - mu) ** 2) / (2 * sigma**2)
        return _unevaluated_exp(exponent) / (x * sigma * sp.sqrt(2 * sp.pi))


class WeibullPdf(Density):
    spelling = "weibull_pdf"

    def log_form(self) -> sp.Expr:
        x, shape, scale = self.args
        exponent = (shape - 1) * sp.log(x / scale) - (x / scale) ** shape
        return shape / scale * _unevaluated_exp(exponent)

    def at_zero(self) -> sp.Expr:
        _, shape, scale = self.args
        return sp.Piecewise((1 / scale, sp.Eq(shape, 1)), (0, True))


DENSITIES = {density.spelling: density for density in (GammaPdf, LognormalPdf, WeibullPdf)}
