"""Which parameters follow which, and the formulas that give their values."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import NamedTuple

import sympy as sp

from epistab._algebra.numeric import Array, numeric
from epistab._model.system import GIVEN, Parameter, System, memoised

_PLAIN = (sp.Add, sp.Mul, sp.Pow, sp.exp, sp.log, sp.Abs, sp.Min, sp.Max)


class Formula(NamedTuple):
    names: list[sp.Symbol]
    function: Callable[..., Array]  # takes their values, and gives one row


def reached_by(system: System, names: Iterable[str]) -> list[Parameter]:
    """The parameters that changes to these names can move, each after those it depends on."""
    set_by, readers = _links(system)
    waiting = [index for name in names for index in set_by.get(name, ())]
    found = set(waiting)
    while waiting:
        for index in readers.get(waiting.pop(), ()):
            if index not in found:
                found.add(index)
                waiting.append(index)
    return [system.parameters[index] for index in sorted(found)]


@memoised
def _links(system: System) -> tuple[dict[str, list[int]], dict[int, list[int]]]:
    """By their positions: the parameters that each name sets, and those that read each one."""
    positions = {item.symbol: index for index, item in enumerate(system.parameters)}
    set_by, readers = defaultdict(list), defaultdict(list)
    for index, item in enumerate(system.parameters):
        for name in {item.symbol.name, item.symbol.name.removesuffix(GIVEN)}:
            set_by[name].append(index)
        for source in item.definition.free_symbols:
            if source in positions:
                readers[positions[source]].append(index)
    return dict(set_by), dict(readers)


@memoised
def formula_of(system: System, expression: sp.Expr) -> Formula:
    """Formulas that differ only in their names, as the entries of a matrix do, share their code."""
    positions: dict[sp.Symbol, int] = {}
    form, functions = _form(expression, positions), _functions_by_form(system)
    if form not in functions:
        functions[form] = numeric([expression], list(positions))
    return Formula(list(positions), functions[form])


@memoised
def _functions_by_form(_system: System) -> dict[Hashable, Callable[..., Array]]:
    return {}


def _form(node: sp.Basic, positions: dict[sp.Symbol, int]) -> Hashable:
    """The tree with a number for each name. New names are added to `positions`."""
    if node.is_Symbol:
        return positions.setdefault(node, len(positions))
    if type(node) in _PLAIN:
        return (type(node), *(_form(part, positions) for part in node.args))
    return (node, *((name, _form(name, positions)) for name in node.free_symbols))
