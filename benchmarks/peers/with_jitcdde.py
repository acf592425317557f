"""The Mackey-Glass equation in jitcdde."""

from functools import cache

import numpy as np
from jitcdde import jitcdde, t, y

from peers.c_compiler import compile_system


def mackey_glass(times: np.ndarray, tolerance: float) -> np.ndarray:
    """The solution at times beyond 1, where the kink of the start has been stepped on."""
    system = _compiled()
    system.purge_past()
    system.constant_past([0.5])
    system.set_integration_parameters(atol=tolerance, rtol=tolerance, first_step=0.01, max_step=1)
    system.step_on_discontinuities()
    return np.array([system.integrate(time)[0] for time in times])


@cache
def _compiled() -> jitcdde:
    past = y(0, t - 1)
    system = jitcdde([2 * past / (1 + past**10) - y(0)], delays=[1], max_delay=1, verbose=False)
    compile_system(system)
    return system
