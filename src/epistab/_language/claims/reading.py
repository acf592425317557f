"""Reads the claims of a model, each with the system that it speaks of."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import sympy as sp

from epistab._algebra.symbols import symbol
from epistab._claims.claim import (
    ALWAYS,
    UNWORKABLE,
    Claim,
    Comparison,
    Compound,
    Property,
    Range,
    Statement,
    leaves,
)
from epistab._errors import Faults, InputError, did_you_mean
from epistab._language.claims.values import ClaimEvaluator
from epistab._language.meaning.arithmetic import NoValueError, Unusable
from epistab._language.meaning.checks import check_claim_names
from epistab._language.meaning.expressions import check_count
from epistab._language.meaning.functionals import functional_of
from epistab._language.meaning.names import (
    AT_EQUILIBRIUM,
    BIFURCATIONS,
    LASTING_PROPERTIES,
    PLAIN_PROPERTIES,
    PROPERTIES,
    R0_SPELLINGS,
    YIELDING_PROPERTIES,
    definition_order,
)
from epistab._language.meaning.operators import equilibrium_kind
from epistab._language.meaning.scope import Scope
from epistab._language.reader import build
from epistab._language.syntax.nodes import ClaimLine, Node, RangeLine
from epistab._language.syntax.outline import Definition
from epistab._language.syntax.tokens import spelling
from epistab._language.variants import Source
from epistab._model.scenario import Scenario
from epistab._model.system import System, memoised
from epistab._reasons.claims import ClaimReason

_MOST_PARTS = 2000  # of one statement, once those that it names are written out


@memoised
def read_claims(system: System, names: tuple[str, ...] | None = None) -> tuple[Claim, ...]:
    """Those named, or all in the order of the file. The formulas of the others are not worked
    out, since one may have no value in a model that breaks its hypotheses."""
    source = Source(system.text, system.source)
    groups: dict[tuple[str, ...], list[ClaimLine]] = {}
    seen: dict[str, ClaimLine] = {}
    faults = Faults()
    for line in source.claims:
        with faults.caught():
            if (first := seen.setdefault(line.name, line)) is not line:
                raise InputError(
                    f"line {first.place.line} has a claim of the same name",
                    'Give each its own, as in claim "Theorem 1, corrected": ...',
                    line.place,
                )
            variants = _variants_of(line, source, system.variants)
            if names is None or line.name in names:
                groups.setdefault(variants, []).append(line)
    for name in names or ():
        if name not in seen:
            listing = "; ".join(seen) or "none"
            remedy = did_you_mean(name, seen) or f"Its claims are: {listing}."
            raise InputError(f"the model has no claim called {name}", remedy)
    found: dict[str, Claim] = {}
    for variants, lines in groups.items():
        with faults.caught():
            found |= {claim.name: claim for claim in _Reader(source, variants).claims(lines)}
    faults.raise_any()
    return tuple(found[name] for name in (seen if names is None else names))


def _variants_of(line: ClaimLine, source: Source, active: tuple[str, ...]) -> tuple[str, ...]:
    for node in line.variants:
        source.require(node.text, node.place)
    own = dict.fromkeys(node.text for node in line.variants)
    variants = (*(name for name in active if name not in own), *own)
    return active if _same_but_for_order(source, variants, active) else variants


def _same_but_for_order(source: Source, first: tuple[str, ...], second: tuple[str, ...]) -> bool:
    """The order matters only where two variants define the same thing."""
    if first == second or set(first) != set(second):
        return first == second
    ranges = [{id(line) for line in source.ranges(names)} for names in (first, second)]
    return source.outline(first) == source.outline(second) and ranges[0] == ranges[1]


class _Reader:
    """For the claims under one list of variants."""

    def __init__(self, source: Source, variants: tuple[str, ...]) -> None:
        self.source, self.variants = source, variants
        self.system, self.evaluator = build(source, variants, ClaimEvaluator)
        self.outline = source.outline(variants)
        definition_order(self.outline)  # refuses circles
        self.evaluator.extend(self.system, self.outline)
        self._parts = 0
        self._faults = Faults()

    def claims(self, lines: list[ClaimLine]) -> list[Claim]:
        assumed = tuple(map(self._whole, self.source.assumptions(self.variants)))
        assumption = assumed[0] if len(assumed) == 1 else Compound("and", assumed)
        sides = [(self._whole(line.condition), self._whole(line.conclusion)) for line in lines]
        spans = self.source.ranges(self.variants)
        ranges: tuple[Range, ...] = ()
        for span in spans:
            with self._faults.caught():
                ranges += (self._range(span, spans),)
        self._faults.raise_any()
        system = self._extended(self._symbols(assumption, *(x for pair in sides for x in pair)))
        quantities = self.evaluator.quantities.values()
        claims = []
        for line, (condition, conclusion) in zip(lines, sides, strict=True):
            used = self._symbols(assumption, condition, conclusion)
            own = [item for item in quantities if item.symbol in used]
            parts = leaves(Compound("and", (condition, conclusion)))
            eventual = any(isinstance(part, Property) for part in parts) or any(
                item.name != "reproduction_number" for item in own
            )
            claim = Claim(
                name=line.name,
                text=line.text,
                system=system,
                conclusion=_bound(conclusion, system),
                condition=_bound(condition, system),
                both_ways=line.both_ways,
                assumption=_bound(assumption, system),
                ranges=ranges,
                quantities=tuple(
                    replace(x, eventual=eventual) if x.name == "reproduction_number" else x
                    for x in own
                ),
                variants=self.variants,
                place=line.place,
            )
            claims.append(claim)
        return claims

    def _symbols(self, *statements: Statement) -> set[sp.Symbol]:
        found = set()
        for leaf in leaves(Compound("and", statements)):
            if isinstance(leaf, Comparison):
                found |= leaf.left.free_symbols | leaf.right.free_symbols
        for item in self.evaluator.quantities.values():
            if item.symbol in found and item.expression is not None:
                found |= item.expression.free_symbols
        return found

    def _extended(self, used: set[sp.Symbol]) -> System:
        memory, own = self.evaluator.memory, self.system.equilibrium_values
        added = (
            x for name, x in memory.equilibrium_values.items() if name in used and x not in own
        )
        parameters = tuple(memory.parameters.values())
        return replace(self.system, parameters=parameters, equilibrium_values=(*own, *added))

    def _whole(self, node: Node | None) -> Statement:
        if node is not None:
            with self._faults.caught():
                check_claim_names(node, self.outline)
                self._parts = 0
                return self._statement(node, Scope())
        return ALWAYS

    def _statement(self, node: Node, scope: Scope) -> Statement:
        """A part without a value leaves its claim undecided, and the other claims stand."""
        try:
            return self._worked_out(node, scope)
        except NoValueError as error:
            note = ClaimReason.UNWORKABLE_FORMULA(
                line=error.line, problem=error.problem, remedy=error.remedy
            )
            return Property(UNWORKABLE, note=note)

    def _worked_out(self, node: Node, scope: Scope) -> Statement:
        self._parts += 1
        if self._parts > _MOST_PARTS:
            raise InputError("this statement is too large", "Take it in parts.", node.place)
        if node.kind in ("and", "or", "not"):
            return Compound(node.kind, tuple(self._statement(part, scope) for part in node.parts))
        if node.kind == "group" and len(node.parts) == 1:
            return self._statement(node.parts[0], scope)
        if node.kind == "comparison":
            chain = zip(node.parts, node.operators, node.parts[1:], strict=False)
            links = tuple(self._comparison(*link, scope) for link in chain)
            return links[0] if len(links) == 1 else Compound("and", links)
        item = self.outline.definitions.get(node.text)
        if node.kind in ("name", "call") and node.text not in scope.local:
            if item and self._may_state(item.body):
                return self._statement(item.body, self._arguments(node, item, scope))
            if self._is_property(node.text):
                return self._property(node, scope)
        raise InputError(
            "this is a number, not a statement",
            "Compare it, as in R0 < 1, or write a property such as stable(endemic).",
            node.place,
        )

    def _arguments(self, node: Node, item: Definition, scope: Scope) -> Scope:
        if (node.kind == "call") != item.is_function:
            form = f"({', '.join(item.arguments)})" if item.is_function else ""
            remedy = f"Write {node.text}{form}."
            raise InputError(f"{node.text} is not written this way", remedy, node.place)
        if not item.is_function:
            return Scope()
        try:
            check_count(node, item.arguments)
        except Unusable as error:
            raise error.at(node.place) from None
        values = (self.evaluator.value(part, scope) for part in node.parts)
        return Scope(dict(zip(item.arguments, values, strict=True)))

    def _may_state(self, node: Node) -> bool:
        if node.kind == "group":
            return self._may_state(node.parts[0])
        item = self.outline.definitions.get(node.text) if node.kind in ("name", "call") else None
        named = item is not None and self._may_state(item.body)
        return node.is_condition or named or self._is_property(node.text)

    def _is_property(self, name: str) -> bool:
        return name in PROPERTIES or (
            name in YIELDING_PROPERTIES and not self.outline.defines(name)
        )

    def _comparison(self, first: Node, operator: Any, second: Node, scope: Scope) -> Statement:
        left, right = self.evaluator.side(first, scope), self.evaluator.side(second, scope)
        if operator == "!=":
            return Compound("not", (self._comparison(first, "==", second, scope),))
        text = f"{_written(first)} {operator} {_written(second)}"
        if operator in (">", ">="):
            return Comparison(right, operator.replace(">", "<"), left, text, swapped=True)
        return Comparison(left, operator, right, text)

    def _property(self, node: Node, scope: Scope) -> Statement:
        name, text = node.text, _written(node)
        if name in ("extinct", "persistent", "permanent"):
            totals = [self.evaluator.states_named(part, name, scope) for part in node.parts]
            each = tuple(Property(name, text=text, states=x) for x in totals or [()])
            return each[0] if len(each) == 1 else Compound("and", each)
        plain = name in (*PLAIN_PROPERTIES, *LASTING_PROPERTIES)
        if len(node.parts) != (not plain):
            form = "" if plain else "(endemic)"
            form = "(V)" if name == "nonincreasing" else "(beta)" if name in BIFURCATIONS else form
            raise InputError(f"{name} is not written this way", f"Write {name}{form}.", node.place)
        if plain:
            return Property(name, text=text)
        inner = node.parts[0]
        if name in (*AT_EQUILIBRIUM, "unique"):
            return Property(name, equilibrium_kind(inner), text=text)
        if name in BIFURCATIONS:
            return Property(name, text=text, parameter=self._parameter(inner, name, scope))
        if any(part.text in scope.local for part in inner.mentions()):
            remedy = "Write this property in the claim itself."
            raise InputError(f"{name} cannot take a statement's arguments", remedy, inner.place)
        functional = functional_of(self.system, self.outline, inner, inner.place, _written(inner))
        return Property(name, functional=functional, text=text)

    def _parameter(self, node: Node, word: str, scope: Scope) -> str:
        value = self.evaluator.value(node, scope)
        if not any(value == x.symbol and not x.hidden for x in self.system.parameters):
            remedy = f"Name the one that takes R0 through 1, as in {word}(beta)."
            raise InputError(f"{word} takes a parameter of the equations", remedy, node.place)
        return str(value)

    def _range(self, line: RangeLine, others: list[RangeLine]) -> Range:
        name = self._ranged(line)
        low, high = (self._end(node, others) for node in (line.low, line.high))
        if low > high:
            remedy = f"Write the smaller first: {high:g} .. {low:g}."
            raise InputError("the ends of this range are reversed", remedy, line.low.place)
        if line.log and low <= 0:
            remedy = "Start it above 0, as in 1e-6 .. 1 log, or remove log."
            raise InputError("a log range must be positive", remedy, line.low.place)
        return Range(name, low, high, line.log, line.place)

    def _ranged(self, line: RangeLine) -> str:
        """The name as the system spells it."""
        target, outline = line.target, self.outline
        if state := outline.equations.get(target.text):
            return state.written + "(0)" * (target.kind == "call")
        if target.kind == "call":
            remedy = did_you_mean(target.text, outline.equations) or f"Write range {target.text}:"
            raise InputError(f"{target.text} is not a state", remedy, target.place)
        if target.text in self.evaluator.parameters:
            return outline.definitions[target.text].written
        if target.text in outline.definitions:
            remedy = "Give ranges to the parameters it is made of, or bound it with assume."
            raise InputError(f"{target.text} is not a parameter", remedy, target.place)
        remedy = did_you_mean(target.text, [*self.evaluator.parameters, *outline.equations])
        remedy = remedy or "Only a parameter, a state or a starting value can have a range."
        if target.text in R0_SPELLINGS:
            remedy = f"Give ranges to parameters, and bound it with assume {target.text} < 5."
        raise InputError(f"{target.text} is not defined", remedy, target.place)

    def _end(self, node: Node, ranges: list[RangeLine]) -> float:
        check_claim_names(node, self.outline)
        value = self.evaluator.value(node, Scope())
        moving = {symbol(self._ranged(line)) for line in ranges}
        for item in self.evaluator.memory.parameters.values():
            if item.definition.free_symbols & moving:
                moving.add(item.symbol)
        if not self.evaluator.memory.is_constant(value) or value.free_symbols & moving:
            raise InputError(
                "the end of a range must stay fixed during the search",
                "Write a number here, and the bound in a line such as assume a < b.",
                node.place,
            )
        number = Scenario(self._extended(set())).value(value) if value.free_symbols else value
        if not math.isfinite(number):
            raise InputError("a range must be finite", "Write a large number.", node.place)
        return float(number)


def _bound(statement: Statement, system: System) -> Statement:
    """With its functionals handed to the extended system."""
    if isinstance(statement, Compound) and statement.parts:
        return replace(statement, parts=tuple(_bound(x, system) for x in statement.parts))
    if isinstance(statement, Property) and statement.functional:
        return replace(statement, functional=replace(statement.functional, system=system))
    return statement


def _written(node: Node) -> str:
    """As the user wrote it, on one line."""
    text = spelling(node.place)
    balanced = sum(map(text.count, "([{")) == sum(map(text.count, ")]}"))
    if balanced and all(part.place.line == node.place.line for part in node.walk()):
        return text
    parts = [_written(part) for part in node.parts]
    if node.kind in ("call", "group"):
        return f"{node.text}({', '.join(parts)})"
    if node.kind in ("sign", "not"):
        return node.text + " " * (node.kind == "not") + parts[0]
    if node.kind == "power":
        return "^".join(parts)
    joints = [x if node.kind == "product" else f" {x} " for x in node.operators]
    return "".join(a + b for a, b in zip(["", *joints], parts, strict=True))
