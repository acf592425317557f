"""Which layers of a sweep can be drawn, and what each is called on a figure."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from epistab._errors import InputError, did_you_mean
from epistab._model.members import abridged
from epistab._output.plot import Choices, chosen_names, math_label
from epistab._output.plot.choices import listed_names
from epistab._structure.regimes import plain_indices
from epistab._studies.sweep import Plan
from epistab._studies.sweep.layers import KINDS, blank_row

TITLES = {
    "disease_free": "Disease-free equilibrium",
    "endemic": "Endemic equilibrium",
    "invasion": "Invasion",
}
_HIGHEST_MARGIN = 5
KIND_WORDS = {"disease_free": "disease-free", "endemic": "endemic"}
# What each equilibrium has, with the level at which its verdict changes.
_OF_EACH_KIND = {
    "root_real": ("Real part of the\nrightmost root", 0),
    "root_imaginary": ("Imaginary part of the\nrightmost root", None),
    "noise_margin": ("Noise margin", 1),
    "exponent": ("Almost-sure exponent", 0),
}


@dataclass(frozen=True)
class Quantity:
    """The numbers of one panel."""

    label: str
    layers: tuple[str, ...]
    level: float | None = None  # at which a verdict changes
    error: str | None = None  # the layer of its standard errors

    @property
    def ceiling(self) -> float:
        """The most that is worth showing. A noise margin grows without bound as the noise fades."""
        return _HIGHEST_MARGIN if self.layers[0].endswith("noise_margin") else math.inf


def subjects(plan: Plan) -> list[str]:
    """What a map has verdicts about. Curves have none."""
    if len(plan.axes) == 1:
        return []
    return [*KINDS, "invasion"] if plan.almost_sure else [*KINDS]


def quantities(plan: Plan) -> dict[str, Quantity]:
    """By the name that chooses each."""
    found = [
        Quantity(math_label("R0"), ("reproduction_number",), 1),
        Quantity("Invasion exponent", ("invasion_exponent",), 0),
        Quantity("Endemic equilibria", ("endemic_count",)),
        Quantity("Stable endemic equilibria", ("endemic_stable_count",)),
        *_simulated(plan),
    ]
    names = plan.scenario.system.names
    for kind, word in KIND_WORDS.items():
        for part, (label, level) in _OF_EACH_KIND.items():
            found.append(Quantity(f"{label} ({word})", (f"{kind}_{part}",), level))
        for name in names:
            label = f"{math_label(name, names)} at equilibrium\n({word})"
            found.append(Quantity(label, (f"{kind}_state_{name}",)))
    named = {it.layers[0]: it for it in found}
    if len(plan.axes) == 1:
        for part, (label, level) in _OF_EACH_KIND.items():
            named[part] = Quantity(label, tuple(f"{kind}_{part}" for kind in KINDS), level)
    computed = blank_row(plan)
    return {name: it for name, it in named.items() if it.layers[0] in computed}


def _simulated(plan: Plan) -> list[Quantity]:
    if plan.sampling is None:
        return []
    names, when = plan.scenario.system.names, f"$t$ = {plan.sampling.until:g}"
    level = plan.sampling.extinct_below or 0
    extinct = f"Share of paths with\ninfection ≤ {level:g} by {when}"
    found = [
        Quantity(extinct, ("extinct",), error="extinct_error"),
        Quantity("Share of paths\ngone negative", ("went_negative",), error="went_negative_error"),
    ]
    for name in names:
        mean = Quantity(f"Mean of {math_label(name, names)} at {when}", (f"final_mean_{name}",))
        found.append(replace(mean, error=f"final_error_{name}"))
    return found


def chosen_layers(plan: Plan, layer: str | Sequence[str] | None, choices: Choices) -> list[str]:
    """Empty where the choice is left to us. It needs only the plan, so it can precede the work."""
    known, system = [*subjects(plan), *quantities(plan)], plan.scenario.system
    if not (layer is None or (layer and isinstance(layer, str | list | tuple))):
        raise InputError(f"layer cannot be {layer!r}", f"Name one of {abridged(known)}.")
    parts = [layer] if isinstance(layer, str) else [str(part) for part in layer or ()]
    wanted = listed_names(parts) if parts else ()
    chosen = ["reproduction_number" if name == "R0" else name for name in wanted]
    for name in chosen:
        if name not in known:
            remedy = f"{_what_it_needs(plan, name) or did_you_mean(name, known)} "
            remedy += f"You can draw {abridged(known)}."
            raise InputError(f"this sweep has no layer {name} to draw", remedy.strip())
    states = [system.names[index] for index in plain_indices(system)]
    chosen += [f"endemic_state_{name}" for name in chosen_names(choices.states or (), states)]
    if choices.label is not None and len(plan.axes) == 2 and set(chosen) - set(subjects(plan)):
        raise InputError(
            "two maps of numbers cannot be laid over each other",
            "Leave out the label, or draw the boundaries of disease_free or endemic.",
        )
    return list(dict.fromkeys(chosen))


def _what_it_needs(plan: Plan, name: str) -> str:
    if name in TITLES and len(plan.axes) == 1:
        return "Regions need --vary twice."
    if name in _OF_EACH_KIND and len(plan.axes) == 2:
        return f"Name the equilibrium, as in endemic_{name}."
    if name.startswith("invasion") or name.endswith("exponent"):
        return "" if plan.almost_sure else "It needs --almost-sure."
    if name == "extinct":
        return "It needs --until and --extinct-below."
    if name.startswith(("final_mean", "went_negative")) and plan.sampling is None:
        return "It needs --until."
    return ""
