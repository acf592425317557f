"""The numbers that a comparison needs beyond the parameters, each with its uncertainty."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from epistab._analysis.almost_sure import AlmostSure, almost_sure
from epistab._analysis.invasion import Invasion, invasion
from epistab._analysis.linear import linearise
from epistab._analysis.periodic import periodic_almost_sure, seasons_decide
from epistab._analysis.reproduction import reproduction_note, reproduction_value
from epistab._analysis.reproduction.standing import eventual_value
from epistab._analysis.scope import has_events
from epistab._claims.claim import Property, Quantity
from epistab._errors import InputError, Undecided, note_of
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._model.timeline import before_interventions
from epistab._reasons import Note
from epistab._reasons.claims import ClaimReason
from epistab._reasons.reproduction import ReproductionReason
from epistab._reasons.stability import StabilityReason
from epistab._structure.conservation import driving_states
from epistab._structure.equilibria import Equilibrium, equilibrium_of_kind
from epistab._studies.claims.fate import Fate, Span
from epistab._studies.claims.growth import fate_at
from epistab._studies.claims.lasting import in_the_long_run, why_not_judged
from epistab._studies.claims.truth import Depth, fresh_seed
from epistab._studies.forcing import depends_on_time

# The width asked of a simulated exponent's interval, per unit of time.
_WIDTH = {Depth.QUICK: 0.01, Depth.SIMULATE: 0.02, Depth.CONFIRM: 0.004}
# Relative to R0, which stays a double in a confirmation: an eigenvalue at a solved equilibrium.
_R0_ERROR = 1e-11
_HOSTS_GONE = ReproductionReason.NO_SUSCEPTIBLES_LEFT


@dataclass(frozen=True)
class Bounds:
    low: float
    high: float
    evidence: bool = False
    exact: bool = False  # only rounding parts the ends
    pending: bool = False  # a simulation may narrow them


class Unavailable(Undecided):
    """Why a quantity has no value: it has none, needs a simulation, or could not be found."""

    def __init__(self, note: Note, undefined: bool = False, pending: bool = False) -> None:
        super().__init__(note)
        self.undefined, self.pending = undefined, pending


@memoised
def top_exponent_at(scenario: Scenario, point: Equilibrium, seed: int, depth: Depth) -> AlmostSure:
    local, simulate = linearise(scenario, point), depth > Depth.QUICK
    if seasons_decide(local):
        own = fresh_seed(seed, depth)
        return periodic_almost_sure(local, seed=own, width=_WIDTH[depth], simulate=simulate)
    linear = local.stochastic.linear
    # Mostly the sign is wanted, so fast rates may have a wider interval.
    rate = max(1.0, linear.rate, float((linear.noise**2).max(initial=0.0)))
    width = _WIDTH[depth] * rate
    return almost_sure(local, seed=fresh_seed(seed, depth), width=width, simulate=simulate)


@memoised
def bounds_of(scenario: Scenario, quantity: Quantity, seed: int, depth: Depth) -> Bounds:
    if quantity.name == "reproduction_number":
        value = reproduction_value(scenario)
        if quantity.eventual and reproduction_note(scenario).has(_HOSTS_GONE):
            # R0 is then that of a first outbreak, which says nothing of what follows.
            value = eventual_value(before_interventions(scenario))
        if value is None:
            raise Unavailable(ClaimReason.EXPRESSION_UNDEFINED(expression="R0"), undefined=True)
        error = _R0_ERROR * value if depth is Depth.CONFIRM else 0.0
        return Bounds(value - error, value + error, exact=True)
    if quantity.name == "lyapunov_exponent":
        return _of_exponent(
            top_exponent_at(scenario, _resting(scenario, quantity), seed, depth), depth
        )
    if quantity.name == "invasion_exponent":
        found = invasion(
            scenario,
            seed=fresh_seed(seed, depth),
            width=_WIDTH[depth],
            simulate=depth > Depth.QUICK,
        )
        return _of_exponent(found, depth)
    if refusal := why_not_judged(scenario.system, quantity.name):
        raise Unavailable(refusal)
    if quantity.name == "slope":
        return _slope(scenario, quantity, seed, depth)
    return _of_long_run(scenario, quantity, seed, depth)


def _slope(scenario: Scenario, quantity: Quantity, seed: int, depth: Depth) -> Bounds:
    """With noise, runs cannot show that x/t tends to 0: rare peaks may keep up with t."""
    system, state = scenario.system, quantity.expression
    fate = fate_at(scenario, seed, Depth.QUICK)
    if any(state == system.symbols[index] for index in driving_states(system)):
        if fate and fate.bounded:  # a moment above the first is, and Borel-Cantelli applies
            return Bounds(0.0, 0.0, exact=True)
        if not (system.noises or has_events(system)):
            found = in_the_long_run(scenario, Property("bounded"), seed, depth)
            if found.value:
                return Bounds(0.0, 0.0, evidence=True, exact=True)
            if found.pending:
                raise Unavailable(found.note, pending=True)
    raise Unavailable(ClaimReason.GROWTH_NOT_BOUNDED(name=str(state)))


def _of_long_run(scenario: Scenario, quantity: Quantity, seed: int, depth: Depth) -> Bounds:
    """From the equations alone, then with a simulated fate of the infection, then by runs."""
    fate = fate_at(scenario, seed, depth, quantity.name == "decay_rate")
    span = fate and _derived(fate, quantity, False)
    if fate and span and not span.partial:
        return Bounds(span.low, span.high, span.simulated or fate.exponent.simulated, span.exact)
    if depth is Depth.QUICK:
        if span:
            return Bounds(span.low, span.high, pending=True)
        raise Unavailable(ClaimReason.TAKES_SIMULATION(quantity=quantity.name), pending=True)
    gone = fate and fate.exponent.high < 0 and _derived(fate, quantity, True)
    if (
        gone
        and not gone.partial
        and in_the_long_run(scenario, Property("extinct"), seed, depth).value
    ):
        return Bounds(gone.low, gone.high, evidence=True, exact=gone.exact)
    if quantity.name == "decay_rate" and span and span.low == 0:
        held = quantity.expression.free_symbols if quantity.expression is not None else ()
        states = tuple(i for i, name in enumerate(scenario.system.symbols) if name in held)
        if in_the_long_run(scenario, Property("persistent", states=states), seed, depth).value:
            return Bounds(0.0, 0.0, evidence=True, exact=True)
    return _simulated(scenario, quantity, seed, depth)


def _derived(fate: Fate, quantity: Quantity, without_infection: bool) -> Span | None:
    name, expression = quantity.name, quantity.expression
    assert expression is not None
    if name == "decay_rate":
        return fate.decay_rate(expression, without_infection)
    if name == "time_average" or (name == "long_run_mean" and _mean_settles(fate, expression)):
        return fate.time_average(expression, without_infection)
    if name == "long_run_mean":
        return None
    limit = fate.final_value(expression, without_infection)
    return limit or (None if name == "lim" else fate.extreme(expression, name == "limsup"))


def _mean_settles(fate: Fate, expression: sp.Expr) -> bool:
    """Then the limit of the expectation is the time average. Rare paths may carry a square."""
    settles = fate.stationary or (fate.dies_out(fate.everyone) and not depends_on_time(fate.system))
    return _is_linear(fate.system, expression) and settles


@memoised
def _is_linear(system: System, expression: sp.Expr) -> bool:
    return not any(expression.diff(name).has(*system.symbols) for name in system.symbols)


def _simulated(scenario: Scenario, quantity: Quantity, seed: int, depth: Depth) -> Bounds:
    from epistab._studies.evidence import long_run_value

    assert quantity.expression is not None
    ends: list[float] = []
    for name in ("liminf", "limsup") if quantity.name == "lim" else (quantity.name,):
        measured = long_run_value(
            scenario,
            name,
            quantity.expression,
            seed=fresh_seed(seed, depth),
            thorough=depth is Depth.CONFIRM,
        )
        if measured.interval is None:
            raise Unavailable(measured.note)
        ends += measured.interval
    return Bounds(min(ends), max(ends), evidence=True)


def _resting(scenario: Scenario, quantity: Quantity) -> Equilibrium:
    try:
        point = equilibrium_of_kind(scenario, quantity.kind)
        local = linearise(scenario, point)
        if not local.noise_vanishes:
            raise Unavailable(StabilityReason.NOISE_DOES_NOT_VANISH(), undefined=True)
    except InputError as error:
        raise Unavailable(note_of(error), undefined=True) from error
    if local.why_no_linear_noise and not seasons_decide(local):
        raise Unavailable(local.why_no_linear_noise)
    return point


def _of_exponent(found: AlmostSure | Invasion, depth: Depth) -> Bounds:
    if found.exponent is None:
        raise Unavailable(found.note, pending=depth is Depth.QUICK)
    low, high = found.interval or (found.exponent, found.exponent)
    span = Span.of((low, high), found.method)
    return Bounds(low, high, span.simulated, span.exact)
