"""epistab threshold"""

from typing import Annotated

from typer import Option

import epistab
from epistab._cli.options import AsJson, Infected, ModelName, Seed, Settings, Variants, load_model
from epistab._cli.plot_options import Dpi, Log, PlotName, Size, States, Title, plot_choices
from epistab._cli.saving import save_and_show
from epistab._cli.varied import By


def threshold(
    model: ModelName,
    vary: Annotated[
        list[str],
        Option(
            metavar="NAME=LOW:HIGH",
            help="The range to search: of a parameter, a start such as S(0), or R0, as in "
            "R0=0.5:3. End in :log for a log scale.",
        ),
    ],
    by: By = None,
    almost_sure: Annotated[
        bool,
        Option("--almost-sure", help="Simulate the exponents that no exact method gives."),
    ] = False,
    plot: PlotName = None,
    states: States = None,
    log: Log = None,
    title: Title = None,
    size: Size = None,
    dpi: Dpi = None,
    settings: Settings = None,
    variants: Variants = None,
    infected: Infected = None,
    seed: Seed = None,
    as_json: AsJson = False,
) -> None:
    """Find where stability changes along one parameter."""
    choices = plot_choices(plot, states=states, log=log, title=title, size=size, dpi=dpi)
    loaded = load_model(model, settings, variants, infected)
    if plot is not None:
        from epistab._cli.plot_checks import check_threshold_plot

        check_threshold_plot(loaded, vary, states, log)
    result = epistab.threshold(
        loaded, vary, almost_sure=almost_sure, seed=seed, progress=True, by=by
    )
    save_and_show(result, None, plot, as_json, **choices)
