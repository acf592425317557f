"""epistab generator"""

from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import epistab
from epistab._cli.options import AsJson, Infected, ModelName, Seed, Settings, Variants, load_model
from epistab._cli.streams import show_result


class FormulaCommand(TyperCommand):
    """Takes -log(I) for a formula, not for a row of short options."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        def is_formula(word: str) -> bool:
            return word.startswith("-") and not word.startswith("--") and word != "-h"

        return super().parse_args(ctx, [f" {x}" if is_formula(x) else x for x in args])


def generator(
    model: ModelName,
    functional: Annotated[
        str, typer.Argument(metavar="V", help="An expression in the model's names, in quotes.")
    ],
    settings: Settings = None,
    variants: Variants = None,
    infected: Infected = None,
    seed: Seed = None,
    as_json: AsJson = False,
) -> None:
    """Work out Ito's generator LV of a function or functional V."""
    result = epistab.generator(
        load_model(model, settings, variants, infected), functional.strip(), seed=seed
    )
    show_result(result, as_json)
