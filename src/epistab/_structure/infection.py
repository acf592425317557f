"""Which states are infected: as declared, or read from the equations and never from names.

A contact is a term that one state loses and another gains, and that needs a third, the carrier
(which may be the one that gains). The infected states are those on a cycle of gains that passes
through a contact. States downstream of every such cycle are left out: they change neither R0
nor the kind of any equilibrium.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from epistab._algebra.graphs import components
from epistab._algebra.tolerances import RESULT_ROUNDING
from epistab._errors import InputError
from epistab._model.rewriting import drift_only, equations_only, substituted
from epistab._model.system import System, memoised
from epistab._structure.terms import (
    Term,
    drift_terms,
    open_brackets,
    pools,
    rate_and_shape,
    terms_by_shape,
    terms_by_state,
    typical_values,
    without_survival,
)


@dataclass(frozen=True)
class _Cycle:
    """States that sustain one another, and the contacts through which they do."""

    states: frozenset[int]
    contacts: tuple[Term, ...]
    donors: frozenset[int]

    def lives_off(self, other: _Cycle) -> bool:
        """What spreads only among the infected, as tracing does, is no infection itself."""
        if other is self or not self.donors <= other.states:
            return False
        # A term that lessens the incidence looks like a weaker contact in the other direction.
        ours, theirs = (sum(term.size for term in cycle.contacts) for cycle in (self, other))
        return other.donors.isdisjoint(self.states) or ours < theirs


@memoised
def infected_indices(system: System) -> tuple[int, ...]:
    """Positions of the infected states, in order. Empty if the model has no infection."""
    if system.infected is not None:
        return tuple(index for index, name in enumerate(system.symbols) if name in system.infected)
    if (quiet := drift_only(system)) is not system:
        return infected_indices(quiet)
    if system.regimes:
        return tuple(
            sorted({i for held in _in_each_regime(system) for i in infected_indices(held)})
        )
    donors = _donors(system)
    cycles = _cycles(system, donors)
    infections = [cycle for cycle in cycles if _moves_individuals(system, cycle)]
    # Virus and infected cells form a longer cycle, and need not gain what the target cells lose.
    infections = infections or [cycle for cycle in cycles if len(cycle.states) > 1]
    if any(_eats_breeding_prey(system, cycle) for cycle in infections):
        _refuse_if_predator(system, infections)  # what lives off it may be the true infection
    infections = [cycle for cycle in infections if not any(map(cycle.lives_off, infections))]
    _refuse_if_predator(system, infections)
    if not infections:
        _refuse_if_ambiguous(system, cycles)
        infections = _without_susceptibles(system, donors)
        _refuse_if_lineages(system, infections)
    return tuple(sorted({index for cycle in infections for index in cycle.states}))


def with_infected_declared(system: System) -> System:
    """So that the same states count as infected once the equations have been rewritten."""
    return replace(system, infected=tuple(system.symbols[i] for i in infected_indices(system)))


@memoised
def without_possible_predators(system: System) -> System | None:
    """The model under its other reading, where a superinfecting strain may be a predator.

    Such a state grows only by contact, with the infected too, and nobody recovers from it.
    """
    if system.infected is not None or system.regimes:
        return None
    infected, donors = set(infected_indices(system)), _donors(system)
    gains = [term for term in drift_terms(system) if term.gain]
    eaters = {
        index
        for index in infected
        if all((x.state == index) == (index in x.needs) for x in gains)
        and all(x in donors for x in gains if x.state == index)
        and any(donors[x] & infected for x in gains if x.state == index)
    }
    if not eaters or eaters == infected:
        return None
    return replace(system, infected=tuple(system.symbols[i] for i in sorted(infected - eaters)))


def _in_each_regime(system: System) -> Iterator[System]:
    """Terms are matched by their form, which a choice among regimes would hide."""
    for k in range(max(len(regime.generator) for regime in system.regimes)):
        mode = {x.symbol: sp.Integer(k % len(x.generator) + 1) for x in system.regimes}
        yield substituted(replace(equations_only(system), regimes=()), mode)


def _donors(system: System) -> dict[Term, frozenset[int]]:
    """For each gain by contact, the states that supply it."""
    found = {}
    losses = {(term.state, term.needs) for term in drift_terms(system) if not term.gain}
    for terms in terms_by_shape(system).values():
        losers = {term.state for term in terms if not term.gain and term.state in term.needs}
        if losers == terms[0].needs:
            # Free virus is used up with the cells it enters, yet it is the carrier.
            losers = {index for index in losers if not _is_shed(system, index)}
        for term in terms:
            donors = frozenset(losers - {term.state})
            if not losers and len(term.needs) > 1:
                # The loss may be written in another form than the gain.
                donors = frozenset(
                    index for index in term.needs - {term.state} if (index, term.needs) in losses
                )
            if term.gain and donors and term.needs - donors:
                found[term] = donors
    return found


def _is_shed(system: System, index: int) -> bool:
    """Whether all that the state gains is made by single other states."""
    gains = [term for term in terms_by_state(system)[index] if term.gain]
    return bool(gains) and all(len(term.needs) == 1 and index not in term.needs for term in gains)


def _cycles(
    system: System, contacts: dict[Term, frozenset[int]], without: frozenset[int] = frozenset()
) -> list[_Cycle]:
    links = np.zeros((len(system.states),) * 2, dtype=bool)
    for term in drift_terms(system):
        if term.gain and not system.states[term.state].real and term.state not in without:
            links[term.state, list(term.needs - contacts.get(term, frozenset()))] = True
    for target, source in _moved_by_pulses(system):
        links[target, source] |= target not in without
    found = []
    for states in map(frozenset, components(links)):
        inside = tuple(
            term
            for term, donors in contacts.items()
            if term.state in states and links[term.state, list(term.needs & states - donors)].any()
        )
        if not inside:
            continue
        donors = frozenset().union(*(contacts[term] for term in inside))
        susceptible = donors - {term.state for term in inside}
        if susceptible and donors <= states:
            # Infection from outside the model has drawn the susceptibles into the cycle.
            others = frozenset(range(len(links))) - states
            found.extend(_cycles(system, contacts, others | susceptible))
        elif hosts := susceptible & states & _supplied(system):
            # A total among the factors of a contact has made susceptibles look like carriers.
            found.extend(_cycles(system, contacts, frozenset(range(len(links))) - states | hosts))
        else:
            found.append(_Cycle(states, inside, donors))
    return found


def _moved_by_pulses(system: System) -> Iterator[tuple[int, int]]:
    """Each state that a pulse fills in proportion to another, as isolation does, and that other."""
    names = system.symbols
    for name, new in (change for pulse in system.pulses for change in pulse.changes):
        for part in open_brackets(system.at_rest(new), names):
            if (shape := rate_and_shape(part, names)[1]) in names:
                yield names.index(name), names.index(shape)


def _supplied(system: System) -> set[int]:
    return {term.state for term in drift_terms(system) if term.gain and not term.needs}


def _moves_individuals(system: System, cycle: _Cycle) -> bool:
    """Whether a contact gives what it takes, but for deaths during a delay.

    A predator turns its prey into young at some other rate.
    """
    shapes = terms_by_shape(system)
    for contact in cycle.contacts:
        terms = shapes[contact.shape]
        taken = [term for term in terms if not term.gain and term.state in cycle.donors]
        given = [term for term in terms if term.gain and term.state not in cycle.donors]
        if not taken and contact.rate.free_symbols:
            # The loss may have another form than the gain, but the same named rate.
            others = (x for x in drift_terms(system) if x.needs == contact.needs)
            if any(x.state in cycle.donors and x.rate == -contact.rate for x in others):
                return True
        losses = [without_survival(system, -term.rate) for term in taken]
        gains = [without_survival(system, term.rate) for term in given or [contact]]
        # In proportions, the deaths of the infected may share a bracket with the incidence.
        if {part for loss in losses for part in (loss, *sp.Add.make_args(loss))} & set(gains):
            return True
        net = sp.Add(*(without_survival(system, term.rate) for term in terms))
        loss, gain, excess = typical_values(system, [sp.Add(*losses), sp.Add(*gains), net])
        if taken and min(abs(loss - gain), abs(excess)) <= RESULT_ROUNDING * abs(loss):
            return True
    return False


def _refuse_if_ambiguous(system: System, cycles: list[_Cycle]) -> None:
    """A consumer of a supplied resource looks the same as an infection that takes only at times."""
    supplied = _supplied(system)
    ambiguous = sorted(
        index for cycle in cycles if cycle.donors & supplied for index in cycle.states
    )
    if ambiguous:
        names = ", ".join(system.names[index] for index in ambiguous)
        raise InputError(
            f"the equations leave open whether {names} is infected: "
            "it grows by contact, but does not gain what the other side loses",
            f"Name the infected states with a line such as\n    infected: {names}",
            system.states[ambiguous[0]].place,
        )


def _refuse_if_predator(system: System, cycles: list[_Cycle]) -> None:
    """One that gains all it eats looks like a second strain.

    But its appetite saturates with its prey alone, or it kills the infected and gains nothing.
    """
    shapes = terms_by_shape(system)

    def kills(cycle: _Cycle, other: _Cycle) -> bool:
        losses = (x for x in drift_terms(system) if x.state in other.states and not x.gain)
        crowding = {loss for pool in pools(system).values() for loss in pool}
        return any(
            loss.needs & cycle.states and not any(x.gain for x in shapes[loss.shape])
            for loss in losses
            if loss not in crowding
        )

    for one, other in itertools.permutations(cycles, 2):
        hunts = kills(one, other) and not kills(other, one)
        if hunts or (_saturates(system, one) and not _saturates(system, other)):
            eater, eaten = _listed(system, one), _listed(system, other)
            raise InputError(
                f"the equations leave open whether {eater} is a predator or a second infection",
                f"If it is a predator, add the line\n    infected: {eaten}\nOtherwise list both.",
                system.states[min(one.states)].place,
            )


def _saturates(system: System, cycle: _Cycle) -> bool:
    """As Holling's response does. A total under standard incidence has no constant beside it."""
    empty = dict.fromkeys(system.symbols, sp.S.Zero)
    below = (sp.fraction(contact.shape)[1] for contact in cycle.contacts)
    divisors = sp.Tuple(*(part for part in below if part.xreplace(empty) != 0)).free_symbols
    held = {index for index, name in enumerate(system.symbols) if name in divisors}
    return bool(cycle.donors & held) and not cycle.states & held


