"""The model as users hold it."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping

from epistab._api.display import Displayed
from epistab._errors import EpistabWarning, InputError
from epistab._language import files, reader
from epistab._model.scenario import Scenario
from epistab._output.model import model_text
from epistab._output.scenario import scenario_title


class Model(Displayed):
    """Equations with the values of their parameters. Immutable; made by `load` or `parse`."""

    __slots__ = ("_scenario",)

    def __init__(self, scenario: Scenario, /) -> None:
        if not isinstance(scenario, Scenario):
            raise InputError("a Model is not built directly", _HOW_TO_GET_A_MODEL)
        self._scenario = scenario

    def __reduce__(self) -> tuple[type[Model], tuple[Scenario]]:
        return Model, (self._scenario,)

    def __repr__(self) -> str:
        return f"<Model {scenario_title(self._scenario)!r} with states {', '.join(self.states)}>"

    def _described(self) -> str:
        return model_text(self._scenario)

    @property
    def title(self) -> str:
        """The model's `title:` line, or an empty string."""
        return self._scenario.system.title

    @property
    def text(self) -> str:
        """The text that was read. `with_parameters` does not rewrite it."""
        return self._scenario.system.text

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the states, in the order that all results use."""
        return self._scenario.system.names

    @property
    def parameters(self) -> dict[str, float]:
        """A copy of the parameters' values, derived ones included."""
        return self._scenario.named_values

    @property
    def variants(self) -> tuple[str, ...]:
        """The variants in force."""
        return self._scenario.system.variants

    @property
    def offered_variants(self) -> tuple[str, ...]:
        """The variants that the text defines."""
        return self._scenario.system.offered_variants

    def with_variants(self, *names: str) -> Model:
        """A new model with these variants added. Changed parameters that still exist are kept."""
        if not all(isinstance(name, str) for name in names):
            raise InputError("with_variants takes names", 'Write with_variants("a", "b").')
        old = self._scenario.system
        earlier = [name for name in old.variants if name not in names]
        system = reader.parse(old.text, old.source, [*earlier, *names])
        for message in system.warnings:
            if message not in old.warnings:
                warnings.warn(message, EpistabWarning, stacklevel=2)
        known = {item.symbol.name for item in system.parameters if not item.hidden}
        known |= {f"{name}(0)" for name in system.names}
        changes = {name: x for name, x in self._scenario.changes.items() if name in known}
        return Model(Scenario(system, changes))

    def with_parameters(
        self, mapping: Mapping[str, float] | None = None, /, **changes: float
    ) -> Model:
        """A new model with these values; derived parameters follow them.

        The mapping takes names that cannot be keywords, such as "lambda" and "S(0)".
        """
        if mapping is not None and not hasattr(mapping, "items"):
            raise InputError(
                f"with_parameters takes names with values, not {type(mapping).__name__}",
                'Write with_parameters(beta=0.5) or with_parameters({"beta": 0.5}).',
            )
        mapped = {} if mapping is None else dict(mapping.items())
        return Model(self._scenario.with_changes(mapped | changes))


_HOW_TO_GET_A_MODEL = "Use epistab.load(name_or_path) or epistab.parse(text)."


def load(name_or_path: str | os.PathLike[str]) -> Model:
    """Read a model file, or the built-in model of that name."""
    if not isinstance(name_or_path, str | os.PathLike):
        raise InputError(f"load takes a name or a path, not {type(name_or_path).__name__}")
    return _read(*files.read_model(name_or_path))


def parse(text: str) -> Model:
    """Read a model from its text."""
    if not isinstance(text, str):
        raise InputError(f"parse takes text, not {type(text).__name__}", _HOW_TO_GET_A_MODEL)
    return _read(text, "<model>")


def scenario_of(model: Model) -> Scenario:
    if not isinstance(model, Model):
        raise InputError(f"a Model is needed, not {type(model).__name__}", _HOW_TO_GET_A_MODEL)
    return model._scenario


def _read(text: str, source: str) -> Model:
    system = reader.parse(text, source)
    for message in system.warnings:
        warnings.warn(message, EpistabWarning, stacklevel=3)
    return Model(Scenario(system))
