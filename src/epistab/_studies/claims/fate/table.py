"""The equations as matrices: a row for each expression, and a column for each shape of term."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from epistab._algebra.brackets import multiplied_out
from epistab._algebra.numeric import Array, numeric
from epistab._algebra.symbols import TIME
from epistab._algebra.tolerances import SUM_ROUNDING
from epistab._model.calculus import plain_ito
from epistab._model.jumps import marks_of, mean_effect
from epistab._model.rewriting import equations_only
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._structure.conservation import conservation_laws
from epistab._structure.regimes import Mode, joint_chain, plain_indices


@dataclass(frozen=True, eq=False)
class Table:
    """Each expression is a sum of constant rates times `shapes`."""

    shapes: tuple[sp.Expr, ...]
    count: int  # of expressions
    cells: tuple[list[int], list[int]]  # the row and the column of each rate
    rates: Callable[..., Array]

    def at(self, constants: Sequence[float]) -> Array:
        """Rates that cancel up to rounding give 0."""
        rates = self.rates(constants)
        net, gross = np.zeros((2, self.count, len(self.shapes)))
        np.add.at(net, self.cells, rates)
        np.add.at(gross, self.cells, abs(rates))
        return np.where(abs(net) < SUM_ROUNDING * gross, 0.0, net)


@memoised
def table(system: System, expressions: tuple[sp.Expr, ...], shifted: bool = True) -> Table:
    """With `shifted`, terms that have the same time average share a shape, as I and I(t - 1) do.

    The first shapes are 1 and the states, in their order.
    """
    shapes = dict.fromkeys([sp.S.One, *system.symbols])
    rows, found, rates = [], [], []
    for row, expression in enumerate(expressions):
        for rate, shape in split(system, expression):
            parts = _shifted(system, shape) if shifted else [(sp.S.One, shape)]
            for factor, form in parts:
                shapes.setdefault(form)
                rows.append(row)
                found.append(form)
                rates.append(rate * factor)
    columns = {shape: index for index, shape in enumerate(shapes)}
    cells = rows, [columns[shape] for shape in found]
    return Table(tuple(shapes), len(expressions), cells, numeric(rates, system.constant_symbols))


def split(system: System, expression: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """The rate and the shape of each term."""
    moving = {TIME, *system.symbols, *system.memory_symbols, *(x.symbol for x in marks_of(system))}
    terms = multiplied_out(expression, lambda x: x.free_symbols.isdisjoint(moving), highest_power=2)
    return [term.as_independent(*moving, as_Add=False) for term in terms if term != 0]


def _shifted(system: System, shape: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    lags = {delay.symbol: delay.lag for delay in system.delays}
    names = shape.free_symbols - set(system.constant_symbols)
    if system.regimes or not names:  # the past is not that of the present regime
        return [(sp.S.One, shape)]
    if names <= lags.keys() and len({lags[name] for name in names}) == 1:
        return [(sp.S.One, system.at_rest(shape))]
    for term in system.convolutions:
        if shape == term.symbol and not term.held:
            signal = split(system, term.signal)
            return [(term.mass * a * b, x) for a, old in signal for b, x in _shifted(system, old)]
    return [(sp.S.One, shape)]


@memoised
def plain_form(system: System) -> System:
    return plain_ito(equations_only(system))


@memoised
def mean_drifts(system: System) -> tuple[sp.Expr, ...]:
    """Ito's drifts, with the mean effect of the jumps."""
    plain = plain_form(system)
    return tuple(x.drift + mean_effect(plain, x, compensated=False) for x in plain.states)


@memoised
def chain(scenario: Scenario) -> tuple[tuple[Mode, ...], Array]:
    """A model without regimes has one mode."""
    modes, generator = joint_chain(scenario, scenario.system.regimes)
    return tuple(modes), generator


def in_modes(expressions: Sequence[sp.Expr], modes: Sequence[Mode]) -> tuple[sp.Expr, ...]:
    return tuple(part.xreplace(dict(mode)) for mode in modes for part in expressions)


@memoised
def shocks(system: System, modes: tuple[Mode, ...]) -> Table:
    """The noises and the sizes of jumps. Its rows run over [mode, noise or jump, state]."""
    kinds = zip(*((*x.noise, *x.jumps) for x in system.states), strict=True)
    return table(system, in_modes([part for kind in kinds for part in kind], modes), False)


def kept_totals(scenario: Scenario, constants: Sequence[float]) -> Array:
    """The rows c for which neither drift nor noise nor jumps change c·x."""
    system, laws = scenario.system, conservation_laws(scenario)
    laws = laws[~np.delete(laws, plain_indices(system), axis=1).any(axis=1)]
    if not len(laws):
        return laws
    found = shocks(system, chain(scenario)[0])
    sizes = found.at(constants).reshape(-1, len(system.states), len(found.shapes))
    silent = abs(laws @ sizes) <= SUM_ROUNDING * (abs(laws) @ abs(sizes))
    return np.asarray(laws[silent.all(axis=(0, 2))])
