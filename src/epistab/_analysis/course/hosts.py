"""Whose outbreak is counted, and whether it must end."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sympy as sp

from epistab._analysis.reproduction import reproduction_value
from epistab._analysis.reproduction.split import new_infections
from epistab._engine.events import without_events
from epistab._model.members import family_name
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._model.timeline import epochs, triggered_parameters
from epistab._reasons import NO_NOTE, Note
from epistab._reasons.course import CourseReason
from epistab._structure.equilibria.populations import populations
from epistab._structure.infection import infected_indices
from epistab._structure.start import initial_state
from epistab._structure.terms import (
    by_shape,
    drift_terms,
    open_brackets,
    rate_and_shape,
    share_a_parameter,
)

_MOST_FAMILIES = 12  # of infected states, for each to get a peak of its own
_WORTH_TELLING = 0.01  # the sizes of terms are taken a little off the parameters' values
_ABOUT_ONE = 0.02  # starts such as S = 1 and I = 0.01 are meant as shares

Indices = tuple[int, ...]


class Hosts(NamedTuple):
    """States whose numbers can be added, which people and mosquitoes or free virus cannot."""

    infected: Indices
    susceptible: Indices  # empty if they have no equation
    members: Indices


@memoised
def host_populations(scenario: Scenario) -> tuple[Hosts, ...]:
    """Ages and patches are one population. Kinds that only infect each other stay apart."""
    system, groups = scenario.system, populations(scenario).groups
    infected, entered = set(infected_indices(system)), {x.state for x in new_infections(system)}
    found = []
    for kind in _added_up(scenario, [group for group in groups if group & entered]) or [infected]:
        susceptible = _susceptible(system, kind)
        members = kind.union(*(group for group in groups if group & susceptible))
        members |= _bystanders(system, kind, susceptible) - infected
        found.append(Hosts(*(tuple(sorted(x)) for x in (kind & infected, susceptible, members))))
    return tuple(found)


def _added_up(scenario: Scenario, groups: Sequence[set[int]]) -> list[set[int]]:
    """Groups that each add up to 1 are shares of unknown sizes, so they have no total."""
    system, start = scenario.system, initial_state(scenario)
    if all(abs(start[list(group)].sum() - 1) <= _ABOUT_ONE for group in groups):
        return sorted(groups, key=min)
    infected = set(infected_indices(system))
    kinds: dict[frozenset[str], set[int]] = {}
    for group in groups:
        families = frozenset(family_name(system.names[index]) for index in group & infected)
        kinds.setdefault(families, set()).update(group)
    apart = [kind for kind in kinds.values() if not _infects_itself(system, kind)]
    together = set().union(*(kind for kind in kinds.values() if kind not in apart))
    return sorted(filter(None, [together, *apart]), key=min)


def _bystanders(system: System, kind: set[int], susceptible: set[int]) -> set[int]:
    """Members whom nobody need join or leave, such as those vaccinated before the start."""
    rows = _rows(system)
    found: set[int] = set()
    for shape in {part.shape for part in new_infections(system) if part.state in kind}:
        total = sp.Add.make_args(sp.fraction(shape)[1])  # the N of beta*S*I/N
        if all(name in rows for name in total) and any(rows[x] in susceptible for x in total):
            found.update(rows[name] for name in total)
    shapes = by_shape(drift_terms(system))
    for row in susceptible:
        terms = shapes.get(system.symbols[row], [])
        exits = [term for term in terms if term.state == row and not term.gain]
        for gain in (term for term in terms if term.gain):
            if any(share_a_parameter(system, gain.rate, loss.rate) for loss in exits):
                found.add(gain.state)
    return found


@memoised
def infected_families(scenario: Scenario) -> dict[str, Indices]:
    """Each infected state, with the members of a group together. Empty if there is only one."""
    system, kinds = scenario.system, host_populations(scenario)
    found: dict[str, Indices] = {}
    for index in infected_indices(system):
        name = family_name(system.names[index])
        found[name] = (*found.get(name, ()), index)
    if not 1 < len(found) <= _MOST_FAMILIES:
        return {}
    return {
        name: rows
        for name, rows in found.items()
        if sum(not set(rows).isdisjoint(hosts.infected) for hosts in kinds) <= 1
    }


@memoised
def _factors(system: System, shape: sp.Expr) -> frozenset[int]:
    """The states that it holds, but for those of a total that divides it."""
    held, rows = sp.fraction(shape)[0].free_symbols, _rows(system)
    return frozenset(rows[name] for name in held if name in rows)


@memoised
def _rows(system: System) -> dict[sp.Symbol, int]:
    return {name: index for index, name in enumerate(system.symbols)}


def _infects_itself(system: System, members: set[int]) -> bool:
    """By contact, which needs two states: infected young do not count."""
    shapes = (part.shape for part in new_infections(system) if part.state in members)
    return any(len(held := _factors(system, shape)) > 1 and held <= members for shape in shapes)


def _susceptible(system: System, members: set[int]) -> set[int]:
    """The uninfected states that lose members by the contacts which infect."""
    infected = set(infected_indices(system))
    shapes = (part.shape for part in new_infections(system) if part.state in members)
    # The loss may be written in another form than the gain, so only their states are compared.
    contacts = {held for shape in shapes if (held := _factors(system, shape)) & infected}
    losses = (term for term in drift_terms(system) if not term.gain and term.state in term.needs)
    return {term.state for term in losses if _factors(system, term.shape) in contacts} - infected


@memoised
def uncounted_contacts(system: System, hosts: Hosts) -> Note:
    """A warning if contacts take more of the susceptible than they make infected."""
    parts = {part for part in new_infections(system) if part.state in hosts.infected}
    shapes = by_shape(drift_terms(system))
    for terms in (shapes.get(shape, []) for shape in {part.shape for part in parts}):
        taken = -sum(term.size for term in terms if term.state in hosts.susceptible)
        given = sum(term.size for term in terms if (term.state, term.rate, term.shape) in parts)
        if taken > (1 + _WORTH_TELLING) * given > 0:
            return CourseReason.SOME_CONTACTS_NOT_COUNTED()
    return NO_NOTE


def why_endemic(scenario: Scenario, hosts: Hosts) -> Note:
    """With new susceptibles, a lull between two waves can look like the end."""
    if not (note := why_unending(scenario, hosts)):
        return NO_NOTE
    number = reproduction_value(epochs(scenario)[-1].scenario)
    return note if number is None or number >= 1 else NO_NOTE


def why_unending(scenario: Scenario, hosts: Hosts) -> Note:
    """Nothing if the susceptible can only run out, so that new infections have a limit."""
    if not hosts.susceptible:
        return CourseReason.SUSCEPTIBLE_NOT_WRITTEN()
    supplies = list(_supplies(scenario))
    feeders = set(hosts.susceptible)
    while more := {source for target, source in supplies if target in feeders} - feeders:
        if more & {-1, *infected_indices(scenario.system)}:
            return CourseReason.SUSCEPTIBLE_RENEWED()
        feeders |= more
    return NO_NOTE


def _supplies(scenario: Scenario) -> Iterator[tuple[int, int]]:
    """Each state that gains, with the state that supplies it, or -1 for births and arrivals."""
    infected, system = infected_indices(scenario.system), without_events(scenario).system
    stages = [epoch.scenario.values for epoch in epochs(scenario)]
    settled = scenario.values.keys() - triggered_parameters(system)
    off = {name: sp.S.Zero for name in settled if not any(x[name] for x in stages)}
    for terms in by_shape(drift_terms(system)).values():
        losers = {term.state for term in terms if not term.gain and term.state in term.needs}
        for gain in (term for term in terms if term.gain and term.rate.xreplace(off) != 0):
            if gain.state in gain.needs and gain.needs.intersection(infected):
                continue  # it only lessens the incidence, as the M in (1 - M)*beta*S*I does
            yield from ((gain.state, source) for source in losers - {gain.state} or {-1})
    names = system.symbols
    repeated = (change for item in (*system.pulses, *system.triggers) for change in item.changes)
    for name, new in (change for change in repeated if change[0] in names):
        for part in open_brackets(system.at_rest(new).xreplace(off), names):
            shape = rate_and_shape(part, names)[1]
            if not (part == 0 or part.could_extract_minus_sign()):
                yield names.index(name), names.index(shape) if shape in names else -1
