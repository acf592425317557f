"""Options that several commands share, beside those of the model."""

from typing import Annotated

from typer import Option

Until = Annotated[float, Option(metavar="T", help="The time at which to stop.")]
Paths = Annotated[int | None, Option(metavar="N", help="How many paths. Default: 1000.")]
Step = Annotated[
    float | None, Option(metavar="STEP", help="The step. Default: chosen from the model.")
]
Method = Annotated[
    str | None,
    Option(metavar="NAME", help="Such as euler or positive. Default: the best for the model."),
]
Threads = Annotated[
    int | None, Option(metavar="N", help="Never changes the result. Default: all cores.")
]
Deterministic = Annotated[bool, Option("--deterministic", help="Turn the noise off.")]
PlotName = Annotated[str | None, Option(metavar="FILE", help="Write a plot: .png, .pdf or .svg.")]
