"""epistab convert"""

import os
import re
from typing import Annotated

import typer

from epistab._cli.options import (
    AsJson,
    Infected,
    ModelName,
    Seed,
    Settings,
    Variants,
    changes_of,
    load_model,
)
from epistab._cli.streams import show, show_json
from epistab._errors import InputError, did_you_mean


def convert(
    model: ModelName,
    target: Annotated[str | None, typer.Argument(metavar="[OUT]", help="As --out.")] = None,
    out: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Write a .epi, .xml or .sbml file in place of printing."),
    ] = None,
    system: Annotated[
        str | None,
        typer.Option(
            metavar="WHICH",
            help="A paper's system, by its place in the list (2), its tag ('(2.1)') or its label.",
        ),
    ] = None,
    settings: Settings = None,
    variants: Variants = None,
    infected: Infected = None,
    seed: Seed = None,
    as_json: AsJson = False,
) -> None:
    """Write a paper, XPPAUT or SBML as model text, or a model as SBML."""
    from epistab._api.reading import converted, load, plain_reading
    from epistab._language.files import SBML_SUFFIXES
    from epistab._output.documents import document
    from epistab._output.files.destination import replacing

    if target is not None and out is not None:
        raise InputError("there are two files to write", "Give OUT or --out, not both.")
    out = target if out is None else out
    paths = [os.path.expanduser(path) for path in (model, out or "")]
    if all(map(os.path.exists, paths)) and os.path.samefile(*paths):
        raise InputError(f"{out} is the model itself", "Choose another name.")
    is_sbml = out is not None and out.lower().endswith(SBML_SUFFIXES)
    text = None if is_sbml or variants else plain_reading(model, system)
    if text is not None:
        text = _changed(text, model, settings, infected)
        if out is not None:
            with replacing(out, (".epi", *SBML_SUFFIXES)) as draft:
                draft.write_bytes(text.encode())
    else:
        if system is None:
            loaded = load_model(model, settings, variants, infected)
        else:
            loaded = load(model, infected=infected, system=system).with_variants(*variants or ())
            loaded = loaded.with_parameters(changes_of(settings))
        if out is None:
            text = converted(loaded)
        else:
            loaded.save(out)
    if as_json:
        show_json(document({"text": text} if out is None else {"file": out}))
    elif out is None:
        show(text or "", as_file=True)


def _changed(text: str, source: str, settings: list[str] | None, infected: str | None) -> str:
    """The text may still lack values, so it cannot be changed as a model."""
    from epistab._language import restating

    for name, value in changes_of(settings).items():
        text, filled = re.subn(rf"(?m)^# {re.escape(name)} = .*", f"{name} = {value!r}", text)
        if filled:
            continue
        code = re.sub("#.*", "", text)
        known = re.findall(r"[^\W\d]\w*", code)
        if name.removesuffix("(0)") not in known:
            raise InputError(f"the model has no parameter {name}", did_you_mean(name, known))
        text = restating.with_values(text, source, {name: value})
    return text if infected is None else restating.with_infected(text, source, infected)
