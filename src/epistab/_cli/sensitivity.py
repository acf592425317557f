"""epistab sensitivity"""

from typing import Annotated

from typer import Option

import epistab
from epistab._cli.options import AsJson, Infected, ModelName, Seed, Settings, Variants, load_model
from epistab._cli.saving import check_destinations, save_and_show


def sensitivity(
    model: ModelName,
    plot: Annotated[
        str | None, Option(metavar="FILE", help="Write a bar chart: .png, .pdf or .svg.")
    ] = None,
    settings: Settings = None,
    variants: Variants = None,
    infected: Infected = None,
    seed: Seed = None,  # every command takes it, though nothing here is random
    as_json: AsJson = False,
) -> None:
    """Rank the parameters by their effect on R0 and the noise margin."""
    check_destinations(None, plot)
    result = epistab.sensitivity(load_model(model, settings, variants, infected))
    save_and_show(result, None, plot, as_json)
