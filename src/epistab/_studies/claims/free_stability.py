"""Stability of the infection-free state where the uninfected do not rest at it.

With noise, seasons or pulses on the uninfected, papers mean that a rare infection declines. The
invasion exponent says whether it does, and without noise it is a Floquet exponent.
"""

from __future__ import annotations

from dataclasses import replace

from epistab._analysis.infection_free.block import block_of
from epistab._analysis.linear import Linear, Linearisation
from epistab._analysis.mean_square import mean_square_exponent
from epistab._analysis.scope import has_events
from epistab._analysis.stability import spares_the_infected
from epistab._claims.claim import Property
from epistab._model.rewriting import drift_only
from epistab._model.scenario import Scenario
from epistab._model.system import memoised
from epistab._reasons import joined
from epistab._reasons.claims import ClaimReason
from epistab._reasons.cycles import CycleReason
from epistab._reasons.invasion import InvasionReason
from epistab._structure.equilibria import disease_free_state
from epistab._studies.claims.growth import declines, fate_at, growth_at
from epistab._studies.claims.lasting import in_the_long_run
from epistab._studies.claims.truth import Depth, Truth

ALMOST_SURE = ("almost_surely_stable", "stable_in_probability")
_IMPORTED = (InvasionReason.DRIFT_CREATES_INFECTION, CycleReason.PULSES_CREATE_INFECTION)


def only_uninfected_are_noisy(local: Linearisation) -> bool:
    """At a disease-free equilibrium. The exponent itself refuses noise that creates infection."""
    return not local.noise_vanishes and spares_the_infected(local)


def of_the_infected(scenario: Scenario, name: str, seed: int, depth: Depth) -> Truth:
    """A stochastic stability of the infected classes, where the uninfected move."""
    found = declines(scenario, growth_at(scenario, seed, depth))
    if name not in ALMOST_SURE and found.value is not False:
        found = _in_mean_square(scenario, seed) or replace(
            found, value=None, note=ClaimReason.MEAN_SQUARE_IN_RANDOM_HOSTS()
        )
    return replace(found, note=joined(found.note, ClaimReason.JUDGED_BY_THE_INFECTED()))


def _in_mean_square(scenario: Scenario, seed: int) -> Truth | None:
    """Where the growth of a rare infection does not depend on the states that move."""
    fate = fate_at(scenario, seed, Depth.QUICK)
    if fate is None:
        return None
    exponents = []
    for infected in fate.rare.blocks:
        block = block_of(fate.regime, fate.rare, infected)
        if block.timed or block.moving > len(block.system.regimes):
            return None
        own = range(block.size)
        linear: Linear
        if has_events(block.system):
            linear = block.process().restricted(own).stand_in()
        else:
            linear = block.linear().restricted(own)
        if (exponent := mean_square_exponent(linear)) is None:
            return None
        exponents.append((exponent, linear.rate or abs(linear.drift).max() or 1.0))
    exponent, rate = max(exponents)
    note = ClaimReason.MEAN_SQUARE_EXPONENT(exponent=exponent)
    return Truth(exponent < 0 if exponent else None, -exponent / (abs(exponent) + rate), note)


def of_the_cycle(scenario: Scenario, name: str, seed: int, depth: Depth) -> Truth | None:
    """`exists`, `stable` or `globally_stable`, of the drift. None leaves it to the equilibria."""
    quiet = _without_noise(scenario)
    growth = growth_at(quiet, seed, Depth.QUICK)
    if growth.exponent is None:
        imported = growth.note.has(*_IMPORTED)
        return None if imported or disease_free_state(scenario) else Truth(None, 0.0, growth.note)
    if name == "exists":
        return Truth(True, 1.0, ClaimReason.JUDGED_ON_THE_CYCLE())
    found = declines(quiet, growth)
    if name == "globally_stable" and found.value:
        found = in_the_long_run(quiet, Property("extinct"), seed, depth)
    return replace(found, note=joined(found.note, ClaimReason.JUDGED_ON_THE_CYCLE()))


@memoised
def _without_noise(scenario: Scenario) -> Scenario:
    return scenario.with_system(drift_only(scenario.system))
