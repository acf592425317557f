"""The error for states that have no starting value."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from epistab._errors import InputError, Place, listed

_MOST_LISTED = 12


def no_start(states: Sequence[str], parameters: Collection[str], place: Place | None) -> InputError:
    """Programs call a starting value S0, so such a parameter is offered. R0 is something else."""
    shown, lines = list(states[:_MOST_LISTED]), []
    for name in shown:
        spellings = (f"{name}0", f"{name}_0", f"{name}_init")
        given = [x for x in spellings if x in parameters and x not in ("R0", "R_0")]
        lines.append(f"{name}(0) = {given[0] if given else 1}")
    if len(states) == 1:
        problem = f"{shown[0]} has no starting value"
        return InputError(problem, f"Add a line such as {lines[0]}.", place)
    if len(states) > _MOST_LISTED:
        shown.append(f"{len(states) - _MOST_LISTED} more")
    problem = f"{listed(shown)} have no starting value"
    return InputError(problem, f"Add lines such as {listed(lines)}.", place)
