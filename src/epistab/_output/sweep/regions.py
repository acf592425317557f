"""From verdicts at the points of a map to regions with smooth edges."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import SOLVER_ROUNDING
from epistab._analysis.scope import has_events
from epistab._engine.events import is_random
from epistab._studies.sweep import Grid
from epistab._studies.sweep.axes import Axis
from epistab._studies.sweep.outline import Corner

_FINE = 700  # pixels along an axis


@dataclass(frozen=True)
class Region:
    label: str
    colour: str
    hatch: str = ""

    @property
    def is_open(self) -> bool:
        """Whether a verdict is missing there."""
        return self.hatch == ".."


# The less stable, the lighter, so that the order survives grey print. Greys have no verdict.
MEAN_SQUARE = Region("stable in mean square", "#5C9FCE")
STABLE = Region("stable", "#5C9FCE")
ALMOST_SURE = Region("stable almost surely, not in mean square", "#9FC9E6")
BY_NOISE = Region("stable almost surely, unstable without noise", "#B5E3D0")
NOT_MEAN_SQUARE = Region("stable without noise, not in mean square", "#F0B95B")
NOT_ALMOST_SURE = Region("stable without noise, not almost surely", "#F7CF8A")
DRIFT_ONLY = Region("stable without noise; noise does not vanish there", "#C4A3C9")
NOISE_OPEN = Region("stable without noise, undecided with it", "#C9C9DD", "..")
UNSTABLE = Region("unstable without noise", "#FCEBD5")
PLAIN_UNSTABLE = Region("unstable", "#FCEBD5")
ALL_UNSTABLE = Region("unstable, with or without noise", "#FCEBD5")
DRIFT_UNSTABLE = Region("unstable without noise; no almost-sure verdict", "#FFF8C9", "..")
ABSENT = Region("no such equilibrium", "#FFFFFF")
UNDECIDED = Region("undecided", "#D9D9D9", "..")
FAILED = Region("computation failed", "#4D4D4D", "xx")
DIES_OUT = Region("a rare infection dies out", "#5BB89A")
INVADES = Region("a rare infection grows", "#F7DDE8")
REGIONS = (
    *(MEAN_SQUARE, STABLE, ALMOST_SURE, BY_NOISE, NOT_MEAN_SQUARE, NOT_ALMOST_SURE, DRIFT_ONLY),
    *(NOISE_OPEN, UNSTABLE, PLAIN_UNSTABLE, ALL_UNSTABLE, DRIFT_UNSTABLE, DIES_OUT, INVADES),
    *(ABSENT, UNDECIDED, FAILED),
)


def regions_of(grid: Grid, subject: str) -> NDArray[np.intp]:
    """Places in REGIONS, for a kind of equilibrium or for "invasion"."""
    layers = grid.layers
    if subject == "invasion":
        named = {"dies_out": DIES_OUT, "invades": INVADES, "undecided": UNDECIDED}
        found = [named.get(word, FAILED) for word in layers[subject].flat]
    else:
        drift, square = (layers[f"{subject}_{it}"] for it in ("deterministic", "mean_square"))
        sure = layers.get(f"{subject}_almost_sure", np.full(drift.shape, ""))
        noisy = is_random(grid.plan.scenario.system)
        words = zip(drift.flat, square.flat, sure.flat, strict=True)
        found = [_region(*verdicts, noisy) for verdicts in words]
    places = {region: place for place, region in enumerate(REGIONS)}
    return np.reshape([places[region] for region in found], grid.plan.shape)


def _region(drift: str, square: str, sure: str, noisy: bool) -> Region:
    if "failed" in (drift, square, sure):
        return FAILED
    if drift == "absent":
        return ABSENT
    if square == "stable":
        return MEAN_SQUARE if noisy else STABLE
    if sure == "stable" and square == "unstable":
        return BY_NOISE if drift == "unstable" else ALMOST_SURE
    if drift == "unstable" and not noisy:
        return PLAIN_UNSTABLE
    if drift == "unstable":
        return {"": UNSTABLE, "unstable": ALL_UNSTABLE, "not_applicable": UNSTABLE}.get(
            sure, DRIFT_UNSTABLE
        )
    if drift == "undecided":
        return UNDECIDED
    if square == "not_applicable":
        return DRIFT_ONLY
    if "undecided" in (square, sure):
        return NOISE_OPEN
    return NOT_ALMOST_SURE if sure else NOT_MEAN_SQUARE


def boundaries_of(grid: Grid, subject: str) -> dict[str, Array]:
    """Continuous quantities that change sign where a verdict changes."""
    layers = grid.layers
    found = {"R0": layers["reproduction_number"] - 1}
    if subject == "invasion":
        return found | {"exponent": layers["invasion_exponent"]}
    found["root"] = layers[f"{subject}_root_real"]
    if is_random(grid.plan.scenario.system):
        margin = layers[f"{subject}_noise_margin"]
        # With jumps or regimes, the drift's root says nothing about the margin.
        events = has_events(grid.plan.scenario.system)
        found["margin"] = 1 - 2 / (1 + margin**2) if events else _spare_decay(found["root"], margin)
        if grid.plan.almost_sure:
            found["exponent"] = layers[f"{subject}_exponent"]
    if _follows(found["root"], found["R0"]):
        del found["root"]  # it would add nothing but the error of its own interpolation
    return found


def _follows(root: Array, excess: Array) -> bool:
    """Whether the root's sign nowhere goes against that of R0 - 1."""
    agreement = (root * np.sign(excess))[np.isfinite(root * np.sign(excess))]
    return bool(agreement.size and agreement.min() >= -SOLVER_ROUNDING * abs(agreement).max())


