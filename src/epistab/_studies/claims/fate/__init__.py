"""What becomes of an infection, as far as that follows from growth rates and the equations."""

from epistab._studies.claims.fate.spans import Span
from epistab._studies.claims.fate.strains import Fate, fate_of

__all__ = ["Fate", "Span", "fate_of"]
