"""From a file or a text to a `Model`."""

from __future__ import annotations

import os
from collections.abc import Iterable

from epistab._api.model import HOW_TO_GET_A_MODEL, Model, present_text
from epistab._errors import InputError, Suggestion, warn
from epistab._language import files, reader, restating
from epistab._model.densities import likely_slips
from epistab._model.scenario import Scenario


def load(
    name_or_path: str | os.PathLike[str], *, infected: str | Iterable[str] | None = None
) -> Model:
    """Read a .epi or SBML file, or the built-in model of that name.

    `infected` names the infected compartments, as a list or as "E,I", whatever the file says.
    """
    if not isinstance(name_or_path, str | os.PathLike):
        raise InputError(f"load takes a name or a path, not {type(name_or_path).__name__}")
    text, source = files.read_model(name_or_path)
    return _read(text, source, infected)


def parse(text: str) -> Model:
    """Read a model from its text."""
    if not isinstance(text, str):
        raise InputError(f"parse takes text, not {type(text).__name__}", HOW_TO_GET_A_MODEL)
    return _read(text, "<model>")


def equations_alone(
    model: str | os.PathLike[str], infected: str | None = None, variants: Iterable[str] = ()
) -> Model:
    """As `load` or `parse`, but a name that is not defined is taken for a parameter."""
    is_text = isinstance(model, str) and "=" in model and not os.path.exists(model)
    text, source = (str(model), "<model>") if is_text else files.read_model(model)
    if not files.is_xml(text):
        text = reader.with_parameters_implied(text, source, variants)
    return _read(text, source, infected)


def converted(model: Model) -> str:
    """The model in the form that it did not come in."""
    from epistab._language.sbml.text import ORIGIN

    is_sbml = ORIGIN in model.text and not model._scenario.system.source.lower().endswith(".epi")
    return present_text(model._scenario) if is_sbml else model.to_sbml()


def _read(text: str, source: str, infected: str | Iterable[str] | None = None) -> Model:
    if is_sbml := files.is_xml(text):
        from epistab._language.sbml.text import sbml_as_text

        text = sbml_as_text(text, source)
    if infected is not None:
        text = restating.with_infected(text, source, infected)
    try:
        scenario = Scenario(reader.parse(text, source))
    except InputError as error:
        lines = text.split("\n")
        if infected is not None and error.line == len(lines) - 1:
            suggested = isinstance(error.remedy, Suggestion)
            remedy = error.remedy if suggested else "Name states of the model."
            raise InputError(f"among the infected, {error.problem}", remedy) from None
        if is_sbml and error.line:  # a line of the text, which the user has not seen
            problem = f"{source}: {error.problem}, in\n    {lines[error.line - 1][:300]}"
            raise InputError(problem, error.remedy) from None
        raise
    # Slips of typing, such as an unused parameter, are no news in a generated text.
    for message in () if is_sbml else likely_slips(scenario):
        warn(message)
    return Model(scenario)
