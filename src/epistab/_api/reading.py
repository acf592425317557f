"""From a file or a text to a `Model`."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable

from epistab._api.model import HOW_TO_GET_A_MODEL, Model, present_text
from epistab._errors import InputError, Suggestion, warn
from epistab._language import files, reader, restating
from epistab._language.latex.regions import separate
from epistab._language.rewritten import FROM_SBML, FROM_XPPAUT, Rewritten, each_changed
from epistab._language.statements import as_plain_text
from epistab._language.tables.copies import warn_of_changed_files
from epistab._language.variants import Source
from epistab._model.densities import likely_slips
from epistab._model.scenario import Scenario

Infected = str | Iterable[str] | None


def load(
    name_or_path: str | os.PathLike[str],
    *,
    infected: str | Iterable[str] | None = None,
    system: int | str | None = None,
) -> Model:
    """Read a .epi, SBML or XPPAUT file, a paper, or the built-in model of that name.

    `infected` names the infected compartments, as a list or as "E,I", whatever the file says.
    `system` picks one of a paper's systems: by its place, as 2, its tag, as "(2.1)", or its label.
    """
    if not isinstance(name_or_path, str | os.PathLike):
        raise InputError(f"load takes a name or a path, not {type(name_or_path).__name__}")
    text, source = files.read_model(name_or_path)
    if system is not None:
        return _read_paper(text, source, infected, str(system))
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
    if _is_paper(text, source):
        return _read_paper(text, source, infected, needs_values=False)
    if not (files.is_xml(text) or _is_xppaut(text, source)):
        text = reader.with_parameters_implied(text, source, variants)
    return _read(text, source, infected)


def converted(model: Model) -> str:
    """The model in the form that it did not come in."""
    was_rewritten = FROM_SBML in model.text or FROM_XPPAUT in model.text
    is_foreign = was_rewritten and not model._scenario.system.source.lower().endswith(".epi")
    return present_text(model._scenario) if is_foreign else model.to_sbml()


def plain_reading(name: str, system: str | None = None) -> str | None:
    """A paper's system, or a file with LaTeX or pasted text, in the plain language.

    It needs no values. Any other kind of file gives None.
    """
    if system is None and not os.path.isfile(os.path.expanduser(name)):
        return None  # a built-in model, or a pipe, which `load` could not read again
    text, source = files.read_model(name, warn_of_guesses=False)  # `load` would repeat them
    if system is not None or _is_paper(text, source):
        from epistab._language.papers.text import paper_as_text

        return paper_as_text(text, source, system).rewritten.text
    if files.is_xml(text) or _is_xppaut(text, source):
        return None
    assumed = Source(text, source).assumed
    if not (assumed or separate(text, source)[1]):
        return None
    for message in assumed:
        warn(message)
    return as_plain_text(text, source).rstrip("\n") + "\n"


def _is_paper(text: str, source: str) -> bool:
    """A fragment that holds nothing but statements is a model file, under any name."""
    if files.is_xml(text) and "<sbml" in text:
        return False
    if files.is_latex_document(text):
        return True
    if not files.may_be_paper(text, source):
        return False
    try:
        Source(text, source)
    except InputError:
        return True
    return False


def _read_paper(
    text: str, source: str, infected: Infected, system: str | None = None, needs_values: bool = True
) -> Model:
    from epistab._language.papers.text import paper_as_text

    rewritten, missing, notes, place = paper_as_text(text, source, system)
    if missing and (needs_values or any("(" in name for name in missing)):
        choice = "" if system is None else f' --system "{system}"'
        raise InputError(
            f"the paper does not settle {', '.join(missing)}, which this system needs",
            f"Run epistab convert {source}{choice} --out model.epi, and fill in that file.",
            place,
        )
    rewritten.lines = restating.with_placeholders(rewritten.text, missing).split("\n")[:-1]
    for note in notes:
        warn(note)
    return _read_rewritten(rewritten, source, infected)


def _is_xppaut(text: str, source: str) -> bool:
    """Valid model text keeps its meaning, under any name."""
    if not (files.is_xppaut(text, source) or files.is_named_xppaut(source)):
        return False
    try:
        reader.parse(text, source)
    except InputError:
        return True
    return False


def _read(text: str, source: str, infected: Infected = None) -> Model:
    if _is_paper(text, source):  # Markdown may start with a tag, too
        return _read_paper(text, source, infected)
    if files.is_xml(text):
        return _read_sbml(text, source, infected)
    if _is_xppaut(text, source):
        from epistab._language.xppaut.text import ode_as_text

        return _read_rewritten(ode_as_text(text, source), source, infected)
    scenario = _scenario(text, source, infected)
    warn_of_changed_files(text, source)
    for message in likely_slips(scenario):
        warn(message)
    return Model(scenario)


def _read_sbml(xml: str, source: str, infected: Infected) -> Model:
    """Slips of typing, such as an unused parameter, are no news here, and get no warning."""
    from epistab._language.sbml.text import sbml_as_text

    text = sbml_as_text(xml, source)

    def with_its_line(error: InputError) -> InputError:  # which the user has not seen
        if not error.line:
            return error
        line = text.split("\n")[error.line - 1]
        return InputError(f"{source}: {error.problem}, in\n    {line[:300]}", error.remedy)

    return Model(_scenario(text, source, infected, with_its_line))


def _read_rewritten(rewritten: Rewritten, source: str, infected: Infected) -> Model:
    scenario = _scenario(rewritten.text, source, infected, lambda x: rewritten.at_origin(x, source))
    for message in likely_slips(scenario):
        warn(rewritten.renumbered(message))
    return Model(scenario)


def _scenario(
    text: str,
    source: str,
    infected: Infected,
    placed: Callable[[InputError], InputError] = lambda error: error,
) -> Scenario:
    """`placed` moves an error from a text that was written for the user to the user's file."""
    added_line = -1
    if infected is not None:
        text = restating.with_infected(text, source, infected)
        added_line = text.count("\n")

    def moved(error: InputError) -> InputError:
        return _among_the_infected(error) if error.line == added_line else placed(error)

    try:
        return Scenario(reader.parse(text, source))
    except InputError as found:
        raise each_changed(found, moved) from None


def _among_the_infected(error: InputError) -> InputError:
    remedy = error.remedy if isinstance(error.remedy, Suggestion) else "Name states of the model."
    return InputError(f"among the infected, {error.problem}", remedy)
