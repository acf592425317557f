"""What becomes of an infection, as far as that follows from growth rates and the equations."""

from epistab._studies.claims.fate.figures import Fate, fate_of
from epistab._studies.claims.fate.spans import Span

__all__ = ["Fate", "Span", "fate_of"]
