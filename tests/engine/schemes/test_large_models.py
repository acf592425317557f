"""Models whose contact sums are loops, against the same steps written in NumPy."""

import numpy as np
import pytest
import sympy as sp
from llvmlite import ir
from running import run, scenario_of

from epistab._algebra.symbols import symbol
from epistab._engine.native.buffer import Buffer
from epistab._engine.native.builder import POINTER, Routine
from epistab._engine.native.constants import Constants
from epistab._engine.native.emit import Emitter
from epistab._engine.native.jit import Compiled
from epistab._engine.schemes import choose_scheme, implicit
from epistab._engine.step_size.choice import fastest_rate

GROUPS = 13  # no multiple of the loop's four partial sums
RNG = np.random.default_rng(0)
C = RNG.uniform(0.1, 1, (GROUPS, GROUPS)).round(2)
START = np.array([RNG.uniform(0.5, 1, GROUPS), RNG.uniform(0.1, 0.2, GROUPS)]).round(2)
HEAD = (
    f"index a: 1..{GROUPS}; C = {C.tolist()}; S(0) = {START[0].tolist()}"
    f"; I(0) = {START[1].tolist()}; force[a] = sum(C[a, b]*I[b]/(S[b] + I[b]), b)"
)
SI = f"{HEAD}; S[a] -> I[a]: force[a]*S[a]; I[a] ->: 2*I[a]"
NOISY = (
    f"{HEAD}; dS[a] = -force[a]*S[a] dt - 0.1*force[a]*S[a] dW"
    "; dI[a] = (force[a]*S[a] - 2*I[a]) dt + 0.1*force[a]*S[a] dW; dB = dW; B(0) = 0; real: B"
)


def force(state):
    return C @ (state[1] / state.sum(axis=0))


def drift(state):
    new = force(state) * state[0]
    return np.array([-new, new - 2 * state[1]])


def noise(state):
    return 0.1 * force(state) * state[0] * np.array([[-1], [1]])


def slope(function, state, direction):
    """By a complex step, which has no error of subtraction."""
    return function(state + 1e-30j * direction).imag * 1e30


def jacobian(function, state):
    units = np.eye(state.size).reshape(-1, *state.shape)
    return np.array([slope(function, state, unit).ravel() for unit in units]).T


def euler(state, h, dw):
    return state + h * drift(state) + noise(state) * dw


def milstein(state, h, dw):
    return euler(state, h, dw) + slope(noise, state, noise(state)) * (dw**2 - h) / 2


def weak2(state, h, dw):
    f, g = drift(state), noise(state)
    bend = (slope(noise, state + 1e-4 * g, g) - slope(noise, state - 1e-4 * g, g)) / 2e-4
    generator = slope(noise, state, f) + bend / 2
    moved = milstein(state, h, dw) - h * f + h / 2 * generator * dw
    return moved + h / 2 * (f + drift(moved + h * f))


@pytest.fixture(scope="module")
def noisy():
    return scenario_of(NOISY)


@pytest.mark.parametrize("step", [euler, milstein, weak2])
def test_a_step_with_a_contact_matrix_is_that_of_numpy(noisy, step):
    found = run(noisy, 0.1, method=step.__name__, dt=0.05, every=0.05, paths=2).kept[1]
    state = START
    for dw in np.diff(found[:, -1]):
        state = step(state, 0.05, dw)
    np.testing.assert_allclose(found[-1, :-1], state.ravel(), rtol=1e-10)


def test_the_rate_from_the_factors_is_that_of_the_whole_jacobian():
    model = scenario_of(f"{HEAD}; S[a]' = -S[a]*sum(C[a, b]*I[b], b); I[a]' = 3*S[a]")
    whole = jacobian(lambda x: np.array([-x[0] * (C @ x[1]), 3 * x[0]]), START)
    rate = fastest_rate(model, np.zeros(1), START.reshape(1, -1, 1))
    assert rate == pytest.approx(abs(np.linalg.eigvals(abs(whole))).max(), rel=1e-6)


def test_the_looped_drift_of_positive_limits_losses_as_numpy_does():
    def limited(state, h):
        new = np.minimum(h * force(state) * state[0], state[0])
        return state + np.array([-new, new - np.minimum(2 * h * state[1], state[1])])

    state = START
    assert (0.7 * force(state) > 1).any()
    for _ in range(2):
        state = (state + limited(limited(state, 0.7), 0.7)) / 2
    found = run(SI, 1.4, method="positive", dt=1.4)
    np.testing.assert_allclose(found.mean[-1], state.ravel(), rtol=1e-12)


