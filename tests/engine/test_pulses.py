import math
import re

import numpy as np
import pytest
from running import final_paths, run, scenario_of

import epistab
from epistab._errors import InputError

HALVED = "x' = 1; x(0) = 0; T = 2; every T: x = x/2"


@pytest.mark.parametrize("method", [None, "rk4", "euler", "weak2"])
def test_a_pulse_first_acts_after_one_period_and_then_for_ever(method):
    found = run(HALVED, 60, every=1, method=method).mean[:, 0]
    time = np.arange(61)
    assert found == pytest.approx(2 - 2 * 0.5 ** (time // 2) + time % 2, abs=1e-9)


def test_a_first_time_may_be_given():
    found = run("x' = 0; x(0) = 0; every 0.1 from 0: x = x + 1", 0.9, every=0.3).mean[:, 0]
    assert found.tolist() == [1, 4, 7, 10]


def test_pulses_that_coincide_act_as_written():
    text = "x' = 0; x(0) = 1; every 0.3: x = 2*x; every 0.1: x = x + 1; at t = 0.6: x = x^2"
    assert run(text, 0.6, every=0.6).mean[-1, 0] == (2 * (2 * 3 + 3) + 1) ** 2


@pytest.mark.parametrize("noise", ["", " + 0*x dW"])
@pytest.mark.parametrize(
    ("lines", "total"),
    [("every 1: x = x + p; at t = 3: p = 10", 23), ("at t = 3: p = 10; every 1: x = x + p", 32)],
)
def test_a_pulse_reads_the_parameter_in_force(lines, total, noise):
    assert run(f"dx = 0 dt{noise}; x(0) = 0; p = 1; {lines}", 5, every=5).mean[-1, 0] == total


@pytest.mark.parametrize(
    "equation", ["x' = 0.2 - 0.3*x(t - 0.7)", "dx = (1 - x) dt + 0.2*x dW", "-> x: 20; x ->: x"]
)
def test_pulses_equal_the_same_interventions_written_out(equation):
    method = "gillespie" if "->" in equation else None
    pulsed, listed = (
        final_paths(f"{equation}; x(0) = 1; {line}: x = x + 2", 10, 4, method=method, dt=None)
        for line in ("every 1.5 from 1", "index k: 0..6; at t = 1 + 1.5*k")
    )
    assert pulsed == pytest.approx(listed, rel=1e-9)


def test_many_pulses_reach_the_cycle_of_pulse_vaccination():
    text = "S' = 0.02 - 0.02*S; S(0) = 1; every 0.05: S = 0.99*S"
    fade = math.exp(-0.02 * 0.05)
    after = 0.99 * (1 - fade) / (1 - 0.99 * fade)
    assert run(text, 100, every=100).mean[-1, 0] == pytest.approx(after, rel=1e-6)


def test_a_pulse_is_repeated_for_groups():
    text = "index i: 1..2; x[i]' = 1; x[i](0) = 0; T = [1, 2]; every T[i]: x[i] = 0"
    assert run(text, 1.5, every=1.5).mean[-1] == pytest.approx([0.5, 1.5])


def test_a_pulse_with_a_number_for_its_period_may_move_members_of_groups():
    text = "index i: 1..2; x[i]' = 1; x[i](0) = 0; every 1: x[1] = 0, x[2] = x[2] + x[1]"
    assert run(text, 1.5, every=1.5).mean[-1] == pytest.approx([0.5, 2.5])


def test_a_parameter_called_every_keeps_its_meaning():
    assert run("every = 2; x' = every; x(0) = 0", 1, every=1).mean[-1, 0] == pytest.approx(2)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("every 0: x = 0", "above zero"),
        ("every x: x = 0", "period of a pulse must be a constant"),
        ("every 1 from -1: x = 0", "zero or more"),
        ("every 1 from: x = 0", "one period"),
        ("every 1,5: x = 0", "one period"),
        ("every 1: p = 0", "p is a parameter"),
        ("every 1: x = t", "cannot depend on t"),
        ("every 1e-9: x = 0", "more than 1,000,000 times"),
        ("every p: x = 0; at t = 1: p = 2", "period of a pulse|time of an intervention"),
    ],
)
def test_a_pulse_that_cannot_be_run_is_refused_with_its_line(line, words):
    with pytest.raises(InputError, match=words) as error:
        run(scenario_of(f"p = 1; x' = p; x(0) = 0; {line}"), 2)
    assert error.value.args[2].line in (4, 5)


def test_a_pulse_is_typeset_and_is_not_lost_on_export():
    model = epistab.parse("x' = 1\nx(0) = 0\nevery 2 from 0.5: x = x/2")
    assert re.search("every.*2.*from.*0.5", model.to_latex())
    with pytest.raises(InputError, match="repeats for ever"):
        model.to_sbml()
