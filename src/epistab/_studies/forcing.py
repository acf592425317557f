"""Whether a model's equations are the same at all times."""

from __future__ import annotations

from epistab._algebra.symbols import TIME
from epistab._model.rewriting import equation_parts
from epistab._model.system import System, memoised


@memoised
def depends_on_time(system: System) -> bool:
    """Whether it has pulses, or t in a drift, a noise or a jump."""
    return bool(system.pulses) or any(part.has(TIME) for part in equation_parts(system))
