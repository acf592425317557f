"""Warnings on negative and lost paths say whether the model or the method did it."""

import warnings

import pytest

import epistab

ROOT = "dI = -I dt + sqrt(I) dW; I(0) = 1"
LONG_STEPS = (
    "dS = (1 - S - 3*S*I) dt - 2*S*I dB; dI = (3*S*I - I) dt + 2*S*I dB; S(0) = 1; I(0) = 1"
)


def found(function, text, **settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = epistab.parse(text.replace("; ", "\n"))
        return function(model, 5, **{"paths": 100, "seed": 1, **settings}).to_dict()


@pytest.mark.parametrize("function", [epistab.simulate, epistab.measure])
@pytest.mark.parametrize(
    ("text", "method", "said", "unsaid"),
    [
        (ROOT, "milstein", "an error of the method milstein. Use --method positive", "itself"),
        ("dx = (1 - x) dt + 2 dW; x(0) = 1", None, "model itself can take x below", "method"),
        ("dx = -x dt + x dW; x(0) = -1", None, "start or the history of x", "method"),
        ("dx = x^2 dt + 0.1*x dW; x(0) = 1", None, "model itself may blow up", "positive"),
        ("dx = x^3 dt + x^2 dW; x(0) = 0.1", "positive", "positive can hide that", "below zero"),
    ],
)
def test_the_warning_names_the_cause(function, text, method, said, unsaid):
    words = " ".join(found(function, text, method=method, dt=0.01)["warnings"])
    assert said in words
    assert unsaid not in words


@pytest.mark.parametrize("function", [epistab.simulate, epistab.measure])
def test_a_repeated_run_says_so_and_resumes_from_its_checkpoint(function, tmp_path):
    whole = found(function, LONG_STEPS, dt=0.25)
    assert (whole["method"], whole["went_negative"], whole["failed"]) == ("positive", 0, 0)
    assert "repeated with the method positive" in whole["warnings"][0]
    for _ in range(2):
        assert found(function, LONG_STEPS, dt=0.25, checkpoint=tmp_path / "run") == whole
