"""The parts of a formula that reach over others: integrals, sums, cases and matrices."""

from __future__ import annotations

from typing import Protocol

from epistab._errors import InputError, Place
from epistab._language.latex.differentials import process_name
from epistab._language.latex.heads import everything, extent
from epistab._language.latex.lexemes import COMPARISONS, Atom, Atoms
from epistab._language.latex.naming import Paper
from epistab._language.latex.rows import split, split_at_signs, without_layout
from epistab._language.latex.symbols import Binding, read_symbol, starts_symbol, whole_number
from epistab._language.printed.writing import Tokens, bracketed, call, listed, name, number
from epistab._language.syntax.tokens import sign_token

_MOST_CASES = 30
_INTEGRAL = r"Write \int_0^h f(s) I(t - s) \, ds."


class Reads(Protocol):
    @property
    def paper(self) -> Paper: ...

    @property
    def binding(self) -> Binding: ...

    def bound(self, *local: str, **indices: int) -> Reads: ...

    def read(self, atoms: Atoms, place: Place) -> Tokens: ...

    def inner(self, atoms: Atoms, place: Place) -> Tokens: ...


def scripts_at(atoms: Atoms, at: int) -> tuple[dict[str, Atoms], int]:
    scripts: dict[str, Atoms] = {}
    while at < len(atoms) and atoms[at].kind == "script" and atoms[at].text not in scripts:
        scripts[atoms[at].text] = atoms[at].inside
        at += 1
    return scripts, at


def _end_of_term(atoms: Atoms, start: int) -> int:
    ends = (k for k in range(start + 1, len(atoms)) if atoms[k].is_sign("+", "-", ","))
    return next(ends, len(atoms))


def argument_at(reader: Reads, atoms: Atoms, start: int, place: Place) -> tuple[Atoms, int]:
    """A function's bracket, or else the factors after it, as in \\cos 2 \\pi t."""
    if start < len(atoms) and atoms[start].kind == "bracket":
        return atoms[start].inside, start + 1
    end = _end_of_term(atoms, start)
    stops = (k for k in range(start + 1, end) if atoms[k].is_letter("d"))
    argument = atoms[start : next(stops, end)]
    states = reader.paper.vocabulary.states
    later = [x for x in argument[1:] if x.kind != "script"]
    if later and later[0].kind == "bracket" and argument[0].text in states:
        later = later[1:]
    moving = any(
        reader.paper.find(x.text) in states or x.text.isupper() for x in everything(tuple(later))
    )
    if moving or any(x.kind in ("command", "bracket") and x.text != "frac" for x in later):
        remedy = "Put its argument in brackets."
        raise InputError("it is unclear where the argument of this function ends", remedy, place)
    return argument, start + len(argument)


def integral(reader: Reads, atoms: Atoms, at: int) -> tuple[Tokens, int]:
    first = atoms[at].place
    limits, start = scripts_at(atoms, at + 1)
    if jump := _over_jumps(reader, atoms, start):
        return jump
    if len(limits) < 2:
        raise InputError("this integral needs both its limits", _INTEGRAL, first)
    closer, end = _closing_differential(reader, atoms, start, first)
    variable = read_symbol(atoms, closer + 1)[0].name({})
    body = atoms[start:closer] or (Atom("number", "1", first),)
    body = body[:-1] if len(body) > 1 and body[-1].is_sign("*") else body
    last = atoms[end - 1].last
    parts = [reader.bound(variable).inner(body, first), [name(variable, last)]]
    parts += [reader.inner(limits[side], first) for side in "_^"]
    return call("integral", parts, first, last), end


