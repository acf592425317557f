"""The invasion exponent at one point, found with no more work than its sign needs."""

from __future__ import annotations

from epistab._analysis.invasion import Invasion, invasion
from epistab._analysis.reproduction import reproduction_value
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._reasons import Note
from epistab._reasons.claims import ClaimReason
from epistab._reasons.invasion import InvasionReason
from epistab._structure.infection import infected_indices
from epistab._structure.terms import drift_terms, typical_values
from epistab._studies.claims.fate import Fate, fate_of
from epistab._studies.claims.truth import Depth, Truth, fresh_seed
from epistab._studies.failures import FAILURES

# The widths of a simulated interval that are tried in turn, as shares of the infection's pace.
_WIDTHS = {Depth.SIMULATE: (0.1, 0.02), Depth.CONFIRM: (0.04, 0.008)}


@memoised
def growth_at(scenario: Scenario, seed: int, depth: Depth, narrowest: bool = False) -> Invasion:
    if depth is Depth.QUICK:
        return _unsimulated(scenario)
    found = _unsimulated(scenario)
    if needs_simulation(found):
        for share in _WIDTHS[depth][-1:] if narrowest else _WIDTHS[depth]:
            width = share * _pace(scenario.system)
            found = invasion(scenario, seed=fresh_seed(seed, depth), width=width)
            if not (found.interval and found.interval[0] <= 0 <= found.interval[1]):
                break
    return found


@memoised
def _unsimulated(scenario: Scenario) -> Invasion:
    return invasion(scenario, seed=0, simulate=False)


def needs_simulation(found: Invasion) -> bool:
    return found.note.has(InvasionReason.INVASION_NEEDS_SIMULATION)


def fate_at(scenario: Scenario, seed: int, depth: Depth, narrowest: bool = False) -> Fate | None:
    return fate_of(scenario, growth_at(scenario, seed, depth, narrowest))


def exponent_note(found: Invasion) -> Note:
    if found.exponent is None:
        return found.note
    interval = found.interval if found.method == "simulation" else None
    return ClaimReason.INVASION_EXPONENT(exponent=found.exponent, interval=interval)


def declines(scenario: Scenario, found: Invasion) -> Truth:
    """Whether a rare infection does. R0 points the way while the exponent awaits a simulation."""
    if found.exponent is None or found.interval is None:
        pending = needs_simulation(found)
        return Truth(None, _rough_margin(scenario) if pending else 0.0, found.note, pending=pending)
    (low, high), note = found.interval, exponent_note(found)
    value = True if high < 0 else False if low > 0 else None
    margin = -found.exponent / (abs(found.exponent) + _pace(scenario.system))
    return Truth(value, margin, note, evidence=found.method == "simulation", close=value is None)


def _rough_margin(scenario: Scenario) -> float:
    try:
        number = reproduction_value(scenario)
    except FAILURES:
        return 0.0
    return 0.0 if number is None else 2 / (1 + number) - 1


@memoised
def _pace(system: System) -> float:
    """The median rate at which an infected class is left, at the values in the text."""
    leaving = []
    for index in infected_indices(system):
        own = (term for term in drift_terms(system) if term.state == index and not term.gain)
        rates = [term.rate for term in own if term.shape == system.symbols[index]]
        if rates and (total := float(abs(typical_values(system, rates)).sum())) > 0:
            leaving.append(total)
    return sorted(leaving)[len(leaving) // 2] if leaving else 1.0
