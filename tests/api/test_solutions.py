import math
import pickle
import warnings
from unittest.mock import Mock

import numpy as np
import pandas
import pytest

import epistab
from epistab import EpistabWarning, InputError
from epistab._engine import many
from epistab._engine.deterministic import batch

SIR = """
S' = -beta*S*I/N
I' = beta*S*I/N - gamma*I
R' = gamma*I
N = 1000; R0 = 2; gamma = 0.2; beta = R0*gamma
S(0) = N - I(0); I(0) = 1; R(0) = 0
incidence = beta*S*I/N
output: incidence
"""
GROWTH = "x' = a*x^2 - x/d\nx(0) = 1\na = 0\nd = 1\nlife = 1/d\noutput: life"


@pytest.fixture(scope="module")
def sir():
    return epistab.parse(SIR)


@pytest.fixture(scope="module")
def growth():
    return epistab.parse(GROWTH)


def one_by_one(model, sets, **settings):
    rows = (dict(zip(sets, values, strict=True)) for values in zip(*sets.values(), strict=True))
    return np.array([epistab.simulate(model.with_parameters(x), **settings).mean for x in rows])


def test_random_sets_equal_their_single_solutions_on_any_number_of_threads(sir):
    rng = np.random.default_rng(1)
    sets = {"R0": rng.uniform(0.5, 5, 18), "I(0)": rng.choice([0, 1e-3, 5], 18)}
    seen = []
    found = epistab.solve_many(sir, sets, 30, every=10, threads=1)
    spread = epistab.solve_many(
        sir, sets, 30, every=10, threads=3, progress=lambda *x: seen.append(x)
    )
    assert np.array_equal(found.values, one_by_one(sir, sets, until=30, every=10))
    assert np.array_equal(found.values, spread.values)
    assert seen == [(16, 18), (18, 18)]
    assert (len(found), found.notes, found.failed.any()) == (18, {}, False)
    # The first integral of the SIR model, with the start that follows I(0).
    start = 1000 - sets["I(0)"][:, None]
    expected = start * np.exp(-sets["R0"][:, None] * found["R"] / 1000)
    np.testing.assert_allclose(found["S"], expected, rtol=1e-8)


@pytest.mark.parametrize(
    ("lines", "name", "exact"),
    [
        ("x' = -k*x\nat t = 1: k = k*c", "c", lambda c: np.exp(-1 - c)),
        ("x' = -k*x\nat t = c: k = 0", "c", lambda c: np.exp(-c)),
        (
            "x' = -k*x\nat t = 1: k = 3\nat t = c: k = 0",
            "c",
            lambda c: np.exp(np.where(c < 1, -c - 3, 2 - 3 * c)),
        ),
        (
            "x' = -k*x\nat t = c: k = 3\nat t = 0.3: k = 0",
            "c",
            lambda c: np.exp(-0.3 - 3 * (2 - c) * (c > 0.3)),
        ),
        ("x' = k*cos(4*t + c)*x", "c", lambda c: np.exp((np.sin(8 + c) - np.sin(c)) / 4)),
        ("x' = -k*x\nat t = 1: x = c*x", "c", lambda c: c * math.exp(-2)),
        ("x' = -if(t < c, k, 0)*x", "c", lambda c: np.exp(-c)),
        ("x' = -k*c*x(t - 2)/4", "c", lambda c: 1 - c / 2),
        ("x' = -m*x\nm = integral(k*c*s, s, 0, 1)", "c", lambda c: np.exp(-c)),
        ("dx = -k*c*x dt + x dW", "c", lambda c: np.exp(-2 * c)),
    ],
)
def test_each_kind_of_model_meets_its_closed_form(lines, name, exact):
    model, values = epistab.parse(f"{lines}\nx(0) = 1\nk = 1\nc = 1"), np.array([1.7, 1, 0.3])
    found = epistab.solve_many(model, {name: values}, times=[2], deterministic=True)
    np.testing.assert_allclose(found["x"][:, 0], exact(values), rtol=1e-7)


def test_plain_sets_stay_in_the_compiled_loop_through_its_pauses(sir, monkeypatch):
    sets = {"gamma": np.geomspace(0.01, 1, 12)}
    expected = one_by_one(sir, sets, until=500, every=100)
    monkeypatch.setattr(many, "simulate", None)
    monkeypatch.setattr(batch, "_MOST_PAUSES", 10**6)
    monkeypatch.setattr(batch.start, "PAUSE", 1000)
    assert np.array_equal(epistab.solve_many(sir, sets, 500, every=100).values, expected)


