"""Reads an extra expression in a model's scope, with integrals of any shape kept whole."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import sympy as sp

from epistab._algebra.sharing import outermost
from epistab._algebra.symbols import TIME, symbol
from epistab._claims.functional import Functional
from epistab._errors import InputError, Place
from epistab._language.meaning.arithmetic import Unusable
from epistab._language.meaning.checks import check_reached, find_weights
from epistab._language.meaning.memory import lag_of
from epistab._language.meaning.names import definition_order
from epistab._language.meaning.operators import OperatorEvaluator
from epistab._language.meaning.scope import Scope
from epistab._language.syntax.grammar import parse_expression
from epistab._language.syntax.nodes import Node
from epistab._language.syntax.outline import Definition, Outline
from epistab._language.syntax.tokens import Token, span
from epistab._model.paths import Area, Past, area_depth, normal_form, times_in
from epistab._model.system import Parameter, System
from epistab._reasons import joined
from epistab._reasons.generator import GeneratorReason

_MOST_NODES = 3000  # second derivatives of more would take minutes
_DEEPEST = 4
_FORMS = "Write integral(I(u)^2, u, t - tau, t) or integral(f(s)*I(t - s)^2, s, 0, h)."


def read_functional(system: System, outline: Outline, tokens: list[Token], text: str) -> Functional:
    kinds = [token.kind for token in tokens]
    for head in (["NAME", "EQUALS"], ["NAME", "OPEN", "NAME", "CLOSE", "EQUALS"]):
        if kinds[: len(head)] == head and kinds != head:
            tokens = tokens[len(head) :]
    node, place = parse_expression(tokens), span(tokens[0].place, tokens[-1].place)
    return functional_of(system, outline, node, place, text)


def functional_of(
    system: System, outline: Outline, node: Node, place: Place, text: str
) -> Functional:
    check_reached(Definition("", node, place), outline)
    definition_order(outline)  # refuses circles
    weights = find_weights(node, outline)
    evaluator = _FunctionalEvaluator(system, outline, weights)
    value = evaluator.value(node, Scope())
    # A spectral radius in V is no parameter of the system, so it is written out.
    value = value.xreplace({x: p.definition for x, p in evaluator.memory.parameters.items()})
    if sum(1 for _ in sp.preorder_traversal(value)) > _MOST_NODES:
        raise InputError("V is too large once it is written out", "Take it in parts.", place)
    return Functional(
        system=system,
        expression=normal_form(system, value),
        text=text.strip(),
        place=place,
        weights=tuple(map(symbol, weights)),
        equilibrium_values=tuple(evaluator.memory.equilibrium_values.values()),
        lags=tuple(evaluator.memory.lag_places.items()),
        note=joined(
            *(
                GeneratorReason.NAME_TAKEN_AS_WEIGHT(name=name, remedy=remedy)
                for name, remedy in weights.items()
                if remedy
            )
        ),
    )


class _FunctionalEvaluator(OperatorEvaluator):
    """Takes parameters from the System, and writes out named expressions as they are needed."""

    def __init__(self, system: System, outline: Outline, weights: Iterable[str]) -> None:
        super().__init__(outline)
        self.system = system
        self._known = {name: symbol(name) for name in weights}
        for name, item in outline.definitions.items():
            if symbol(item.written) in system.parameter_symbols:
                self._known[name] = symbol(item.written)
        self.parameters += self._known
        self.memory.parameters |= {x: Parameter(x, x) for x in self._known.values()}

    def named(self, name: str, scope: Scope) -> sp.Expr:
        item = self.outline.definitions.get(name)
        if item and not (item.is_function or name in self._known or name in scope.local):
            self._known[name] = self.value(item.body, Scope())
        if name in self._known and name not in scope.local:
            return self._known[name]
        return super().named(name, scope)

    def start(self, name: str, starting: tuple[str, ...] = ()) -> sp.Expr:
        start = symbol(f"{self.states[name].name}(0)")
        self.memory.parameters[start] = Parameter(start, start)
        return start

    def integrate(self, place: Place, *parts: sp.Expr) -> sp.Expr:
        body, variable, low, high = parts
        if any(time.diff(variable) not in (1, -1) for time in times_in(body, variable)):
            raise Unusable("the states in this integral do not look back by its variable", _FORMS)
        if low == sp.oo or high == -sp.oo:
            raise Unusable("the lower limit is above the upper one", "Swap the limits.")
        area = Area(*parts)
        if area_depth(area) > _DEEPEST:
            raise Unusable(f"integrals are nested more than {_DEEPEST} deep", "Work one out.")
        if not any(isinstance(name, sp.Dummy) for name in area.free_symbols):
            for times in _extreme_times(area):
                self._check_times(times, place)
        return area

    def _check_times(self, times: set[sp.Expr], place: Place) -> None:
        """One state under an integral is taken between these times, which must not pass t."""
        lags = [lag_of(time) for time in times if time != -sp.oo]
        fixed = [lag for lag in lags if not lag.has(TIME)]
        if any(lag.has(sp.nan) or lag.diff(TIME) not in (0, 1) for lag in lags) or not fixed:
            raise Unusable("these limits do not describe a window on the past", _FORMS)
        for lag in lags:
            if lag == -sp.oo or (lag.is_number and lag.is_negative):
                raise Unusable("this looks into the future", _FORMS)
            if not self.memory.is_constant(lag.xreplace({TIME: sp.S.Zero})):
                raise Unusable("a window on the past cannot depend on states or eq()", _FORMS)
        for lag in fixed:
            self.memory.lag_places.setdefault(lag, place)


def _extreme_times(value: sp.Expr) -> Iterator[set[sp.Expr]]:
    """For each past state, its times where the variables round it are at their limits."""
    for term in outermost(value, Past, Area):
        if isinstance(term, Past):
            yield {term.args[1]}
            continue
        body, variable, *limits = term.args
        for times in _extreme_times(body):
            yield {_at_limit(time, variable, limit) for time in times for limit in limits}
        for limit in limits:
            yield from _extreme_times(limit)


def _at_limit(time: sp.Expr, variable: sp.Symbol, limit: sp.Expr) -> sp.Expr:
    if limit.is_infinite and time.has(variable):
        return time.diff(variable) * limit
    return time.xreplace({variable: limit})
