"""The reasons that concern seasons, pulses and cycles of the uninfected."""

from epistab._reasons.note import Code


class CycleReason(Code):
    pass
