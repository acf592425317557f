"""Which of a file's names a symbol stands for."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from epistab._errors import InputError, Place
from epistab._language.latex.lexemes import Atoms, everything
from epistab._language.latex.symbols import DERIVATIVE_MARKS, Binding, Symbol, label_of, symbols_in
from epistab._language.meaning.names import BUILT_IN, CALLABLE
from epistab._language.printed.vocabulary import Vocabulary
from epistab._language.printed.writing import bracketed, call, listed, name, number
from epistab._language.syntax.sizes import MAX_TOKENS
from epistab._language.syntax.tokens import Tokens
from epistab._model.spellings import GREEK

FUNCTIONS = ("exp", "ln", "log", "sin", "cos", "tan", "tanh", "min", "max")
_AT_EQUILIBRIUM = (("star",), ("hat",))
_Look = tuple[str, ...]


@dataclass
class Paper:
    """What all the LaTeX of one file shares."""

    vocabulary: Vocabulary
    indices: dict[str, range] = field(default_factory=dict)
    letters: set[str] = field(default_factory=set)  # all that it uses
    scripts: set[str] = field(default_factory=set)  # the letters in its sub- and superscripts
    summed: set[str] = field(default_factory=set)  # the indices of its sums so far
    labelled: set[str] = field(default_factory=set)  # names that it defines with a superscript
    time: str = "t"
    time_below: bool = False  # it writes S_t for S(t)
    counts: set[str] = field(default_factory=set)  # names that it uses for a number of groups
    noises: dict[bool, Place] = field(default_factory=dict)  # a first one with ∘, and without
    assumed: dict[str, Place] = field(default_factory=dict)
    _numbered: set[_Look] = field(default_factory=set)  # beside β^1, β^2 is no square
    _curly: dict[_Look, bool] = field(default_factory=dict)
    _spent: int = 0

    def spend(self, count: int, place: Place) -> None:
        """Indices and sums repeat what they cover, so the work is counted as it is done."""
        self._spent += count
        if self._spent > MAX_TOKENS:
            problem = f"the equations have more than {MAX_TOKENS:,} symbols once written out"
            raise InputError(problem, "Use fewer groups.", place)

    def survey(self, atoms: Atoms) -> None:
        """Notes how these atoms use their letters, before any of them is given a meaning."""
        for atom in everything(atoms):
            if atom.kind == "letter":
                self.letters.add(atom.text)
            elif atom.kind == "script":
                self.scripts.update(x.text for x in atom.inside)
        for level in (atoms, *_levels(atoms)):
            for symbol in symbols_in(level):
                if [atom.text for atom in symbol.above] == ["1"]:
                    self._numbered.add(_look(symbol))
                if self._curly.setdefault(_look(symbol), symbol.curly) != symbol.curly:
                    problem = f"{symbol.stem} stands in two fonts, which would become one name"
                    raise InputError(problem, "Give one of them another letter.", symbol.place)

    def find(self, spelt: str) -> str | None:
        """\\varphi may spell phi, unless the paper has a \\phi as well."""
        found = self.vocabulary.find(spelt)
        if found is None or found == spelt:
            return found
        numbers = [re.findall("[0-9]+", text) for text in (spelt, found)]
        if len(numbers[0]) > 1 and numbers[0] != numbers[1]:
            return None  # β_{1,12} is not β_{11,2}
        stem = re.split("[_0-9]", spelt)[0].removeprefix("var")
        if {stem, f"var{stem}"} <= self.letters:
            return found if spelt.startswith("var") == found.startswith("var") else None
        return found

    def is_word(self, text: str, following: Atoms, start: Place) -> bool:
        """Letters side by side are a product, unless only a longer name makes sense of them."""
        if text in BUILT_IN and following and following[0].kind in ("bracket", "script"):
            return True
        is_defined = text in self.vocabulary.defined
        is_called = bool(following) and following[0].kind == "bracket"
        if text in CALLABLE and is_called and not all(map(self.find, text)):
            return True
        is_stem = len(text) > 2 and text in self.vocabulary.stems
        if not (is_defined or is_stem or text in GREEK or text in (*FUNCTIONS, "inf")):
            return False
        known = [letter for letter in text if self.find(letter)]
        if len(text) == 2 and known and (text in self.letters or not is_defined):
            return False  # mu is m times u, where u is a name
        if len(known) == len(text) and is_defined:
            remedy = f"Write {' '.join(text)} for the product, or \\mathrm{{{text}}} for the name."
            place = replace(start, width=len(text))
            raise InputError(f"{text} could be one name or a product", remedy, place)
        return len(known) < len(text)

    def plain_name(self, symbol: Symbol, binding: Binding, label: str = "") -> tuple[str, Tokens]:
        """The name as the file defines it, and its tokens, with subscripts if it is a family."""
        flat, place = symbol.name(binding, label), symbol.place
        found = self.find(flat)
        if not found and symbol.below and (member := self._member(symbol, binding, label)):
            family, values = member
            subscripts = listed([[number(value, place)] for value in values], place)
            return family, [name(family, place), *bracketed(subscripts, place, place, "[]")]
        return found or flat, [name(found or flat, place)]

    def _member(self, symbol: Symbol, binding: Binding, label: str) -> tuple[str, list[int]] | None:
        parts = symbol.subscripts(binding)
        values = [part for part in parts if isinstance(part, int)]
        words = [part for part in parts if isinstance(part, str)]
        if not values:  # β_{12} or β_{1,2}
            digits = [part for part in words if part.isdigit()]
            words = [part for part in words if not part.isdigit()]
            values = [int(part) for part in digits if len(part) < 10]
        stem = "_".join(filter(None, [symbol.stem, *words, label, *symbol.marks]))
        families = self.vocabulary.families
        family = stem if stem in families else self.find(stem)
        if family is None or family not in families:
            return None
        if len(values) == 1 and len(str(values[0])) == families[family] > 1:
            values = list(map(int, str(values[0])))
        return (family, values) if len(values) == families[family] else None

    def value(self, symbol: Symbol, binding: Binding) -> tuple[Tokens, Atoms]:
        """The tokens of a symbol in a formula, and the power that it is raised to."""
        defined, states, place = self.vocabulary.defined, self.vocabulary.states, symbol.place
        plain, tokens = self.plain_name(symbol, binding)
        if label := label_of(symbol.above, binding):
            longer, labelled = self.plain_name(symbol, binding, label)
            if label == "0" and plain in states and longer not in defined:
                return call("disease_free", [tokens], place, place), ()
            if self._is_label(symbol, label, plain, longer, binding):
                return labelled, ()
        if plain not in defined and symbol.marks in _AT_EQUILIBRIUM:
            state, tokens_of_state = self.plain_name(replace(symbol, marks=()), binding)
            if state in states:
                return call("eq", [tokens_of_state], place, place), symbol.above
        if plain not in defined:
            self._refuse_loose_index(symbol, binding)
        return tokens, symbol.above

    def _is_label(
        self, symbol: Symbol, label: str, plain: str, longer: str, binding: Binding
    ) -> bool:
        """Whether the superscript makes the name `longer` of `plain`, and is no power."""
        defined, first = self.vocabulary.defined, symbol.above[0]
        if first.kind == "number":
            is_numbered = label == "1" or _look(symbol) in self._numbered
            return label == "0" or (is_numbered and (longer in defined or plain not in defined))
        if longer in self.labelled or (first.kind == "bracket" and label.isdigit()):
            return True
        if first.kind == "sign":  # x^+ is the positive part of x, if there is an x
            return longer in defined or plain not in defined
        if longer in defined:
            return not (plain in defined and (self.find(label) or label.isdigit()))
        if first.kind in ("word", "command") and not self.find(label):
            return True
        names_group = first.text in binding or label.isupper() or self.is_state_letter(label)
        return names_group and plain not in defined

    def _refuse_loose_index(self, symbol: Symbol, binding: Binding) -> None:
        for atom in symbol.below:
            is_index = atom.text in self.indices or atom.text in self.summed
            is_loose = is_index and atom.text not in binding
            if is_loose and len(symbol.below) <= len(binding) + 1:
                raise InputError(
                    f"the index {atom.text} stands for no group here",
                    "A sum covers one term only, so put brackets round all that it adds up. Any "
                    "other index must stand on the left of = too.",
                    symbol.place,
                )

    def is_state(self, symbol: Symbol, binding: Binding) -> bool:
        bare = replace(self.timeless(symbol)[0], marks=())
        return self.plain_name(bare, binding)[0] in self.vocabulary.states

    def is_state_letter(self, letter: str) -> bool:
        """Whether it is a state, or the S of states such as S_1."""
        vocabulary = self.vocabulary
        return letter in vocabulary.state_stems or self.find(letter) in vocabulary.states

    def timeless(self, symbol: Symbol) -> tuple[Symbol, Atoms]:
        """Where the paper writes S_t and S_{1,t - τ}, the symbol without its time, and that."""
        at = next((k for k, atom in enumerate(symbol.below) if atom.is_letter("t")), None)
        if not self.time_below or at is None:
            return symbol, ()
        below = symbol.below[:at]
        below = below[:-1] if below and below[-1].is_sign(",") else below
        return replace(symbol, below=below), symbol.below[at:]


def _look(symbol: Symbol) -> _Look:
    """All of it but its font, its superscript and the mark of a derivative."""
    marks = [mark for mark in symbol.marks if mark not in DERIVATIVE_MARKS]
    return (symbol.stem, *(atom.text for atom in symbol.below), *marks)


def _levels(atoms: Atoms) -> Iterator[Atoms]:
    """What stands in each bracket and argument, at any depth, but not in scripts."""
    for atom in atoms:
        for part in atom.parts if atom.kind != "script" else ():
            yield part
            yield from _levels(part)
