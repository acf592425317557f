"""The reasons for which a phase plane lacks one of its parts."""

from enum import auto

from epistab._reasons.note import Code


class PhaseReason(Code):
    PLANE_OF_OUTPUT = auto()
    PLANE_OF_LARGE_MODEL = auto()
    PLANE_WITH_REGIMES = auto()
    PLANE_CHANGES_IN_TIME = auto()
    PLANE_WITH_DELAY = auto()
    PLANE_NOT_CLOSED = auto()
    PLANE_WITH_OTHERS_AT_REST = auto()
    NO_DIRECTION_FIELD = auto()
    NULLCLINE_ONLY_A_GUIDE = auto()
    PLANES_DIFFER = auto()
    EQUILIBRIA_MOVED_BY_INTERVENTION = auto()
    EQUILIBRIA_NOT_DRAWN = auto()
    EQUILIBRIA_MAY_BE_MISSING = auto()
    EQUILIBRIUM_OFF_THE_PICTURE = auto()
