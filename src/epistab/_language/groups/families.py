"""What the indexed names of a file are, and an expression written out for given indices."""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from epistab._algebra.spectral_radius import SPECTRAL_RADIUS
from epistab._errors import InputError, Place, did_you_mean
from epistab._language.groups.remainders import worked_out
from epistab._language.groups.subscripts import (
    Binding,
    Member,
    Reference,
    closing,
    is_subscripted,
    member_name,
    read_subscript,
    reference_at,
    references,
    whole,
)
from epistab._language.syntax.outline import NOISE
from epistab._language.syntax.sizes import MAX_TOKENS
from epistab._language.syntax.tokens import Token, split_at, texts

_MAX_REPEATS = 20_000  # of one line or sum
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_IN_PRODUCTS = ("NAME", "NUMBER", "MULTIPLY")  # a term of these alone needs no brackets
_SUM = "Write sum(C[a, b]*I[b], b): the term, and then the index to sum over."


@dataclass
class Families:
    indices: dict[str, range]
    members: dict[str, set[Member]] = field(default_factory=dict)
    singles: set[str] = field(default_factory=set)  # the names defined without subscripts
    states: dict[str, None] = field(default_factory=dict)  # in the order of the file
    in_starts: set[str] = field(default_factory=set)  # the words of the starting values
    _spent: int = 0
    _references: dict[tuple[object, ...], Reference | None] = field(default_factory=dict)
    _ranges: dict[tuple[Token, ...], Sequence[int]] = field(default_factory=dict)

    def bindings(self, ranges: Mapping[str, Sequence[int]], place: Place) -> Iterator[Binding]:
        count = math.prod(map(len, ranges.values()))
        self.spend(count if count <= _MAX_REPEATS else MAX_TOKENS + 1, place)
        for values in itertools.product(*ranges.values()):
            yield dict(zip(ranges, values, strict=True))

    def spend(self, count: int, place: Place) -> None:
        self._spent += count
        if self._spent > MAX_TOKENS:
            raise InputError(
                "written out for all its groups, the model is too large",
                "Use fewer groups, and give a sum that is used more than once a name.",
                place,
            )

    def family_of(self, name: str) -> str | None:
        """dS[a] and dJ[a] belong to S and J."""
        if name in self.members:
            return name
        return name[1:] if name[0] == "d" and name[1:] in self.members else None

    def is_indexed(self, reference: Reference) -> bool:
        """Whether its brackets are subscripts. Noises need no definition."""
        name = reference.name
        return bool(self.family_of(name)) or (
            name not in self.singles and bool(NOISE.fullmatch(name) or NOISE.fullmatch("d" + name))
        )

    def written_out(
        self, tokens: list[Token], binding: Binding, local: frozenset[str] = frozenset()
    ) -> list[Token]:
        """`local` names the arguments of a function, which hide families."""
        out: list[Token] = []
        at = 0
        while at < len(tokens):
            token, end = tokens[at], at + 1
            called = end < len(tokens) and tokens[end].kind == "OPEN"
            inside = tokens[at : closing(tokens, end) + 1] if called else []
            if token.kind != "NAME" or token.text in local:
                out.append(token)
            elif called and (member := self._member(inside, binding)):
                out.append(member)
                end = at + len(inside)
            elif called and (matrix := self._matrix(inside, local)):
                out += [*inside[:2], *matrix, inside[-1]]
                end = at + len(inside)
            elif called and (terms := self._unrolled(inside, binding, local)):
                # After a name, the bracket would read as a call.
                named = bool(out) and out[-1].kind == "NAME" and not self._is_logic(out[-1].text)
                if named and texts(out[-2:-1]) not in (["/"], ["^"]):
                    out.append(Token("MULTIPLY", "*", token.place))
                out += terms
                end = at + len(inside)
            else:
                out.append(self._plain(token, binding))
            at = end
        if binding and tokens:
            self.spend(len(tokens), whole(tokens))
        return out

    def _is_logic(self, word: str) -> bool:
        return word in ("and", "or", "not") and word not in self.singles

    def _plain(self, token: Token, binding: Binding) -> Token:
        name = token.text
        if name in binding:
            if name in self.singles:
                problem = f"{name} is an index here, and is also defined by the model"
                raise InputError(problem, "Give the index another name.", token.place)
            return Token("NUMBER", str(binding[name]), token.place)
        if name in self.singles:
            return token
        if name in self.indices:
            raise self.unbound(name, token.place)
        if self.members.get(name):
            first = member_name(name, min(self.members[name]))
            remedy = f"Name one, such as {first}, or use an index: {name}[a], sum({name}[a], a)."
            raise InputError(f"{name} has several members", remedy, token.place)
        return token

    def _member(self, call: list[Token], binding: Binding) -> Token | None:
        """`call` is a name with its brackets. A sum meets the same one for every pair of groups."""
        if not is_subscripted(call, 0):
            return None
        if (key := (call[0].place, *texts(call))) not in self._references:
            self._references[key] = reference_at(call, 0)
        token, reference = call[0], self._references[key]
        if reference is None and self.singles.isdisjoint(("mod", "floor")):
            reference = reference_at(worked_out(call, binding), 0)
        name = token.text
        family = None if name in self.singles and name not in self.members else self.family_of(name)
        if reference is None:
            if family:
                raise InputError(
                    f"the subscripts of {name} must be indices or whole numbers, or sums of them",
                    f"Write {name}[a], {name}[2] or {name}[a + 1]. A delay is {name}[a](t - 1).",
                    whole(call),
                )
            return None
        if not family:
            if not all(x in binding or x in self.indices for x in reference.indices):
                return None
            if name in self.singles or not self.is_indexed(reference):
                raise self._no_family(reference)
        for index in reference.indices:
            if index not in binding:
                raise self.unbound(index, reference.place)
        member = reference.member(binding)
        if family and member not in self.members[family]:
            raise self._no_member(family, member, reference)
        return Token("NAME", member_name(name, member), reference.place)

    def _unrolled(self, call: list[Token], binding: Binding, local: frozenset[str]) -> list[Token]:
        """A sum, or the branch of an if() that the indices decide. Empty for any other call."""
        name, place = call[0].text, call[0].place
        if name not in ("sum", "if") or name in self.singles:
            return []
        first, *rest = split_at(call[2:-1], "COMMA")
        if name == "sum":
            if not first or not rest or any([x.kind for x in item] != ["NAME"] for item in rest):
                raise InputError("this sum needs a term and an index", _SUM, whole(call))
            ranges = self._summed(first, [item[0] for item in rest], binding)
            terms = (
                self.written_out(first, {**binding, **own}, local)
                for own in self.bindings(ranges, whole(call))
            )
        elif len(rest) == 2 and all(rest) and (holds := self._decided(first, binding)) is not None:
            terms = (self.written_out(x, binding, local) for x in [rest[0 if holds else 1]])
        else:
            return []
        opener, closer = Token("OPEN", "(", place), Token("CLOSE", ")", call[-1].place)
        plus = Token("ADD", "+", place)
        joined = []
        for term in terms:
            is_product = name == "sum" and all(token.kind in _IN_PRODUCTS for token in term)
            joined += [plus, *term] if is_product else [plus, opener, *term, closer]
        return [opener, *joined[1:], closer]

    def _matrix(self, call: list[Token], local: frozenset[str]) -> list[Token]:
        """The members of C in spectral_radius(C), in rows. Empty for any other call."""
        if call[0].text != SPECTRAL_RADIUS or SPECTRAL_RADIUS in self.singles:
            return []
        named = [x for x in call[2:-1] if self.members.get(x.text) and x.text not in local]
        if not named or call[2].text == "[" or SPECTRAL_RADIUS in self.members:
            return []
        family, place = named[0].text, whole(call)
        if len(call) != 4:
            remedy = "Define it first, as in K[a, b] = beta*C[a, b], and write spectral_radius(K)."
            raise InputError("spectral_radius takes the name of a matrix alone", remedy, place)
        members = sorted(self.members[family])
        axes = [set(values) for values in zip(*members, strict=True)]
        size = len(axes[0])
        if [*map(len, axes)] != [size, size] or len(members) != size**2:
            remedy = f"Give {family} an entry for every pair of groups, with 0 for none."
            raise InputError(f"{family} is not a square matrix", remedy, place)
        self.spend(2 * len(members), place)
        entries = [[Token("NAME", member_name(family, x), named[0].place)] for x in members]
        rows = [_bracketed(entries[k : k + size], place) for k in range(0, len(entries), size)]
        return _bracketed(rows, place)

    def _decided(self, condition: list[Token], binding: Binding) -> bool | None:
        sides = [read_subscript(side) for side in split_at(condition, "COMPARE")]
        if len(sides) < 2 or None in sides:
            return None
        both = Reference("", tuple(filter(None, sides)), condition[0].place, 0)
        if not both.indices or any(x not in binding or x in self.singles for x in both.indices):
            return None
        values = both.member(binding)
        signs = [_COMPARISONS[token.text] for token in condition if token.kind == "COMPARE"]
        return all(map(operator.call, signs, values, values[1:]))

    def _summed(
        self, term: list[Token], names: list[Token], binding: Binding
    ) -> dict[str, Sequence[int]]:
        ranges: dict[str, Sequence[int]] = {}
        for name in names:
            if name.text in binding or name.text in ranges:
                remedy = "Sum over an index with another name, as in sum(C[a, b]*I[b], b)."
                raise InputError(f"{name.text} is already in use here", remedy, name.place)
            if (key := (name, *term)) not in self._ranges:
                self._ranges[key] = self.indices.get(name.text) or self._inferred(term, name)
            ranges[name.text] = self._ranges[key]
        return ranges

    def _inferred(self, term: list[Token], index: Token) -> Sequence[int]:
        """The values of an undeclared index: those that all it indexes agree on."""
        found: dict[tuple[int, ...], str] = {}
        for reference in references(term):
            members = self.members.get(reference.name, ())
            for axis, subscript in enumerate(reference.subscripts):
                if subscript.index == index.text:
                    self.spend(len(members) // 20, index.place)
                    if values := sorted({x[axis] for x in members if axis < len(x)}):
                        found.setdefault(tuple(values), reference.name)
        if len(found) == 1:
            return next(iter(found))
        remedy = f"Declare it, as in index {index.text}: 1..3."
        if not found:
            raise InputError(f"nothing here gives the range of {index.text}", remedy, index.place)
        ranges = " but ".join(f"{x[0]}..{x[-1]} in {name}" for x, name in found.items())
        remedy = f"Make the sizes agree. To sum over a part, declare index {index.text}."
        raise InputError(f"{index.text} runs over {ranges}", remedy, index.place)

    def unbound(self, index: str, place: Place) -> InputError:
        if index in self.indices:
            remedy = f"Put it on the left as well, as in x[{index}] = ..., or sum(..., {index})."
            return InputError(f"the index {index} has no value here", remedy, place)
        remedy = f"Add a line such as index {index}: 1..3, or sum over it: sum(..., {index})."
        return InputError(f"{index} is not an index", remedy, place)

    def _no_family(self, reference: Reference) -> InputError:
        name = reference.name
        remedy = f"Define it as {name} = [1, 2, 3] or {name}[a] = ..."
        if name in self.singles:
            remedy = f"Write {name} alone, or {name}*(...) for a product. Or d{remedy[1:]}"
            return InputError(f"{name} has no members", remedy, reference.place)
        remedy = self._from_states(name) or did_you_mean(name, self.members) or remedy
        return InputError(f"{name} is not defined", remedy, reference.place)

    def _from_states(self, name: str) -> str:
        index = next(iter(self.indices), "a")
        if f"d{name}dt" in self.members:
            return f"Write its equation as d{name}[{index}]/dt = ..."
        if name != "N":
            return ""
        if name in self.in_starts:
            return "A starting value uses it, so give the size of each group: N = [2000, 5000]"
        people = [x for x in self.states if all(len(k) == 1 for k in self.members.get(x, [()]))]
        total = " + ".join(f"{x}[{index}]" for x in people)
        if len(people) < 2:
            return ""
        return (
            f"If it is the size of each group, add the line N[{index}] = {total}\n"
            "Leave out any state that is not part of the living population."
        )

    def _no_member(self, family: str, member: Member, reference: Reference) -> InputError:
        members = self.members[family]
        if not members:
            return self._no_family(reference)
        first, last = (member_name(family, end(members)) for end in (min, max))
        remedy = f"The members run from {first} to {last}."
        if any(item.terms and not item.index for item in reference.subscripts):
            remedy += " Give the group at the end its own line, or write if(a > 1, S[a - 1], 0)."
        elif 0 in member:
            remedy += " A list counts from 1, unless it is given as N[a] = [...]."
        return InputError(f"there is no {member_name(family, member)}", remedy, reference.place)


def _bracketed(items: list[list[Token]], place: Place) -> list[Token]:
    listed = [token for item in items for token in (Token("COMMA", ",", place), *item)]
    return [Token("OPEN", "[", place), *listed[1:], Token("CLOSE", "]", place)]