def _closing_differential(reader: Reads, atoms: Atoms, start: int, first: Place) -> tuple[int, int]:
    """The ds that ends an integral. A death rate d before a state or a parameter does not."""
    paper, inner, unused = reader.paper, 0, []
    seen: set[str] = set()
    for at, atom in enumerate(atoms[start:-1], start):
        inner += (atom.kind, atom.text) == ("command", "int")
        if atom.is_letter("d") and atom.upright and atoms[at + 1].kind == "script":
            raise _stieltjes(atom.place)
        if atom.is_letter("d") and starts_symbol(atoms[at + 1]):
            symbol, end = read_symbol(atoms, at + 1)
            is_free = not (symbol.above or paper.is_state(symbol, reader.binding))
            is_free = is_free and symbol.stem != paper.time
            called = [len(x.inside) for x in atoms[end : end + 1] if x.kind == "bracket"] == [1]
            if is_free and called and symbol.stem not in seen:
                if atom.upright or not paper.find("d"):
                    raise _stieltjes(atom.place)
            elif is_free and (symbol.stem in seen or atom.upright):
                if not inner:
                    return at, end
                inner -= 1
            elif is_free and not paper.find(symbol.name(reader.binding)):
                unused.append((at, end))  # the integrand may be a constant
        seen.update(x.text for x in everything((atom,)))
    if unused:
        return unused[0]
    raise InputError("this integral has no differential, such as ds, at its end", _INTEGRAL, first)


def _stieltjes(place: Place) -> InputError:
    return InputError(
        "an integral against a distribution function cannot be read",
        "Write it with the density: f(s) ds in place of dF(s). A step in F is a fixed delay.",
        place,
    )


def _over_jumps(reader: Reads, atoms: Atoms, start: int) -> tuple[Tokens, int] | None:
    """∫ γ(u) S Ñ(dt, du) is γ(u) S dN, where a line of its own gives the rate and the marks."""
    for at in range(start + 1, _end_of_term(atoms, start)):
        inside = without_layout(atoms[at].inside) if atoms[at].kind == "bracket" else ()
        if not all(part[:1] and part[0].is_letter("d") for part in split_at_signs(inside, ",")):
            continue
        starts = [
            k
            for k in range(start, at)
            if starts_symbol(atoms[k]) and read_symbol(atoms, k)[1] == at
        ]
        if not starts or len(split_at_signs(inside, ",")) != 2:
            continue
        measure = read_symbol(atoms, starts[0])[0]
        process = process_name(measure, reader.binding)
        require_compensated(process, "tilde" in measure.marks, reader.paper, measure.place)
        size = reader.inner(atoms[start : starts[0]], measure.place)
        return [
            *bracketed(size, size[0].place, measure.place),
            name(f"d{process}", measure.place),
        ], at + 1
    return None


def require_compensated(process: str, compensated: bool, paper: Paper, place: Place) -> None:
    """The tilde of Ñ must agree with the line that declares N."""
    if paper.vocabulary.jumps.get(process) != compensated:
        line = f"{'compensated ' * compensated}jumps {process}: 0.5, u ~ uniform(-0.5, 1)"
        raise InputError(
            f"the {'compensated ' * compensated}jumps {process} are not declared",
            f"Give their rate and the law of their marks in a line such as {line}.",
            place,
        )


def summed(reader: Reads, atoms: Atoms, at: int) -> tuple[Tokens, int]:
    """Written out, term by term."""
    first = atoms[at].place
    limits, start = scripts_at(atoms, at + 1)
    index, values = _summed_over(reader, limits, first)
    end = _end_of_term(atoms, start)
    if start < end - 2 and atoms[end - 2].is_letter("d") and atoms[end - 1].is_letter("t"):
        end -= 2
    last, out = atoms[end - 1].last, Tokens()
    for value in values:
        term = reader.bound(**{index: value}).read(atoms[start:end], first)
        out += [sign_token("+", first), *term]
    return bracketed(out[1:] or [number(0, first)], first, last), end


def _summed_over(reader: Reads, limits: dict[str, Atoms], place: Place) -> tuple[str, list[int]]:
    clauses = split_at_signs(limits.get("_", ()), ",")
    if not all(clause and clause[0].kind == "letter" for clause in clauses):
        raise InputError("this sum has no index", r"Write \sum_{j=1}^{n}.", place)
    paper, index = reader.paper, clauses[0][0].text
    ranges = set(paper.indices.values())
    values = paper.indices.get(index) or (ranges.pop() if len(ranges) == 1 else None)
    left_out = set()
    for variable, *rest in clauses:
        if variable.text != index or (rest and not rest[0].is_sign("=", "!=")):
            raise InputError("this sum's range cannot be read", r"Write \sum_{j=1}^{n}.", place)
        if rest and rest[0].text == "!=":
            left_out.add(count(tuple(rest[1:]), reader.binding, paper, place))
        elif rest:
            low = count(tuple(rest[1:]), reader.binding, paper, place)
            high = limits.get("^", ())
            values = range(low, count(high, reader.binding, paper, place) + 1)
    if values is None:
        raise InputError(f"the range of {index} is not given", r"Write \sum_{j=1}^{3}.", place)
    paper.spend(len(values), place)
    return index, [value for value in values if value not in left_out]


