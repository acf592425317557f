"""Whatever `text.py` builds, as HTML and as LaTeX. Users' text is escaped in both."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable, Sequence
from html import escape

from epistab._output import typeset
from epistab._output.blocks import (
    Block,
    Display,
    Formulas,
    Heading,
    Matrix,
    ModelEquations,
    Paragraph,
    Prose,
    Table,
    Verbatim,
    blocks_of,
)
from epistab._output.text import column_groups
from epistab._output.typeset import arguments, latex_text

# MathJax would otherwise read a title between two dollar signs as TeX.
_CLASSES = "epistab tex2jax_ignore mathjax_ignore"
_SCROLLS = '<div style="overflow-x:auto;margin:.5em 0">{}</div>'
_CELL = "padding:.2em .8em;white-space:pre;text-align:"
_LATEX_WIDTH = 66  # letters in a line of the article class
_NUMBER = re.compile(r"((?<![\w.])[-+]?[0-9]+(?:\.[0-9]+)?(?:e[-+][0-9]+)?(?![0-9.,]))")


def to_html(text: str) -> str:
    """One element, which needs no script and no style sheet."""
    body = "\n".join(map(_html, blocks_of(text)))
    return f'<div class="{_CLASSES}">\n{body}\n</div>'


def to_latex(text: str) -> str:
    """A part of a document, which needs only amsmath."""
    return "\n\n".join(map(_latex, blocks_of(text))) + "\n"


def _rows(block: Formulas | ModelEquations | Display | Matrix) -> list[typeset.Row]:
    if isinstance(block, Display):
        return arguments.display_rows(block)
    if isinstance(block, Matrix):
        return arguments.matrix_rows(block)
    if isinstance(block, Formulas):
        return typeset.formula_rows(block.system, block.sides)
    return typeset.equation_rows(block.system, block.changes)


def _html(block: Block) -> str:
    match block:
        case Heading(text):
            return f'<p style="margin:1em 0 .3em"><strong>{escape(text)}</strong></p>'
        case Paragraph(text):
            return f'<p style="margin:.3em 0">{escape(text)}</p>'
        case Prose():
            return f'<p style="margin:.3em 0">{arguments.prose_html(block)}</p>'
        case Verbatim(text):
            return _SCROLLS.format(f"<pre>{escape(text)}</pre>")
        case Table():
            return _SCROLLS.format(_html_table(block))
    math = typeset.rows_mathml(_rows(block))
    return _SCROLLS.format(f'<div style="width:max-content;padding:.3em 1em">{math}</div>')


def _html_table(table: Table) -> str:
    head = "".join(
        f'<th scope="col" style="{_CELL}right">{escape(name)}</th>' for name, _ in table.columns
    )
    rows = []
    for index, label in enumerate(table.labels):
        side = typeset.formula_mathml(table.names_of, label) if table.names_of else escape(label)
        cells = (
            f'<td data-heading="{escape(name)}" style="{_CELL}right">{escape(column[index])}</td>'
            for name, column in table.columns
        )
        style = f"font-weight:normal;{_CELL}left"
        rows.append(f'<tr><th scope="row" style="{style}">{side}</th>{"".join(cells)}</tr>')
    body = "".join(rows)
    head = f"<thead><tr><td></td>{head}</tr></thead>"
    return f'<table style="margin:0">{head}<tbody>{body}</tbody></table>'


def _latex(block: Block) -> str:
    match block:
        case Heading(text):
            return rf"\medskip\noindent\textbf{{{latex_text(text)}}}\nopagebreak"
        case Paragraph(text):
            return rf"\noindent {latex_text(text)}"
        case Prose():
            return rf"\noindent {arguments.prose_latex(block)}"
        case Verbatim(text):
            # Not the verbatim environment, which a user's text could end.
            kept = (latex_text(line) for line in text.split("\n"))
            body = "\\\\\n".join(r"\mbox{}" + line.replace(" ", "\\ ") for line in kept)
            return f"\\begin{{flushleft}}\\small\\ttfamily\n{body}\n\\end{{flushleft}}"
        case Table():
            return "\n\n".join(_latex_table(block, group) for group in _groups(block))
    return typeset.rows_latex(_rows(block))


def _groups(table: Table) -> Iterable[list[list[str]]]:
    columns = [[name, *cells] for name, cells in table.columns]
    return column_groups(columns, _LATEX_WIDTH - max(map(len, table.labels), default=0))


def _latex_table(table: Table, columns: Sequence[Sequence[str]]) -> str:
    if table.names_of:
        labels = [f"${typeset.formula_latex(table.names_of, x)}$" for x in table.labels]
    else:
        labels = [r"\quad " * x.startswith(" ") + latex_text(x.strip()) for x in table.labels]
    filled = [[latex_text(name), *map(_latex_cell, cells)] for name, *cells in columns]
    head, *rows = (" & ".join(row) + r" \\" for row in zip(["", *labels], *filled, strict=True))
    body = textwrap.indent("\n".join([r"\hline", head, r"\hline", *rows, r"\hline"]), "  ")
    tabular = f"\\begin{{tabular}}{{l{'r' * len(columns)}}}\n{body}\n\\end{{tabular}}"
    return f"\\begin{{center}}\n{tabular}\n\\end{{center}}"


def _latex_cell(cell: str) -> str:
    """Numbers get true minus signs and powers of ten."""
    parts = enumerate(_NUMBER.split(cell))
    return "".join(f"${typeset.number(x).latex}$" if k % 2 else latex_text(x) for k, x in parts)
