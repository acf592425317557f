"""Which parts of the infected equations are new infections, and which are transitions."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp

from epistab._model.system import System, memoised
from epistab._structure.infection import infected_indices
from epistab._structure.terms import (
    Term,
    drift_terms,
    open_brackets,
    pools,
    rate_and_shape,
    share_a_parameter,
    terms_by_shape,
    typical_values,
    without_survival,
    written_out,
)


class DriftPart(NamedTuple):
    """rate * shape, a part of the drift at rest of the infected state number `state`."""

    state: int
    rate: sp.Expr
    shape: sp.Expr


@memoised
def new_infections(system: System) -> tuple[DriftPart, ...]:
    """As the user named them, or else infections by contact and births of infected young."""
    infected = frozenset(infected_indices(system))
    if any(state.new_infections is not None for state in system.states):
        return tuple(_declared(system, infected))
    terms = [term for term in drift_terms(system) if term.state in infected]
    contacts = _contacts(system, terms, infected)
    others = [term for term in terms if term not in contacts and term.needs <= infected]
    entries = {term.state for term in contacts}
    found = (
        *(DriftPart(term.state, term.rate, term.shape) for term in terms if term in contacts),
        *_births(system, others, entries),
    )
    # In S - S*exp(-I^q) the gain is there without infection, and only the loss beside it moves.
    unfinished = {part.state for part in found if _outlasts_infection(system, part.shape)}
    escapes = (
        DriftPart(term.state, term.rate, term.shape)
        for term in terms
        if term.state in unfinished and not term.gain and _outlasts_infection(system, term.shape)
    )
    return (*found, *(part for part in escapes if part not in found))


def _outlasts_infection(system: System, shape: sp.Expr) -> bool:
    """Whether it has a value other than 0 when nobody is infected."""
    infected = _infected_symbols(system)
    if not infected.isdisjoint(sp.Mul.make_args(shape)):
        return False
    state = {name: sp.S.Zero if name in infected else sp.S.One for name in system.symbols}
    try:
        value = shape.xreplace(state)
    except (TypeError, ValueError):  # SymPy refuses a comparison or a maximum with 1/0
        return False
    return value != 0 and bool(0 < abs(typical_values(system, [value])[0]) < math.inf)


@memoised
def _infected_symbols(system: System) -> frozenset[sp.Symbol]:
    return frozenset(system.symbols[index] for index in infected_indices(system))


def _declared(system: System, infected: frozenset[int]) -> Iterator[DriftPart]:
    states = frozenset(system.symbols)
    for index in sorted(infected):
        if (named := system.states[index].new_infections) is not None:
            for product in open_brackets(system.at_rest(named), states):
                yield DriftPart(index, *rate_and_shape(product, states))


def _contacts(system: System, terms: list[Term], infected: frozenset[int]) -> set[Term]:
    """Gains that draw on the uninfected, with the losses that only correct those gains."""
    shapes = terms_by_shape(system)
    found = set()
    for gain in (term for term in terms if term.gain):
        suppliers = gain.needs - {gain.state}
        losses = [term for term in shapes[gain.shape] if not term.gain and term.state in suppliers]
        losers = {term.state for term in losses}
        if gain in pools(system) and not _is_admission(gain, pools(system)[gain], shapes):
            found.update([gain, *pools(system)[gain]])
        elif gain.needs - infected and (losers - infected or not losers):
            found.add(gain)
    for loss in (term for term in terms if not term.gain):
        if any(
            gain.gain and gain in found and _corrects(system, loss, gain, shapes[loss.shape])
            for gain in shapes[loss.shape]
        ):
            found.add(loss)
    gains: dict[int, list[Term]] = {}
    for gain in (term for term in terms if term.gain and term in found):
        gains.setdefault(gain.state, []).append(gain)
    for loss in (term for term in terms if not term.gain and term not in found):
        if any(
            _lessens(system, loss, gain, shapes[loss.shape]) for gain in gains.get(loss.state, ())
        ):
            found.add(loss)
    return found


def _lessens(system: System, loss: Term, gain: Term, alike: list[Term]) -> bool:
    """Whether a loss of another shape belongs to a contact, as in beta*(1 - M)*S*I.

    It has the contact's rate, or else the susceptible get back what it takes.
    """
    if not gain.needs <= loss.needs or loss.shape.is_Symbol:
        return False
    if gain in pools(system):
        return loss.origin == gain.origin and share_a_parameter(system, loss.rate, gain.rate)
    susceptible = gain.needs.difference(infected_indices(system))
    if susceptible and _has_rate_of(system, loss, gain):
        return True
    taken = without_survival(system, loss.rate)
    return any(x.state in susceptible and without_survival(system, x.rate) == -taken for x in alike)


def _is_admission(
    gain: Term, crowding: tuple[Term, ...], shapes: dict[sp.Expr, list[Term]]
) -> bool:
    """Entry to a ward that fills up looks like infection, but those it turns away stay put."""
    return any(
        other.state in gain.needs - {gain.state} and other.rate == -loss.rate
        for loss in crowding
        for other in shapes[loss.shape]
    )


def _corrects(system: System, loss: Term, gain: Term, alike: list[Term]) -> bool:
    """Whether a loss of a contact's shape belongs to it, as the end of a fixed latency does.

    Deaths from crowding and virus used up on entry have that shape too, but are transitions.
    """
    if loss.state != gain.state:
        return False
    mirrored = any(other.rate == -loss.rate and other.state != loss.state for other in alike)
    if mirrored and not gain.needs.issubset(infected_indices(system)):
        return True
    if loss.rate != without_survival(system, loss.rate) == -gain.rate:
        return True
    return _has_rate_of(system, loss, gain)


def _has_rate_of(system: System, loss: Term, gain: Term) -> bool:
    gained, lost = (written_out(system, term.rate).free_symbols for term in (gain, loss))
    return bool(gained) and gained <= lost


def _births(system: System, terms: list[Term], entries: set[int]) -> Iterator[DriftPart]:
    """Gains from the infected alone that are no mere move from one class to another.

    `entries` are the states that contacts fill. Where there are none, the susceptibles are taken
    as constant, and every gain that no loss pays for is a new infection.
    """
    fertility = _birth_rates(system)
    unpaid = []
    pieces = [(term, *piece) for term in terms for piece in _pieces(system, term)]
    for term, rate, gain in pieces:
        if not gain:
            continue
        if fertility.intersection(sp.Mul.make_args(rate)):
            yield DriftPart(term.state, rate, term.shape)
        elif not entries or (term.state in entries and term.needs == {term.state}):
            unpaid.append((term, rate))
    for term, rate in unpaid:
        losses = [
            other_rate
            for other, other_rate, gain in pieces
            if not gain and other.shape == term.shape and other.state in term.needs
        ]
        if rate.free_symbols or term.needs == {term.state}:
            paid = any(share_a_parameter(system, rate, loss) for loss in losses)
        else:
            paid = bool(losses) and typical_values(system, [rate + sp.Add(*losses)])[0] <= 0
        if not paid:
            yield DriftPart(term.state, rate, term.shape)


def _birth_rates(system: System) -> set[sp.Symbol]:
    """Parameters of the gains by which the uninfected are recruited or multiply."""
    infected = infected_indices(system)
    return {
        factor
        for term in drift_terms(system)
        if term.gain and term.state not in infected and term.needs <= {term.state}
        for factor in sp.Mul.make_args(term.rate)
        if factor.is_Symbol
    }


def _pieces(system: System, term: Term) -> list[tuple[sp.Expr, bool]]:
    """The rate as (summand, is a gain): (p*b - d)*I and -(1 - p)*b*I each hide a birth."""
    if term.gain and not term.rate.is_Add:
        return [(term.rate, True)]
    rates = open_brackets(term.rate, term.rate.free_symbols)
    if len(rates) == 1:
        return [(term.rate, term.gain)]
    return [(rate, not rate.could_extract_minus_sign()) for rate in rates]
