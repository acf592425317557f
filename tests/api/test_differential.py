"""`rhs` and `jacobian` in SciPy's solvers."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import epistab

SIS = "beta = 0.5\ngamma = 0.2\nI(0) = 0.01\n"
DRIFT = "beta*I*(1 - I) - gamma*I"


def logistic(t, beta, start=0.01):
    level = 1 - 0.2 / beta
    return level / (1 + (level / start - 1) * np.exp(-(beta - 0.2) * t))


def solved(model, until):
    options = {"jac": model.jacobian, "vectorized": True, "rtol": 1e-10, "atol": 1e-12}
    return solve_ivp(model.rhs, (0, until), model.initial_state, "LSODA", **options).y[:, -1]


@pytest.mark.parametrize(
    "equation",
    [
        f"I' = {DRIFT}",
        f"calculus: stratonovich\ndI = ({DRIFT}) dt + 0.5*I dW",
        f"compensated jumps J: 2\ndI = ({DRIFT}) dt + 0.5*I dJ",
        f"dI = ({DRIFT}) dt + 0.5*(I(t - 1) - eq(I)) dW",
        "tau = 0\nI' = beta*I(t - tau)*(1 - I) - gamma*I",
    ],
)
def test_the_drift_as_written_gives_the_logistic_curve(equation):
    model = epistab.parse(SIS + equation).with_parameters({"beta": 0.8, "I(0)": 0.02})
    assert solved(model, 10) == pytest.approx([logistic(10, 0.8, 0.02)], rel=1e-7)


def test_an_intervention_changes_the_parameters_from_its_time_on():
    model = epistab.parse(f"{SIS}I' = {DRIFT}\nat t = 5: beta = 0.3")
    assert solved(model, 12) == pytest.approx([logistic(7, 0.3, logistic(5, 0.5))], rel=1e-7)


def test_a_seasonal_model_agrees_with_simulate_and_with_differences():
    model = epistab.load("seasonal_seir")
    assert solved(model, 0.3) == pytest.approx(epistab.simulate(model, 0.3).mean[-1], rel=1e-5)
    y, step = np.random.default_rng(1).uniform(0.1, 1, len(model.states)), 1e-6
    shifts = step * np.eye(len(y))
    slopes = (model.rhs(0.3, y[:, None] + shifts) - model.rhs(0.3, y[:, None] - shifts)) / (
        2 * step
    )
    assert model.jacobian(0.3, y) == pytest.approx(slopes, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize(
    ("equation", "what"),
    [
        ("I' = I(t - 1) - I", "a delay"),
        ("I' = integral(I(t - s), s, 0, 1) - I", "a distributed delay"),
        ("regime r: [[-1, 1], [1, -1]]\nI' = -r*I", "a regime"),
        ("I' = -I\nevery 2: I = I/2", "a pulse"),
        ("I' = -I\nat t = 2: I = I/2", "an intervention"),
    ],
)
def test_what_is_no_ordinary_equation_is_refused_by_name(equation, what):
    model = epistab.parse(f"I(0) = 0.01\n{equation}")
    for function in (model.rhs, model.jacobian):
        with pytest.raises(epistab.InputError, match=f"cannot hold {what}"):
            function(0, model.initial_state)


def test_arguments_in_the_order_of_odeint_or_of_the_wrong_length_are_refused():
    model = epistab.load("sir")
    for arguments in ((model.initial_state, 0.0), (0.0, [1.0])):
        with pytest.raises(epistab.InputError, match="tfirst=True"):
            model.rhs(*arguments)
