"""`generator` and its result."""

from __future__ import annotations

from typing import Any

from epistab._analysis.generator import Generated, generate
from epistab._api.model import Model, scenario_of
from epistab._api.records import ModelResult, Record
from epistab._engine.request import check_seed
from epistab._errors import InputError
from epistab._language.reader import parse_functional
from epistab._output.generator.result import generator_document, generator_text


class Differential(Record):
    """dV = LV dt + the sum of noise[W] dW, as text in the model's language."""

    LV: str
    noise: dict[str, str]


class Generator(ModelResult):
    """What `generator` found. Print it to read the formulas; its attributes have their text."""

    __slots__ = ("_result",)

    V: str
    weights: tuple[str, ...]
    LV: str
    noise: dict[str, str]
    with_numbers: Differential | None

    def __init__(self, result: Generated, /) -> None:
        self._result = result

    def __repr__(self) -> str:
        return generator_text(self._result)

    def to_dict(self) -> dict[str, Any]:
        """What `epistab generator --json` prints."""
        return generator_document(self._result)


def generator(model: Model, V: str, *, seed: int | None = None) -> Generator:
    """Apply Ito's generator to V, an expression in the model's language and names.

    Nothing depends on `seed`, which is taken so that all calls on a model can be given one.
    """
    scenario = scenario_of(model)
    if not isinstance(V, str):
        raise InputError(f"V must be text, not {type(V).__name__}", 'Write "log(I)", say.')
    check_seed(seed)
    return Generator(generate(scenario, parse_functional(scenario.system, V)))
