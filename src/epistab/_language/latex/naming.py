"""Which of a file's names a symbol stands for."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace

from epistab._errors import InputError, Place
from epistab._language.latex.lexemes import Atom, Atoms
from epistab._language.latex.symbols import Binding, Symbol, label_of, word
from epistab._language.meaning.names import BUILT_IN
from epistab._language.printed.vocabulary import Vocabulary
from epistab._language.printed.writing import Tokens, bracketed, call, listed, name, number
from epistab._language.syntax.sizes import MAX_TOKENS
from epistab._model.spellings import GREEK

_AT_EQUILIBRIUM = (("star",), ("hat",))


@dataclass
class Paper:
    """What all the LaTeX of one file shares."""

    vocabulary: Vocabulary
    indices: dict[str, range] = field(default_factory=dict)
    letters: set[str] = field(default_factory=set)  # all that it uses
    subscripts: set[str] = field(default_factory=set)  # the letters that stand in one
    labelled: set[str] = field(default_factory=set)  # names that it defines with a superscript
    time: str = "t"
    time_below: bool = False  # it writes S_t for S(t)
    counts: set[str] = field(default_factory=set)  # names that it uses for a number of groups
    noises: dict[bool, Place] = field(default_factory=dict)  # a first one with ∘, and without
    assumed: dict[str, Place] = field(default_factory=dict)
    _spent: int = 0

    def spend(self, count: int, place: Place) -> None:
        """Indices and sums repeat what they cover, so the work is counted as it is done."""
        self._spent += count
        if self._spent > MAX_TOKENS:
            problem = f"the equations have more than {MAX_TOKENS:,} symbols once written out"
            raise InputError(problem, "Use fewer groups.", place)

    def find(self, spelt: str) -> str | None:
        """\\varphi may spell phi, unless the paper has a \\phi as well."""
        found = self.vocabulary.find(spelt)
        stem = re.split("[_0-9]", spelt)[0].removeprefix("var")
        if found and {stem, f"var{stem}"} <= self.letters:
            return found if spelt.startswith("var") == found.startswith("var") else None
        return found

    def is_word(self, letters: list[Atom], following: Atoms) -> bool:
        """Letters side by side are a product, unless only a longer name makes sense of them."""
        text = word(letters).text
        if text in BUILT_IN and following and following[0].kind in ("bracket", "script"):
            return True
        is_name = text in self.vocabulary.defined or text in GREEK or text == "inf"
        if not is_name and len(text) > 2:
            is_name = any(known.startswith(f"{text}_") for known in self.vocabulary.defined)
        if is_name and all(self.find(letter.text) for letter in letters):
            if text in self.vocabulary.defined:
                product = " ".join(text)
                remedy = f"Write {product} for the product, or \\mathrm{{{text}}} for the name."
                raise InputError(
                    f"{text} could be one name or a product", remedy, word(letters).place
                )
            return False
        return is_name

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
        defined, states = self.vocabulary.defined, self.vocabulary.states
        plain, tokens = self.plain_name(symbol, binding)
        label = label_of(symbol.above, binding)
        if label and not (
            label.isdigit() and int(label[:9]) > 1 and symbol.above[0].kind == "number"
        ):
            longer, labelled = self.plain_name(symbol, binding, label)
            is_power = plain in defined and label != "0" and (self.find(label) or label.isdigit())
            if longer in self.labelled or (longer in defined and not is_power):
                return labelled, ()
            if label == "0" and plain in states:
                return call("disease_free", [tokens], symbol.place, symbol.place), ()
            if label == "0" or (plain not in defined and self.find(label) in states):
                return labelled, ()
        if plain not in defined and symbol.marks in _AT_EQUILIBRIUM:
            state, tokens_of_state = self.plain_name(replace(symbol, marks=()), binding)
            if state in states:
                tokens = call("eq", [tokens_of_state], symbol.place, symbol.place)
        return tokens, symbol.above

    def is_state(self, symbol: Symbol, binding: Binding) -> bool:
        bare = replace(self.timeless(symbol)[0], marks=())
        return self.plain_name(bare, binding)[0] in self.vocabulary.states

    def timeless(self, symbol: Symbol) -> tuple[Symbol, Atoms]:
        """Where the paper writes S_t and S_{1,t - τ}, the symbol without its time, and that."""
        at = next((k for k, atom in enumerate(symbol.below) if atom.is_letter("t")), None)
        if not self.time_below or at is None:
            return symbol, ()
        below = symbol.below[:at]
        below = below[:-1] if below and below[-1].is_sign(",") else below
        return replace(symbol, below=below), symbol.below[at:]
