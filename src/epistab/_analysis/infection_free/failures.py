"""The two ways in which the study of a rare infection can end without a number."""

from epistab._errors import Undecided
from epistab._reasons import NO_NOTE, Note
from epistab._reasons.invasion import InvasionReason


class NoExponent(Undecided):
    """The exponent has no meaning here, or is out of reach."""


class Unresolved(Undecided):
    """A numerical route cannot be trusted for these uninfected. Another may still serve."""

    def __init__(self, note: Note = NO_NOTE) -> None:
        super().__init__(note or InvasionReason.UNINFECTED_UNRESOLVED())
