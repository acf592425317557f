"""Which parameter is the rate of transmission, and so moves when R0 is varied.

It stands in the new infections, and R0 is proportional to it. Failing that, it stands in the
infections by contact, and R0 rises with it. Both are tried on multiples of its value.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable

import sympy as sp

from epistab._algebra.symbols import symbol
from epistab._algebra.tolerances import AGREEMENT
from epistab._analysis.reproduction.split import new_infections
from epistab._model.paths import written_out
from epistab._model.scenario import Scenario
from epistab._model.system import System
from epistab._structure.infection import infected_indices

Response = Callable[[str, float], float | None]  # R0 with one parameter at another value

# Far from 1, so that a strain or a route that only takes over there is seen.
_FACTORS = (0.01, 0.5, 1, 2, 100)
_IN_PLACE_OF_ZERO = 0.5


def reference_value(scenario: Scenario, name: str) -> float:
    """The parameter's value, or another if multiples of that would lead nowhere."""
    return scenario.named_values[name] or _IN_PLACE_OF_ZERO


def transmission_parameters(scenario: Scenario, response: Response) -> list[str]:
    """Those that are equally natural. Entries of matrices are too many to try."""
    anywhere, in_contacts = _in_new_infections(scenario.system)
    names = [name for name in scenario.named_values if name in anywhere and "," not in name]
    tried = {name: _on_multiples(scenario, response, name) for name in names}
    proportional = [name for name in names if _is_proportional(tried[name])]
    found = proportional or [name for name in names if name in in_contacts and _rises(tried[name])]
    return [name for name in found if _is_factor(scenario.system, name)] or found


def _is_factor(system: System, name: str) -> bool:
    """Whether there is no new infection without it, which tells beta from N in beta*(N - I)*I."""
    zero = {symbol(name): sp.S.Zero}
    return all(
        written_out(system, part.rate).xreplace(zero) == 0 for part in new_infections(system)
    )


def _in_new_infections(system: System) -> tuple[set[str], set[str]]:
    """The names in all of them, and in those that take more than one infected class alone."""
    infected = {system.symbols[index] for index in infected_indices(system)}
    anywhere: set[str] = set()
    in_contacts: set[str] = set()
    for part in new_infections(system):
        names = set(map(str, written_out(system, sp.Mul(part.rate, part.shape)).free_symbols))
        anywhere |= names
        in_contacts |= names if part.shape not in infected else set()
    return anywhere, in_contacts or anywhere


def _on_multiples(scenario: Scenario, response: Response, name: str) -> dict[float, float]:
    """R0 by factor, where it has a value. A probability, for one, cannot grow far."""
    found = {k: response(name, k * reference_value(scenario, name)) for k in _FACTORS}
    return {factor: value for factor, value in found.items() if value is not None}


def _is_proportional(values: dict[float, float]) -> bool:
    slopes = [value / factor for factor, value in values.items()]
    alike = all(math.isclose(slope, slopes[0], rel_tol=AGREEMENT) for slope in slopes)
    return len(slopes) > 1 and slopes[0] > 0 and alike


def _rises(values: dict[float, float]) -> bool:
    steps = [(a, b) for a, b in itertools.pairwise(values.values()) if not _is_level(a, b)]
    return bool(steps) and all(a < b for a, b in steps)


def _is_level(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=AGREEMENT)