@np.errstate(all="ignore")
def _spare_decay(root: Array, margin: Array) -> Array:
    """Has the sign of margin - 1, but unlike the margin is nearly straight where the root nears 0.

    It is the drift's rate of decay less the part that the noise uses up. Where the drift is
    unstable, that part is taken from the neighbours.
    """
    if not np.isfinite(root[~np.isnan(margin)]).all():
        return 1 - 2 / (1 + margin**2)
    used = np.where(margin > 0, abs(root) / margin**2, np.nan)
    wide = np.pad(used, 1, constant_values=np.nan)
    around = np.fmin.reduce([wide[2:, 1:-1], wide[:-2, 1:-1], wide[1:-1, 2:], wide[1:-1, :-2]])
    return np.where(margin == 0, -abs(root) - np.nan_to_num(around), abs(root) - used)


def on_a_boundary(shape: tuple[int, ...], boundaries: Iterable[Array]) -> NDArray[np.bool_]:
    """The points of the grid that lie right on one, but for rounding."""
    found = np.zeros(shape, dtype=bool)
    for values in boundaries:
        found |= abs(values) <= SOLVER_ROUNDING * abs(values[np.isfinite(values)]).max(initial=0)
    return found


class Refinement:
    """A finer grid on which each pixel takes the value of a corner of its cell.

    That is the nearest corner on the pixel's side of every boundary, so edges follow the
    boundaries and no region appears that was not computed.
    """

    def __init__(self, axes: Sequence[Axis]) -> None:
        (self.x, rows, down), (self.y, columns, across) = map(_subdivided, axes)
        self.parts = _parts(axes[0]), _parts(axes[1])  # of a cell, along each axis
        down = down[:, None]
        self._corners = [np.ix_(rows + i, columns + j) for i in (0, 1) for j in (0, 1)]
        self._weights = np.array([a * b for a in (1 - down, down) for b in (1 - across, across)])

    @np.errstate(invalid="ignore")
    def refined(
        self,
        values: NDArray[Any],
        boundaries: Sequence[Array],
        no_area: NDArray[np.bool_] | None = None,
    ) -> NDArray[Any]:
        """A point of `no_area` lends its value only to a cell that has no other corner."""
        no_area = np.zeros(values.shape, dtype=bool) if no_area is None else no_area
        score = self._weights - 100 * self._at_corners(no_area)
        sides, fine_sides = np.zeros(values.shape), np.zeros(score.shape[1:])
        for boundary in boundaries:
            corners = self._at_corners(boundary)
            between = (corners * self._weights).sum(axis=0)
            # A point right on a boundary is undecided, but stands for no area.
            on_it = abs(corners) <= SOLVER_ROUNDING * abs(corners).max(axis=0)
            score -= 2 * (corners * between < 0) + 10 * on_it
            sides = 4 * sides + np.nan_to_num(np.sign(boundary), nan=2)
            side = np.where(np.isnan(corners).all(axis=0), 2, np.where(between > 0, 1, -1))
            side = np.where(np.isnan(between) & (side != 2), np.nan, side)
            fine_sides = 4 * fine_sides + side
        found = np.take_along_axis(self._at_corners(values), score.argmax(axis=0)[None], 0)[0]
        # A region thinner than a cell has no corner here, but is known from where it is wider.
        thin = score.max(axis=0) < 0
        inside = ~no_area & ~on_a_boundary(values.shape, boundaries)
        for code in np.unique(fine_sides[thin]):
            if len(known := set(values[(sides == code) & inside])) == 1:
                found[thin & (fine_sides == code)] = known.pop()
        return found

    def redraw(self, fine: NDArray[Any], cells: Iterable[tuple[Corner, NDArray[Any]]]) -> None:
        """Give these cells these pixels."""
        rows, columns = self.parts
        for (i, j), pixels in cells:
            fine[i * rows : (i + 1) * rows + 1, j * columns : (j + 1) * columns + 1] = pixels

    def _at_corners(self, values: NDArray[Any]) -> NDArray[Any]:
        return np.array([values[corner] for corner in self._corners])


def _parts(axis: Axis) -> int:
    return max(1, _FINE // (len(axis.values) - 1))


def _subdivided(axis: Axis) -> tuple[Array, NDArray[np.intp], Array]:
    """Fine values, the cell of each, and its place within the cell from 0 to 1."""
    cells = len(axis.values) - 1
    places = np.linspace(0, cells, cells * _parts(axis) + 1)
    cell = np.minimum(places.astype(np.intp), cells - 1)
    return np.interp(places, np.arange(cells + 1), axis.values), cell, places - cell
