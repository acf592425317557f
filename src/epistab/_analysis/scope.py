"""What an analysis refers to in a model with jumps, regimes or interventions."""

from __future__ import annotations

from epistab._algebra.symbols import TIME
from epistab._model.processes import Jump
from epistab._model.system import System
from epistab._reasons import Note, joined
from epistab._reasons.jumps import JumpReason
from epistab._reasons.stability import StabilityReason


def scope_note(system: System) -> Note:
    reversal = StabilityReason.EVENTS_CAN_REVERSE_VERDICTS(constructs=constructs(system))
    plain = tuple(jump.name for jump in system.jumps if not jump.compensated)
    centred = tuple(jump.name for jump in system.jumps if jump.compensated)
    single = len(system.interventions) > len(system.pulses)
    notes = [
        (StabilityReason.DRIFT_BETWEEN_JUMPS(), plain and not centred),
        (JumpReason.COMPENSATED_JUMPS_ARE_NOISE(names=centred), centred),
        (JumpReason.SOME_JUMPS_NOT_COMPENSATED(names=plain), plain and centred),
        *(
            (JumpReason.JUMPS_COMPENSATED_IN_PART(name=x.name, states=_names(x)), x.plain_in)
            for x in system.jumps
        ),
        (StabilityReason.COMPENSATOR_IN_DRIFT(), _may_have_compensator(system)),
        (StabilityReason.DRIFT_AVERAGED_OVER_REGIMES(), system.regimes),
        (reversal, has_events(system)),
        (JumpReason.PULSES_HEEDED(), system.pulses),
        (JumpReason.BEFORE_SINGLE_INTERVENTIONS(), single and system.pulses),
        (StabilityReason.BEFORE_INTERVENTIONS(), single and not system.pulses),
    ]
    return joined(*(note for note, present in notes if present))


def _names(jump: Jump) -> tuple[str, ...]:
    return tuple(state.name for state in jump.plain_in)


def _may_have_compensator(system: System) -> bool:
    """Whether a parameter of a plain jump's rate is also in the drift of a state that it moves."""
    return any(
        size != 0 and jump.rate.free_symbols & state.drift.free_symbols - {*system.symbols, TIME}
        for state in system.states
        for jump, size in zip(system.jumps, state.jumps, strict=False)
        if not jump.is_compensated_in(state.symbol)
    )


def has_events(system: System) -> bool:
    return bool(system.jumps or system.regimes)


def constructs(system: System, interventions: bool = False) -> tuple[str, ...]:
    """Which of "jumps", "regimes" and, if asked, "interventions" the model has."""
    present = {
        "jumps": system.jumps,
        "regimes": system.regimes,
        "interventions": interventions and system.interventions,
    }
    return tuple(name for name, items in present.items() if items)
