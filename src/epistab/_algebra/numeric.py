"""SymPy expressions as NumPy functions."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from sympy.printing.numpy import NumPyPrinter

from epistab._algebra.cancellation import accurate_form
from epistab._algebra.symbols import Composite, Computed
from epistab._algebra.tape import Tape

Array = NDArray[np.float64]
_LONGEST_CHAIN = 500  # Python compiles a + b + ... by recursion
# Beyond these, operations on arrays are quicker than code that names each value.
_MOST_SYMBOLS, _MOST_EXPRESSIONS = 200, 400


def _log_gamma(x: Any) -> Any:
    from scipy.special import gammaln

    return np.where(x > 0, gammaln(x), np.nan)


def _polygamma(order: Any, x: Any) -> Any:
    from scipy.special import polygamma

    return polygamma(int(order), x)


class _NumPyPrinter(NumPyPrinter):
    """Prints positional names in place of symbols, so no user's text reaches generated code."""

    def __init__(self, positions: dict[sp.Symbol, str]) -> None:
        super().__init__({"fully_qualified_modules": True, "inline": True, "order": "none"})
        self._positions = positions
        self._names: dict[sp.Expr, str] = {}
        self.shared: list[str] = []  # assignments, each after those it needs
        self.computed: dict[str, Callable[..., Any]] = {}

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        return self._positions[symbol]

    _print_Dummy = _print_Symbol

    def _print(self, expression: Any, **settings: Any) -> str:
        if isinstance(expression, Composite):
            return self._once(expression, lambda: self._print(expression.elementary()))
        if isinstance(expression, Computed):
            return self._once(expression, lambda: self._call(expression))
        if isinstance(expression, sp.Number) or expression is sp.zoo:
            value = float("nan") if expression is sp.zoo else float(expression)
            return repr(value) if np.isfinite(value) else f"numpy.float64('{value}')"
        if isinstance(expression, sp.Add | sp.log):
            expression = accurate_form(expression)
        return super()._print(expression, **settings)

    def _call(self, call: Computed) -> str:
        name = f"f{len(self.computed)}"
        self.computed[name] = call.compute
        return f"{name}({', '.join(map(self._print, call.args))})"

    def _print_Add(self, total: sp.Add, order: Any = None) -> str:
        if len(total.args) > _LONGEST_CHAIN:
            return self._once(total, lambda: self._in_halves(total, "+"))
        write = functools.partial(super()._print_Add, total, order)
        return self._once(total, write) if len(total.args) > 3 else str(write())

    def _print_Mul(self, product: sp.Mul) -> str:
        is_long = len(product.args) > _LONGEST_CHAIN
        return self._in_halves(product, "*") if is_long else str(super()._print_Mul(product))

    def _in_halves(self, chain: sp.Expr, sign: str) -> str:
        half = len(chain.args) // 2
        parts = (chain.func(*part) for part in (chain.args[:half], chain.args[half:]))
        return "(" + sign.join(f"({self._print(part)})" for part in parts) + ")"

    def _once(self, part: sp.Expr, write: Callable[[], str]) -> str:
        """A large part, such as a force of infection, is worked out once for all that use it."""
        if part not in self._names:
            code = write()
            self._names[part] = f"s{len(self.shared)}"
            self.shared.append(f"({self._names[part]} := {code})")
        return self._names[part]

    def _print_Piecewise(self, piecewise: sp.Piecewise) -> str:
        code = "numpy.nan"
        for value, condition in reversed(piecewise.args):
            branch = self._print(value)
            if condition is not sp.true:
                branch = f"numpy.where({self._print(condition)}, {branch}, {code})"
            code = branch
        return code

    def _fold(self, function: str, operands: Sequence[Any]) -> str:
        """By halves, since Python allows only 200 brackets within each other."""
        if not (half := len(operands) // 2):
            return self._print(operands[0])
        first, second = self._fold(function, operands[:half]), self._fold(function, operands[half:])
        return f"numpy.{function}({first}, {second})"

    def _print_And(self, condition: sp.And) -> str:
        return self._fold("logical_and", condition.args)

    def _print_Or(self, condition: sp.Or) -> str:
        return self._fold("logical_or", condition.args)

    def _print_Min(self, call: sp.Min) -> str:
        return self._fold("minimum", call.args)

    def _print_Max(self, call: sp.Max) -> str:
        return self._fold("maximum", call.args)

    def _print_Heaviside(self, call: sp.Heaviside) -> str:
        return f"numpy.heaviside({self._print(call.args[0])}, 0.5)"

    def _print_DiracDelta(self, call: sp.DiracDelta) -> str:
        return f"numpy.where({self._print(call.args[0])} == 0, numpy.nan, 0.0)"

    def _print_loggamma(self, call: sp.loggamma) -> str:
        return f"log_gamma({self._print(call.args[0])})"

    def _print_polygamma(self, call: sp.polygamma) -> str:
        return f"polygamma({self._print(call.args[0])}, {self._print(call.args[1])})"


def numeric(expressions: Sequence[sp.Expr], *groups: Sequence[sp.Symbol]) -> Callable[..., Array]:
    """A function that takes one sequence of values for each group of symbols.

    It returns an array with one row for each expression. Values may be arrays, which broadcast.
    Outside its domain an expression gives NaN or infinity, never an exception.
    """
    symbols = [member for group in groups for member in group]
    if len(symbols) > _MOST_SYMBOLS or len(expressions) > _MOST_EXPRESSIONS:
        return Tape(expressions, symbols, _generated)
    generated, is_rational = _generated(expressions, symbols), all(map(_is_rational, expressions))

    def evaluate(*values: Any) -> Array:
        given = [value for group in values for value in group]
        if is_rational and set(map(type, given)) <= {float}:
            try:  # Python's own numbers are several times quicker than NumPy's
                return np.array(generated(*given), dtype=float)
            except ArithmeticError:  # where NumPy gives infinity or NaN
                pass
        arguments = [np.asarray(value, dtype=float)[()] for value in given]
        with np.errstate(all="ignore"):
            rows = generated(*arguments)
        shapes = {argument.shape for argument in arguments}
        if shapes <= {()}:
            return np.array(rows, dtype=float)
        result = np.empty((len(rows), *np.broadcast_shapes(*shapes)))
        for index, row in enumerate(rows):
            result[index] = row
        return result

    return evaluate


def _is_rational(node: sp.Basic) -> bool:
    if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer):
        return all(map(_is_rational, node.args))
    return bool(node.is_Symbol or node.is_Rational)


def _generated(expressions: Sequence[sp.Expr], symbols: Sequence[sp.Symbol]) -> Callable[..., Any]:
    """A function of one value for each symbol, which returns one for each expression."""
    slots = [sp.Symbol(f"x{index}") for index in range(len(symbols))]
    printer = _NumPyPrinter(
        {member: slot.name for member, slot in zip(symbols, slots, strict=True)}
    )
    code = "(" + "".join(f"{printer.doprint(item)}, " for item in expressions) + ")"
    code = f"({', '.join([*printer.shared, code])},)[-1]"
    namespace = {"numpy": np, "log_gamma": _log_gamma, "polygamma": _polygamma, "abs": abs}
    namespace |= printer.computed
    generated: Callable[..., Any] = sp.lambdify(
        slots, sp.S.Zero, [namespace], printer=lambda _: code, use_imps=False, docstring_limit=0
    )
    return generated
