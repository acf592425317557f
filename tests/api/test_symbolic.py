"""`to_sympy` against equations written by hand."""

import pickle

import pytest
import sympy as sp

import epistab

S, I, beta, gamma, sigma, tau, k, t, u = sp.symbols("S I beta gamma sigma tau k t u")
VALUES = "beta = 0.5\ngamma = 0.2\n"


def test_drift_and_noise_hold_the_symbols_that_a_user_would_make():
    model = epistab.parse(
        "k = 3\ngamma = 0.2\nbeta = k*gamma\nsigma = 0.1\nS(0) = 0.9\nI(0) = 0.1\n"
        "dS = (gamma - gamma*S - beta*S*I) dt + sigma*(S - eq(S)) dW1\n"
        "dI = (beta*S*I - gamma*I) dt + sigma*sqrt(I) dW2\ncorrelation(W1, W2) = 0.5"
    )
    equations = pickle.loads(pickle.dumps(model.with_parameters(k=4).to_sympy()))
    states, parameters, drift, noise = equations
    level = sp.Symbol("eq(S)")
    assert states == (S, I)
    assert parameters == pytest.approx({k: 4, gamma: 0.2, beta: 0.8, sigma: 0.1, level: 0.25})
    assert drift == sp.Matrix([gamma - gamma * S - beta * S * I, beta * S * I - gamma * I])
    assert noise == sp.diag(sigma * (S - level), sigma * sp.sqrt(I))
    assert (equations.noises, equations.correlation[0, 1]) == (("W1", "W2"), sp.S.Half)
    assert equations.definitions == {beta: k * gamma}
    assert model.with_parameters(beta=1).to_sympy().definitions == {}


def test_a_delay_is_a_function_of_time_and_a_kernel_an_integral():
    text = "tau = 2\nI' = beta*I(t - tau) - integral(gamma_pdf(s, 2, gamma)*I(t - s), s, 0, inf)"
    (drift,) = epistab.parse(VALUES + text).to_sympy().drift
    past = sp.Function("I")
    (integral,) = drift.atoms(sp.Integral)
    assert drift + integral == beta * past(t - tau)
    (age,) = integral.variables
    assert integral.limits == ((age, 0, sp.oo),)
    assert integral.function == gamma**2 * age * sp.exp(-gamma * age) * past(t - age)


def test_a_running_total_stays_a_state():
    equations = epistab.parse(VALUES + "I' = beta - gamma*integral(I(u), u, 0, t)").to_sympy()
    assert equations.states == (I, sp.Symbol("total(I)"))
    assert equations.drift == sp.Matrix([beta - gamma * equations.states[1], I])


def test_jumps_come_with_their_marks():
    text = "compensated jumps J: beta, u ~ uniform(0, 2)\ndI = -gamma*I dt + u*I dJ"
    equations = epistab.parse(VALUES + text).to_sympy()
    (jump,) = equations.jumps
    assert (equations.drift[0], equations.noise.shape) == (-gamma * I, (1, 0))
    assert (jump.rate, jump.sizes[0], jump.compensated) == (beta, u * I, (True,))
    assert jump.marks == {u: (sp.S.Half, 0, 2)}


@pytest.mark.parametrize(
    ("line", "what"),
    [
        ("at t = 1: beta = 0", "an intervention"),
        ("every 1: I = I/2", "a pulse"),
        ("regime r: [[-1, 1], [1, -1]]\nR' = r", "a regime"),
    ],
)
def test_what_it_has_no_form_for_is_refused_by_name(line, what):
    with pytest.raises(epistab.InputError, match=f"no form for {what}"):
        epistab.parse(f"{VALUES}I' = (beta - gamma)*I\n{line}").to_sympy()
