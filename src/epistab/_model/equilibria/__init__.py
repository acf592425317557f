"""The equilibria of the drift. docs/equilibria.md describes the method and its limits."""

from epistab._model.equilibria.anchors import anchor_value, equilibrium_of_kind
from epistab._model.equilibria.finder import (
    Equilibria,
    Equilibrium,
    disease_free_state,
    find_equilibria,
)

__all__ = [
    "Equilibria",
    "Equilibrium",
    "anchor_value",
    "disease_free_state",
    "equilibrium_of_kind",
    "find_equilibria",
]
