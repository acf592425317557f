"""What a run says of poles, leaps and rounding, and what plots and reports leave out."""

import math
import re
import warnings

import pytest

import epistab
from epistab._api.model import scenario_of
from epistab._output import reasons
from epistab._studies.sensitivity import sensitivities

SIR = "S -> I: 0.5*S*I/1e5\nI -> R: 0.2*I\nS(0) = 99900\nI(0) = 100\nR(0) = 0\n"


def said(command, text, **options):
    model = epistab.parse(text)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        command(model, seed=1, **options)
    return " ".join(str(item.message) for item in caught)


@pytest.mark.parametrize("command", [epistab.simulate, epistab.measure])
def test_paths_that_cross_a_pole_are_counted(command):
    text = "dX = dW\nY' = 1/(1 + X)\nX(0) = 0\nY(0) = 0\nreal: X, Y"
    words = said(command, text, until=1, paths=2000, dt=1e-3, method="euler")
    count = re.search(r"([\d,]+) of 2,000 paths stepped across X \+ 1 = 0", words)
    # The reflection principle, with the level shifted for a path that is seen only at its steps.
    chance = math.erfc((1 + 0.5826 * math.sqrt(1e-3)) / math.sqrt(2))
    assert int(count[1]) / 2000 == pytest.approx(chance, abs=0.035)


@pytest.mark.parametrize(
    ("drift", "crossed"),
    [("1/(1 + X + Z)", True), ("1/(1 + X(t - 0.1))", True), ("if(X > 0, 1/(1 + X), 1)", False)],
)
def test_a_pole_may_hold_several_states_or_be_guarded(drift, crossed):
    text = f"dX = dW\nY' = {drift}\nZ' = 0\nX(0) = 0\nY(0) = 0\nZ(0) = 0.1\nreal: X, Y"
    words = said(epistab.simulate, text, until=1, paths=64, dt=0.01, method="euler")
    assert ("stepped across" in words) == crossed


def test_long_leaps_state_their_bias():
    options = {"until": 50, "every": 5, "paths": 8, "method": "tau_leap"}
    assert "bias the result" in said(epistab.simulate, SIR, dt=1, **options)
    assert not said(epistab.simulate, SIR, dt=0.02, **options)
    at_rest = "-> X: 100\nX ->: X\nX(0) = 100"
    assert "deviations" in said(epistab.simulate, at_rest, dt=0.5, **options)


@pytest.mark.parametrize(("value", "rounded"), [("k", False), ("R + 2*I", False), ("R/2", True)])
def test_only_a_reset_that_can_leave_a_fraction_is_said_to_be_rounded(value, rounded):
    text = f"{SIR}at t = 0.5: R = {value}, S = k\nk = 50"
    words = said(epistab.simulate, text, until=1, paths=2, method="gillespie")
    assert ("rounded" in words) == rounded


def test_a_constant_output_gets_no_panel():
    text = "k = 2\nX' = -k*X\nX(0) = 1\ntwice = 2*X\noutput: k, twice"
    figure = epistab.simulate(epistab.parse(text), until=1).plot()
    assert [panel.get_ylabel() for panel in figure.axes] == ["$X$", "twice"]
    assert "not drawn: k=2" in figure.get_suptitle()


def test_bounded_sensitivities_leave_out_the_largest_family_and_say_so():
    text = "index a: 1..3\nc = [1, 2, 3]\ng = 2\nI' = sum(c[a], a)*I*(1 - I) - g*I\nI(0) = 0.1"
    found = sensitivities(scenario_of(epistab.parse(f"{text}\ninfected: I")), most=3)
    assert {name: x.value for name, x in found.reproduction.indices.items()} == {
        "g": pytest.approx(-1)
    }
    assert "the 3 entries of c" in reasons.said(found.note)
