"""Reactions as flows, or as terms of equations where their counts are not plain numbers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from epistab._language.sbml.network import Network, Reaction
from epistab._language.sbml.trees import ZERO, Math, apply


def settle_reactions(network: Network) -> None:
    """Leaves only the reactions that are flows, and drops the rates that no formula names."""
    used = {name for tree in formulas(network) for name in tree.names()}
    flows = []
    for reaction in network.reactions:
        if reaction.name not in used:
            del network.quantities[reaction.name]
        members = (*reaction.reactants, *reaction.products)
        if all(count.kind == "number" and count.value >= 0 for _, count in members):
            flows += _directions(reaction) if moved(reaction) else []
            continue
        for operator, side in (("minus", reaction.reactants), ("plus", reaction.products)):
            for name, count in side:
                species, term = network.quantities[name], apply("times", count, reaction.rate)
                species.rate = apply(operator, *([species.rate] if species.rate else []), term)
    changed = {name for flow in flows for name in moved(flow)}
    changed |= {name for name, item in network.quantities.items() if item.rate}

    def kept(side: tuple[tuple[str, Math], ...]) -> tuple[tuple[str, Math], ...]:
        # A catalyst that nothing moves is a constant, not a state.
        return tuple((name, count) for name, count in side if name in changed and count.value)

    network.reactions = [
        replace(flow, reactants=kept(flow.reactants), products=kept(flow.products))
        for flow in flows
    ]


def formulas(network: Network) -> Iterator[Math]:
    for item in network.quantities.values():
        yield from (tree or ZERO for tree in (item.start, item.rule, item.rate))
    for reaction in network.reactions:
        yield reaction.rate
        yield from (count for _, count in (*reaction.reactants, *reaction.products))
    for event in network.events:
        yield from (event.trigger, event.delay, event.priority, *event.changes.values())


def moved(flow: Reaction) -> set[str]:
    net: dict[str, float] = {}
    for sign, side in ((-1, flow.reactants), (1, flow.products)):
        for name, count in side:
            net[name] = net.get(name, 0) + sign * count.value
    return {name for name, change in net.items() if change}


def _directions(flow: Reaction) -> list[Reaction]:
    """A net rate such as k1*A - k2*B is two flows, each with its own noise."""
    factors = flow.rate.parts if flow.rate.kind == "times" else (flow.rate,)
    left, right = ({name for name, _ in side} for side in (flow.reactants, flow.products))
    for gap in factors if flow.reversible else ():
        if gap.kind == "minus" and len(gap.parts) == 2:
            there, back = (part.names() & (left ^ right) for part in gap.parts)
            if there and back and there <= left and back <= right:
                forward, backward = (
                    apply("times", *(part if x is gap else x for x in factors))
                    for part in gap.parts
                )
                reverse = replace(flow, reactants=flow.products, products=flow.reactants)
                return [replace(flow, rate=forward), replace(reverse, rate=backward)]
    return [flow]
