"""Finds delay kernels that were probably meant to have mass 1, and do not."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

import sympy as sp

from epistab._algebra.symbols import AGE
from epistab._errors import InputError
from epistab._model.kernels import bind_kernel
from epistab._model.rates import negative_rates
from epistab._model.scenario import Scenario
from epistab._model.system import Convolution, memoised

# A mass within _NEAR of 1 was probably meant to be 1. One within _SAME is 1, to the four digits
# that a user might type.
_NEAR = 0.1
_SAME = 1e-4
_MOST_CHOICES = 32


@memoised
def likely_slips(scenario: Scenario) -> tuple[str, ...]:
    """The warnings about a model: those of its text, and those at these values."""
    masses = dict.fromkeys(_mass_warnings(scenario))
    return (*scenario.system.warnings, *masses, *negative_rates(scenario))


def _mass_warnings(scenario: Scenario) -> Iterator[str]:
    for term in scenario.system.convolutions:
        if term.place is None:
            continue
        shapes, weights = _age_factors(term.kernel), sp.Mul.make_args(term.weight)
        mass = _density_mass(scenario, term, shapes, weights)
        if not _SAME < abs(mass - 1) < _NEAR:
            continue
        if not (_holds_density(scenario, term, shapes, weights) or _is_known(scenario, term, mass)):
            yield (
                f"line {term.place.line}: the kernel has mass {mass:.6g}, near 1 but not 1, and is "
                "used as written. If it is a density, widen the limits or divide by its integral"
            )


def _age_factors(kernel: sp.Expr) -> list[sp.Expr]:
    """exp(-(a + mu)*s) is two factors, since one of them may be survival."""
    factors: list[sp.Expr] = []
    for factor in sp.Mul.make_args(kernel):
        if _is_decay(factor):
            factors += map(sp.exp, sp.Add.make_args(sp.expand_mul(factor.args[0], deep=False)))
        elif factor != 1:
            factors.append(factor)
    return factors


def _is_decay(factor: sp.Expr) -> bool:
    return isinstance(factor, sp.exp) and not (factor.args[0] / AGE).has(AGE)


def _density_mass(
    scenario: Scenario, term: Convolution, shapes: list[sp.Expr], weights: Sequence[sp.Expr]
) -> float:
    """The mass without survival factors and rates; NaN if nothing like a density is left.

    A density's constant shares a name with its shape or its limits, as in a*exp(-a*s) and 1/h.
    """
    named = term.weight.free_symbols
    kept = [
        x for x in shapes if not _is_decay(x) or x.free_symbols == {AGE} or x.free_symbols & named
    ]
    names = term.length.free_symbols.union(*(x.free_symbols for x in kept))
    weight = sp.Mul(*(x for x in weights if x.is_number or x.free_symbols & names))
    if weight == 1 and all(isinstance(x, sp.exp) and x != sp.exp(-AGE) for x in kept):
        return math.nan
    return scenario.value(weight) * _mass(scenario, term, kept)


def _holds_density(
    scenario: Scenario, term: Convolution, shapes: list[sp.Expr], weights: Sequence[sp.Expr]
) -> bool:
    """Whether some of the factors have mass 1, so that the others are there on purpose."""
    scales = [math.prod(map(scenario.value, chosen)) for chosen in _choices(weights)]
    masses = (_mass(scenario, term, chosen) for chosen in _choices(shapes))
    return any(abs(scale * mass - 1) <= _SAME for mass in masses for scale in scales)


def _is_known(scenario: Scenario, term: Convolution, mass: float) -> bool:
    """Whether the model works this mass out, as it must to divide by it."""
    system = scenario.system
    formulas = [x.drift for x in system.states] + [x.definition for x in system.parameters]
    if any(formula.has(term.mass) for formula in formulas):
        return True
    sums = {x for formula in formulas for x in formula.atoms(sp.Add)}
    constants = [x for x in sums if x.free_symbols <= scenario.values.keys()]
    values = [*map(scenario.value, constants), *scenario.named_values.values()]
    return any(math.isclose(x, mass) or math.isclose(x * mass, 1) for x in values)


def _choices(factors: Sequence[sp.Expr]) -> Iterator[tuple[sp.Expr, ...]]:
    sizes = range(len(factors), -1, -1)
    every = (chosen for size in sizes for chosen in itertools.combinations(factors, size))
    return itertools.islice(every, _MOST_CHOICES)


def _mass(scenario: Scenario, term: Convolution, factors: Sequence[sp.Expr]) -> float:
    whole, part = scenario.kernel(term), sp.Mul(*factors)
    if part == term.kernel:
        return whole.mass
    if part == 1:
        return whole.length
    try:
        return bind_kernel(scenario.system, part, whole.length, scenario.values, None).mass
    except InputError:  # the factors left out were what made it finite
        return math.nan
