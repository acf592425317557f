"""Which displays of a paper make systems of differential equations, and the choice of one."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from epistab._errors import InputError, did_you_mean, warn
from epistab._language.papers.displays import TAG, Formula
from epistab._language.papers.document import Document
from epistab._language.papers.rows import Row, rows_of
from epistab._language.rewritten import one_line

MAX_DISPLAYS = 2000  # that hold differential equations
_LONGEST_LEFT, _LONGEST_NAME, _LONGEST_GAP = 200, 24, 500  # characters
_LONGEST_PASSAGE, _MOST_PARTS = 2000, 50  # between the parts of a system, and their number

# These match what `_bare` leaves, in which \frac{\mathrm{d}S_{1}(t)}{dt} is \fracdS_1(t)dt.
_STATE = r"(?P<state>(?:\\[A-Za-z]+ ?){0,2}[^\W\d_]{0,4}(?:[_^][\w\\, ]{1,12}?){0,2})"
_OF_TIME = r"(?:\(t\)|\([\w\\, ]{1,12}\))?"
_BY_TIME = r"d(?:t|\\tau ?)"
_RATES = (
    rf"\\frac ?d{_STATE}{_OF_TIME}{_BY_TIME}{_OF_TIME}",
    rf"\\frac ?d{_BY_TIME}{_STATE}{_OF_TIME}",
    rf"d{_STATE}{_OF_TIME}(?:/|\\over )dt",
    rf"\\dot ?{_STATE}{_OF_TIME}",
    rf"{_STATE}\^?(?:'|′|\\prime ?)(?P<below>_[\w\\]{{1,12}})?{_OF_TIME}",
    # These are listed, so that the refusal can name their kind.
    rf"\\frac ?\\partial ?{_STATE}{_OF_TIME}\\partial ?t.*",
    rf"\\frac ?d\^\\alpha ?{_STATE}{_OF_TIME}dt.*",
    rf"[\w^]{{0,8}}D(?:_[0t])?\^(?:\\[a-z]+ ?|q)(?:_[0t])?{_STATE}{_OF_TIME}",
)
_CHANGE = rf"d{_STATE}{_OF_TIME}"
_NOISE = re.compile(r"(?:d|\\dot ?)(?:[WBw]|\\omega|\\tilde ?N)|\\(?:xi|eta) ?(?:_\w+)?\(t\)")
_DELAY = re.compile(r"(?:\(\{? ?|_\{ ?(?:\w, ?)?)t ?-|\\int ?_\{ ?- ?\\infty")
_STYLES = re.compile(r"\\(?:math[a-z]+|text[a-z]{0,2}|operatorname|boldsymbol|bm|mbox)(?![A-Za-z])")
# What may stand between two displays of one system.
_FILLER = re.compile(rf"{TAG}|\\(?:label|vspace\*?)\{{[^{{}}]*\}}|\\noindent|\band\b|[\s,.;]|\\\\")
# With words after it, or with =, it is an item of a list.
_STRAY = re.compile(r"\s*[-+−] *\$[^$=\n]+\$[,.]?(?=[ \t]*$)", re.MULTILINE)


@dataclass
class System:
    formulas: list[Formula]
    states: list[str]
    tags: list[str]
    end: int  # past any stray line that belongs to it
    strays: dict[int, list[tuple[int, str]]] = field(default_factory=dict)  # after each formula

    def join(self, other: System) -> None:
        self.formulas += other.formulas
        self.states += other.states
        self.tags += other.tags
        self.strays |= other.strays
        self.end = other.end

    @property
    def start(self) -> int:
        return self.formulas[0].start

    @property
    def labels(self) -> list[str]:
        return list(dict.fromkeys(label for x in self.formulas for label in x.labels))

    @property
    def printed_tag(self) -> str:
        ends = dict.fromkeys(self.tags[:1] + self.tags[-1:])
        return "-".join(f"({tag})" for tag in ends)

    @property
    def right_sides(self) -> str:
        sides = [side for x in self.formulas for row in rows_of(x.latex) for side in row.sides[1:]]
        sides += [
            row.sides[0] for x in self.formulas for row in rows_of(x.latex)[:1] if _goes_on(x)
        ]
        sides += [line for lines in self.strays.values() for _, line in lines]
        return " = ".join(sides)


def find_systems(document: Document, formulas: list[Formula]) -> list[System]:
    systems: list[System] = []
    count = 0
    for formula in (x for x in formulas if x.is_displayed):
        states = [state for row in rows_of(formula.latex) if (state := _state_of(row))]
        part = System([formula], states, list(formula.tags), formula.end)
        last = systems[-1] if systems else None
        is_next = last is not None and _adjoins(document.text, last.end, formula.start)
        if last and is_next and (states or _goes_on(formula)) and not {*states} & {*last.states}:
            last.join(part)
        elif states:
            systems.append(last := part)
        else:
            continue
        _take_what_follows(last, document.text)
        if (count := count + 1) > MAX_DISPLAYS:
            raise document.too_large(f"{MAX_DISPLAYS:,} displays with differential equations")
    # The derivative of a Lyapunov function is no model.
    return [x for x in _with_parts_joined(systems) if _uses(x, x.states)]


def _with_parts_joined(parts: list[System]) -> list[System]:
    """Sentences may stand between the hosts' equations and the vectors', or between all."""
    systems: list[System] = []
    is_piecemeal = False  # the last system is being given one equation at a time
    for part in parts:
        last = systems[-1] if systems else None
        is_single = len(part.states) == 1
        if (
            last
            and _may_complete(last, part)
            and (_uses(last, part.states) or (is_piecemeal and is_single))
        ):
            is_piecemeal = is_single and (is_piecemeal or len(last.states) == 1)
            last.join(part)
        else:
            systems.append(part)
            is_piecemeal = False
    return systems


def _may_complete(system: System, part: System) -> bool:
    """A lone equation for N follows from the others, and is no part of the model."""
    is_total = len(part.states) == 1 and part.states[0].startswith("N")
    is_near = part.start - system.end <= _LONGEST_PASSAGE and len(system.formulas) < _MOST_PARTS
    is_new = set(part.states).isdisjoint(system.states)
    return is_near and is_new and not is_total and _uses(part, system.states)


def _uses(system: System, states: list[str]) -> bool:
    """Whether one of these stands on a right side, other than in the generator LV."""
    right = _bare(system.right_sides).replace("LV", "")
    bases = {re.split("[_^]", state)[0] for state in states}
    right = re.sub(r"(?<![_^])\\([A-Za-z]+) ", lambda x: x[1] if x[1] in bases else "#", right)
    pattern = rf"(?<!_)(?:{'|'.join(map(re.escape, states))})(?!_(?!t))"
    return bool(re.search(pattern, _letters(right)))


def _adjoins(text: str, end: int, start: int) -> bool:
    return start - end < _LONGEST_GAP and not _FILLER.sub("", text[end:start])


def _goes_on(formula: Formula) -> bool:
    rows = rows_of(formula.latex)
    return bool(rows) and len(rows[0].sides) == 1 and rows[0].sides[0].startswith(("+", "-"))


def _take_what_follows(system: System, text: str) -> None:
    """Text made from a PDF may leave a last term, or the number, outside the display."""
    system.end = system.formulas[-1].end
    while stray := _STRAY.match(text, system.end):
        line = stray[0].strip()
        system.strays.setdefault(system.formulas[-1].start, []).append((stray.end() - 1, line))
        system.end = stray.end()
    if tag := re.compile(rf"\s*{TAG}[ ,.]*$", re.MULTILINE).match(text, system.end):
        system.tags.append(tag[1])


def _bare(latex: str) -> str:
    """Without braces and fonts, and with a space only to end a command."""
    spaced = re.sub(r"(\\[A-Za-z]+)", "\\1\0", _STYLES.sub("", latex))
    bare = re.sub(r"[{}\s]", "", spaced).replace("\0", " ")
    return re.sub(r"\\(?:dd|ud|rmd|diff?|d) ", "d", re.sub(r"\\[dtc]frac ", r"\\frac ", bare))


def _letters(bare: str) -> str:
    return re.sub(r"[\\ ]", "", bare)


def _state_of(row: Row) -> str:
    """The state whose change this row gives, or nothing."""
    is_named = (
        len(row.sides) == 3 and min(map(len, row.sides[1:])) <= _LONGEST_NAME
    )  # ... = f(S, I)
    if not (len(row.sides) == 2 or is_named) or row.compares or len(row.sides[0]) > _LONGEST_LEFT:
        return ""
    left, right = _bare(row.sides[0]), _bare(" ".join(row.sides[1:]))
    has_differential = "dt" in right or _NOISE.search(right)
    for form in (*_RATES, _CHANGE) if has_differential else _RATES:
        if found := re.fullmatch(form, left):
            return _letters(found["state"] + (found.groupdict().get("below") or ""))
    return ""


def listing(document: Document, systems: list[System]) -> str:
    table: list[tuple[str, ...]] = [("", "Tag", "Label", "Where", "States", "With")]
    for number, system in enumerate(systems, start=1):
        right = system.right_sides
        traits = ["noise"] * bool(_NOISE.search(_bare(right)))
        traits += ["delay"] * bool(_DELAY.search(right))
        label, states = "".join(system.labels[:1]), ", ".join(system.states)
        cells = (system.printed_tag, label, document.line_of(system.start), states)
        table.append((str(number), *(one_line(x)[:60] for x in cells), ", ".join(traits)))
    columns = [column for column in zip(*table, strict=True) if any(column[1:])]
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
    return "\n".join("  ".join(["", *row]).rstrip() for row in zip(*padded, strict=True))


def chosen(document: Document, systems: list[System], choice: str | None) -> list[System]:
    """Several, if the choice lists the parts of a system that text keeps apart."""
    source = document.source
    if not systems:
        raise InputError(
            f"{source} displays no system of differential equations",
            r"Equations are found in $$, \[ \], equation, align and the like, and must have "
            r"\frac{dS}{dt}, \dot{S}, S' or dS alone on the left. Copy others to a model file.",
        )
    if choice is None and len(systems) == 1:
        return systems
    how = (
        f"Choose one by its number in this list, as in epistab convert {source} --system 1 "
        "--out model.epi. A tag in its brackets, or a label, works too. In Python, give system=."
    )
    if choice is None:
        problem = f"{source} displays {len(systems)} systems of differential equations:"
        raise InputError(f"{problem}\n{listing(document, systems)}", how)
    words = [choice] if any(choice in x.labels for x in systems) else choice.split(",")
    picked: list[System] = []
    for word in map(str.strip, words):
        found = _named(word, systems)
        if len(found) != 1:
            problem = f"{source} has {'more than one' if found else 'no'} system {word!r}. It has:"
            near = did_you_mean(word, [label for x in systems for label in x.labels])
            raise InputError(f"{problem}\n{listing(document, systems)}", near or how)
        picked += [x for x in found if x not in picked]
    return picked


def _named(word: str, systems: list[System]) -> list[System]:
    """A bare whole number is a place in the list. Then come labels, and then tags."""
    tag = word.removeprefix("(").removesuffix(")")
    tagged = [x for x in systems if any(tag in (y, re.sub("[a-z]$", "", y)) for y in x.tags)]
    if word not in map(str, range(1, len(systems) + 1)):
        return [x for x in systems if word in x.labels] or tagged
    system = systems[int(word) - 1]
    if tagged and system not in tagged:
        warn(
            f"system {word} of the list is taken, which is not the paper's ({word}). For that "
            f'one, write "({word})" with its brackets'
        )
    return [system]
