"""From the right side of an equation to tokens.

A sign * is put between factors only where they are certainly a product. What has two readings,
such as a/bc, or S(t) as against S(1 - I), is left as it stands for the plain language to settle.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from epistab._errors import InputError, Place
from epistab._language.groups.subscripts import closing
from epistab._language.latex import operators, tables
from epistab._language.latex.differentials import (
    after_d,
    after_time,
    is_brownian,
    is_dt,
    motion_in,
    motion_name,
    process_name,
)
from epistab._language.latex.lexemes import Atom, Atoms, everything
from epistab._language.latex.misplaced import misplaced
from epistab._language.latex.naming import FUNCTIONS, Paper
from epistab._language.latex.remainders import with_remainders
from epistab._language.latex.rows import without_layout
from epistab._language.latex.symbols import Binding, Symbol, read_symbol, starts_symbol, with_words
from epistab._language.latex.tree import too_deep
from epistab._language.printed.products import multiplies
from epistab._language.printed.white_noise import first_white_noise, white_noise
from epistab._language.printed.writing import bracketed, call, name, number, terms
from epistab._language.syntax.tokens import MAX_NESTING, Tokens, sign_token, span, spelling

_PASSED_ON = ("+", "-", "*", "/", ",", "<", "<=", ">", ">=", "!=", "->", ":")


class Factor(NamedTuple):
    tokens: Tokens
    end: int  # the position after its atoms
    tight: bool = True  # it needs no brackets before a power or after a slash
    power: Atoms = ()


@dataclass(frozen=True)
class Formula:
    """Reads atoms where these indices and variables are bound."""

    paper: Paper
    binding: Binding = field(default_factory=dict)
    local: frozenset[str] = frozenset()
    differential: bool = False  # dt and dW may stand here
    outermost: bool = True
    in_wave: bool = False
    circled: bool = False  # after Stratonovich's ∘
    depth: int = 0

    def bound(self, *local: str, **indices: int) -> Formula:
        binding = {**self.binding, **indices}
        return replace(self, binding=binding, local=self.local | set(local))

    def inner(self, atoms: Atoms, place: Place) -> Tokens:
        """Where no differential can stand."""
        return replace(self, differential=False).read(atoms, place)

    def read(self, atoms: Atoms, place: Place) -> Tokens:
        """`place` is what the atoms belong to."""
        if self.depth > MAX_NESTING:
            raise too_deep(place)
        if not (atoms := with_words(without_layout(atoms), self.paper.is_word)):
            raise InputError("something is missing here", "Complete it, or remove it.", place)
        self.paper.spend(len(atoms), place)
        atoms = with_remainders(atoms, self.paper)
        deeper, at = replace(self, depth=self.depth + 1), 0
        out: Tokens = []
        before: Factor | None = None  # if no sign has come since
        divides = False
        while at < len(atoms):
            atom = atoms[at]
            if atom.is_sign(*_PASSED_ON):
                out.append(sign_token(atom.text, atom.place))
                before, divides, at = None, atom.text == "/", at + 1
                continue
            noise = deeper._differential(atoms, at)
            factor = noise or deeper._raised(deeper._factor(atoms, at), atoms)
            is_timed = self._is_time(atoms[factor.end : factor.end + 1])
            if not factor.tight and (divides or is_timed):
                whole = bracketed(factor.tokens, atom.place, atoms[factor.end - 1].last)
                factor = Factor(whole, factor.end)
            if before and not (noise or divides) and self._is_product(before, factor, atom):
                out.append(sign_token("*", atom.place))
            out += factor.tokens
            before, at = factor, factor.end
        return out

    def _is_product(self, before: Factor, factor: Factor, first: Atom) -> bool:
        last = before.tokens[-1]
        if first.kind == "number":
            return last.kind == "CLOSE" or not before.tight
        if first.kind != "bracket":
            return first_white_noise(factor.tokens[:1]) is None
        inside = factor.tokens[1 : closing(factor.tokens, 0)]
        return not before.tight or multiplies(last, inside, self.local, self.paper.vocabulary)

    def _is_time(self, atoms: Atoms) -> bool:
        """Whether this is a bracket with t, or a variable of integration, bare in it."""
        clocks = (self.paper.time, *self.local)
        return any(x.is_letter(*clocks) for y in atoms if y.kind == "bracket" for x in y.inside)

    def _differential(self, atoms: Atoms, at: int) -> Factor | None:
        circled = atoms[at].is_sign("∘")
        found = after_d(atoms, at + circled)
        if not found:
            return None
        (symbol, end), d, paper = found, atoms[at + circled], self.paper
        place, process = span(d.place, atoms[end - 1].last), process_name(symbol, self.binding)
        if is_dt(atoms[end + 1 : end + 3], paper.time) and atoms[end].is_sign("/"):
            return self._white_noise(symbol, place, end + 3, circled)
        if not self.differential:
            if symbol.stem in ("B", "W") and is_brownian(symbol, paper, self.binding):
                remedy = (
                    f"Write dS = (...) dt + (...) d{process}. For d times a parameter, "
                    f"give {process} a value."
                )
                raise InputError(f"the noise d{process} cannot stand here", remedy, place)
            return None
        if symbol.stem == paper.time and not (symbol.below or symbol.above):
            return Factor([name("dt", span(d.place, symbol.place))], at + circled + 2)
        ends_term = end == len(atoms) or atoms[end].is_sign("+", "-")
        is_known = process in paper.vocabulary.jumps or is_brownian(symbol, paper, self.binding)
        if not (is_known or d.upright or (self.outermost and ends_term and symbol.stem.isupper())):
            return None
        if process not in paper.vocabulary.jumps:
            paper.noises.setdefault(circled, place)
            process = motion_name(symbol, self.binding)
        elif "tilde" in symbol.marks:
            operators.require_compensated(process, True, paper, place)
        return Factor([name(f"d{process}", place)], end)

    def _white_noise(self, symbol: Symbol, place: Place, end: int, circled: bool = False) -> Factor:
        if not is_brownian(symbol, self.paper, self.binding):
            raise InputError(
                "a derivative cannot stand on the right of =",
                "Put that state's own right side in its place. White noise is the derivative of "
                "a Brownian motion called B, W or w, with any subscript.",
                place,
            )
        self.paper.noises.setdefault(circled or self.circled, place)
        return Factor([white_noise(motion_name(symbol, self.binding), place)], end)

    def _factor(self, atoms: Atoms, at: int) -> Factor:
        atom = atoms[at]
        if starts_symbol(atom):
            return self._symbol(atoms, at)
        if atom.kind == "number":
            return self._number(atoms, at)
        if atom.kind == "bracket":
            return Factor(self._bracket(atom), at + 1)
        if atom.kind in ("cases", "matrix"):
            reader = tables.by_cases if atom.kind == "cases" else tables.matrix
            return Factor(reader(self, atom), at + 1)
        if atom.kind == "command":
            return self._command(atoms, at)
        if atom.is_sign("∘") and atoms[at + 1 :] and not atoms[at + 1].is_sign("∘"):
            white = replace(self, circled=True)._factor(atoms, at + 1)
            if first_white_noise(white.tokens[:1]):
                return white
        bars = (k for k in range(at + 1, len(atoms)) if atoms[k].is_sign("|"))
        if atom.is_sign("|") and (bar := next(bars, 0)):
            inside = self.inner(atoms[at + 1 : bar], atom.place)
            return Factor(call("abs", [inside], atom.place, atoms[bar].place), bar + 1)
        raise misplaced(atom)

    def _number(self, atoms: Atoms, at: int) -> Factor:
        text, place = atoms[at].text, atoms[at].place
        exponent = re.search("([eE])[-+]", text)
        if exponent and self.paper.find(exponent[1]) and len(atoms) > 1:
            remedy = f"Write a power of 10, or put a space before {exponent[1]}."
            raise InputError(f"{text} could be a number or hold {exponent[1]}", remedy, place)
        if [spelling(atom.place) for atom in atoms[at + 1 : at + 2]] != [r"\%"]:
            return Factor([number(text, place)], at + 1)
        hundredth = [sign_token("/", place), number(100, atoms[at + 1].place)]
        return Factor([number(text, place), *hundredth], at + 2, tight=False)

    def _bracket(self, atom: Atom) -> Tokens:
        if atom.text not in ("()", "[]", "{}"):
            closer = {"(": ")", "[": "]", "{": "\\}"}[atom.text[0]]
            problem = f"this {atom.text[1]} does not match the {atom.text[0]} before it"
            raise InputError(problem, f"Close that bracket with {closer}.", atom.last)
        inside = without_layout(atom.inside)
        if [x.text for x in everything(inside)] in (["t", "^", "-"], ["t", "_", "-"]):
            inside = inside[:1]  # the limit from the left, in the size of a jump
        tokens = replace(self, outermost=False).read(inside, atom.place)
        return bracketed(tokens, atom.place, atom.last)

    def _raised(self, factor: Factor, atoms: Atoms) -> Factor:
        tokens, end, tight, power = factor
        if not power and end < len(atoms) and (atoms[end].kind, atoms[end].text) == ("script", "^"):
            power, end = atoms[end].inside, end + 1
        if not power:
            return factor._replace(end=end)
        first, last = tokens[0].place, power[-1].last
        if len(power) == 1 and power[0].is_sign("+"):
            return Factor(call("max", [tokens, [number(0, last)]], first, last), end)
        exponent = self.inner(power, last)
        before_bracket = end < len(atoms) and atoms[end].kind == "bracket"
        if len(exponent) > 1 or (before_bracket and exponent[0].kind == "NAME"):
            exponent = bracketed(exponent, power[0].place, last)
        base = tokens if tight else bracketed(tokens, first, tokens[-1].place)
        return Factor([*base, sign_token("^", power[0].place), *exponent], end)

    def _symbol(self, atoms: Atoms, at: int) -> Factor:
        (symbol, end), paper = read_symbol(atoms, at), self.paper
        place, is_bare = symbol.place, not (symbol.below or symbol.marks)
        if symbol.stem in FUNCTIONS and not paper.find(symbol.stem):
            return self._function(symbol.stem, atoms, at)
        if "dot" in symbol.marks or ("prime" in symbol.marks and self._moves(symbol)):
            return self._white_noise(symbol, place, after_time(atoms, end))
        if is_bare and symbol.stem == "e" and symbol.above and self._is_euler(symbol):
            return Factor(
                call("exp", [self.inner(symbol.above, place)], place, atoms[end - 1].last), end
            )
        if is_bare and symbol.stem in self.binding:
            return Factor([number(self.binding[symbol.stem], place)], end, power=symbol.above)
        if is_bare and symbol.stem == paper.time:
            return Factor([name("t", place)], end, power=symbol.above)
        if is_bare and symbol.stem == "pi" and not (self.in_wave or paper.find("pi")):
            paper.assumed.setdefault("\\pi was read as 3.14159..., since it has no value", place)
        timeless, time = paper.timeless(symbol)
        if not (time and paper.is_state(symbol, self.binding)):
            timeless, time = symbol, ()
        if (plain := timeless.name(self.binding)) in self.local:
            return Factor([name(plain, place)], end, power=symbol.above)
        tokens, power = paper.value(timeless, self.binding)
        if len(time) > 1:
            tokens += bracketed(self.inner(time, place), place, place)
        elif tokens[0].text in paper.vocabulary.by_regime and self._is_regime(atoms[end : end + 1]):
            end += 1  # the plain language writes beta for β(r(t))
        return Factor(tokens, end, power=power)

    def _is_regime(self, atoms: Atoms) -> bool:
        inside = atoms[0].inside if atoms and atoms[0].kind == "bracket" else ()
        is_alone = bool(inside) and after_time(inside, 1) == len(inside)
        return is_alone and self.paper.find(inside[0].text) in self.paper.vocabulary.regimes

    def _moves(self, symbol: Symbol) -> bool:
        """Otherwise its prime is part of its name."""
        paper, binding = self.paper, self.binding
        if paper.find(symbol.name(binding)):
            return False
        return paper.is_state(symbol, binding) or is_brownian(symbol, paper, binding)

    def _is_euler(self, symbol: Symbol) -> bool:
        if symbol.upright or "e" not in self.paper.vocabulary.defined | self.local:
            return True
        if all(atom.kind == "number" for atom in symbol.above):
            return False
        note = "e with an exponent was read as the exponential function, not the parameter e"
        self.paper.assumed.setdefault(note, symbol.place)
        return True

    def _command(self, atoms: Atoms, at: int) -> Factor:
        atom = atoms[at]
        if atom.text == "frac":
            return self._fraction(atom, at + 1)
        if atom.text == "sqrt" and atom.parts:
            inside, degree = self.inner(atom.inside, atom.place), atom.parts[1]
            if not degree:
                return Factor(call("sqrt", [inside], atom.place, atom.last), at + 1)
            one = Atom("number", "1", atom.last)
            inverse = Atom("command", "frac", atom.last, ((one,), degree))
            return Factor(bracketed(inside, atom.place, atom.last), at + 1, power=(inverse,))
        if atom.text in ("floor", "remainder") and atoms[at + 1 :]:
            word, bracket = "floor" if atom.text == "floor" else "mod", atoms[at + 1]
            if word in self.paper.vocabulary.defined:
                remedy = f"Give the model's own {word} another name."
                raise InputError(f"this needs the function {word}", remedy, atom.place)
            inside = self.inner(bracket.inside if bracket.kind == "bracket" else (), atom.place)
            return Factor(call(word, [inside], atom.place, bracket.last), at + 2)
        if atom.text == "infty":
            return Factor([name("inf", atom.place)], at + 1)
        if atom.text in FUNCTIONS:
            return self._function(atom.text, atoms, at)
        if atom.text in ("int", "sum"):
            reader = operators.integral if atom.text == "int" else operators.summed
            return Factor(*reader(self, atoms, at))
        raise misplaced(atom)

    def _fraction(self, atom: Atom, end: int) -> Factor:
        above, below = atom.parts
        if motion := motion_in(above, below, self.paper.time):
            return self._white_noise(motion, span(atom.place, atom.last), end)
        top = replace(self, outermost=False).read(above, atom.place)
        bottom = self.inner(below, atom.place)
        if len(terms(top)) > 1 or top[0].kind == "ADD":
            top = bracketed(top, atom.place, top[-1].place)
        if len(bottom) > 1:
            bottom = bracketed(bottom, below[0].place, atom.last)
        return Factor([*top, sign_token("/", below[0].place), *bottom], end, tight=False)

    def _function(self, function: str, atoms: Atoms, at: int) -> Factor:
        first = atoms[at].place
        scripts, start = operators.scripts_at(atoms, at + 1)
        power, base = scripts.get("^", ()), scripts.get("_", ())
        if (power and power[0].is_sign("-")) or (base and function != "log"):
            remedy = "Write min(a, b) or max(a, b) of given values. No inverse function is offered."
            raise InputError(f"{function} cannot take this script", remedy, first)
        reader = replace(self, differential=False, in_wave=function in ("sin", "cos"))
        argument, end = operators.argument_at(self, atoms, start, first, reader.in_wave)
        last = atoms[end - 1].last
        tokens = call(function, [reader.read(argument, first)], first, last)
        if base:
            tokens += [sign_token("/", last), *call("log", [self.inner(base, first)], last, last)]
        return Factor(tokens, end, tight=not base, power=power)
