"""epistab check"""

from typing import Annotated

import typer

import epistab
from epistab._cli.options import AsJson, Infected, ModelName, Seed, Settings, Variants, load_model
from epistab._cli.streams import show_result

REFUTED = 1


def check(
    model: ModelName,
    claims: Annotated[
        list[str] | None,
        typer.Option(
            "--claim", metavar="NAME", help="Test only the claim of this name. Repeatable."
        ),
    ] = None,
    samples: Annotated[
        int | None, typer.Option(metavar="N", help="How many points to sample. Default: 512.")
    ] = None,
    settings: Settings = None,
    variants: Variants = None,
    infected: Infected = None,
    seed: Seed = None,
    as_json: AsJson = False,
) -> None:
    """Prove the model's claims, or search for counterexamples.

    Each claim comes out as proved, refuted, not refuted, vacuous (its condition was never met) or
    undecided. The exit status is 1 if one is refuted.
    """
    loaded = load_model(model, settings, variants, infected)
    result = epistab.check(loaded, claims=claims or None, samples=samples, seed=seed, progress=True)
    show_result(result, as_json)
    if result.refuted:
        raise typer.Exit(REFUTED)
