"""How the groups of infected states feed one another, and what moves the uninfected."""

from __future__ import annotations

import itertools

from epistab._algebra.symbols import TIME
from epistab._analysis.infection_free.rare import Indices, Rare, upstream
from epistab._model.rewriting import parts_of
from epistab._model.system import System, memoised
from epistab._structure.regimes import moving_indices
from epistab._studies.claims.fate.balances import Absent, without
from epistab._studies.claims.fate.table import mean_drifts

Support = frozenset[int]  # positions in `Rare.blocks`


@memoised
def with_sources(_system: System, rare: Rare, groups: Support) -> Support:
    """These groups, and those that feed them while all are rare."""
    reached = upstream(rare.system, tuple(i for k in sorted(groups) for i in rare.blocks[k]))
    return frozenset(k for k, block in enumerate(rare.blocks) if block[0] in reached)


@memoised
def closed_supports(system: System, rare: Rare) -> list[Support]:
    """Those that hold whatever their members feed."""
    groups = range(len(rare.blocks))
    sizes = range(len(groups) + 1)
    subsets = (frozenset(x) for size in sizes for x in itertools.combinations(groups, size))
    sources = [with_sources(system, rare, frozenset({k})) for k in groups]
    return [x for x in subsets if all(k in x or x.isdisjoint(sources[k]) for k in groups)]


@memoised
def is_fed_linearly(system: System, states: Absent) -> bool:
    """Not so for a coinfected class, which two other groups fill only together."""
    return all(without(system, states, mean_drifts(system)[index]) == 0 for index in states)


@memoised
def is_undisturbed(system: System, rare: Rare, states: Indices) -> bool:
    """Whether nothing random or seasonal moves these states once the infection is gone."""
    gone = frozenset(rare.small)
    for index in upstream(rare.system, tuple(index for index in states if index not in gone)):
        state = rare.system.states[index]
        drift, *kicks = (without(rare.system, gone, part) for part in parts_of(state))
        if (
            index not in moving_indices(system)
            or drift.has(TIME)
            or any(kick != 0 for kick in kicks)
        ):
            return False
    return True
