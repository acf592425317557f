"""epistab measure"""

from typing import Annotated

from typer import Option

import epistab
from epistab._cli.options import AsJson, Infected, ModelName, Seed, Settings, Variants, load_model
from epistab._cli.streams import show_result
from epistab._output.destination import PLOT_SUFFIXES, check_destination


def measure(
    model: ModelName,
    until: Annotated[float, Option(metavar="T", help="The time at which to stop.")],
    burn_in: Annotated[
        float | None, Option(metavar="T", help="Time left out of averages. Default: half.")
    ] = None,
    epsilon: Annotated[
        float, Option(metavar="SHARE", help="The chance allowed beyond each bound on |X|.")
    ] = 0.05,
    passage: Annotated[
        list[str] | None,
        Option(metavar="CONDITION", help="Time the first passage to 'I < 0.001', say. Repeatable."),
    ] = None,
    extinct_below: Annotated[
        float | None,
        Option(metavar="LEVEL", help="Extinct once all infected are at or below it. Default: 0."),
    ] = None,
    functional: Annotated[
        str | None, Option(metavar="V", help="Follow a Lyapunov functional along paths.")
    ] = None,
    paths: Annotated[int | None, Option(metavar="N", help="How many paths. Default: 1000.")] = None,
    dt: Annotated[
        float | None, Option(metavar="STEP", help="The step. Default: chosen from the model.")
    ] = None,
    method: Annotated[
        str | None,
        Option(metavar="NAME", help="Such as euler or milstein. Default: the best for the model."),
    ] = None,
    threads: Annotated[
        int | None, Option(metavar="N", help="Never changes the result. Default: all cores.")
    ] = None,
    deterministic: Annotated[bool, Option("--deterministic", help="Turn the noise off.")] = False,
    plot: Annotated[
        str | None, Option(metavar="FILE", help="Write a plot: .png, .pdf or .svg.")
    ] = None,
    settings: Settings = None,
    variants: Variants = None,
    infected: Infected = None,
    seed: Seed = None,
    as_json: AsJson = False,
) -> None:
    """Measure long-run averages, distributions and passages."""
    if plot is not None:
        check_destination(plot, PLOT_SUFFIXES)
    result = epistab.measure(
        load_model(model, settings, variants, infected),
        until,
        burn_in=burn_in,
        epsilon=epsilon,
        passage=passage or (),
        extinct_below=extinct_below,
        functional=functional,
        paths=paths,
        dt=dt,
        seed=seed,
        method=method,
        threads=threads,
        deterministic=deterministic,
        progress=True,
    )
    # A closed pipe must not cost the plot, nor a full disk the printed result.
    try:
        if plot is not None:
            result.plot(plot)
    except epistab.EpistabError:
        show_result(result, as_json)
        raise
    show_result(result, as_json)
