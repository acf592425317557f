"""The equations in factors, so that no derivative is taken for each entry of a contact matrix.

With sums s = W v(x, s) and equations f(x, s), the Jacobian is f_x + f_s s_x, where
s_x = W (v_x + v_s s_x). Only f and v are differentiated, and W stays a matrix of numbers.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import sympy as sp

from epistab._algebra.derivatives import symbols_in
from epistab._algebra.numeric import Array, numeric
from epistab._algebra.symbols import TIME
from epistab._algebra.weighted_sums import NamedSums
from epistab._engine.schemes.base import equations
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._structure.start import constant_values

Sampled = Callable[[Scenario, Array, Array], Array]


class Factored:
    """Ito's equations with a symbol for each weighted sum, and the values that those add up."""

    def __init__(self, system: System) -> None:
        model, named = equations(system), NamedSums()
        self._system = system
        self.drift = [named(entry) for entry in model.drift]
        self.fields = [{row: named(g) for row, g in field.items()} for field in model.fields]
        self.sums, totals = list(named.sums), list(named.sums.values())
        self.values = list(dict.fromkeys(x for total in totals for x in total.values))
        depths: dict[sp.Symbol, int] = {}
        for name, total in named.sums.items():
            depths[name] = 1 + max((depths.get(x, 0) for x in symbols_in(total.values)), default=0)
        self.depth = max(depths.values(), default=0)  # of sums within sums
        if totals:
            columns = {value: column for column, value in enumerate(self.values)}
            places = [(row, columns[x]) for row, total in enumerate(totals) for x in total.values]
            weights = [weight for total in totals for weight in total.weights.entries]
            self._places = tuple(np.array(places).T)
            self._weights = numeric(weights, system.constant_symbols)
            self._values = self._numeric([system.at_rest(value) for value in self.values])

    def weights(self, scenario: Scenario) -> Array:
        """W, as [sum, value]."""
        matrix = np.zeros((len(self.sums), len(self.values)))
        if self.sums:
            np.add.at(matrix, self._places, self._weights(constant_values(scenario)))
        return matrix

    def sampled(self, expressions: Sequence[sp.Expr]) -> Sampled:
        """For expressions at rest: from times and [time, state, path] to [which, time, path]."""
        function = self._numeric(expressions)

        @np.errstate(all="ignore")
        def evaluate(scenario: Scenario, times: Array, states: Array) -> Array:
            given = np.moveaxis(states, 1, 0), [times[:, None]], constant_values(scenario)
            sums, weights = np.zeros((len(self.sums), *given[0].shape[1:])), self.weights(scenario)
            for _ in range(self.depth):
                values = np.nan_to_num(self._values(*given, sums), posinf=0.0, neginf=0.0)
                sums = np.tensordot(weights, values, 1)
            return function(*given, sums)

        return evaluate

    def _numeric(self, expressions: Sequence[sp.Expr]) -> Callable[..., Array]:
        system = self._system
        return numeric(expressions, system.symbols, [TIME], system.constant_symbols, self.sums)


@memoised
def factored(system: System) -> Factored:
    return Factored(system)
