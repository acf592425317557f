"""Options that several commands share, beside those of the model."""

from typing import Annotated

from typer import Option

Until = Annotated[float, Option(metavar="T", help="The time at which to stop.")]
Paths = Annotated[int | None, Option(metavar="N", help="How many paths. Default: 1000.")]
Step = Annotated[
    float | None, Option(metavar="STEP", help="The step. Default: chosen from the model.")
]
# Written out, since the engine is slow to import. A test compares them with its own lists.
_METHODS = (
    "With noise: euler, milstein, weak2, implicit or positive. In whole individuals: gillespie or "
    "tau_leap. Without noise: lsoda, radau, bdf or rk4. Default: the best for the model."
)
Method = Annotated[str | None, Option(metavar="NAME", help=_METHODS)]
Threads = Annotated[
    int | None,
    Option(metavar="N", help="How many threads. The result is the same. Default: all cores."),
]
Deterministic = Annotated[bool, Option("--deterministic", help="Turn the noise off.")]
