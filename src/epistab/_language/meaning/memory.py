"""Terms that look back in time, and the placeholders that stand for them in a System.

While expressions are built, such a term is a function of the time at which it is taken, so that
delaying any expression is one substitution. `Memory.lower` then puts symbols in their place.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy as sp

from epistab._algebra.derivatives import is_long_sum, symbols_in
from epistab._algebra.sharing import parts_of_kind
from epistab._algebra.symbols import AGE, TIME, symbol
from epistab._errors import Place
from epistab._language.meaning.arithmetic import Unusable, substitute
from epistab._model.paths import Past
from epistab._model.system import Convolution, Delay, EquilibriumValue, Kind, Parameter, given_flag

# Multiplies the expressions named as new infections, so that they can be traced in the drift.
NEW = symbol("@new")
_HIGHEST_POWER = 5  # of age, in a kernel that becomes running totals


class Window(sp.Function):
    """Window(i, time) is integral i at that time."""

    is_real = True


@dataclass(frozen=True)
class MemoryTerm:
    """A Convolution before it has a symbol."""

    kernel: sp.Expr
    signal: sp.Expr
    length: sp.Expr
    shift: sp.Expr
    held: tuple[tuple[sp.Symbol, sp.Expr], ...]
    from_start: bool


@functools.lru_cache(maxsize=256)
def lag_of(time: sp.Expr) -> sp.Expr:
    lag = TIME - time
    return sp.expand_mul(lag) if lag.has(TIME, AGE) else lag


class Memory:
    """The parameters and placeholders of one model, in the order they were met."""

    def __init__(self, states: Sequence[sp.Symbol]) -> None:
        self.states = {state: index for index, state in enumerate(states)}
        self.parameters: dict[sp.Symbol, Parameter] = {}
        self.equilibrium_values: dict[sp.Symbol, EquilibriumValue] = {}
        self.delays: dict[tuple[sp.Symbol, sp.Expr], Delay] = {}
        self.convolutions: dict[MemoryTerm, Convolution] = {}
        self.totals: dict[sp.Expr, tuple[sp.Symbol, Place]] = {}  # by what they add up
        self.lag_places: dict[sp.Expr, Place] = {}
        self._weights: dict[tuple[sp.Expr, Place], sp.Expr] = {}
        self._terms: list[tuple[MemoryTerm, Place]] = []
        self._indices: dict[MemoryTerm, int] = {}
        self._masses: dict[tuple[sp.Expr, sp.Expr], sp.Symbol] = {}
        self._lowered: dict[sp.Basic, sp.Expr] = {}
        self._held: dict[sp.Expr, sp.Symbol] = {}

    def share_constants(self, other: Memory) -> None:
        """Begin with the parameters and equilibrium values of an earlier reading of the text."""
        self.parameters, self.equilibrium_values = other.parameters, other.equilibrium_values
        self._masses = other._masses

    def is_constant(self, value: sp.Basic) -> bool:
        """Whether it is made of parameters and numbers alone."""
        if value.is_Number:
            return True
        return all(name in self.parameters for name in symbols_in(value)) and not value.has(Past)

    def has_states(self, value: sp.Basic) -> bool:
        return value.has(Past, Window) or not value.free_symbols.isdisjoint(self.states)

    def at_time(self, value: sp.Expr, time: sp.Expr) -> sp.Expr:
        if time == TIME:
            return value
        moved = {x: Past(self.states[x], time) for x in symbols_in(value) if x in self.states}
        return substitute(value, {TIME: time, **moved})

    def checked_lag(self, lag: sp.Expr) -> sp.Expr:
        if not self.is_constant(lag) or lag.has(sp.oo, -sp.oo):
            raise Unusable(
                "a lag must be a constant: it cannot depend on states, eq() or t",
                "Write I(t - tau) with a parameter tau. For a product, put * before the bracket.",
            )
        if lag.is_number and lag.is_negative:
            raise Unusable(
                "this looks into the future",
                "A lag is zero or more, as in I(t - 1). For a product, put * before the bracket.",
            )
        return lag

    def equilibrium_value(self, state: sp.Symbol, kind: Kind | None, place: Place) -> sp.Symbol:
        name = symbol(f"@{kind or 'eq'}({state.name})")
        self.equilibrium_values.setdefault(name, EquilibriumValue(name, state, kind, place))
        return name

    def mass(self, kernel: sp.Expr, length: sp.Expr, place: Place) -> sp.Symbol:
        if (kernel, length) not in self._masses:
            name = self._masses[kernel, length] = symbol(f"@mass{len(self._masses) + 1}")
            definition = sp.Integral(kernel, (AGE, 0, length))
            self.parameters[name] = Parameter(name, definition, place, hidden=True)
        return self._masses[kernel, length]

    def starting_value(self, state: sp.Symbol, formula: sp.Expr, place: Place) -> sp.Expr:
        """S(0) for use in other formulas, so that they follow it when it is set."""
        name, flag = symbol(f"{state.name}(0)"), given_flag(f"{state.name}(0)")
        if self.is_constant(formula):
            self.parameters[name] = Parameter(name, formula, place)
            return name
        # A parameter cannot hold eq(), so the formula stays outside.
        self.parameters |= {x: Parameter(x, sp.S.Zero, place, hidden=True) for x in (name, flag)}
        return sp.Piecewise((name, flag > 0), (formula, True))

    def hold(self, value: sp.Expr) -> sp.Symbol:
        return self._held.setdefault(value, symbol(f"@held{len(self._held) + 1}"))

    def window(self, term: MemoryTerm, place: Place, factor: sp.Expr) -> sp.Expr:
        """`factor` is what was taken out of the integral."""
        if term not in self._indices:
            constants = filter(self.is_constant, sp.Mul.make_args(factor))
            self._weights.setdefault((term.kernel, place), sp.Mul(*constants))
            self._indices[term] = len(self._terms)
            self._terms.append((term, place))
        return Window(self._indices[term], TIME)

    def integrates_equilibrium_values(self, value: sp.Expr) -> bool:
        terms = (self._terms[int(window.args[0])][0] for window in parts_of_kind(value, Window))
        return any(term.signal.has(*self.equilibrium_values) for term in terms)

    def lower(self, value: sp.Expr, place: Place) -> sp.Expr:
        """The value in the symbols of a System."""
        if NEW in symbols_in(value):
            value = value.xreplace({NEW: sp.S.One})
        terms = parts_of_kind(value, Past, Window)
        for term in sorted(terms.difference(self._lowered), key=sp.default_sort_key):
            self._lowered[term] = self._placeholder(term, place)
        if not terms:
            return value
        # A sum over groups stands in several equations and flows, and is lowered once.
        for part in filter(is_long_sum, parts_of_kind(value, sp.Add)):
            if part not in self._lowered:
                self._lowered[part] = part.xreplace(self._lowered)
        return value.xreplace(self._lowered)

    def _placeholder(self, term: sp.Expr, place: Place) -> sp.Expr:
        index, time = term.args
        lag = lag_of(time)
        if isinstance(term, Window):
            return self._convolution(*self._terms[int(index)], lag)
        return self._delayed(list(self.states)[index], lag, place)

    def _delayed(self, state: sp.Symbol, lag: sp.Expr, place: Place) -> sp.Symbol:
        if lag == 0:
            return state
        name = symbol(f"@delay{len(self.delays) + 1}")
        delay = Delay(name, state, lag, self.lag_places.get(lag, place))
        return self.delays.setdefault((state, lag), delay).symbol

    def _convolution(self, term: MemoryTerm, place: Place, lag: sp.Expr) -> sp.Expr:
        moved = {name: self.at_time(value, TIME - lag) for name, value in term.held}
        names = {name: self.hold(value) for name, value in moved.items()}
        term = replace(
            term,
            signal=self.lower(term.signal.xreplace(names), place),
            shift=term.shift + lag,
            held=tuple((names[name], self.lower(value, place)) for name, value in moved.items()),
        )
        totals = sp.S.Zero
        if term.from_start and not term.held and not term.signal.has(*self.equilibrium_values):
            totals, fading = self._running_totals(term, place)
            if fading == 0:
                return totals
            term = replace(term, kernel=fading)
        if term not in self.convolutions:
            self.convolutions[term] = Convolution(
                symbol=symbol(f"@integral{len(self.convolutions) + 1}"),
                mass=self.mass(term.kernel, term.length, place),
                place=place,
                weight=self._weights.get((term.kernel, place), sp.S.One),
                **vars(term),
            )
        return totals + self.convolutions[term].symbol

    def _running_totals(self, term: MemoryTerm, place: Place) -> tuple[sp.Expr, sp.Expr]:
        """The share of the kernel's powers of age, which never fade, and the kernel without them.

        Against AGE^k, the integral from time 0 is k! times the signal totalled k + 1 times over.
        """
        totals, fading = [], []
        for part in sp.Add.make_args(term.kernel):
            weight, power = part.as_coeff_exponent(AGE)
            if weight.has(AGE) or power not in range(_HIGHEST_POWER + 1):
                fading.append(part)
                continue
            total = term.signal
            for _ in range(power + 1):
                total = self._total(total, place)
            totals.append(weight * sp.factorial(power) * self._delayed(total, term.shift, place))
        return sp.Add(*totals), sp.Add(*fading)

    def _total(self, signal: sp.Expr, place: Place) -> sp.Symbol:
        known = {*self.states, *(name for name, _ in self.totals.values())}
        label = signal if known.issuperset(sp.Mul.make_args(signal)) else len(self.totals) + 1
        return self.totals.setdefault(signal, (symbol(f"total({label})"), place))[0]

    def symbols_behind(self, value: sp.Expr) -> set[sp.Symbol]:
        """The symbols of a lowered value, with those inside its integrals."""
        found = set(symbols_in(value))
        for term in self.convolutions.values():
            if term.symbol in found:
                parts = [term.signal, term.shift, term.mass, *(held for _, held in term.held)]
                found.update(*(part.free_symbols for part in parts))
        return found