def test_a_set_whose_drift_is_mostly_rounding_stays_in_the_loop(monkeypatch):
    equations = "x' = -x/10\ny' = k*(exp(x) - 1 - x) - y"
    model = epistab.parse(f"{equations}\nk = 1\nx(0) = 1\ny(0) = 0")
    expected = one_by_one(model, {"k": [1, 1.5]}, until=400)
    monkeypatch.setattr(many, "simulate", None)
    monkeypatch.setattr(batch, "compiled_rounding", spy := Mock(wraps=batch.compiled_rounding))
    assert np.array_equal(epistab.solve_many(model, {"k": [1, 1.5]}, 400).values, expected)
    assert spy.call_count == 2


def test_a_set_that_fails_says_why_and_leaves_the_others(growth):
    sets = {"a": [0, 0, 3, -1, 0], "d": [1, 0, 1, 1, 1], "x(0)": [1, 1, 1, 1, -1]}
    with pytest.warns(EpistabWarning) as caught:
        found = epistab.solve_many(growth, sets, times=[0.1, 2])
    assert found.failed.tolist() == [False, True, True, False, False]
    assert np.isnan(found["x"]).tolist() == [[0, 0], [1, 1], [0, 1], [0, 0], [0, 0]]
    assert found.notes[1] == "Line 5: life has no finite value."
    assert (found.codes[1], found.codes[4]) == (("unusable_point",), ("went_negative",))
    assert "a is -1, but it is used as a rate" in found.notes[3]
    failed, warned = (str(item.message) for item in caught)
    assert failed.startswith("Not solved to the end: 2 of 5 sets. Set 1: Line 5")
    assert warned.startswith("Solved with a warning: 2 of 5 sets. Set 3: a is -1")
    assert "Not solved to the end" in repr(found)


def test_an_output_without_a_value_is_noted():
    model = epistab.parse("x' = -x\nx(0) = 1\nc = 0\ny = log(x - c)\noutput: y")
    with pytest.warns(EpistabWarning, match="Set 1"):
        found = epistab.solve_many(model, {"c": [0, 0.5]}, times=[1])
    assert found.codes == {1: ("output_not_finite",)}
    assert found["y"][0, 0] == pytest.approx(-1)


def test_a_frame_goes_in_and_comes_out_with_its_labels(sir):
    frame = pandas.DataFrame({"γ": [0.1, 0.2], "N": [500, 1000]}, index=["slow", "fast"])
    with warnings.catch_warnings(action="error"):
        found = pickle.loads(pickle.dumps(epistab.solve_many(sir, frame, times=[1, 5])))
    table = found.to_pandas()
    assert list(table) == ["gamma", "N", "S", "I", "R", "incidence"]
    assert table.loc[("fast", 5), "I"] == epistab.simulate(sir, times=[1, 5])["I"][1]
    assert table.loc["slow", "gamma"].tolist() == [0.1, 0.1]
    assert "incidence" in found
    assert not found["I"].flags.writeable


@pytest.mark.parametrize(
    ("sets", "words"),
    [
        ([1, 2], "not list"),
        ({}, "no list of values"),
        ({"a": 1}, "no list of values"),
        ({"a": []}, "is empty"),
        ({"b": [1]}, "no parameter b"),
        ({"R0": [1]}, "Make R0 a parameter"),
        ({"a": [1, 2], "d": [1]}, "lengths 2 and 1"),
        ({"a": [[1, 2]]}, "the shape"),
        ({"a": [0, None]}, "cannot be nan in set 1"),
        ({"a": np.ma.array([0, 1], mask=[0, 1])}, "cannot be nan in set 1"),
        ({"a": ["high"]}, "not a list of numbers"),
        ({"a": [1j]}, "not a list of numbers"),
        ({"a": [1, 2], "d": 0}, "line 5: life has no finite value"),
    ],
)
def test_bad_sets_are_refused(growth, sets, words):
    with pytest.raises(InputError, match=words):
        epistab.solve_many(growth, sets, 1)


def test_noise_is_not_dropped_in_silence_and_a_huge_result_is_refused(growth):
    with pytest.raises(InputError, match="deterministic=True"):
        epistab.solve_many(epistab.parse("dx = -c*x dt + x dW\nx(0) = 1\nc = 1"), {"c": [1]}, 1)
    with pytest.raises(InputError, match="several calls"):
        epistab.solve_many(growth, {"a": np.zeros(1000)}, 1, every=2e-6)
