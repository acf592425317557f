"""The exact exponent in the user's parameters, given only if it agrees with the numbers.

A block of one or two states, whose noises are b_k times the identity, has the rightmost eigenvalue
of its drift less sum_jk correlation_jk b_j b_k / 2. This is the special case of `exact`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import sympy as sp

from epistab._algebra.graphs import components
from epistab._algebra.numeric import Array, numeric
from epistab._algebra.symbols import symbol
from epistab._algebra.tolerances import AGREEMENT
from epistab._analysis.almost_sure.part import BlockExponent
from epistab._analysis.closed_forms.algebra import NoFormula, size, tidy
from epistab._analysis.closed_forms.free_state import FreeState
from epistab._analysis.linear import Linearisation
from epistab._model.calculus import correlated_pairs
from epistab._model.printing import to_text
from epistab._model.system import System, memoised
from epistab._structure.jacobian import drift_derivatives, noise_derivatives

Block = tuple[int, ...]
Entries = dict[tuple[int | None, bool, int, int], sp.Expr]  # by (noise, delayed, row, column)

_MOST_BLOCKS = 12


@dataclass(frozen=True)
class _Formula:
    text: str
    values: Callable[..., Array]  # of each block, from the states and the parameters


def exponent_formula(
    linearisation: Linearisation, parts: Mapping[Block, BlockExponent]
) -> str | None:
    """Derived at the first parameter values with this structure, and checked at each."""
    scenario, equilibrium = linearisation.scenario, linearisation.equilibrium
    reduced, state = linearisation.stochastic, np.nan_to_num(equilibrium.state)
    embedding = np.nan_to_num(reduced.embedding).round(12)
    # Other weights in a conserved total may hide parameters.
    if len(parts) > _MOST_BLOCKS or not (abs(embedding) == (embedding != 0)).all():
        return None
    if max(map(len, parts)) > 2:  # as `_of_block` would find, but only after much algebra
        return None
    key = (equilibrium.kind, (state == 0).tobytes(), reduced.linear.names, embedding.tobytes())
    known = _formulas(scenario.system, *key, tuple(parts))
    if not known:
        known.append(_derive(linearisation, embedding, list(parts)))
    for formula in known[0]:
        values = formula.values(state, scenario.parameter_values)
        if all(
            abs(value - part.value) <= AGREEMENT * abs(value) + 100 * (part.high - part.low)
            for value, part in zip(values, parts.values(), strict=True)
        ):
            return formula.text
    return None


@memoised
def _formulas(_system: System, *_structure: object) -> list[list[_Formula]]:
    return []


def _derive(linearisation: Linearisation, embedding: Array, blocks: list[Block]) -> list[_Formula]:
    """The best first: in parameters alone, then with the equilibrium's values by name."""
    scenario, kind = linearisation.scenario, linearisation.equilibrium.kind
    system, state = scenario.system, np.nan_to_num(linearisation.equilibrium.state)
    found: list[_Formula | None] = []

    def evaluate(expression: sp.Expr) -> float:
        function = numeric([expression], system.symbols, system.parameter_symbols)
        return float(function(state, scenario.parameter_values)[0])

    entries = _entries(linearisation, embedding)
    links = np.zeros((embedding.shape[1],) * 2, dtype=bool)
    for _, _, row, column in entries:
        links[row, column] = True
    if set(map(tuple, components(links))) != set(blocks):
        return []  # the blocks hang on the values of the parameters
    with suppress(NoFormula):
        found.append(_written(system, kind, entries, blocks))
        if found[0] and kind == "disease_free":
            free = FreeState(scenario, state, evaluate)
            inside = {index: block for block in blocks for index in block}
            entries = {
                key: sp.Add(*map(free.substitute, sp.Add.make_args(entry)))
                if entry.has(*system.symbols)
                else entry
                for key, entry in entries.items()
                if inside[key[2]] == inside[key[3]]
            }
            found.append(_written(system, kind, entries, blocks))
    return [formula for formula in reversed(found) if formula]


