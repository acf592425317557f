"""epistab prove, and epistab verify"""

from typing import Annotated

import typer

import epistab
from epistab._cli.options import AsJson, Infected, ModelName, Seed, Settings, Variants, load_model
from epistab._cli.saving import shown_after
from epistab._cli.streams import show_result, tell

FAILED = 1


def prove(
    model: ModelName,
    out: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="Write .tex, .html, or .json for verify. Repeatable."),
    ] = None,
    settings: Settings = None,
    variants: Variants = None,
    infected: Infected = None,
    seed: Seed = None,
    as_json: AsJson = False,
) -> None:
    """Derive formulas and prove theorems for all parameter values."""
    from epistab._api.proofs import SUFFIXES
    from epistab._output.files.destination import check_destination

    loaded = load_model(model, settings, variants, infected, needs_values=False)
    for path in out or ():
        check_destination(path, SUFFIXES)
    result = epistab.prove(loaded, progress=True)
    with shown_after(result, as_json):
        for path in out or ():
            result.save(path)
            tell(f"Wrote {path}")


def verify(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A .json file that prove wrote.")],
    as_json: AsJson = False,
) -> None:
    """Check saved proofs in exact arithmetic.

    The exit status is 1 if one fails.
    """
    result = epistab.verify(file)
    show_result(result, as_json)
    if not result.holds:
        raise typer.Exit(FAILED)
