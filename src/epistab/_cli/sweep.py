"""epistab sweep"""

from typing import Annotated

from typer import Option

import epistab
from epistab._cli.long_runs import CheckpointName, Scheduler, keeping_until_done
from epistab._cli.options import AsJson, Infected, ModelName, Seed, Settings, Variants, load_model
from epistab._cli.plot_options import Dpi, Log, PlotName, Size, States, Title, plot_choices
from epistab._cli.run_options import Threads
from epistab._cli.saving import check_destinations, save_and_show
from epistab._cli.varied import By


def sweep(
    model: ModelName,
    vary: Annotated[
        list[str],
        Option(
            metavar="NAME=LOW:HIGH:COUNT",
            help="Once or twice: a parameter, a start such as I(0), or R0, as in R0=0.5:3. "
            "COUNT is 50 if left out; end in :log for a log scale.",
        ),
    ],
    by: By = None,
    almost_sure: Annotated[
        bool, Option("--almost-sure", help="Add almost-sure stability and the invasion exponent.")
    ] = False,
    claims: Annotated[
        list[str] | None,
        Option("--claim", metavar="NAME", help="Add where its condition is met. Repeatable."),
    ] = None,
    until: Annotated[
        float | None, Option(metavar="T", help="Simulate each point up to this time.")
    ] = None,
    paths: Annotated[int | None, Option(metavar="N", help="Paths a point. Default: 1000.")] = None,
    dt: Annotated[
        float | None, Option(metavar="STEP", help="The step. Default: chosen at each point.")
    ] = None,
    extinct_below: Annotated[
        float | None,
        Option(metavar="LEVEL", help="Add the share of paths whose infection falls this low."),
    ] = None,
    threads: Threads = None,
    out: Annotated[str | None, Option(metavar="FILE", help="Write the map: .csv or .nc.")] = None,
    plot: PlotName = None,
    layer: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="Draw only this: disease_free, endemic or invasion for a map's regions, or a "
            "layer of numbers such as R0, endemic_noise_margin or extinct. Repeatable.",
        ),
    ] = None,
    states: States = None,
    log: Log = None,
    title: Title = None,
    size: Size = None,
    dpi: Dpi = None,
    scheduler: Scheduler = None,
    checkpoint: CheckpointName = None,
    settings: Settings = None,
    variants: Variants = None,
    infected: Infected = None,
    seed: Seed = None,
    as_json: AsJson = False,
) -> None:
    """Map stability over one or two parameters."""
    check_destinations(out, plot)
    choices = plot_choices(
        plot, layer=layer or None, states=states, log=log, title=title, size=size, dpi=dpi
    )
    loaded = load_model(model, settings, variants, infected)
    if plot is not None:
        from epistab._cli.plot_checks import check_sweep_plot

        check_sweep_plot(
            loaded, vary, almost_sure, until, extinct_below, layer or None, states, log
        )
    with keeping_until_done(checkpoint, out, plot):
        result = epistab.sweep(
            loaded,
            vary,
            almost_sure=almost_sure,
            claims=claims,
            until=until,
            paths=paths,
            dt=dt,
            extinct_below=extinct_below,
            seed=seed,
            threads=threads,
            scheduler=scheduler,
            checkpoint=checkpoint,
            progress=True,
            by=by,
        )
        save_and_show(result, out, plot, as_json, **choices)
