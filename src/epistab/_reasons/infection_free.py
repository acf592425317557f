"""The reasons that concern the regime that the uninfected reach."""

from epistab._reasons.note import Code


class InfectionFreeReason(Code):
    pass
