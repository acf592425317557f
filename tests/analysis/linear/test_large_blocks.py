"""The routes for many states, against those for few on the same equations."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag, solve_continuous_lyapunov

from epistab._analysis.almost_sure import top_exponent
from epistab._analysis.almost_sure.simulation import simulated_exponent
from epistab._analysis.linear import Linear, storage, system
from epistab._analysis.linear.lags import PRESENT, Lag
from epistab._analysis.linear.lyapunov import Lyapunov
from epistab._analysis.mean_square import frequency, mean_square_exponent
from epistab._analysis.mean_square.margin import noise_margin
from epistab._errors import Undecided
from epistab._reasons.stability import StabilityReason


def linear_of(drift, noise, lags=(PRESENT,)):
    names = tuple(f"x{index}" for index in range(drift.shape[-1]))
    return Linear(names, lags, drift, noise, np.eye(len(noise)), rate=abs(drift).max())


def random_system(seed, lags=(PRESENT,)):
    random = np.random.default_rng(seed)
    drift = random.normal(0, 0.2, (len(lags), 4, 4))
    drift[0] -= 1.5 * np.eye(4)
    noise = random.normal(0, 0.4, (2, len(lags), 4, 4)) * (random.random((2, 1, 4, 1)) < 0.7)
    return replace(linear_of(drift, noise, lags), correlation=np.array([[1, -0.4], [-0.4, 1]]))


def test_lyapunovs_equation_with_complex_eigenvalues():
    drift, root = np.random.default_rng(0).normal(size=(2, 131, 131))
    expected = solve_continuous_lyapunov(drift - 14 * np.eye(131), -root @ root.T)
    np.testing.assert_allclose(Lyapunov(drift).solve(root @ root.T, 14), expected, atol=1e-10)


@pytest.mark.parametrize(
    "linear",
    [
        random_system(0),
        random_system(1),
        replace(random_system(2), stratonovich=True),
        random_system(3, (PRESENT, Lag(0.7))),
    ],
)
def test_second_moments_by_iteration(linear, monkeypatch):
    expected = mean_square_exponent(linear), noise_margin(linear)
    monkeypatch.setattr(system, "_MOST_SMALL", 1)
    monkeypatch.setattr(storage, "_MOST_PLAIN", 1)
    linear = replace(linear)
    assert (mean_square_exponent(linear), noise_margin(linear)) == pytest.approx(expected, rel=1e-7)


def test_delayed_moments_of_too_many_states_say_so(monkeypatch):
    monkeypatch.setattr(system, "_MOST_SMALL", 1)
    monkeypatch.setattr(frequency, "_MOST_WORK", 1000)
    with pytest.raises(Undecided) as raised:
        noise_margin(random_system(3, (PRESENT, Lag(0.7))))
    assert raised.value.note.has(StabilityReason.TOO_MANY_STATES_FOR_MOMENTS)


def test_paths_by_matrices_find_the_exponent_of_a_hidden_pair():
    drift, noise = np.array([[-0.3, 0.8], [0.25, -0.2]]), np.array([[0.9, 0.5], [0.0, 0.0]])
    pair = top_exponent(linear_of(drift[None], noise[None, None]), seed=0)
    assert pair.method == "quadrature"
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(26, 26)))[0]
    drift, noise = (
        turn @ block_diag(part, rate * np.eye(24)) @ turn.T
        for part, rate in ((drift, -0.5), (noise, 0.0))
    )
    found = simulated_exponent(linear_of(drift[None], noise[None, None]), seed=0, width=0.1)
    assert found.high < np.linalg.eigvals(drift).real.max()  # so the noise has had its effect
    assert found.low < pair.exponent < found.high < found.low + 0.1
