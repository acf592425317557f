"""Bad text gives an InputError that points at the fault and says how to mend it."""

import contextlib
import random

import pytest

from epistab._errors import InputError
from epistab._language.files import builtin_names, read_model
from epistab._language.reader import parse

COMMON = "\nI' = -I\nbeta = 2\nb = 3\nf(x, y) = x*y"


@pytest.mark.parametrize(
    ("text", "spot", "advice"),
    [
        ("S' = beta/b S", "b S", ".../(b*S)"),
        ("S' = 1/b(S + I)", "b(S + I)", "divides or multiplies"),
        ("S' = beta SI", "SI", "S*I"),
        ("S' = Beta*S", "Beta", "Did you mean beta?"),
        ("S' = e^t", "e", "exp(x)"),
        ("S' = b^-beta t", "b^-beta t", "exponent ends"),
        ("S' = 0,5", "0,5", "0.5"),
        ("S' = 1 000", "1 000", "operator is missing"),
        ("S' = beta(t)*S", "beta(t)", "constant"),
        ("S' = (S + I)(t - 1)", "(t - 1)", "N(t - tau)"),
        ("S' = b*(S* - S)", "S*", "eq(S)"),
        ("S' = b*(S - S^*)", "S^", "eq(S)"),
        ("S' = S(0)", "S(0)", "S(0) = 1"),
        ("d = 1\ndS = (1 - dS) dt", "dS", "write d*S"),
        ("S' = (S + I", "(", "never closed"),
        ("S' = [S + I)", ")", "with ]"),
        ("S' = S +", "+", "missing"),
        ("S' = σ²; x ", ";", "one statement a line"),
        ("S' = f(S)", "f(S)", "f(x, y)"),
        ("S' = f", "f", "f(x, y)"),
        ("S' = min(S)", "min(S)", "2 or more"),
        ("S' = (t > 1)*S", "t > 1", "if(condition"),
        ("S' = if(t, 1, 0)", "t", "not a condition"),
        ("x = y\ny = x", "x", "in terms of itself"),
        ("S' = 1\nS' = 2", "S'", "first on line 1"),
        ("I = 1", "I", "I(0)"),
        ("t = 1", "t", "time"),
        ("dS = b - b*S", "S", "dS/dt"),
        ("dS = b - S dt", "b", "no dt"),
        ("dS = b*S + S dW", "b*S", "no dt"),
        ("dS = S dt + dW^2", "dW", "a power"),
        ("dS = dt*dW", "dW", "more than one"),
        ("dS = exp(dW)", "dW", "in a function"),
        ("dS/dt = S dW", "dW", "dS = (...) dt"),
        ("dW = -W dt + dW", "dW", "dW_1"),
        ("dB = 1\ndS = S dt + S dB", "S dB", "Line 1 defines dB"),
        ("S' = I(t + 1)", "I(t + 1)", "future"),
        ("S' = I(t - S)", "I(t - S)", "constant"),
        ("S' = I(t/2)", "I(t/2)", "constant"),
        ("S' = S - eq(S)", "eq(S)", "drift"),
        ("x = eq(S)\nS' = x", "S'", "drift"),
        ("I(0) = I", "I", "cannot depend on states"),
        ("I(0) = I(0)", "I(0)", "no value of its own"),
        ("history X = 1", "X", "not a state"),
        ("infected: i", "i", "Did you mean I?"),
        ("infectd: I", "infectd", "Did you mean infected?"),
        ("new_infections: b", "b", "not a named expression"),
        ("x = S*I\nS' = S*I\nnew_infections: x", "x", "no equation uses"),
        ("dS[a] = S dt", "dS[a]", "a is not an index"),
        ("centre: middle", "middle", "endemic or disease_free"),
        ("dS = dW1\ncorrelation(W1, W2) = 0.5", "W2", "The noises are W1"),
        ("S' = integral(exp(-s*I(t - s)), s, 0, 1)", "integral", "tangled"),
        ("S' = integral(integral(I(t - s - r), r, 0, 1), s, 0, 1)", "integral", "nested"),
        ("S' = integral(I(t + s), s, 0, 1)", "integral", "future"),
        ("S' = integral(I(s), s, 0, 1)", "integral", "fixed age"),
        ("S' = integral(I(t - s), s, 0, S)", "integral", "limits"),
        ("S' = integral(I(t - s), s, 2, 1)", "integral", "Swap"),
        ("S' = gamma_pdf(t, 2, -1)", "gamma_pdf", "rate of gamma_pdf is -1"),
        ("S' = tanh(S^0.999999999)", "tanh", "too many digits"),
        ("S' = 1/0", "1/0", "no finite real value"),
        ("S' = S*sqrt(-1)", "sqrt(-1)", "no finite real value"),
        ("S' = 9^9^9^9", "9^9^9", "too large"),
        ("S' = 1e999999999", "1e999999999", "too large"),
        ("S' = (2*S)^1e9", "(2*S)^1e9", "exponent"),
        ("S' = exp(1e9*log(3))", "exp(", "too large"),
        ("g(t) = 9^t\nS' = g(1e9)", "g(1e9)", "too large"),
        pytest.param("S' = " + "(" * 999 + "S" + ")" * 999, "(", "nested", id="deep"),
        ("S -> I", "S -> I", "one colon"),
        ("S -> E -> I: b", "S -> E", "one arrow"),
        ("S*I -> I: b", "S*I", "only compartments"),
        ("S -> S: b", "S -> S", "changes nothing"),
        ("S -> b: 1", "b", "is a state"),
        ("S -> I: b*S + S dW", "b*S", "no dt"),
        ("noise: demographic", "noise", "needs flows"),
        ("dS = S dt + S dJ", "dJ", "jumps J: 0.5"),
        ("S' = S dJ\njumps J: 1", "dJ", "only in an equation of the form"),
        ("jumps I: 1", "I", "already has a meaning"),
        ("regime r: [[-1, 1], [2]]", "[[", "square matrix"),
        ("regime r: [[-I, I], [2, -2]]", "-I", "must be a constant"),
        ("S' = by_regime(b, 1, 2)", "b", "not a regime"),
        ("S' = by_regime(r, 1)\nregime r: [[-1, 1], [2, -2]]", "by_regime", "takes 3"),
        ("at I = 30: b = 1", "at", "a set time"),
        ("at t = I: b = 1", "I", "must be a constant"),
        ("at t = 30: b = I", "I", "Make it a state"),
        ("at t = 30: b = 1, b = 2", "b", "twice"),
        ("at t = 30: bta = 1", "bta", "beta"),
        ("at t = 30: I = I(t - 1)", "I(t", "cannot use delays"),
    ],
)
def test_an_error_points_at_the_fault_and_gives_a_remedy(text, spot, advice):
    with pytest.raises(InputError) as caught:
        parse(text + COMMON)
    message = str(caught.value)
    _, line, pointer, remedy = message.split("\n")
    assert line[pointer.index("^") : len(pointer)].startswith(spot)
    assert advice in message
    assert remedy


@pytest.mark.parametrize("body", ["f{0}(f{0}(x))", "f{0}(2*x) + f{0}(3*x + 1)"])
def test_functions_that_double_at_each_level_are_refused(body):
    lines = [f"f{k + 1}(x) = {body.format(k)}" for k in range(40)]
    with pytest.raises(InputError, match="too large"):
        parse("\n".join([*lines, "f0(x) = x/(1 + x)", "S' = f40(S)"]))


def test_damaged_models_raise_nothing_but_input_errors():
    generator = random.Random(1)
    texts = [read_model(name)[0] for name in builtin_names()]
    scraps = [*"()[]+-*/^=,:'<. \n0t²", "dt", "dW", "(t - 1)", "inf", "eq(S)", "1e300", "if", ""]
    accepted = 0
    for _ in range(400):
        text = generator.choice(texts)
        at = generator.randrange(len(text))
        with contextlib.suppress(InputError):
            parse(text[:at] + generator.choice(scraps) + text[at + generator.randrange(3) :])
            accepted += 1
    assert 0 < accepted < 400
