"""The reasons that concern the interventions which wait for a condition."""

from enum import auto

from epistab._reasons.note import Code


class TriggerReason(Code):
    CONDITION_HOLDS_AT_START = auto()
