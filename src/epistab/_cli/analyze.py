"""epistab analyze"""

from typing import Annotated

import typer

import epistab
from epistab._cli.options import AsJson, Infected, ModelName, Seed, Settings, Variants, load_model
from epistab._cli.streams import show_result


def analyze(
    model: ModelName,
    width: Annotated[
        float,
        typer.Option(metavar="W", help="The widest 99% interval round a simulated growth rate."),
    ] = 0.01,
    certificates: Annotated[
        bool, typer.Option(help="Look for Lyapunov functions that prove local stability.")
    ] = True,
    settings: Settings = None,
    variants: Variants = None,
    infected: Infected = None,
    seed: Seed = None,
    as_json: AsJson = False,
) -> None:
    """Find R0, the equilibria and their stability.

    It opens with a summary in plain words. With noise, stability is judged in mean square and
    almost surely too. It also says whether a compartment can go negative.
    """
    result = epistab.analyze(
        load_model(model, settings, variants, infected),
        seed=seed,
        width=width,
        certificates=certificates,
    )
    show_result(result, as_json)
