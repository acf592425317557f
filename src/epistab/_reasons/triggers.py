"""The reasons that concern the interventions which wait for a condition."""

from enum import auto

from epistab._reasons.note import Code


class TriggerReason(Code):
    CONDITION_HOLDS_AT_START = auto()
    ACTS_AT_EVERY_CROSSING = auto()
    TRIGGERS_LEFT_OUT = auto()
    R0_AFTER_TRIGGERS = auto()
    LONG_RUN_WITH_TRIGGERS = auto()
    TRIGGERS_NOT_COVERED = auto()
    TRIGGER_MAY_PREVENT_CROSSING = auto()
    TRIGGERED_VALUES_UNKNOWN = auto()
    UNPROVED_AFTER_TRIGGER = auto()
    TRIGGER_MAY_RESTART_OUTBREAK = auto()
    PLANE_CHANGED_BY_TRIGGER = auto()
    PLANE_BETWEEN_TRIGGERS = auto()
