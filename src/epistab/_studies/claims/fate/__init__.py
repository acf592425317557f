"""What becomes of an infection, as far as that follows from growth rates and the equations."""

from epistab._studies.claims.fate.strains import Fate, Span, fate_of

__all__ = ["Fate", "Span", "fate_of"]
