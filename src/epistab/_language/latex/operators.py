"""The parts of a formula that reach over others: functions, integrals and sums."""

from __future__ import annotations

from typing import Protocol

from epistab._errors import InputError, Place
from epistab._language.latex.differentials import process_name
from epistab._language.latex.indices import count
from epistab._language.latex.lexemes import OPERATORS, Atom, Atoms, everything
from epistab._language.latex.naming import FUNCTIONS, Paper
from epistab._language.latex.rows import split_at_signs, without_layout
from epistab._language.latex.symbols import Binding, read_symbol, starts_symbol
from epistab._language.printed.writing import bracketed, call, name, number
from epistab._language.syntax.tokens import Tokens, sign_token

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
    in_bars = False
    for at in range(start + 1, len(atoms)):
        in_bars ^= atoms[at - 1].is_sign("|")
        if atoms[at].is_sign("+", "-", ",") and not (in_bars or atoms[at - 1].is_sign(*OPERATORS)):
            return at
    return len(atoms)


def argument_at(
    reader: Reads, atoms: Atoms, start: int, place: Place, is_wave: bool
) -> tuple[Atoms, int]:
    """A function's bracket, or else the one factor after it, or a phase as in \\cos 2 \\pi t."""
    if start < len(atoms) and atoms[start].kind == "bracket":
        return atoms[start].inside, start + 1
    end = _end_of_term(atoms, start)
    stops = (k for k in range(start + 1, end) if _ends_argument(atoms[k]))
    argument = atoms[start : next(stops, end)]
    later = [x for x in argument[1:] if x.kind != "script"]
    if later and later[0].kind == "bracket" and reader.paper.is_state_letter(argument[0].text):
        later = later[1:]
    if later and not (is_wave and _is_phase(argument, reader.paper)):
        remedy = "Put its argument in brackets."
        raise InputError("it is unclear where the argument of this function ends", remedy, place)
    return argument, start + len(argument)


def _ends_argument(atom: Atom) -> bool:
    return atom.is_letter("d") or (atom.kind == "command" and atom.text in FUNCTIONS)


def _is_phase(atoms: Atoms, paper: Paper) -> bool:
    """Constants and then the time, perhaps over a period."""
    top, *period = split_at_signs(atoms, "/")
    is_plain = all(x.kind in ("letter", "number", "script") or x.text == "frac" for x in top)
    has_state = any(paper.is_state_letter(x.text) for x in everything(atoms))
    ends_in_time = any(x.is_letter(paper.time) for x in everything(top[-1:]))
    return is_plain and ends_in_time and not has_state and len(period) < 2


def integral(reader: Reads, atoms: Atoms, at: int) -> tuple[Tokens, int]:
    first = atoms[at].place
    limits, start = scripts_at(atoms, at + 1)
    if jump := _over_jumps(reader, atoms, start):
        return jump
    if len(limits) < 2:
        raise InputError("this integral needs both its limits", _INTEGRAL, first)
    closer, end = _closing_differential(reader, atoms, start, first)
    variable = read_symbol(atoms, closer + 1)[0].name({})
    body = atoms[start:closer]
    if not body:  # the differential comes first, or the integrand is 1
        stop = _end_of_term(atoms, end - 1)
        body, end = atoms[end:stop] or (Atom("number", "1", first),), stop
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
    paper.summed.add(index)
    ranges = {paper.indices[index]} if index in paper.indices else set(paper.indices.values())
    # A range such as i = 2, ..., n is that of some equations, and not of all the groups.
    values = ranges.pop() if len(ranges) == 1 and min(x.start for x in ranges) < 2 else None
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
