"""The passes that take the LaTeX of a file to statements."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

from epistab._errors import Faults, InputError, Place
from epistab._language.groups.subscripts import is_index_line, read_indices
from epistab._language.latex.conditions import check_conditions
from epistab._language.latex.equations import Equation, equations_of
from epistab._language.latex.formulas import Formula
from epistab._language.latex.heads import Head
from epistab._language.latex.indices import take_indices
from epistab._language.latex.lexemes import Atom, Atoms, everything, lexemes
from epistab._language.latex.naming import Paper
from epistab._language.latex.regions import Region
from epistab._language.latex.rows import Row, rows_of, split_at_signs
from epistab._language.latex.symbols import Binding, Symbol, label_of, symbols_in
from epistab._language.latex.tree import tree
from epistab._language.printed.vocabulary import Vocabulary
from epistab._language.printed.white_noise import first_white_noise, misplaced, times_dt
from epistab._language.printed.writing import bracketed, name
from epistab._language.syntax import unsupported
from epistab._language.syntax.tokens import Tokens, sign_token, spelling, split_statements, texts
from epistab._model.spellings import Spellings

_STILL: dict[str, Literal["rate", "value"]] = {"rate": "rate", "change": "rate", "value": "value"}
_Line = tuple[Tokens, Equation]  # with its prefix


class LatexReader:
    """Left sides are read first, since what a right side means depends on all of them."""

    def __init__(self, plain: list[Tokens], vocabulary: Vocabulary, faults: Faults) -> None:
        self.paper, self._plain, self._outer = Paper(vocabulary), plain, faults
        self._faults = Faults()  # of left sides, without which no right side can be judged

    def read(self, regions: list[Region]) -> list[Tokens]:
        self._declared = read_indices(list(filter(is_index_line, self._plain)))
        self.paper.indices |= self._declared
        self._typed = Spellings(x[0].text for x in self._plain if texts(x[1:4]) == [*"(0)"])
        lines = self._equations([pair for region in regions for pair in self._rows(region)])
        self._settle_time([equation.head for _, equation in lines if equation.head])
        for _, equation in lines:
            with self._faults.caught():
                self._define(equation)
        statements: list[Tokens] = []
        for prefix, equation in lines:
            with self._outer.caught():
                check_conditions(equation.beside, self.paper, equation.head, equation.right)
            for binding in self._bindings(equation):
                statements.append([*prefix, *self._or_nothing(equation, binding, prefix)])
        statements += self._calculus()
        if self._faults:
            with self._outer.caught():
                self._faults.raise_any()
            self._outer.raise_any()
        return [tokens for tokens in statements if tokens]

    def _or_nothing(self, equation: Equation, binding: Binding, prefix: Tokens) -> Tokens:
        """A right side that fails becomes 0, so that the rest of the file can still be checked."""
        with self._outer.caught():
            return self._statement(equation, binding, prefix)
        with self._faults.caught():
            head = equation.head and replace(equation.head, kind=_STILL[equation.head.kind])
            zero = (Atom("number", "0", equation.sign.place),) if head else equation.right
            return self._statement(replace(equation, head=head, right=zero), binding, prefix)
        return []

    def without_counts(self, statements: list[Tokens]) -> list[Tokens]:
        """The n of i = 1, ..., n is used up in reading, and as a parameter it would do nothing."""
        for count in sorted(self.paper.counts):
            users = [x for x in statements if any(token.text == count for token in x)]
            if len(users) == 1:
                statements = [tokens for tokens in statements if tokens is not users[0]]
            elif users:
                note = (
                    f"the text fixes the number of groups, which a change of {count} leaves alone"
                )
                self.paper.assumed[note] = users[0][0].place
        return statements

    def _rows(self, region: Region) -> Iterator[tuple[Tokens, Row]]:
        rows: list[Row] = []
        with self._faults.caught():
            flat: list[Atom] = []
            for atom in itertools.chain.from_iterable(map(lexemes, region.lines)):
                self.paper.spend(1, atom.place)
                flat.append(atom)
            atoms = tree(flat)
            self.paper.survey(atoms)
            rows = rows_of(atoms)
        place = region.prefix
        typed = split_statements(spelling(place), place.source) if place.width else [[]]
        prefix = [
            x._replace(place=replace(place, column=x.place.column, width=x.place.width))
            for x in typed[0]
        ]
        return ((prefix, row) for row in rows)

    def _equations(self, rows: list[tuple[Tokens, Row]]) -> list[_Line]:
        for _, row in rows:
            match row.atoms:
                case [letter, sign, value] if sign.is_sign("=") and not row.beside:
                    if value.kind == "number" and value.text.isdigit() and len(value.text) < 10:
                        self.paper.vocabulary.whole_numbers.setdefault(letter.text, int(value.text))
        rest: list[tuple[Tokens, Row]] = []
        lines: list[_Line] = []
        for prefix, row in rows:
            with self._faults.caught():
                if not take_indices(row, rest[-1][1] if rest else None, self.paper):
                    rest.append((prefix, row))
        for prefix, row in rest:
            with self._faults.caught():
                lines += [(prefix, equation) for equation in equations_of(row, self.paper)]
        return lines

    def _settle_time(self, heads: list[Head]) -> None:
        moving = [head for head in heads if head.kind != "value"]
        self.paper.time = moving[0].time if moving else "t"
        self.paper.time_below = bool(moving) and all(
            head.symbol.below[-1:] and head.symbol.below[-1].is_letter("t") for head in moving
        )
        for head in moving:
            with self._faults.caught():
                if head.time != self.paper.time or self.paper.find(head.time):
                    remedy = "Write every derivative with respect to t."
                    raise InputError(
                        f"{head.time} cannot be the time of this model",
                        remedy,
                        head.symbol.place,
                    )
                if head.arguments and len(split_at_signs(head.arguments.inside, ",")) > 1:
                    raise unsupported.partial(head.symbol.place)

    def _bindings(self, equation: Equation) -> Iterator[Binding]:
        """One for each value of the indices on the left."""
        left = equation.head.symbol.below if equation.head else _ends(equation)
        left += equation.head.symbol.above if equation.head else ()
        letters = [x.text for x in everything(left) if x.kind == "letter"]
        indices = {x: self.paper.indices[x] for x in letters if x in self.paper.indices}
        if equation.head and len(letters) > 2 and len(indices) < len(set(letters)):
            indices = {}
        for values in itertools.product(*indices.values()):
            self.paper.spend(1, equation.sign.place)
            yield dict(zip(indices, values, strict=True))

    def _define(self, equation: Equation) -> None:
        paper, vocabulary, head = self.paper, self.paper.vocabulary, equation.head
        if head and head.kind == "value" and _is_start_or_history(equation):
            if equation.right[0].kind == "matrix":
                vocabulary.families.setdefault(head.symbol.name({}), 1)
            return
        is_state = head is None or head.kind != "value"
        for binding in self._bindings(equation):
            for symbol in [head.symbol] if head else symbols_in(_ends(equation)):
                symbol = paper.timeless(symbol)[0] if is_state else symbol
                if is_state and binding and set(binding) <= set(self._declared):
                    rest = (x for x in symbol.below if x.text not in binding and x.kind != "sign")
                    family = replace(symbol, below=tuple(rest))
                    vocabulary.families.setdefault(family.name({}), len(binding))
                label = _label(symbol, binding)
                found = paper.plain_name(symbol, binding, label)[0]
                if is_state and found not in vocabulary.defined:
                    found = self._typed.find(found) or found  # as in the lines below
                vocabulary.define(found, is_state)
                if label:
                    paper.labelled.add(found)
                if head and not is_state:
                    self._note_kind(found, head, equation.right)

    def _note_kind(self, defined: str, head: Head, right: Atoms) -> None:
        vocabulary = self.paper.vocabulary
        if head.arguments and [x.text for x in head.arguments.inside] != [self.paper.time]:
            vocabulary.functions.add(defined)
        if len(right) == 1 and right[0].kind == "matrix":
            inside = right[0].inside
            has_rows = any(x.is_break("row") for x in inside[:-2])
            vocabulary.families[defined] = 1 + (has_rows and any(x.is_sign("&") for x in inside))

    def _statement(self, equation: Equation, binding: Binding, prefix: Tokens) -> Tokens:
        paper, head, place = self.paper, equation.head, equation.sign.place
        formula = Formula(paper, binding)
        if head is None:
            differential = any(
                x.is_letter("d") and y.is_letter("t") for x, y in itertools.pairwise(equation.right)
            )
            return replace(formula, differential=differential).read(equation.right, place)
        symbol = head.symbol if head.kind == "value" else paper.timeless(head.symbol)[0]
        defined, left = paper.plain_name(symbol, binding, _label(symbol, binding))
        changed = [name(f"d{left[0].text}", symbol.place), *left[1:]]
        if head.kind == "value" and head.arguments:
            variables = [x.name({}) for x in symbols_in(head.arguments.inside)]
            formula = formula.bound(*(x for x in variables if x != paper.time))
            inside = formula.read(head.arguments.inside, head.arguments.place)
            left += bracketed(inside, head.arguments.place, head.arguments.last)
            is_past = equation.is_history or any(map(self._is_past_time, variables))
            if is_past and defined in paper.vocabulary.states and texts(prefix[-1:]) != ["history"]:
                left.insert(0, name("history", symbol.place))
        right = replace(formula, differential=head.kind == "change").read(equation.right, place)
        if noise := first_white_noise(right):
            if head.kind != "rate":
                raise misplaced(noise)
            left, right = changed, times_dt(right)
        elif head.kind == "rate":
            left = [*changed, sign_token("/", symbol.place), name("dt", symbol.place)]
        return [*(changed if head.kind == "change" else left), sign_token("=", place), *right]

    def _is_past_time(self, variable: str) -> bool:
        """The θ of S(θ), but not the T of S(T)."""
        return variable != self.paper.time and variable.islower() and not self.paper.find(variable)

    def _calculus(self) -> list[Tokens]:
        """∘ dW is Stratonovich's noise, and the plain language says so once for all."""
        noises = self.paper.noises
        if True not in noises:
            return []
        place = noises[True]
        declared = [x for x in self._plain if [y.text for y in x[:2]] == ["calculus", ":"]]
        is_ito = any(x[-1].text.lower() != "stratonovich" for x in declared)
        if is_ito or (False in noises and not declared):
            problem = "some noises are Stratonovich's, with ∘, and some are Ito's"
            remedy = "Write them all in one way, or add the line calculus: stratonovich."
            self._outer.add(InputError(problem, remedy, noises.get(False, place)))
        words = [name("calculus", place), sign_token(":", place), name("stratonovich", place)]
        return [] if declared else [words]


def _is_start_or_history(equation: Equation) -> bool:
    head = equation.head
    inside = head.arguments.inside if head and head.arguments else ()
    return equation.is_history or [atom.text for atom in inside] == ["0"]


def _ends(flow: Equation) -> Atoms:
    return split_at_signs(flow.right, ":")[0]


def _label(symbol: Symbol, binding: Binding) -> str:
    """On the left a superscript is part of the name."""
    label = label_of(symbol.above, binding)
    if symbol.above and (not label or [atom.text for atom in symbol.above] == ["2"]):
        raise _power_on_the_left(symbol.name(binding), symbol.place)
    return label


def _power_on_the_left(base: str, place: Place) -> InputError:
    remedy = f"Give {base} itself a value. For a square of 0.04, write {base} = sqrt(0.04)."
    return InputError("a power cannot stand on the left of =", remedy, place)
