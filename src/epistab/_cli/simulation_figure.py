"""The figure of `simulate`: its own flags, and the scenarios that it compares."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Container
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from epistab._cli.plot_options import plot_choices
from epistab._cli.streams import tell
from epistab._errors import EpistabError, InputError, warn

if TYPE_CHECKING:
    from epistab._api.model import Model
    from epistab._api.simulation import Simulation
    from epistab._model.system import System

Together = Annotated[bool, Option("--together", help="Draw the states on shared axes.")]
Compare = Annotated[
    list[str] | None,
    Option(
        "--compare",
        metavar="CHANGES",
        help="Lay another scenario over this one, such as beta=0.3 or a variant. Repeatable.",
    ),
]
Labels = Annotated[
    list[str] | None,
    Option(
        "--label",
        metavar="TEXT",
        help="Name this run in the legend, and then each of --compare. Repeatable.",
    ),
]
Phase = Annotated[
    str | None,
    Option(
        "--phase",
        metavar="S,I",
        help="Draw the phase plane of these two states, in place of their course in time.",
    ),
]


class SimulationFigure:
    """Making one refuses every bad choice, so that none is found after a long run."""

    def __init__(self, model: Model, path: str | None, **flags: Any) -> None:
        self._path, self._choices = path, plot_choices(path, **flags)
        compared = self._choices.pop("compare", ())
        self._others = {text: _changed(model, text) for text in compared}
        self._labels = self._choices.pop("label", ())
        self._phase = self._choices.pop("phase", None)
        if len(self._others) < len(compared) or len(set(self._labels)) < len(self._labels):
            raise InputError("a --compare or a --label is given twice", "Give each once.")
        if len(self._labels) not in (0, 1, 1 + len(compared)):
            raise InputError(
                f"there are {len(self._labels)} of --label and {len(compared)} of --compare",
                "Give one --label for this run, and then one for each --compare.",
            )
        if path is not None:
            self._check_names([model, *self._others.values()])

    def _check_names(self, models: list[Model]) -> None:
        from epistab._api.model import scenario_of
        from epistab._output.phase.plot import phase_names
        from epistab._output.plot.choices import listed_names
        from epistab._output.simulation.quantities import chosen_quantities

        scenarios = [scenario_of(model) for model in models]
        if self._phase is not None:
            for flag in {"states", "together"} & self._choices.keys():
                raise InputError(
                    f"--{flag} does not apply to a phase plane", "Leave out one of the two flags."
                )
            for scenario in scenarios:
                self._phase = phase_names(listed_names(self._phase), scenario)
        elif "states" in self._choices:
            chosen_quantities(listed_names(self._choices["states"]), scenarios)

    def write(self, result: Simulation, simulate: Callable[..., Simulation]) -> None:
        """`simulate` runs another model with the settings of `result`."""
        if self._path is None:
            return
        seed = first_seed = result.seed
        others = []
        for text, model in self._others.items():
            others.append(_compared(text, simulate, model, seed))
            seed = others[-1].seed if seed is None else seed
        if seed != first_seed:
            tell(f"The compared runs have seed={seed}.")
        named = dict(zip(self._labels[1:], others, strict=False))
        choices = {**self._choices, "compare": named or others}
        choices["label"] = self._labels[0] if self._labels else None
        if self._phase is None:
            result.plot(self._path, **choices)
        else:
            result.plot_phase(self._phase[0], self._phase[1], self._path, **choices)


def _changed(model: Model, text: str) -> Model:
    from epistab._language.reader import parse_number
    from epistab._output.plot.choices import split_at_commas

    parts = [part.strip() for part in split_at_commas(text)]
    variants = [part for part in parts if "=" not in part]
    try:
        for name in variants:
            if name not in model.offered_variants:
                raise InputError(f"{name!r} is no variant, and no NAME=VALUE", _usage(model))
        settings = (part.partition("=") for part in parts if "=" in part)
        changes = {name.strip(): parse_number(value) for name, _, value in settings}
        changed = model.with_variants(*variants) if variants else model
        _warn_if_overridden(text, model, changed, changes)
        return changed.with_parameters(changes)
    except InputError as error:
        raise InputError(f"--compare {text}: {error.problem}", error.remedy) from error


def _warn_if_overridden(text: str, model: Model, changed: Model, own: Container[str]) -> None:
    """--set wins over a variant, so the run would not be the one that the legend names."""
    from epistab._api.model import scenario_of

    before, after = (_definitions(scenario_of(it).system) for it in (model, changed))
    for name in scenario_of(changed).changes:
        if name not in own and before.get(name) != after.get(name):
            warn(
                f"With {text}: --set {name} overrides the value that the variant gives. To choose "
                f"another, write --compare {text},{name}=VALUE."
            )


def _definitions(system: System) -> dict[str, object]:
    starts = {f"{state.symbol.name}(0)": state.initial for state in system.states}
    return {**starts, **{it.symbol.name: it.definition for it in system.parameters}}


def _usage(model: Model) -> str:
    offered = ", ".join(model.offered_variants)
    variants = f"The variants are {offered}. " if offered else ""
    return f"{variants}Give each scenario its own flag: --compare beta=0.3 --compare beta=0.4."


def _compared(
    text: str, simulate: Callable[..., Simulation], model: Model, seed: int | None
) -> Simulation:
    """Its warnings and errors say which scenario they concern."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            return simulate(model) if seed is None else simulate(model, seed=seed)
    except EpistabError:
        tell(f"The run of --compare {text} failed.")
        raise
    finally:
        for item in caught:
            warnings.warn(f"With {text}: {item.message}", item.category, stacklevel=2)