def _entries(linearisation: Linearisation, embedding: Array) -> Entries:
    """The symbolic twin of the reduced system, without its zeros."""
    system, names = linearisation.scenario.system, linearisation.stochastic.linear.names
    rows = {system.names.index(name): row for row, name in enumerate(names)}
    state = linearisation.equilibrium.state
    zero = {name: sp.S.Zero for name, x in zip(system.symbols, state, strict=True) if x == 0}
    equilibrium_values = {it.symbol: it.state for it in system.equilibrium_values}
    entries: Entries = {}
    for partial in (*drift_derivatives(system).partials, *noise_derivatives(system).partials):
        if partial.row in rows:
            delayed = partial.shift != 0 or partial.convolution is not None
            entry = partial.expression.xreplace(equilibrium_values).xreplace(zero)
            for column in np.flatnonzero(embedding[partial.column]).tolist():
                key = (partial.noise, delayed, rows[partial.row], column)
                entries[key] = entries.get(key, 0) + int(embedding[partial.column, column]) * entry
    return {key: entry for key, entry in entries.items() if entry != 0}


def _of_block(system: System, entries: Entries, block: Block) -> sp.Expr | None:
    """For one or two states without delay, whose noises are multiples of the identity."""
    if len(block) > 2 or any(key[1] and {*key[2:]} <= {*block} for key in entries):
        return None

    def matrix(noise: int | None) -> sp.Matrix:
        return sp.Matrix([[entries.get((noise, False, i, j), 0) for j in block] for i in block])

    drift, noises = matrix(None), [matrix(k) for k in range(len(system.noises))]
    if any(noise != noise[0, 0] * sp.eye(len(block)) for noise in noises):
        return None
    pairs = [] if system.stratonovich else correlated_pairs(system)
    loss = sp.Add(*(rho * noises[j][0, 0] * noises[k][0, 0] / 2 for j, k, rho in pairs))
    if len(block) == 1:
        return drift[0, 0] - loss
    coupling = tidy(4 * drift[0, 1] * drift[1, 0])
    discriminant = (drift[0, 0] - drift[1, 1]) ** 2 + coupling
    # Parameters are taken as positive here; the check against the number covers the rest.
    if any(part.could_extract_minus_sign() for part in coupling.atoms(sp.Mul) | {coupling}):
        discriminant = sp.Max(0, discriminant, evaluate=False)
    root = sp.sqrt(discriminant, evaluate=False)
    return sp.Mul(sp.S.Half, drift.trace() + root, evaluate=False) - loss


def formula_text(expression: sp.Expr, system: System) -> str:
    """With the halves of Ito's formula as papers write them: sigma^2/2, not 0.5*sigma^2."""

    def as_fraction(product: sp.Expr) -> sp.Expr:
        number, rest = product.as_coeff_Mul()
        if not number.is_Rational or number.q not in (2, 4, 8):
            return product
        # The printer writes a number as a decimal, but leaves a name under the line.
        return number.p * rest / symbol(str(number.q))

    return to_text(expression.replace(lambda part: part.is_Mul, as_fraction), system)


def _written(system: System, kind: str, entries: Entries, blocks: list[Block]) -> _Formula | None:
    exponents = [e for block in blocks if (e := _of_block(system, entries, block)) is not None]
    if len(exponents) < len(blocks):
        return None
    allowed = {*system.symbols, *system.parameter_symbols}
    size(sp.Tuple(*exponents))
    if any(e.free_symbols - allowed or e.has(sp.nan, sp.zoo, sp.Derivative) for e in exponents):
        return None  # a derivative is known only as a number
    prefix = "eq" if kind == "other" else kind
    resting = {name: symbol(f"{prefix}({name})") for name in system.symbols}
    texts = list(dict.fromkeys(formula_text(item.xreplace(resting), system) for item in exponents))
    text = texts[0] if len(texts) == 1 else f"max({', '.join(texts)})"
    return _Formula(text, numeric(exponents, system.symbols, system.parameter_symbols))
