"""epistab simulate"""

from typing import Annotated

from typer import Option

import epistab
from epistab._cli.long_runs import CheckpointName, Scheduler, keeping_until_done
from epistab._cli.options import AsJson, Infected, ModelName, Seed, Settings, Variants, load_model
from epistab._cli.saving import check_destinations, save_and_show


def simulate(
    model: ModelName,
    until: Annotated[float, Option(metavar="T", help="The time at which to stop.")],
    paths: Annotated[int | None, Option(metavar="N", help="How many paths. Default: 1000.")] = None,
    dt: Annotated[
        float | None, Option(metavar="STEP", help="The step. Default: chosen from the model.")
    ] = None,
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
    method: Annotated[
        str | None,
        Option(metavar="NAME", help="Such as euler or milstein. Default: the best for the model."),
    ] = None,
    threads: Annotated[
        int | None, Option(metavar="N", help="Never changes the result. Default: all cores.")
    ] = None,
    deterministic: Annotated[bool, Option("--deterministic", help="Turn the noise off.")] = False,
    out: Annotated[
        str | None, Option(metavar="FILE", help="Write statistics and kept paths: .csv or .nc.")
    ] = None,
    keep_paths: Annotated[
        int | None, Option(metavar="N", help="How many whole paths to keep. Default: up to 10.")
    ] = None,
    plot: Annotated[
        str | None, Option(metavar="FILE", help="Write a plot: .png, .pdf or .svg.")
    ] = None,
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
