"""SymPy expressions as text in the model language."""

from __future__ import annotations

import itertools
import re
from decimal import Decimal
from typing import Any

import sympy as sp
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from epistab._algebra.derivatives import is_long_sum, symbols_in
from epistab._algebra.lookups import Lookup
from epistab._algebra.means import Mean
from epistab._algebra.sections import NoSlope
from epistab._algebra.sharing import outermost
from epistab._algebra.spectral_radius import SPECTRAL_RADIUS, SpectralRadius
from epistab._algebra.symbols import AGE, TIME, Density, symbol
from epistab._model.members import family_name
from epistab._model.paths import Area, Past, times_in
from epistab._model.system import Convolution, Parameter, System, memoised

# Between these a fraction is a normal double, and has digits left for after the point.
_SMALLEST, _LARGEST = 1e-300, 1e15


def to_text(expression: sp.Expr, system: System) -> str:
    """Text that reads back, in the same model, to the same value."""
    return _text(_spelled_out(expression, system, sp.S.Zero))


def path_text(expression: sp.Expr, system: System) -> str:
    """The same for an expression in the normal form of a Functional."""
    taken = {*system.names, *map(str, system.parameter_symbols), *dict(system.expressions)}
    taken |= {name.name for name in expression.free_symbols}
    equilibrium_values = {
        x: symbol(x.name[1:]) for x in expression.free_symbols if x.name.startswith("@")
    }
    return _text(_path_spelled_out(expression.xreplace(equilibrium_values), system, taken))


class _Moving(sp.Symbol):
    """Sorts after the constants, as in beta*S*I."""

    def sort_key(self, order: Any = None) -> Any:
        return sp.Symbol(f"\U0010ffff{self.name}").sort_key(order)


def _path_spelled_out(expression: sp.Expr, system: System, taken: set[str]) -> sp.Expr:
    spelling = {state: _Moving(state.name, real=True) for state in system.symbols}
    spelling |= _named_radii(expression, system)
    for term in outermost(expression, Past, Area):
        if isinstance(term, Past):
            state, time = system.symbols[term.args[0]], term.args[1]
            time = _path_spelled_out(time, system, taken)
            lag = TIME - time
            text = f"{state}({_text(time)})" if lag.has(TIME) else _past(state, lag).name
            spelling[term] = _Moving(text, real=True)
            continue
        body, variable, *limits = term.args
        over_states = not times_in(body, variable) and any(
            limit.has(Past, *system.symbols) for limit in limits
        )
        letters = "xyz" if over_states else "suv"
        names = itertools.chain(letters, (f"{letters[0]}{n}" for n in itertools.count(1)))
        name = symbol(next(name for name in names if name not in taken))
        parts = [body.xreplace({variable: name}), name, *limits]
        texts = [_text(_path_spelled_out(part, system, taken | {name.name})) for part in parts]
        spelling[term] = _Moving(f"integral({', '.join(texts)})", real=True)
    return expression.xreplace(spelling)


def _text(expression: sp.Basic) -> str:
    plain = expression.xreplace(dict.fromkeys(expression.atoms(NoSlope), sp.S.Zero))
    return str(_Printer().doprint(plain)).replace("**", "^")


def _spelled_out(expression: sp.Expr, system: System, back: sp.Expr) -> sp.Expr:
    """The expression at time t - back, with each internal symbol named by its own text."""
    used = symbols_in(expression)
    spelling: dict[sp.Expr, sp.Expr] = {}
    if back != 0:
        spelling[TIME] = TIME - back
        spelling |= {name: _past(name, back) for name in system.symbols if name in used}
    for delay in system.delays:
        if delay.symbol in used:
            lag = _spelled_out(delay.lag, system, sp.S.Zero)
            spelling[delay.symbol] = _past(delay.state, back + lag)
    for equilibrium_value in system.equilibrium_values:
        spelling[equilibrium_value.symbol] = symbol(
            f"{equilibrium_value.kind or 'eq'}({equilibrium_value.state.name})"
        )
    for parameter in _hidden(system):
        if parameter.symbol in used:
            spelling[parameter.symbol] = _spelled_out(parameter.definition, system, sp.S.Zero)
    for term in system.convolutions:
        if term.symbol in used:
            spelling[term.symbol] = _convolution(term, system)
    for integral in expression.atoms(sp.Integral):
        spelling[integral] = _integral(integral.function, integral.limits[0][2], system)
    spelling |= _named_radii(expression, system)
    if AGE in used:
        spelling[AGE] = _free_variable(system)
    return expression.xreplace(spelling)


