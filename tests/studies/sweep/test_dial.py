"""R0 as the varied quantity of `sweep` and `threshold`."""

import json

import numpy as np
import pytest

import epistab

START = "S(0) = 0.9\nI(0) = 0.1\n"
SIR = (
    "beta = 0.5\ngamma = 0.2\nmu = 0.05\np = 0.1\n"
    f"S' = mu*(1 - p) - mu*S - beta*S*I\nI' = beta*S*I - (gamma + mu)*I\n{START}"
)


def sir_with(force, values):
    return epistab.parse(f"{values}\nS' = 1 - S - ({force})*S*I\nI' = ({force})*S*I - 2*I\n{START}")


@pytest.fixture(scope="module")
def sir():
    return epistab.parse(SIR)


def test_each_point_has_its_r0_though_the_second_parameter_changes_it(sir):
    result = epistab.sweep(sir, {"gamma": [0.1, 0.3], "reproduction_number": [0, 0.5, 3]})
    assert ([axis.name for axis in result.vary], result.moved.name) == (["gamma", "R0"], "beta")
    table = result.to_pandas()
    expected = table["R0"] * (table["gamma"] + 0.05) / 0.9
    assert table["moved_beta"].to_numpy() == pytest.approx(expected)
    last = sir.with_parameters(gamma=0.3, beta=table["moved_beta"].iloc[-1])
    assert epistab.analyze(last, certificates=False).reproduction_number == pytest.approx(3)
    assert "R0 is set by moving beta, which lies between 0 and 1.1666" in repr(result)


def test_a_threshold_lies_at_one_and_gives_the_parameter_there(sir):
    result = epistab.threshold(sir, "R0=0.5:2")
    assert (result.vary.name, result.crossings[0].bifurcation) == ("R0", "transcritical")
    assert result.crossings[0].value == pytest.approx(1, rel=1e-9)
    assert result.crossings[0].moved_value == pytest.approx(0.25 / 0.9, rel=1e-9)
    endemic = result.branches[1]
    assert endemic.state["S"] == pytest.approx(0.9 / endemic.values)
    assert endemic.moved_values == pytest.approx(endemic.values * 0.25 / 0.9)


def test_a_named_parameter_moves_and_the_saved_sweep_repeats(sir, tmp_path):
    result = epistab.sweep(sir, {"R0": [0.01, 1, 2]}, by="p")
    assert result.layers["moved_p"] == pytest.approx([0.995, 0.5, 0], abs=1e-8)
    result.save(tmp_path / "map.csv")
    saved = epistab.load_result(tmp_path / "map.csv")
    arguments = json.loads(saved.attrs["arguments"])
    arguments["vary"] = {name: saved[name].values for name in arguments["vary"]}
    assert (
        epistab.sweep(epistab.parse(saved.attrs["model"]), **arguments).to_xarray().identical(saved)
    )


def test_an_r0_out_of_reach_fails_at_that_point_alone():
    model = sir_with("8*b/(1 + b)", "b = 1")  # R0 stays below 4
    with pytest.warns(epistab.EpistabWarning, match="1 of 3 points failed.*no value of b"):
        result = epistab.sweep(model, {"R0": [1, 3, 5]})
    assert result.layers["moved_b"] == pytest.approx([1 / 3, 3, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (lambda: sir_with("b*(1 - e)*(1 + k)", "b = 0\ne = 0.3\nk = 0.5"), "b"),
        (lambda: sir_with("b", "c = 2\nq = 0.5\nb = c*q"), "b"),
        (lambda: epistab.load("noisy_sis"), "beta"),
        (lambda: epistab.load("ross_macdonald"), "a"),
    ],
)
def test_the_rate_of_transmission_is_recognised(model, name):
    result = epistab.sweep(model(), {"R0": [0.5, 2]})
    assert result.moved.name == name
    assert result.reproduction_number == pytest.approx([0.5, 2])


@pytest.mark.parametrize(
    ("force", "vary", "by", "message"),
    [
        ("a + b", "R0=1:2", None, "could be a or b"),
        ("3 + 0*a*b", "R0=1:2", None, "none was recognised"),
        ("a*(1 + b)", ["R0=1:2", "a=1:2"], None, "a, is varied too"),
        ("a*b", ["R0=1:2", "a=1:2"], "a", "both be varied"),
        ("a*b", ["R0=1:2", "reproduction_number=1:2"], None, "varied twice"),
        ("a*b", "R0=-1:2", "a", "cannot be -1"),
        ("a*b", "a=1:2", "b", "only parameters"),
        ("a + 0*b", "R0=1:2", "b", "no values of b were found"),
        ("b*(a + 2*sin(a))", "R0=0.5:9", "a", "steadily"),
    ],
)
def test_an_unclear_request_is_refused(force, vary, by, message):
    with pytest.raises(epistab.InputError, match=message):
        epistab.sweep(sir_with(force, "a = 1\nb = 2"), vary, by=by)


def test_a_files_own_r0_wins():
    used = epistab.sweep(sir_with("b", "R0 = 3\nb = 4*R0"), {"R0": [1, 2]})
    assert (used.moved, used.reproduction_number.tolist()) == (None, pytest.approx([2, 4]))
    claimed = sir_with("b", "b = 1\nR0 = (b/2)^2\nclaim: R0 > 1 iff exists(endemic)")
    assert epistab.sweep(claimed, {"R0": [4, 9]}).reproduction_number == pytest.approx([2, 3])
    with pytest.warns(epistab.EpistabWarning, match="R0 is never used"):
        idle = sir_with("b", "b = 1\nR0 = b/2")
    with pytest.warns(epistab.EpistabWarning, match="vary reproduction_number"):
        epistab.sweep(idle, {"R0": [4, 9]})
    computed = epistab.sweep(idle, {"reproduction_number": [4, 9]})
    assert computed.layers["moved_b"] == pytest.approx([8, 18])


def test_setting_r0_is_refused_with_the_value_that_gives_it(sir):
    with pytest.raises(epistab.InputError, match=r"Set beta=0\.5, which gives R0 = 2\."):
        sir.with_parameters(R0=2, p=0)


def test_neither_direction_of_a_vector_borne_infection_is_preferred():
    text = "a = 3\nb = 4\nS' = 1 - S - a*S*Y\nI' = a*S*Y - 2*I\nY' = b*(1 - Y)*I - Y\nY(0) = 0\n"
    with pytest.raises(epistab.InputError, match="could be a or b"):
        epistab.sweep(epistab.parse(text + START), "R0=1:2")
