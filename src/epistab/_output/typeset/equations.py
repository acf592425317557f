"""A model as rows. Each kind of statement has one function in `_SECTIONS`."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Iterator, Mapping

from epistab._language.names import reached
from epistab._model.system import System
from epistab._output.typeset import pieces
from epistab._output.typeset.layout import Layout, number, read_formula
from epistab._output.typeset.pieces import QUAD, applied, row, sign, words
from epistab._output.typeset.rows import Row

Changes = Mapping[str, float]


def equation_rows(system: System, changes: Changes) -> list[Row]:
    layout = Layout(system)
    plain = {unicodedata.normalize("NFKC", name): value for name, value in changes.items()}
    return [item for section in _SECTIONS for item in section(layout, plain)]


def formula_rows(system: System, formulas: Iterable[tuple[str, str]]) -> list[Row]:
    """Pairs of a left and a right side in the model language. A left side may be a phrase."""
    layout, rows = Layout(system), []
    for left, right in formulas:
        node = read_formula(right)
        chunks = [words(right)] if node is None else layout.chunks(node)
        rows.append(Row(words(left) if " " in left else layout.read(left), chunks))
    return rows


def _equations(layout: Layout, _: Changes) -> Iterator[Row]:
    for name, item in layout.outline.equations.items():
        left = layout.differential(name)
        if not item.differential:
            left = pieces.fraction(left, layout.differential("t"))
        yield Row(left, layout.chunks(item.body))


def _definitions(layout: Layout, _: Changes) -> Iterator[Row]:
    """The functions and named expressions that the model uses. Parameters belong in a table."""
    outline = layout.outline
    roots = [*outline.equations.values(), *outline.starts.values(), *outline.histories.values()]
    used, parameters = reached(roots, outline), set(map(str, layout.system.parameter_symbols))
    for name, item in outline.definitions.items():
        if name in used and item.written not in parameters:
            left = layout.names(name)
            left = applied(left, map(layout.names, item.arguments)) if item.arguments else left
            yield Row(left, layout.chunks(item.body), ":" if item.body.is_condition else "=")


def _correlations(layout: Layout, _: Changes) -> Iterator[Row]:
    for item in layout.outline.correlations:
        noises = (layout.names(part.text.removeprefix("d")) for part in item.left.parts)
        yield Row(applied(pieces.upright("corr"), noises), layout.chunks(item.right))


def _starts(layout: Layout, changes: Changes) -> Iterator[Row]:
    for name in layout.outline.equations:
        left = applied(layout.names(name), [pieces.digits("0")])
        if f"{name}(0)" in changes:
            yield Row(left, [number(f"{changes[f'{name}(0)']:.15g}")])
        elif item := layout.outline.starts.get(name):
            yield Row(left, layout.chunks(item.body))


def _histories(layout: Layout, _: Changes) -> Iterator[Row]:
    for name, item in layout.outline.histories.items():
        time = layout.names(item.arguments[0] if item.arguments else "t")
        when = row(QUAD, words("for "), time, sign("<"), pieces.digits("0"))
        yield Row(applied(layout.names(name), [time]), [*layout.chunks(item.body), when])


def _legend(layout: Layout, _: Changes) -> Iterator[Row]:
    for mark, kind in layout.marks.items():
        where = f"the {kind.replace('_', '-')} equilibrium" if kind else "equilibrium"
        left = pieces.scripted(pieces.bracketed(pieces.fence("⋅", r"\cdot", False)), above=mark)
        yield Row(left, [words(f"the value at {where}")], ":")


_SECTIONS = (_equations, _definitions, _correlations, _starts, _histories, _legend)
