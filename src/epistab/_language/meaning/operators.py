"""`diff`, `limit` and `at`, which claims and their functionals may use."""

from __future__ import annotations

import contextlib
import itertools
from dataclasses import replace

import sympy as sp

from epistab._algebra.symbols import symbol
from epistab._errors import InputError
from epistab._language.meaning.arithmetic import Unusable, substitute, too_large
from epistab._language.meaning.expressions import Evaluator, check_count
from epistab._language.meaning.limits import limit
from epistab._language.meaning.memory import NEW, Window
from epistab._language.meaning.names import CLAIM_VOCABULARY, EQUILIBRIUM_FUNCTIONS
from epistab._language.meaning.scope import Scope
from epistab._language.syntax.nodes import Node
from epistab._model.paths import Area, Past
from epistab._model.system import Kind, System

STAND_IN = "@argument"
_MOST_NODES = 3000
_NUMBERS = itertools.count()


def equilibrium_kind(node: Node) -> Kind | None:
    if node.kind != "name" or node.text not in EQUILIBRIUM_FUNCTIONS:
        remedy = "Write endemic, disease_free, or eq for the model's centre."
        raise InputError("this names no equilibrium", remedy, node.place)
    return EQUILIBRIUM_FUNCTIONS[node.text]


class OperatorEvaluator(Evaluator):
    system: System

    def named(self, name: str, scope: Scope) -> sp.Expr:
        if name in CLAIM_VOCABULARY and not (name in scope.local or self.outline.defines(name)):
            raise Unusable(
                f"{name} is not a number that can stand here",
                "A property stands alone or with and, or, not. A function needs its brackets.",
            )
        return super().named(name, scope)

    def _built_in(self, call: Node, scope: Scope) -> sp.Expr:
        if call.text == "at":
            check_count(call, ("endemic", "expression"))
            kind = equilibrium_kind(call.parts[0])
            value = self.at_rest(self._plain(call.parts[1], scope), call)
            present = [x for x in self.system.symbols if value.has(x)]
            return substitute(
                value, {x: self.memory.equilibrium_value(x, kind, call.place) for x in present}
            )
        if call.text == "diff":
            check_count(call, ("expression", "I"))
            return _derivative(*self._as_function(call, scope))
        if call.text == "limit":
            check_count(call, ("expression", "I", "0"))
            value, variable, arguments = self._as_function(call, scope)
            point = self.value(call.parts[2], scope, limit=True)
            if point.has(variable):
                raise Unusable("a limit's point cannot hold its variable", "Write a constant.")
            return _with_arguments(limit(value, variable, point), arguments)
        return super()._built_in(call, scope)

    def at_rest(self, value: sp.Expr, call: Node) -> sp.Expr:
        """The value when every state has always had its present value."""
        return value.xreplace({x: self.system.symbols[x.args[0]] for x in value.atoms(Past)})

    def _as_function(
        self, call: Node, scope: Scope
    ) -> tuple[sp.Expr, sp.Symbol, dict[sp.Expr, sp.Expr]]:
        """The first argument, its variable, and what the stand-ins for arguments stand for."""
        body, name = call.parts[:2]
        is_state = name.text in self.states
        if name.kind != "name":
            raise InputError(f"{call.text} needs a name here", _name_one(call), name.place)
        local = {key: symbol(f"{STAND_IN}{next(_NUMBERS)}") for key in scope.local}
        if name.text not in local and not self.outline.defines(name.text) and name.text != "t":
            raise InputError(f"{name.text} is not defined", _name_one(call), name.place)
        inner = replace(scope, local=local)
        variable, value = self.value(name, inner), self._plain(body, inner).xreplace({NEW: 1})
        if not variable.is_Symbol or variable.name.startswith(("@mass", "@quantity")):
            raise InputError(f"{name.text} is a formula", _name_one(call), name.place)
        if value.has(Past, Window, *self.system.memory_symbols) or any(
            area.has(variable) for area in value.atoms(Area)
        ):
            raise Unusable(
                f"{call.text} cannot take delayed states or integrals over the past",
                "Define a function of present states, such as f(S, I), and use that.",
            )
        if name.text in local and is_state and value.has(self.states[name.text]):
            raise Unusable(
                f"this holds both the argument {name.text} and the state {name.text}",
                "A named expression does not see arguments. Make it a function, as f(S, I).",
            )
        if sp.count_ops(value) > _MOST_NODES:
            raise too_large()
        self._refuse_hidden_dependence(value, variable, call)
        return value, variable, {local[key]: scope.local[key] for key in local}

    def _refuse_hidden_dependence(self, value: sp.Expr, variable: sp.Symbol, call: Node) -> None:
        if variable not in self.memory.parameters:
            return
        followers = {variable}
        for item in (*self.system.parameters, *self.memory.parameters.values()):
            if item.definition.free_symbols & followers:
                followers.add(item.symbol)
        computed = {x for x in value.free_symbols if x.name.startswith("@quantity")}
        if value.free_symbols & (
            followers - {variable} | computed | set(self.memory.equilibrium_values)
        ):
            raise Unusable(
                f"{call.text} cannot follow {variable} into a derived parameter, an integral, "
                "an equilibrium or a computed quantity",
                f"Write the formula out in terms of {variable}.",
            )


def _name_one(call: Node) -> str:
    example = "diff(f(S, I), I)" if call.text == "diff" else "limit(f(S, I)/I, I, 0)"
    return f"Name a state, a parameter or an argument, as in {example}."


def _with_arguments(value: sp.Expr, arguments: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    numbers = {name: given for name, given in arguments.items() if given.is_number}
    return substitute(value, numbers).xreplace(arguments)


def _derivative(value: sp.Expr, variable: sp.Symbol, arguments: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    """At 0 it is taken from above, where the formula of the derivative may read 0/0."""
    derivative = sp.powsimp(value.diff(variable), deep=True)  # I^q/I becomes I^(q - 1)
    if arguments.get(variable) == 0:
        others = {name: given for name, given in arguments.items() if name != variable}
        with contextlib.suppress(Unusable):
            return limit(_with_arguments(derivative, others), variable, sp.S.Zero)
    return _with_arguments(derivative, arguments)