def count(atoms: Atoms, binding: Binding, paper: Paper, place: Place) -> int:
    """A limit of an index. It may name a whole number that the file gives, such as n."""
    known = {x.text: paper.vocabulary.whole_numbers.get(x.text) for x in atoms}
    used = {key: value for key, value in known.items() if value is not None and key not in binding}
    paper.counts.update(used)
    return whole_number(atoms, {**used, **binding}, place)


def _table(atom: Atom) -> list[Atoms]:
    rows = split(atom.inside, lambda x: (x.kind, x.text) == ("break", "row"))
    return [row for row in rows if without_layout(row)]


def matrix(reader: Reads, atom: Atom) -> Tokens:
    first, last = atom.place, atom.last
    rows = [[reader.inner(x, first) for x in split_at_signs(row, "&")] for row in _table(atom)]
    if len(rows) > 1 and any(len(row) > 1 for row in rows):
        entries = [bracketed(listed(row, last), first, last, "[]") for row in rows]
    else:
        entries = [entry for row in rows for entry in row]
    return bracketed(listed(entries, last), first, last, "[]")


def by_cases(reader: Reads, atom: Atom) -> Tokens:
    """The first case that holds gives the value, and the last one holds wherever no other does."""
    cases = [_case(row) for row in _table(atom)]
    if not 1 < len(cases) <= _MOST_CASES or not all(when for _, when in cases[:-1]):
        remedy = rf"Give 2 to {_MOST_CASES} rows, each but the last as in 0.5 & t < 30 \\."
        raise InputError("these cases cannot be read", remedy, atom.place)
    value, otherwise = cases.pop()
    out = reader.inner(value, atom.place)
    if otherwise and not _leaves_no_gap([when for _, when in cases], otherwise):
        note = "the last of these cases was taken to hold wherever no other does"
        reader.paper.assumed.setdefault(note, atom.place)
    for value, when in reversed(cases):
        parts = [_condition(reader, when, atom.place), reader.inner(value, atom.place), out]
        out = call("if", parts, atom.place, atom.last)
    return out


def _case(row: Atoms) -> tuple[Atoms, Atoms]:
    def parts_it(atom: Atom) -> bool:
        return atom.is_sign("&", ",", ".", ";") or (atom.kind == "break" and atom.text != "line")

    parts = [part for part in map(without_layout, split(row, parts_it)) if part]
    if not 0 < len(parts) < 3:
        remedy = "Give it a value and one comparison, such as 10 < t <= 30."
        raise InputError("this case cannot be read", remedy, extent(row))
    return parts[0], parts[1] if parts[1:] else ()


def _leaves_no_gap(before: list[Atoms], last: Atoms) -> bool:
    """Whether the last case is one comparison with a bound that the case before it names."""
    sides = split_at_signs(last, *COMPARISONS)
    earlier = {atom.text for atom in everything(before[-1])}
    named = {atom.text for side in sides for atom in everything(side)} <= earlier
    return len(sides) == 2 and named and not any(atom.is_sign("in") for atom in last)


def _condition(reader: Reads, atoms: Atoms, place: Place) -> Tokens:
    subject, *interval = split_at_signs(atoms, "in")
    if not interval:
        return reader.inner(atoms, place)
    bracket = interval[0][0] if len(interval) == len(interval[0]) == 1 else None
    ends = split_at_signs(bracket.inside, ",") if bracket and bracket.kind == "bracket" else []
    if bracket is None or len(ends) != 2 or "{" in bracket.text:
        raise InputError("this is not an interval", r"Write t \in [0, 30).", extent(atoms))
    low, high = (sign_token("<=" if x in "[]" else "<", place) for x in bracket.text)
    first, middle, last = (reader.inner(x, place) for x in (ends[0], subject, ends[1]))
    out = [*first, low, *middle] if first[-1].text != "inf" else middle
    return [*out, high, *last] if last[-1].text != "inf" else out
