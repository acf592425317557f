import math

import pytest

import epistab

PULSED = "dx = -x dt; x(0) = 1; every 0.7: x = x + 1"


def parsed(text):
    return epistab.parse(text.replace("; ", "\n"))


@pytest.mark.parametrize(("sigma", "heavy"), [(0.5, False), (2.5, True)])
def test_an_average_has_an_interval_only_with_a_finite_variance(sigma, heavy):
    # The law is inverse gamma with mean 1, and its tail has the index 1 + 2/sigma^2.
    model = parsed(f"dx = (1 - x) dt + {sigma}*x dW; x(0) = 1")
    average = epistab.measure(model, 20, seed=1, dt=0.01).to_dict()["time_average"]["x"]
    if heavy:
        assert (average["interval"], average["code"]) == (None, "average_heavy_tailed")
    else:
        assert average["interval"][0] < 1 < average["interval"][1]


def test_a_solution_is_averaged_and_watched_across_its_pulses():
    found = epistab.measure(parsed(PULSED), 70, burn_in=35, passage="x > 1.2").to_dict()
    assert found["time_average"]["x"]["value"] == pytest.approx(1 / 0.7, rel=1e-5)
    assert found["passages"][0]["mean_time"]["value"] == pytest.approx(0.7, rel=1e-12)


def test_noisy_paths_are_averaged_across_their_pulses():
    model = parsed(PULSED.replace("dt", "dt + 0.3*x dW"))
    found = epistab.measure(model, 28, seed=1, passage="x <= 0").to_dict()
    low, high = found["time_average"]["x"]["interval"]
    assert low < 1 / 0.7 < high
    assert found["passages"][0]["code"] == "zero_unreachable"


def test_the_step_error_is_right_with_pulses():
    model = parsed(PULSED.replace("dt", "dt + 0.01*x dW"))
    found = epistab.simulate(model, 2, dt=0.1, every=2, method="euler", step_error=True, seed=1)
    exact = sum(math.exp(time - 2) for time in (0, 0.7, 1.4))
    error = found.to_dict()["step_error"]["mean"]["x"][-1]
    assert error == pytest.approx(found.mean[-1, 0] - exact, rel=0.05)


def test_marks_enter_the_average_and_the_reach_of_zero():
    text = "jumps J: 1, u ~ uniform(-0.8, 0.2); dx = (1 - x) dt + u*x dJ; x(0) = 1"
    found = epistab.measure(parsed(text), 20, seed=1, passage="x <= 0").to_dict()
    low, high = found["time_average"]["x"]["interval"]
    assert low < 1 / 1.3 < high
    assert found["passages"][0]["code"] == "zero_unreachable"


def test_the_step_error_is_right_with_marks():
    model = parsed("compensated jumps J: 1, u ~ normal(0, 0.01); dx = -x dt + u*x dJ; x(0) = 1")
    found = epistab.simulate(model, 2, dt=0.1, every=2, method="euler", step_error=True, seed=1)
    error = found.to_dict()["step_error"]["mean"]["x"][-1]
    assert error == pytest.approx(found.mean[-1, 0] - math.exp(-2), rel=0.1)