def test_positive_keeps_the_total_under_migration_and_with_many_noisy_flows():
    model = scenario_of(
        f"index a: 1..{GROUPS}; C = {C.tolist()}; S[a](0) = a; I[a](0) = 1"
        "; S[a] -> I[a]: S[a]*sum(C[a, b]*I[b], b); I[a] -> S[a]: I[a]; noise: demographic"
    )
    moving = scenario_of(
        f"index a: 1..{GROUPS}; C = {C.tolist()}; x[a](0) = a^2"
        "; x[a]' = sum(C[b, a]*x[b] - C[a, b]*x[a], b)"
    )
    assert choose_scheme(model, None).name == "positive"
    for each in model, moving:
        paths = run(each, 4, method="positive", dt=1, paths=4).kept
        assert paths.min() >= 0
        np.testing.assert_allclose(paths.sum(axis=-1), paths[0, 0].sum(), rtol=1e-13)


@pytest.mark.parametrize("gain", ["S[a]*sum(C[a, b]*I[b], b)", "I[a]*sum(C[b, a]*S[b], b)"])
def test_positive_keeps_the_total_whether_cases_join_their_own_group_or_their_source(gain):
    model = scenario_of(
        f"index a: 1..4; C = {C[:4, :4].tolist()}; S[a](0) = a; I[a](0) = 1"
        f"; S[a]' = -S[a]*sum(C[a, b]*I[b], b); I[a]' = {gain}"
    )
    path = run(model, 4, method="positive", dt=2).mean
    assert path.min() >= 0
    np.testing.assert_allclose(path.sum(axis=-1), 14, rtol=1e-13)


def test_implicit_takes_the_sums_explicitly_where_they_couple_too_many_states(monkeypatch):
    monkeypatch.setattr(implicit, "_MOST_PRODUCTS", 100)
    h, held = 0.1, force(START)
    own = jacobian(lambda x: np.array([-held * x[0], held * x[0] - 2 * x[1]]), START)
    matrix = np.eye(START.size) - implicit.GAMMA * h * own
    first = np.linalg.solve(matrix, h * drift(START).ravel())
    trial = START + first.reshape(START.shape)
    second = np.linalg.solve(matrix, h * drift(trial).ravel() - 2 * first)
    found = run(SI, h, method="implicit", dt=h).mean[-1]
    np.testing.assert_allclose(found, START.ravel() + (3 * first + second) / 2, rtol=1e-12)


def test_each_lane_may_have_its_own_matrix_and_the_code_does_not_hold_its_entries():
    weights = [[symbol(f"c{a}_{b}") for b in range(GROUPS)] for a in range(GROUPS)]
    names = [symbol(f"x{b}") for b in range(GROUPS)]
    constants = Constants([name for row in weights for name in row], lanes=2)
    code = Routine(ir.Module(), "sums", [POINTER] * 3)
    table, given, out = code.arguments
    emit = Emitter(code, constants, table, {x: given.double(b) for b, x in enumerate(names)})
    for a, row in enumerate(weights):
        out.store(emit(sp.Add(*map(sp.Mul, row, names))), 2 * a)
    code.finish()
    assert sum(len(block.instructions) for block in code.function.blocks) < C.size
    matrices, found = np.stack([C, C.T], axis=-1), Buffer.empty((GROUPS, 2))
    values = constants.tables()(matrices.reshape(-1, 2))
    inputs = Buffer.of(values, float, values.shape), Buffer.of(START[0], float, (GROUPS,))
    Compiled(code.module).function("sums")(*inputs, found)
    np.testing.assert_allclose(found.array.T, [C @ START[0], C.T @ START[0]], rtol=1e-14)


def test_a_contact_sum_whose_derivative_along_the_noise_is_constant():
    matrix = np.random.default_rng(1).uniform(0, 1, (15, 15)).round(2)  # over 200 constants
    model = scenario_of(
        f"index a: 1..15; C = {matrix.tolist()}; x[a](0) = 0; y[a](0) = 0; real: x, y"
        "; dx[a] = dW; dy[a] = sum(C[a, b]*x[b], b) dW; calculus: stratonovich"
    )
    x, y = run(model, 1, method="milstein", paths=2).kept[0, -1].reshape(2, -1)
    np.testing.assert_allclose(y, matrix @ x**2 / 2, rtol=1e-9)
