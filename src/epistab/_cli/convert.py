"""epistab convert"""

import os
from typing import Annotated

import typer

from epistab._cli.options import AsJson, Infected, ModelName, Seed, Settings, Variants, load_model
from epistab._cli.streams import show, show_json
from epistab._errors import InputError


def convert(
    model: ModelName,
    target: Annotated[str | None, typer.Argument(metavar="[OUT]", help="As --out.")] = None,
    out: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Write a .epi, .xml or .sbml file in place of printing."),
    ] = None,
    settings: Settings = None,
    variants: Variants = None,
    infected: Infected = None,
    seed: Seed = None,
    as_json: AsJson = False,
) -> None:
    """Write SBML as model text, or a deterministic model as SBML."""
    from epistab._api.reading import converted
    from epistab._output.documents import document

    if target is not None and out is not None:
        raise InputError("there are two files to write", "Give OUT or --out, not both.")
    out = target if out is None else out
    loaded = load_model(model, settings, variants, infected)
    if out is None:
        text = converted(loaded)
        if as_json:
            show_json(document({"text": text}))
        else:
            show(text, as_file=True)
        return
    paths = [os.path.expanduser(path) for path in (model, out)]
    if all(map(os.path.exists, paths)) and os.path.samefile(*paths):
        raise InputError(f"{out} is the model itself", "Choose another name.")
    loaded.save(out)
    if as_json:
        show_json(document({"file": out}))
