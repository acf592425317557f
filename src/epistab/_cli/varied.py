"""The flag that goes with --vary R0."""

from typing import Annotated

from typer import Option

By = Annotated[
    str | None,
    Option(
        "--by",
        metavar="NAME",
        help="The parameter that moves where R0 is varied. Default: the rate of transmission.",
    ),
]