def _eats_breeding_prey(system: System, cycle: _Cycle) -> bool:
    breeders = {x.state for x in drift_terms(system) if x.gain and x.needs == {x.state}}
    prey = cycle.donors <= breeders - _supplied(system)
    return prey and len(cycle.states) == 1 and _saturates(system, cycle)


def _listed(system: System, cycle: _Cycle) -> str:
    return ", ".join(system.names[index] for index in sorted(cycle.states))


def _refuse_if_lineages(system: System, cycles: list[_Cycle]) -> None:
    """Lineages that compete, as wild and infected mosquitoes do, look like strains without hosts.

    Two things give them away. Births depend on a lineage's share of the whole, or the young grow
    into a class that does not crowd them, whereas a host stays a host in every stage.
    """
    members = {index for cycle in cycles for index in cycle.states}
    if len(cycles) < 2:
        return
    empty = {system.symbols[index]: sp.S.Zero for index in members}
    for cycle in cycles:
        for gain in cycle.contacts:
            crowding = sp.Tuple(*(x.shape / gain.shape for x in pools(system)[gain])).free_symbols
            shared = any(system.symbols[i] in crowding for i in members - cycle.states)
            grown = [i for i in cycle.states if system.symbols[i] not in crowding]
            by_share = sp.fraction(gain.shape)[1].xreplace(empty) == 0
            if by_share or (shared and any(_is_stage(system, gain.state, i) for i in grown)):
                options = [_listed(system, each) for each in cycles]
                raise InputError(
                    "the equations leave open which lineage is the infected one: "
                    + " or ".join(f"({names})" for names in sorted(options)),
                    f"Name its states with a line such as\n    infected: {max(options)}",
                    system.states[gain.state].place,
                )


