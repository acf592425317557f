import math

import numpy as np
import pytest
from scipy import stats

import epistab

pytestmark = pytest.mark.filterwarnings("ignore::epistab.EpistabWarning")

DEATH = "I -> : I; I(0) = 5; infected: I"
IMMIGRATION = "-> X: 4; X -> : X; X(0) = 0"


def model_of(text):
    return epistab.parse(text.replace("; ", "\n"))


def measured(text, until, **arguments):
    arguments = {"seed": 1, "method": "gillespie", "paths": 40_000, **arguments}
    return epistab.measure(model_of(text), until, **arguments).to_dict()


def covers(estimate, truth, width):
    low, high = estimate["interval"]
    return low <= truth <= high and high - low < width


def test_five_deaths_take_the_harmonic_sum():
    found = measured(DEATH, 30, burn_in=1, passage=["I <= 4", "I <= 5"])
    assert found["dt"] is None
    assert covers(found["extinction"]["mean_time"], 137 / 60, 0.04)
    assert covers(found["extinction"]["quantiles"]["0.5"], -math.log(1 - 0.5**0.2), 0.05)
    assert covers(found["passages"][0]["mean_time"], 1 / 5, 0.01)
    assert found["passages"][1]["mean_time"]["value"] == 0
    assert covers(found["time_average"]["I"], 5 / math.e / 29, 0.002)


def test_extinction_of_a_linear_birth_and_death_process():
    found = measured("-> I: 2*I; I -> : I; I(0) = 2; infected: I", 3)["extinction"]
    growth = math.exp(3)
    assert covers(found["probability"], ((growth - 1) / (2 * growth - 1)) ** 2, 0.012)
    assert found["mean_time"]["value"] is None


def test_immigration_and_death_settle_to_the_poisson_law():
    found = measured(IMMIGRATION, 40, paths=8000)
    law = found["stationary"]["X"]
    assert covers(found["time_average"]["X"], 4, 0.04)
    assert law["status"] == "settled"
    assert law["std"] == pytest.approx(2, abs=0.02)
    assert list(law["quantiles"].values()) == [1, 3, 4, 5, 8]
    expected = np.diff(stats.poisson(4).cdf(law["histogram"]["edges"]))
    assert law["histogram"]["shares"] == pytest.approx(expected, abs=0.004)


def test_a_rate_that_varies_with_time():
    found = measured("I -> : 2*t*I; I(0) = 1; infected: I", 6, burn_in=0, seed=2)
    assert covers(found["extinction"]["mean_time"], math.sqrt(math.pi) / 2, 0.02)
    assert covers(found["time_average"]["I"], math.sqrt(math.pi) / 12, 0.003)


@pytest.mark.parametrize("until", [1, 2])
def test_an_intervention_that_removes_the_last_case(until):
    found = measured("I -> : I; I(0) = 1; infected: I; at t = 1: I = 0", until, burn_in=0)
    assert found["extinction"]["probability"]["value"] == 1
    assert covers(found["extinction"]["mean_time"], 1 - 1 / math.e, 0.01)
    assert covers(found["time_average"]["I"], (1 - 1 / math.e) / until, 0.01)


def test_leaps_give_the_law_of_their_own_chain():
    """One individual outlives a leap with chance exp(-dt), and its death is seen at the end."""
    found = measured("I -> : I; I(0) = 1; infected: I", 30, method="tau_leap", dt=0.25)
    assert covers(found["extinction"]["mean_time"], 0.25 / (1 - math.exp(-0.25)), 0.03)


def test_threads_change_nothing():
    one, two = (measured(DEATH, 5, paths=5000, threads=count) for count in (1, 2))
    assert one == two


@pytest.mark.parametrize(
    ("text", "arguments", "words"),
    [
        (DEATH, {"functional": "I^2"}, "V cannot be followed with gillespie"),
        (DEATH, {"passage": "I < t"}, "holds t"),
        ("dI/dt = -I; I(0) = 5", {}, "gillespie needs flows"),
    ],
)
def test_what_does_not_fit_is_refused(text, arguments, words):
    with pytest.raises(epistab.InputError, match=words):
        measured(text, 1, **arguments)
