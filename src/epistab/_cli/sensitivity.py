"""epistab sensitivity"""

from typing import Annotated

from typer import Option

import epistab
from epistab._cli.options import AsJson, Infected, ModelName, Seed, Settings, Variants, load_model
from epistab._cli.plot_options import Dpi, PlotName, Size, Title, plot_choices
from epistab._cli.saving import save_and_show


def sensitivity(
    model: ModelName,
    plot: PlotName = None,
    quantity: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="Draw only R0, noise_margin, or the margin at disease_free or endemic.",
        ),
    ] = None,
    title: Title = None,
    size: Size = None,
    dpi: Dpi = None,
    settings: Settings = None,
    variants: Variants = None,
    infected: Infected = None,
    seed: Seed = None,  # every command takes it, though nothing here is random
    as_json: AsJson = False,
) -> None:
    """Rank the parameters by their effect on R0 and the noise margin."""
    choices = plot_choices(plot, quantity=quantity, title=title, size=size, dpi=dpi)
    if quantity is not None:
        from epistab._output.sensitivity.plot import check_sensitivity_plot

        check_sensitivity_plot(quantity)
    result = epistab.sensitivity(load_model(model, settings, variants, infected))
    save_and_show(result, None, plot, as_json, **choices)