def _is_stage(system: System, source: int, target: int) -> bool:
    """Whether the target gains just what the source loses."""
    terms = terms_by_shape(system).get(system.symbols[source], [])
    lost = {-term.rate for term in terms if term.state == source and not term.gain}
    return any(term.state == target and term.rate in lost for term in terms)


def _without_susceptibles(system: System, donors: dict[Term, frozenset[int]]) -> list[_Cycle]:
    """Infections written as beta*I*(N - I), with the susceptibles left implicit.

    Each state that gains so must also have a loss of its own in proportion to itself. That
    tells the scalar SIS model from logistic growth, which is the same equation without it.
    """
    terms = drift_terms(system)
    removed = {
        term.state for term in terms if not term.gain and term.shape == system.symbols[term.state]
    }
    contacts = {}
    for gain, losses in pools(system).items():
        totals = gain.needs.difference(*(loss.needs for loss in losses))
        if gain.state in removed and not gain.shape.has(system.symbols[gain.state] ** 2):
            contacts[gain] = totals
    # The crowding of a pool supplies no contact, though a gain elsewhere may have its shape.
    crowding = {(loss.state, loss.shape) for gain in contacts for loss in pools(system)[gain]}
    hosts = {i for gain, given in donors.items() for i in given if (i, gain.shape) not in crowding}
    hosts = hosts.union(*contacts.values())
    return [cycle for cycle in _cycles(system, contacts) if not cycle.states & hosts]