@memoised
def _hidden(system: System) -> list[Parameter]:
    return [parameter for parameter in system.parameters if parameter.hidden]


def _named_radii(expression: sp.Expr, system: System) -> dict[sp.Expr, sp.Expr]:
    names = {radius: _matrix_name(radius, system) for radius in expression.atoms(SpectralRadius)}
    return {radius: symbol(f"{SPECTRAL_RADIUS}({name})") for radius, name in names.items() if name}


def _matrix_name(radius: SpectralRadius, system: System) -> str:
    """Empty unless the entries are all the members of one family, in their order."""
    name = family_name(str(radius.args[0]))
    members = [x for x in system.parameter_symbols if x.name.startswith(f"{name}[")]
    members.sort(key=lambda x: [int(k) for k in re.findall("[0-9]+", x.name[len(name) :])])
    return name if tuple(members) == radius.args else ""


def _past(state: sp.Symbol, lag: sp.Expr) -> sp.Symbol:
    steps = [_text(-part) for part in lag.as_ordered_terms()]
    tail = "".join(f" - {step[1:]}" if step[0] == "-" else f" + {step}" for step in steps)
    return symbol(f"{state.name}(t{tail})")


def _convolution(term: Convolution, system: System) -> sp.Symbol:
    shift = _spelled_out(term.shift, system, sp.S.Zero)
    signal = _spelled_out(term.signal, system, shift + _free_variable(system))
    held = {name: _spelled_out(value, system, sp.S.Zero) for name, value in term.held}
    length = TIME - term.shift if term.from_start and term.length == sp.oo else term.length
    return _integral(term.kernel, length, system, signal.xreplace(held))


def _integral(
    kernel: sp.Expr, length: sp.Expr, system: System, signal: sp.Expr = sp.S.One
) -> sp.Symbol:
    integrand = _text(_spelled_out(kernel, system, sp.S.Zero) * signal)
    return symbol(f"integral({integrand}, {_free_variable(system)}, 0, {to_text(length, system)})")


@memoised
def _free_variable(system: System) -> sp.Symbol:
    taken = {*system.names, *dict(system.expressions)}
    taken |= {name.name for name in system.parameter_symbols}
    names = itertools.chain("suv", (f"s{number}" for number in itertools.count(1)))
    return symbol(next(name for name in names if name not in taken))


def _is_over_groups(total: sp.Add) -> bool:
    return is_long_sum(total) and any("[" in name.name for name in symbols_in(total))


def _by_group(term: sp.Expr) -> list[str]:
    """The names in the term, with their numbers padded so that they sort by value."""
    return sorted(re.sub("[0-9]+", lambda x: x[0].zfill(9), name.name) for name in symbols_in(term))


def _decimal(number: sp.Expr) -> str | None:
    """The digits of a fraction, if they end soon."""
    if not number.is_Rational or number.is_Integer or not _SMALLEST < abs(number) < _LARGEST:
        return None
    digits = repr(float(number))
    return digits if Decimal(digits).as_integer_ratio() == (number.p, number.q) else None


