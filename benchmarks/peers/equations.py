"""The models written again by hand, so that agreement tests epistab's reading of them too."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Equations(NamedTuple):
    """Three states, each with its own noise. The functions take numbers, arrays or symbols."""

    start: tuple[float, float, float]
    drift: Callable[..., Any]  # of time and the states
    noise: Callable[..., Any]  # of the states


class Latency(NamedTuple):
    """What tells the two delay models apart."""

    density: Callable[[np.ndarray], np.ndarray]
    noise_is_centred: bool  # on the endemic state; otherwise on zero


def sirs_drift(t: Any, s: Any, i: Any, r: Any) -> Any:
    incidence = s * i / (1 + 0.5 * i)
    return 1 - 0.2 * s - incidence + 0.25 * r, incidence - 0.5 * i, 0.3 * i - 0.45 * r


def sirs_noise(s: Any, i: Any, r: Any) -> Any:
    return 0.1 * (s - 25 / 23), 0.06 * (i - 54 / 23), 0.12 * (r - 36 / 23)


def forced_drift(t: Any, s: Any, i: Any, r: Any) -> Any:
    # One exponential serves for the power too, which is faster than calling both.
    incidence = (1 + 0.3 * np.cos(t)) * s * np.exp(0.9 * np.log(i) - 0.2 * i)
    recovery = 0.3 * np.log(1 + i)
    return 1 - 0.2 * s - incidence + 0.25 * r, incidence - 0.2 * i - recovery, recovery - 0.45 * r


def forced_noise(s: Any, i: Any, r: Any) -> Any:
    return 0.1 * s, 0.06 * i, 0.12 * r


def outbreak_drift(t: Any, e: Any, i: Any, r: Any) -> Any:
    return 2 * i - e, e - 0.8 * i + 0.2 * r, 0.5 * i - 0.4 * r


def outbreak_noise(e: Any, i: Any, r: Any) -> Any:
    return 0.2 * e, 0.3 * i, 0.2 * r


def exponential_latency(age: np.ndarray) -> np.ndarray:
    return 2 * np.exp(-2 * age)


def lognormal_latency(age: np.ndarray) -> np.ndarray:
    age = np.maximum(age, 1e-12)
    return np.exp(-0.5 * ((np.log(age) + 1.2) / 0.4) ** 2) / (age * 0.4 * np.sqrt(2 * np.pi))


SIRS = Equations((1.35, 0.9, 0.45), sirs_drift, sirs_noise)
FORCED = Equations((1.35, 0.9, 0.45), forced_drift, forced_noise)
OUTBREAK = Equations((0.0, 1.0, 0.0), outbreak_drift, outbreak_noise)
ZHANG2017 = Latency(exponential_latency, noise_is_centred=True)
LOGNORMAL = Latency(lognormal_latency, noise_is_centred=False)
