"""The reasons that concern seasons, pulses and cycles of the uninfected."""

from enum import auto

from epistab._reasons.note import Code


class CycleReason(Code):
    PULSES_CREATE_INFECTION = auto()
