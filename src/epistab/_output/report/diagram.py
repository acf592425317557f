"""The compartment diagram: boxes and arrows, or a grid of who feeds whom for a large model."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import FancyBboxPatch, Polygon
from matplotlib.textpath import text_to_path

from epistab._model.system import System
from epistab._output.plot import BLUE, VERMILION, WITH_MATH, NotebookFigure, math_label
from epistab._output.report.layout import Points, Sheet, cells
from epistab._output.report.rates import rate_text
from epistab._output.report.transfers import Arrow, arrows
from epistab._output.typeset import formula_latex

MOST_BOXES, _MOST_ARROWS = 20, 90
_WIDEST_LABEL = 1.05  # inches; a longer rate gives way to a number
_LABEL_POINTS, _NAME_POINTS = 12, 15
_KEY_POINTS, _LEAST_KEY_WIDTH, _KEY_GAP = 11, 5.5, 0.09  # points, inches, inches
_LETTERS_AN_INCH = 13
_MARGIN = 0.15  # inches
_FONT = "STIXGeneral"  # it comes with Matplotlib, and matches the formulas
_INK = "#222222"


def fits_boxes(system: System) -> bool:
    return len(system.states) <= MOST_BOXES and len(arrows(system)) <= _MOST_ARROWS


def draw_diagram(system: System, infected: Collection[str]) -> Figure:
    if not fits_boxes(system):
        return _draw_grid(system)
    chains = {regime.symbol for regime in system.regimes}
    boxes = [state for state in system.symbols if state not in chains]
    box_of: dict[int | None, int] = {system.symbols.index(x): k for k, x in enumerate(boxes)}
    found = [
        replace(arrow, source=box_of.get(arrow.source), target=box_of.get(arrow.target))
        for arrow in arrows(system)
    ]
    links = [(it.source, it.target) for it in found if None not in (it.source, it.target)]
    pairs = [(source or 0, target or 0) for source, target in links]
    names = [
        _typeset(formula_latex(system, state), _NAME_POINTS) or _plain(state.name, _NAME_POINTS)
        for state in boxes
    ]
    numbers = {arrow: count for count, arrow in enumerate(_numbered_arrows(system), 1)}
    labels = [
        (None if arrow in numbers else _short_rate(system, arrow))
        or _plain(f"[{numbers[arrow]}]", _LABEL_POINTS)
        for arrow in arrows(system)
    ]
    half = complex(max(0.3, *(size.real / 2 + 0.1 for _, size in names)), 0.23)
    gap = max([0.7, *(size.real + 0.3 for _, size in labels)])
    centres = [
        complex(cell.real * (2 * half.real + gap), cell.imag * 1.45)
        for cell in cells(len(names), pairs)
    ]
    sheet = Sheet(centres, half)
    lines = _routes(sheet, found, centres, pairs)
    figure = NotebookFigure()
    panel = figure.add_axes((0, 0, 1, 1), aspect="equal")
    for name, (text, _), centre in zip(map(str, boxes), names, centres, strict=True):
        _draw_box(panel, centre, half, name in infected)
        _write(panel, centre, text, _NAME_POINTS)
    for arrow, line, (text, size) in zip(found, lines, labels, strict=True):
        _draw_arrow(panel, line, arrow.drives)
        free_end = 0 if arrow.source is None else -1 if arrow.target is None else None
        _write(panel, sheet.label(line, size / 2, free_end), text, _LABEL_POINTS)
    left, right = sheet.ink.real.min(), sheet.ink.real.max()
    bottom, top = sheet.ink.imag.min(), sheet.ink.imag.max()
    key = _key(system, max(right - left, _LEAST_KEY_WIDTH))
    start = (left + right - max((size.real for _, size in key), default=0)) / 2
    left, right = min(left, start), max(right, left + right - start)
    bottom -= _MARGIN * bool(key)
    for text, size in key:
        _write(panel, complex(start, bottom - size.imag / 2), text, _KEY_POINTS, "left")
        bottom -= size.imag + _KEY_GAP
    panel.set(xlim=(left - _MARGIN, right + _MARGIN), ylim=(bottom - _MARGIN, top + _MARGIN))
    panel.set_axis_off()
    figure.set_size_inches(right - left + 2 * _MARGIN, top - bottom + 2 * _MARGIN)
    return figure


def _key(system: System, width: float) -> list[tuple[str, complex]]:
    """The lines that say what each number stands for, with their sizes."""
    lines = []
    for count, arrow in enumerate(_numbered_arrows(system), 1):
        sides = [("", arrow.rate)]
        if arrow.changes_on_the_way:
            sides = [("leaves: ", arrow.taken), ("arrives: ", arrow.given)]
        for side, rate in sides:
            lines += _key_lines(system, f"[{count}]  {side}", rate, width)
    return lines


def _key_lines(
    system: System, start: str, rate: sp.Expr, width: float
) -> list[tuple[str, complex]]:
    """Typeset if that can be done within the width, and else in the model language."""
    text = rate_text(system, rate)
    latex = formula_latex(system, text).replace(r"\frac", r"\dfrac")
    if (found := _typeset(latex, _KEY_POINTS, start)) and found[1].real <= width:
        return [found]
    rows = textwrap.wrap(start + text, int(_LETTERS_AN_INCH * width), subsequent_indent=" " * 6)
    return [_plain(row, _KEY_POINTS) for row in rows]


def _routes(
    sheet: Sheet, found: Sequence[Arrow], centres: list[complex], pairs: list[tuple[int, int]]
) -> list[Points]:
    """Short links choose first, and the stubs take what room is left."""

    def length(arrow: Arrow) -> float:
        if arrow.source is None or arrow.target is None:
            return np.inf
        return abs(centres[arrow.source] - centres[arrow.target])

    lines = {}
    for arrow in sorted(found, key=length):
        if arrow.source is None or arrow.target is None:
            lines[arrow] = sheet.stub(arrow.source or arrow.target or 0, arrow.source is None)
        else:
            two_way = (arrow.target, arrow.source) in pairs
            lines[arrow] = sheet.curve(arrow.source, arrow.target, two_way)
    return [lines[arrow] for arrow in found]


def _numbered_arrows(system: System) -> list[Arrow]:
    """Those whose rates stand below the diagram: long ones, and where what leaves differs."""
    found = [
        arrow
        for arrow in arrows(system)
        if arrow.changes_on_the_way or _short_rate(system, arrow) is None
    ]
    return sorted(found, key=lambda it: (it.target or 0) if it.source is None else it.source + 0.5)


def _short_rate(system: System, arrow: Arrow) -> tuple[str, complex] | None:
    latex = formula_latex(system, rate_text(system, arrow.rate))
    # Stacked fractions and integrals come out too small to read.
    latex = re.sub(r"^\\frac\{([^-+]*)\}\{(\\?\w+(?:_\{\w+\})?)\}$", r"\1/\2", latex)
    rate = None if "frac" in latex or "\\int" in latex else _typeset(latex, _LABEL_POINTS)
    return rate if rate is not None and rate[1].real <= _WIDEST_LABEL else None


def _typeset(latex: str, points: float, start: str = "") -> tuple[str, complex] | None:
    """With its size, or None where it is beyond the part of LaTeX that Matplotlib knows."""
    try:
        return f"{start}${latex}$", _size(f"{start}${latex}$", points, True)
    except ValueError:
        return None


def _plain(text: str, points: float) -> tuple[str, complex]:
    return text, _size(text, points, False)


def _size(text: str, points: float, maths: bool) -> complex:
    font = FontProperties(size=points, family=_FONT, math_fontfamily="stix")
    width, height, _ = text_to_path.get_text_width_height_descent(text, font, maths)
    return complex(width, max(height, points)) / 72


def _write(panel: Axes, at: complex, text: str, points: float, align: str = "center") -> None:
    style = {"size": points, "math_fontfamily": "stix", "usetex": False, "parse_math": True}
    panel.text(at.real, at.imag, text, style, family=_FONT, ha=align, va="center", color=_INK)


def _draw_box(panel: Axes, centre: complex, half: complex, infected: bool) -> None:
    corner = centre - half
    box = FancyBboxPatch(
        (corner.real, corner.imag), 2 * half.real, 2 * half.imag, "round,pad=0,rounding_size=0.07"
    )
    edge, face, width = (VERMILION, "#FBE3D2", 2.6) if infected else (BLUE, "#E6F1F8", 1.1)
    box.set(edgecolor=edge, facecolor=face, linewidth=width)
    panel.add_patch(box)


def _draw_arrow(panel: Axes, line: Points, dashed: bool) -> None:
    panel.plot(line[:-3].real, line[:-3].imag, "--" if dashed else "-", color=_INK, lw=1.1)
    back = (line[-5] - line[-1]) / abs(line[-5] - line[-1])
    head = line[-1] + back * np.array([0, 0.11 + 0.04j, 0.11 - 0.04j])
    panel.add_patch(Polygon(np.column_stack([head.real, head.imag]), color=_INK, lw=0))


def _draw_grid(system: System) -> Figure:
    count = len(system.states)
    figure = NotebookFigure((7.5, 7.8), layout="constrained")
    panel = figure.add_subplot(aspect="equal", xlabel="to", ylabel="from")
    for drives, marker, colour, label in (
        (False, "s", BLUE, "transfer, gain or loss"),
        (True, "x", VERMILION, "drives a gain"),
    ):
        chosen = [arrow for arrow in arrows(system) if arrow.drives == drives]
        across = [count if it.target is None else it.target for it in chosen]
        down = [count if it.source is None else it.source for it in chosen]
        panel.plot(across, down, marker, color=colour, ms=min(8, 300 / count), label=label)
    ticks = sorted(range(count, -1, -1 - count // 50))
    names = [math_label([*system.names, "outside"][tick], system.names) for tick in ticks]
    panel.set_xticks(ticks, names, rotation=90, size=8, **WITH_MATH)
    panel.set_yticks(ticks, names, size=8, **WITH_MATH)
    panel.set(xlim=(-1, count + 1), ylim=(count + 1, -1), axisbelow=True)
    panel.grid(color="0.92")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure
