"""epistab threshold"""

from typing import Annotated

from typer import Option

import epistab
from epistab._cli.options import AsJson, Infected, ModelName, Seed, Settings, Variants, load_model
from epistab._cli.saving import check_destinations, save_and_show


def threshold(
    model: ModelName,
    vary: Annotated[
        list[str],
        Option(metavar="NAME=LOW:HIGH", help="The range to search. End in :log for a log scale."),
    ],
    almost_sure: Annotated[
        bool,
        Option("--almost-sure", help="Simulate the exponents that no exact method gives."),
    ] = False,
    plot: Annotated[
        str | None,
        Option(metavar="FILE", help="Write the bifurcation diagram: .png, .pdf or .svg."),
    ] = None,
    settings: Settings = None,
    variants: Variants = None,
    infected: Infected = None,
    seed: Seed = None,
    as_json: AsJson = False,
) -> None:
    """Find where stability changes along one parameter."""
    check_destinations(None, plot)
    result = epistab.threshold(
        load_model(model, settings, variants, infected),
        vary,
        almost_sure=almost_sure,
        seed=seed,
        progress=True,
    )
    save_and_show(result, None, plot, as_json)