class _Printer(StrPrinter):
    def _call(self, name: str, *arguments: Any) -> str:
        return f"{name}({', '.join(self._print(argument) for argument in arguments)})"

    def parenthesize(self, item: Any, level: int, strict: bool = False) -> str:
        if isinstance(item, sp.Rational) and item > 0 and (digits := _decimal(item)):
            return digits
        return str(super().parenthesize(item, level, strict))

    def _as_ordered_terms(self, total: sp.Add, order: Any = None) -> list[sp.Expr]:
        """r - mu, not -mu + r."""
        # SymPy's order costs the square of the terms, and puts group 10 before group 2.
        terms = sorted(total.args, key=_by_group) if _is_over_groups(total) else None
        terms = terms or total.as_ordered_terms()
        return sorted(terms, key=lambda term: bool(term.as_coeff_Mul()[0] < 0))

    def _print_Rational(self, number: sp.Rational) -> str:
        return _decimal(number) or str(super()._print_Rational(number))

    def _print_Float(self, number: sp.Float) -> str:
        return repr(float(number))

    def _print_Mul(self, product: sp.Mul) -> str:
        number, rest = product.as_coeff_Mul()
        digits = _decimal(number)
        if digits is None:
            return str(super()._print_Mul(product))
        text = f"({self._print(rest)})" if rest.is_Add else self._print(rest)
        return digits + (text[1:] if text.startswith("1/") else f"*{text}")

    def _print_Exp1(self, _: sp.Expr) -> str:
        return "exp(1)"

    def _print_ImaginaryUnit(self, _: sp.Expr) -> str:
        return "sqrt(-1)"  # SymPy's I would read as the infected

    def _print_Infinity(self, _: sp.Expr) -> str:
        return "inf"

    def _print_NegativeInfinity(self, _: sp.Expr) -> str:
        return "-inf"

    def _print_Function(self, call: sp.Function) -> str:
        if isinstance(call, SpectralRadius):
            rows = (f"[{', '.join(map(self._print, row))}]" for row in call.rows)
            return f"{SPECTRAL_RADIUS}([{', '.join(rows)}])"
        if isinstance(call, Mean):
            law, mark = call.law, call.variable
            density = law.density(mark)
            if density.is_Rational and (width := _decimal(1 / density)):
                density = 1 / symbol(width)  # a number would be multiplied into the integrand
            return self._call("integral", call.integrand * density, mark, *law.support)
        if isinstance(call, Lookup):
            return f"{call.spelling}({self._print(call.position)}, {call.series.arguments})"
        name = call.spelling if isinstance(call, Density) else type(call).__name__.lower()
        return self._call(name, *call.args)

    def _print_LatticeOp(self, call: sp.Expr) -> str:
        return self._call(type(call).__name__.lower(), *sorted(call.args, key=sp.default_sort_key))

    def _print_Heaviside(self, call: sp.Heaviside) -> str:
        return self._print(call.rewrite(sp.Piecewise))

    _print_sign = _print_Heaviside

    def _print_Piecewise(self, choice: sp.Piecewise) -> str:
        text = "0/0"
        for value, condition in reversed(choice.args):
            last = condition is sp.true
            text = self._print(value) if last else self._call("if", condition, value, text)
        return text

    def _print_Relational(self, test: sp.Rel) -> str:
        left, right = self._print(test.lhs), self._print(test.rhs)
        if test.rel_op == "!=":
            return f"not ({left} == {right})"
        return f"{left} {test.rel_op} {right}"

    def _joined(self, word: str, condition: sp.Basic) -> str:
        parts = sorted(condition.args, key=sp.default_sort_key)
        return word.join(self.parenthesize(part, PRECEDENCE["And"]) for part in parts)

    def _print_And(self, condition: sp.And) -> str:
        return self._joined(" and ", condition)

    def _print_Or(self, condition: sp.Or) -> str:
        return self._joined(" or ", condition)

    def _print_Not(self, condition: sp.Not) -> str:
        return f"not ({self._print(condition.args[0])})"

    def _print_ITE(self, condition: sp.Basic) -> str:
        return self._print(condition.to_nnf())
