"""The argument and options of every command that takes a model."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from epistab._errors import InputError

if TYPE_CHECKING:
    from epistab._api.model import Model

ModelName = Annotated[
    str,
    typer.Argument(
        metavar="MODEL", help="A model file (.epi, .xml, .ode or .tex), or a built-in model's name."
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Change a parameter, or a starting value as 'S(0)=0.9'. Repeatable.",
    ),
]
Variants = Annotated[
    list[str] | None,
    typer.Option("--variant", metavar="NAME", help="Use a variant of the model. Repeatable."),
]
Infected = Annotated[
    str | None,
    typer.Option("--infected", metavar="E,I", help="Name the infected compartments."),
]
Seed = Annotated[
    int | None, typer.Option("--seed", metavar="N", help="Fix the random numbers, if any are used.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.")]


def load_model(
    name: str,
    settings: list[str] | None,
    variants: list[str] | None = None,
    infected: str | None = None,
    needs_values: bool = True,
) -> Model:
    from epistab._api.model import scenario_of
    from epistab._api.reading import equations_alone, load
    from epistab._model.densities import likely_slips

    changes = changes_of(settings)
    stale: set[str] = set()  # warnings of what --variant or --set went on to mend
    try:
        with warnings.catch_warnings(record=True) as caught:
            if needs_values:
                read = load(name, infected=infected)
            else:
                read = equations_alone(Path(name), infected, variants or ())
            chosen = read.with_variants(*variants) if variants else read
            model = chosen.with_parameters(changes) if changes else chosen
        stale = {*likely_slips(scenario_of(read)), *likely_slips(scenario_of(chosen))}
        stale -= set(likely_slips(scenario_of(model)))
        return model
    finally:
        for text, item in {str(item.message): item for item in caught}.items():
            if text not in stale:
                warnings.warn(item.message, stacklevel=2)


def changes_of(settings: list[str] | None) -> dict[str, float]:
    return dict(map(_change, settings or ()))


def _change(setting: str) -> tuple[str, float]:
    from epistab._language.reader import parse_number

    name, _, value = (part.strip() for part in setting.partition("="))
    if not (name and value):
        raise InputError(
            f"--set {setting} needs a name and a value", "Write it without spaces: --set beta=0.5."
        )
    try:
        return name, parse_number(value)
    except InputError as error:
        remedy = "Give one finite number, such as 0.5, 1e-3 or 1/14, and repeat --set for the next."
        raise InputError(f"--set {setting}: {error.problem}", remedy) from error
