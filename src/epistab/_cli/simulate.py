"""epistab simulate"""

from typing import Annotated

from typer import Option

import epistab
from epistab._cli.long_runs import CheckpointName, Scheduler, keeping_until_done
from epistab._cli.options import AsJson, Infected, ModelName, Seed, Settings, Variants, load_model
from epistab._cli.run_options import Deterministic, Method, Paths, PlotName, Step, Threads, Until
from epistab._cli.saving import check_destinations, save_and_show


def simulate(
    model: ModelName,
    until: Until,
    paths: Paths = None,
    dt: Step = None,
    step_error: Annotated[
        bool, Option("--step-error", help="Estimate the step's error by halving the step.")
    ] = False,
    tolerance: Annotated[
        float | None,
        Option(metavar="SHARE", help="Pick a step whose error is below this share of each state."),
    ] = None,
    every: Annotated[
        float | None,
        Option(metavar="SPACING", help="The spacing of the output. Default: 100 to 250 times."),
    ] = None,
    method: Method = None,
    threads: Threads = None,
    deterministic: Deterministic = False,
    out: Annotated[
        str | None, Option(metavar="FILE", help="Write statistics and kept paths: .csv or .nc.")
    ] = None,
    keep_paths: Annotated[
        int | None, Option(metavar="N", help="How many whole paths to keep. Default: up to 10.")
    ] = None,
    plot: PlotName = None,
    scheduler: Scheduler = None,
    checkpoint: CheckpointName = None,
    settings: Settings = None,
    variants: Variants = None,
    infected: Infected = None,
    seed: Seed = None,
    as_json: AsJson = False,
) -> None:
    """Simulate an ensemble of paths."""
    check_destinations(out, plot)
    with keeping_until_done(checkpoint, out, plot):
        result = epistab.simulate(
            load_model(model, settings, variants, infected),
            until,
            paths=paths,
            dt=dt,
            every=every,
            seed=seed,
            method=method,
            threads=threads,
            deterministic=deterministic,
            keep_paths=keep_paths,
            step_error=step_error,
            tolerance=tolerance,
            scheduler=scheduler,
            checkpoint=checkpoint,
            progress=True,
        )
        save_and_show(result, out, plot, as_json)
