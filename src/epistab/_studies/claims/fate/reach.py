"""Where the noise can take a process that has a stationary law.

If the noise is of full rank throughout a region that holds the process, the law is unique and
ergodic, and almost every path comes near each point of the region again and again.
"""

from __future__ import annotations

import numpy as np

from epistab._algebra.numeric import Array
from epistab._algebra.tolerances import SOLVER_ROUNDING
from epistab._analysis.infection_free.block import compiled
from epistab._analysis.infection_free.regime import FreeRegime
from epistab._structure.regimes import moving_indices
from epistab._studies.claims.fate.table import chain, in_modes, plain_form, shocks
from epistab._studies.forcing import depends_on_time


def upper_end(regime: FreeRegime) -> float | None:
    """Each compartment ranges from 0 up to this. None if the noise may miss some direction."""
    scenario, system = regime.scenario, regime.scenario.system
    if depends_on_time(system) or system.has_memory or not system.noises:
        return None
    if np.linalg.eigvalsh(scenario.correlation)[0] < SOLVER_ROUNDING:
        return None
    modes, kept = chain(scenario)[0], moving_indices(system)
    kicks = shocks(system, modes)
    sizes = kicks.at(regime.constants).reshape(
        len(modes), -1, len(system.states), len(kicks.shapes)
    )
    sizes = sizes[:, : len(system.noises)]
    alone = np.count_nonzero(sizes[:, :, kept], axis=(2, 3)) == 1
    own = (sizes[:, :, i, 0 if system.states[i].real else 1 + i] != 0 for i in kept)
    if all((noisy & alone).any(axis=1).all() for noisy in own):
        return np.inf
    square = system.symbols[kept[0]] ** 2
    if len(kept) > 1 or len(system.noises) > 1 or system.jumps or square not in kicks.shapes:
        return None
    return _wall(regime, kept[0], sizes[:, 0, kept[0]], kicks.shapes.index(square))


def _wall(regime: FreeRegime, index: int, noise: Array, square: int) -> float | None:
    """N, for one state with the noise x (N - x) in every regime and a drift back from N."""
    system, modes = regime.scenario.system, chain(regime.scenario)[0]
    linear, curved = noise[:, 1 + index], noise[:, square]
    if np.count_nonzero(noise) != 2 * len(noise) or not (linear * curved < 0).all():
        return None
    walls = -linear / curved
    drifts = compiled(system, *in_modes([plain_form(system).states[index].drift], modes))
    near = np.full(len(system.states), walls[0] * (1 - SOLVER_ROUNDING))
    beyond = near * (1 + 2 * SOLVER_ROUNDING)
    inward = all((drifts(x, [0.0], regime.constants) < 0).all() for x in (near, beyond))
    return float(walls[0]) if inward and np.ptp(walls) <= SOLVER_ROUNDING * walls[0] else None
