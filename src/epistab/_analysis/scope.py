"""What an analysis refers to in a model with jumps, regimes or interventions."""

from __future__ import annotations

from epistab._model.system import System

_JUMPS = (
    "Equilibria, R0 and the verdicts without noise are those of the drift between jumps, which "
    "are not compensated."
)
_REGIMES = (
    "Only equilibria common to all regimes count. The verdicts without noise are those "
    "of the drift averaged over the long-run shares of the regimes."
)
_INTERVENTIONS = "The analysis is of the model as it stands before any intervention."


def scope_notes(system: System) -> list[str]:
    reversal = (
        f"The {constructs(system)} can reverse those verdicts. The mean-square, almost-sure and "
        "invasion exponents take them into account."
    )
    notes = {
        _JUMPS: system.jumps,
        _REGIMES: system.regimes,
        reversal: has_events(system),
        _INTERVENTIONS: system.interventions,
    }
    return [note for note, present in notes.items() if present]


def has_events(system: System) -> bool:
    return bool(system.jumps or system.regimes)


def is_random(system: System) -> bool:
    return bool(system.noises) or has_events(system)


def constructs(system: System, interventions: bool = False) -> str:
    """Their names, for a refusal. Empty if the model has none."""
    present = {
        "jumps": system.jumps,
        "regimes": system.regimes,
        "interventions": interventions and system.interventions,
    }
    return " and ".join(name for name, items in present.items() if items)
