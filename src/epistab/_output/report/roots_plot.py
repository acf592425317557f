"""The characteristic roots of each equilibrium in the complex plane."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import RESULT_ROUNDING
from epistab._analysis.linear import Linear, linearise
from epistab._analysis.linear.lags import Complex
from epistab._analysis.roots import polish, spectrum
from epistab._analysis.summary import Summary
from epistab._output.analysis.result import equilibrium_labels
from epistab._output.plot import (
    AS_TYPED,
    BLUE,
    DEFAULTS,
    VERMILION,
    Choices,
    add_legend,
    new_panels,
)
from epistab._output.plot.keys import Key
from epistab._output.text import number

_MOST_PER_BLOCK = 6  # in the upper half plane, beyond one for each state
# An axis is logarithmic if a part that matters is smaller than its span by more than this factor.
_WIDE_RANGE = 30
_MOST_DECADES = 8
_MOST_TICKS = 3  # on one side of 0
# For roots from Newton's method, which finds a double root to only half the digits.
_REAL = 1e-7  # of its modulus: a smaller imaginary part is 0
_SAME_ROOT = 1e-6  # of its modulus: two that are closer are drawn as one

Located = tuple[str, Complex, complex]  # the equilibrium, its roots, and the rightmost


def located_roots(summary: Summary) -> list[Located]:
    """For the equilibria whose rightmost root is known."""
    found = []
    points, labels = summary.equilibria.points, equilibrium_labels(summary.equilibria)
    for label, point, judged in zip(labels, points, summary.stabilities, strict=True):
        if judged.spectrum is not None and judged.spectrum.rightmost is not None:
            linear = linearise(summary.scenario, point).deterministic.linear
            found.append((label, leading_roots(linear), judged.spectrum.rightmost))
    return found


def leading_roots(linear: Linear) -> Complex:
    """All of them without delay. With it, the rightmost of those that Newton's method finds."""
    drift = linear.without_noise()
    blocks = [drift.restricted(states).balanced()[0] for states in drift.blocks()]
    return np.concatenate([_of_block(block) for block in blocks])


def _of_block(block: Linear) -> Complex:
    if not block.has_memory:
        return np.linalg.eigvals(block.drift[0]).astype(complex)
    longest = max(lag.reach(0.01) for lag in block.lags)
    floor = max(lag.abscissa for lag in block.lags) * 0.999
    at_zero = np.linalg.eigvals(-block.characteristic(np.zeros(1, dtype=complex))[0].real)
    grid = np.add.outer([0, -2, -5], 1j * np.linspace(0, 40, 27)).ravel() / longest
    rightmost = spectrum(block).rightmost
    starts = np.concatenate([grid, at_zero, np.linalg.eigvals(block.drift[0])])
    kept = [] if rightmost is None else [rightmost]
    for root in sorted(polish(block, starts, floor), key=lambda root: -root.real):
        root = complex(root.real, abs(root.imag) if abs(root.imag) > _REAL * abs(root) else 0)
        apart = _SAME_ROOT * abs(root) + RESULT_ROUNDING / longest
        if all(abs(root - other) > apart for other in kept):
            kept.append(root)
    upper = np.array(kept[: block.size + _MOST_PER_BLOCK], dtype=complex)
    return np.concatenate([upper, upper[upper.imag > 0].conj()])


def draw_roots(located: Sequence[Located], choices: Choices = DEFAULTS) -> Figure:
    figure, panels = new_panels(len(located), "", choices)
    key: Key = {}
    for panel, (label, roots, rightmost) in zip(panels, located, strict=True):
        _draw_plane(panel, roots, rightmost, key)
        panel.set_title(f"{label.capitalize()}\nrightmost root {_root_text(rightmost)}", **AS_TYPED)
    order = ("real root", "complex root", "rightmost", "growth")
    add_legend(figure, {name: key[name] for name in order if name in key}, choices)
    return figure


def _root_text(root: complex) -> str:
    real = number(root.real, 3).replace("-", "−")
    return f"{real} ± {number(abs(root.imag), 3)}i" if _is_complex(np.array(root)) else real


def _is_complex(roots: Complex) -> NDArray[np.bool_]:
    return np.asarray(abs(roots.imag) > _REAL * abs(roots))


def _draw_plane(panel: Axes, roots: Complex, rightmost: complex, key: Key) -> None:
    """The two kinds of root differ in shape, so no pair passes for real however close it is."""
    paired = _is_complex(roots)
    for label, chosen, marker in (
        ("real root", roots[~paired], "o"),
        ("complex root", roots[paired], "x"),
    ):
        if len(chosen):
            (key[label],) = panel.plot(chosen.real, chosen.imag, marker, color=BLUE, ms=4, mew=1.1)
    pair = [rightmost.real] * 2, [rightmost.imag, -rightmost.imag]
    (key["rightmost"],) = panel.plot(*pair, "o", mfc="none", mec=VERMILION, mew=1.1, ms=9)
    _scale_across(panel, roots, rightmost)
    _scale_up(panel, abs(roots.imag[paired]), abs(roots).max(initial=0) or 1.0)
    key["growth"] = panel.axvspan(0, panel.get_xlim()[1], color="0.92", lw=0, zorder=0)
    panel.axvline(0, color="0.3", lw=0.7, zorder=1)
    panel.axhline(0, color="0.8", lw=0.6, zorder=0.5)


def _scale_across(panel: Axes, roots: Complex, rightmost: complex) -> None:
    low, high = roots.real.min(initial=0), roots.real.max(initial=0)
    span = (high - low) or abs(roots).max(initial=0) or 1.0
    if not 0 < abs(rightmost.real) < span / _WIDE_RANGE:
        panel.set(xlabel="Real part", xlim=(low - 0.1 * span, high + 0.2 * span))
        return
    decade, powers = _decades(abs(rightmost.real), span)
    panel.set_xscale("symlog", linthresh=decade)
    panel.set_xticks([*-powers, 0, *powers[powers < 3 * high]])
    panel.set(xlabel="Real part (log away from 0)", xlim=(3 * low - decade, 3 * high + 2 * decade))


def _scale_up(panel: Axes, heights: Array, largest_root: float) -> None:
    """Such that the closest pair is seen as two."""
    top = heights.max(initial=0)
    if heights.min(initial=top) >= 2 * top / _WIDE_RANGE:
        top = 1.2 * top or largest_root / 2
        panel.set(ylabel="Imaginary part", ylim=(-top, top))
        return
    decade, powers = _decades(max(heights.min(), top / 10**_MOST_DECADES), top)
    panel.set_yscale("symlog", linthresh=decade)
    panel.set_yticks([*-powers, 0, *powers])
    panel.set(ylabel="Imaginary part\n(log away from 0)", ylim=(-3 * top, 3 * top))


def _decades(least: float, most: float) -> tuple[float, Array]:
    """The power of ten at which an axis turns logarithmic, and those that get a tick."""
    decade = 10 ** np.floor(np.log10(least))
    powers = decade * 10.0 ** np.arange(np.log10(3 * most / decade))
    return decade, powers[:: 1 + len(powers) // (_MOST_TICKS + 1)]
