"""epistab measure"""

from typing import Annotated

from typer import Option

import epistab
from epistab._cli.long_runs import CheckpointName, Scheduler, keeping_until_done
from epistab._cli.options import AsJson, Infected, ModelName, Seed, Settings, Variants, load_model
from epistab._cli.plot_options import Dpi, Log, PlotName, Size, States, Title, plot_choices
from epistab._cli.run_options import Deterministic, Method, Paths, Step, Threads, Until
from epistab._cli.saving import save_and_show


def measure(
    model: ModelName,
    until: Until,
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
    paths: Paths = None,
    dt: Step = None,
    method: Method = None,
    threads: Threads = None,
    deterministic: Deterministic = False,
    plot: PlotName = None,
    states: States = None,
    quantity: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="Draw only this: distribution, extinction, passage or functional.",
        ),
    ] = None,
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
    """Measure long-run averages, distributions and passages."""
    choices = plot_choices(
        plot, states=states, quantity=quantity, log=log, title=title, size=size, dpi=dpi
    )
    loaded = load_model(model, settings, variants, infected)
    if plot is not None:
        from epistab._cli.plot_checks import check_measures_plot

        check_measures_plot(loaded, bool(passage), functional is not None, quantity, states)
    with keeping_until_done(checkpoint, plot):
        result = epistab.measure(
            loaded,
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
            scheduler=scheduler,
            checkpoint=checkpoint,
        )
        save_and_show(result, None, plot, as_json, **choices)
