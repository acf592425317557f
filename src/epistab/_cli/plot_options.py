"""--plot, and the flags that shape the figure."""

from __future__ import annotations

from typing import Annotated, Any

from typer import Option

from epistab._errors import InputError

PlotName = Annotated[
    str | None,
    Option(
        "--plot",
        metavar="FILE",
        help="Write a figure: .pdf, .eps, .svg, .png or .tiff.",
    ),
]
States = Annotated[
    str | None,
    Option("--states", metavar="S,I", help="Draw only these."),
]
Log = Annotated[
    str | None,
    Option("--log", metavar="AXES", help="Use a log scale: x, y or xy."),
]
Title = Annotated[
    str | None,
    Option("--title", metavar="TEXT", help="A title. Default: none."),
]
Size = Annotated[
    str | None,
    Option(
        "--size",
        metavar="WxH",
        help="The width and height in inches, such as 3.4x2.6.",
    ),
]
Dpi = Annotated[
    int | None,
    Option(
        "--dpi",
        metavar="N",
        help="Dots per inch of a .png or .tiff. Default: 300.",
    ),
]


def plot_choices(plot: str | None, **flags: Any) -> dict[str, Any]:
    """The flags that were given, as keywords of `plot`. Call it before the work starts.

    The names in `states` need the model: check them with `chosen_names`.
    """
    given = {name: it for name, it in flags.items() if it is not None and it is not False}
    if plot is None:
        if given:
            flag = next(iter(given)).replace("_", "-")
            raise InputError(
                f"--{flag} shapes a figure, but none is asked for",
                "Add --plot with the name of a file, such as --plot figure.pdf.",
            )
        return given
    from epistab._output.plot import checked_choices

    shared = ("states", "label", "log", "title", "size", "dpi")
    checked_choices(plot, **{name: given[name] for name in shared if name in given})
    return given
