"""The reasons that concern compensated jumps and their marks."""

from epistab._reasons.note import Code


class JumpReason(Code):
    pass
