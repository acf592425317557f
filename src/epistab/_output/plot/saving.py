"""Files that a journal accepts: embedded TrueType fonts, 300 dpi, and EPS without transparency."""

from __future__ import annotations

import io
import itertools
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection, PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from epistab._algebra.numeric import Array
from epistab._output.files.destination import PLOT_SUFFIXES, PathLike, replacing
from epistab._output.plot.choices import PRINT_DPI
from epistab._threads import drawing

# Many journals refuse the Type 3 fonts that are Matplotlib's default.
_TRUETYPE: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42}
_SCREEN_DPI = 150
_MOST_OVERLAID = 12  # bands on one panel; each pair of them costs a shape
_PAINTS = {
    Line2D: ("color", "markerfacecolor", "markeredgecolor"),
    Patch: ("facecolor", "edgecolor"),
    Collection: ("facecolor", "edgecolor"),
}


class NotebookFigure(Figure):
    """Shows in a notebook even where pyplot has not been imported."""

    print_dpi: float = PRINT_DPI

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=_SCREEN_DPI)
        return image.getvalue()

    def savefig(self, fname: Any, **options: Any) -> None:
        """A user who retouches the figure and then saves it gets what `plot` would have written."""
        if matplotlib.rcParams["savefig.dpi"] == "figure":
            options.setdefault("dpi", self.print_dpi)
        with _for_print(self, options.get("format") or str(fname).rpartition(".")[2]):
            super().savefig(fname, **options)


def save_figure(figure: Figure, path: PathLike, dpi: float = PRINT_DPI) -> None:
    with replacing(path, PLOT_SUFFIXES) as draft:
        options: dict[str, Any] = {}
        if draft.suffix in (".tif", ".tiff"):
            options["pil_kwargs"] = {"compression": "tiff_lzw"}
        with _for_print(figure, draft.suffix[1:]):
            Figure.savefig(figure, draft, dpi=dpi, **options)


@contextmanager
def _for_print(figure: Figure, kind: str) -> Iterator[None]:
    flattened = _opaque(figure) if kind.lower() in ("eps", "ps") else nullcontext()
    with drawing, matplotlib.rc_context(_TRUETYPE), flattened:
        yield


@contextmanager
def _opaque(figure: Figure) -> Iterator[None]:
    """For a while, what is translucent has the colour that it would show on white paper."""
    with ExitStack() as undo:
        for panel in figure.axes:
            for patch in _overlaps(panel):
                undo.callback(panel.add_artist(patch).remove)
        for artist in figure.findobj():
            _flatten(artist, undo)
        yield


def _flatten(artist: Artist, undo: ExitStack) -> None:
    paints = next((names for kind, names in _PAINTS.items() if isinstance(artist, kind)), ())
    before = {name: getattr(artist, f"get_{name}")() for name in paints}
    alpha = artist.get_alpha()
    colours = {name: to_rgba_array(colour, alpha) for name, colour in before.items()}
    if not any(((rgba[:, 3] > 0) & (rgba[:, 3] < 1)).any() for rgba in colours.values()):
        return
    undo.callback(artist.set, alpha=alpha, **before)
    artist.set_alpha(None)
    for name, rgba in colours.items():
        if len(rgba) and to_rgba_array(before[name])[:, 3].any():
            flat = _over(rgba, 1.0)
            artist.set(**{name: flat if isinstance(artist, Collection) else tuple(flat[0])})


def _over(rgba: Array, ground: Array | float) -> Array:
    return rgba[:, :3] * rgba[:, 3:] + ground * (1 - rgba[:, 3:])


def _overlaps(panel: Axes) -> list[PathPatch]:
    """Where two translucent bands cross, a shape in their mixed colour, so neither is hidden."""
    bands = [
        (band, rgba, Path.make_compound_path(*band.get_paths()))
        for band in panel.collections
        if isinstance(band, PolyCollection) and band.get_visible() and band.get_paths()
        if len(rgba := to_rgba_array(band.get_facecolor())) == 1 and 0 < rgba[0, 3] < 1
    ]
    patches = []
    for lower, upper in itertools.combinations(bands[:_MOST_OVERLAID], 2):
        (below, ground, outline), (above, colour, shape) = lower, upper
        patch = PathPatch(shape, facecolor=tuple(_over(colour, _over(ground, 1.0))[0]), lw=0)
        patch.set(transform=above.get_transform(), zorder=above.get_zorder(), in_layout=False)
        patch.set_clip_path(outline, below.get_transform())
        patch.set_clip_box(panel.bbox)
        patches.append(patch)
    return patches
