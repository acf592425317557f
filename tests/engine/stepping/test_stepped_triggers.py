import math

import numpy as np
import pytest
from running import run, scenario_of
from scipy import stats

from epistab._engine.schedule import plan_steps
from epistab._engine.schemes import SCHEMES
from epistab._engine.stepping.job import Job
from epistab._engine.stepping.levels import acting_at_every_crossing
from epistab._engine.timed import as_run
from epistab._errors import InputError

LOCKDOWN = scenario_of(
    "beta = 0.3; dS = -beta*S*I dt; dI = (beta*S*I - 0.1*I) dt + sigma*I dW; sigma = 0"
    "; S(0) = 0.99; I(0) = 0.01; when I > 0.05: beta = 0.05"
)
WANDERING = "real: x; dx = dW; x(0) = 0"
PATHS = 40_000


def marks(*names):
    return "".join(f"; d{name} = 0 dt; {name}(0) = 0" for name in names) + "; "


def job_of(model, times, dt, method="euler"):
    scenario = as_run(scenario_of(model) if isinstance(model, str) else model)
    return Job(scenario, SCHEMES[method], plan_steps(scenario, dt, np.array([0.0, *times])), 1)


def paths_of(model, times, dt, paths=1, method="euler"):
    """[time, state, path], without time 0."""
    job = job_of(model, times, dt, method)
    return job.run(0, paths, job.workspace())[0][1:]


def assert_mean(sample, expected, bias=0.0):
    assert abs(sample.mean() - expected) < 4 * sample.std() / math.sqrt(sample.size) + bias


@pytest.mark.parametrize("method", SCHEMES)
def test_without_noise_a_lockdown_is_that_of_the_equations(method):
    for dt in (0.01, 0.001):
        s, i, beta = paths_of(LOCKDOWN, [100], dt, method=method)[0, :, 0]
        assert beta == 0.05
        assert s == pytest.approx(0.8873895, abs=0.03 * dt)
        assert i == pytest.approx(3.185064e-4, rel=0.5 * dt)


def test_with_weak_noise_a_trigger_acts_where_the_level_is_passed():
    # I passes 0.05 at t = 8.467433, far from the end of a step.
    values = paths_of(LOCKDOWN.with_changes({"sigma": 1e-7}), [100], 0.1, 8, "weak2")[0]
    np.testing.assert_allclose(
        values[0], 0.8873895, atol=4e-5, rtol=0
    )  # a tenth of an uncut step's


def test_first_passage_and_two_levels_at_once_have_their_exact_laws_at_a_long_step():
    text = (
        WANDERING
        + marks("hit", "above")
        + "when x > 1: hit = 1; when x > 0.5: above = 1; when 2*x < 1: above = 0"
    )
    x, hit, above = paths_of(text, [1], 0.25, PATHS)[0]
    assert_mean(hit, 2 * stats.norm.sf(1))  # the ends of steps alone give 0.21, not 0.32
    assert_mean(hit * (x < 0.5), stats.norm.sf(1.5))
    assert np.array_equal(above, x > 0.5)


def test_geometric_motion_passes_a_level_as_often_as_it_should():
    text = "dx = 0.3*x dt + 0.5*x dW; x(0) = 1" + marks("hit") + "when x >= 1.5: hit = 1"
    level, trend = math.log(1.5) / 0.5, (0.3 - 0.5**2 / 2) / 0.5
    exact = stats.norm.sf(level - trend) + math.exp(2 * trend * level) * stats.norm.sf(
        level + trend
    )
    assert_mean(paths_of(text, [1], 0.05, PATHS, "weak2")[0, 1], exact)


def test_a_line_that_starts_the_path_afresh_counts_renewals():
    # The nth renewal is the first passage of a path without resets through n.
    text = WANDERING + marks("n") + "when x > 1: x = 0, n = n + 1"
    exact = 2 * stats.norm.sf(np.arange(1, 10)).sum()
    assert_mean(paths_of(text, [1], 0.01, PATHS)[0, 1], exact)


@pytest.mark.parametrize(("new", "bias"), [("-x", 0.0), ("0", 0.6 * math.sqrt(0.002))])
def test_a_line_that_reflects_or_clips_gives_reflected_motion(new, bias):
    job = job_of(f"{WANDERING}; when x < 0: x = {new}", [1], 0.002)
    values, lowest = job.run(0, 10_000, job.workspace())
    assert lowest.min() == 0
    assert_mean(values[-1, 0], math.sqrt(2 / math.pi), bias)


def test_conditions_on_time_act_at_their_own_time_and_after_the_resets():
    text = (
        "dx = rate dt; x(0) = 0; rate = 1"
        + marks("seen", "weeks", "never")
        + "when t > 0.37: rate = 0; when t >= 3: seen = x; at t = 3: x = x + 10"
        "; when mod(t, 0.7) < 0.2: weeks = weeks + 1; when t >= 0: never = 1"
    )
    values = paths_of(text, [1, 3], 0.25)[:, :4, 0]
    np.testing.assert_allclose(values, [[0.37, 0, 1, 0], [10.37, 10.37, 4, 0]], rtol=1e-14)


def test_levels_passed_in_one_step_act_in_the_order_of_passing_and_set_others_off():
    text = (
        "dx = 1 dt; x(0) = 0"
        + marks("last", "window", "echo")
        + "when last == 2: echo = echo + 1; when x > 0.6: last = 2; when x > 0.3: last = 1"
        "; when x > 0.7 and x < 0.8: window = window + 1"
    )
    assert paths_of(text, [2], 1.0)[0, :, 0].tolist() == [2, 2, 1, 1]


@pytest.mark.parametrize(
    ("condition", "time"),
    [
        ("x(t - 0.5) > 1.234", 1.734),
        ("integral(x(t - s), s, 0, 1) > 1.234", 1.734),
        ("integral(min(x(t - s), 2*x), s, 0, 1) > 1.234", 1.744),  # its past is a step old
        ("x(t - 0.5) < 5", 0),
    ],
)
def test_a_condition_may_look_into_the_past(condition, time):
    text = "dx = 1 dt; x(0) = 0" + marks("first") + f"when {condition}: first = t"
    found = paths_of(text, [0.505, 3], 0.01)[-1, 1, 0]
    assert time - 1e-9 <= found <= time + 0.01


def test_jumps_regimes_and_pulses_turn_conditions_at_once():
    text = (
        "jumps J: 2; regime r: [[-1, 1], [3, -3]]; dx = dJ; x(0) = 0"
        + marks("third", "left", "pulsed", "y")
        + "when x > 2.5: third = t; when r == 2 and left == 0: left = t"
        "; every 7: y = 1; when y > 0.5: y = 0, pulsed = pulsed + 1"
    )
    names = as_run(scenario_of(text)).system.names
    found = dict(zip(names, paths_of(text, [21], 1.5, 4000)[0], strict=True))
    assert stats.kstest(found["third"], "gamma", (3, 0, 0.5)).pvalue > 0.001
    assert stats.kstest(found["left"], "expon").pvalue > 0.001
    assert (found["pulsed"] == 3).all()


def test_a_path_is_the_same_beside_any_others_and_when_it_is_resumed():
    text = (
        "real: x; jumps J: 3; dx = -x(t - 0.3) dt + dW + 0.2 dJ; x(0) = 0"
        + marks("n")
        + "when x + x(t - 0.05) > 0.4: n = n + 1; when x < -1: x = 0"
    )
    job = job_of(text, [1, 2, 3], 0.1)
    layout, workspace = job.program.layout, job.workspace()
    whole = job.run(0, 64, workspace)[0][-1]
    assert len(np.unique(whole[1])) > 3
    assert np.array_equal(job.run(3, 61, workspace)[0][-1], whole[:, 3:])
    advance = job.resumable(0, workspace)
    for segment in range(len(job.schedule.segments)):
        advance(segment, segment + 1)
    rows = workspace.reshape(-1, layout.lanes)[layout.states : layout.lowest]
    assert np.array_equal(rows, whole[:, : layout.lanes])


def test_halving_the_step_finds_the_lateness_of_a_trigger():
    # Passage takes 1 on average, and is all but certain.
    text = "real: x; dx = dt + 0.3 dW; x(0) = 0; dy = v dt; y(0) = 0; v = 0; when x > 1: v = 1"
    found = run(text, 4, dt=0.2, every=4, paths=PATHS, method="euler", step_error=True)
    error = found.mean[-1, 1] - 3
    assert -0.1 < error < -0.01  # under half a step
    assert found.step_error.mean[-1, 1] == pytest.approx(error, rel=0.25)


def test_lines_that_set_each_other_off_for_ever_are_refused():
    text = "dx = 1 dt; x(0) = 0; when x < -5: x = 2; when abs(x + 2) < 1: x = -9"
    text += "; when x > 1: x = -2"
    with pytest.raises(InputError, match=r"(?s)line [345].*without end"):
        paths_of(text, [2], 0.1)


@pytest.mark.parametrize(
    ("line", "repeats"),
    [
        ("x > 1: b = b/2", True),
        ("x(t - 1) > 1: y = y + 1", True),
        ("x > 1: b = 0.5", False),
        ("x > 1: x = x/2", False),
        ("x > 1 and b == 1: b = b/2", False),
        ("y > 1: b = b/2", False),
        ("z > 1: b = b/2", False),
    ],
)
def test_a_line_that_would_act_at_every_crossing_of_a_noisy_path_is_known(line, repeats):
    text = "b = 1; s = 0; dx = b dW; dy = x dt; dz = s dW; x(0) = 0; y(0) = 0; z(0) = 0; when "
    assert bool(acting_at_every_crossing(as_run(scenario_of(text + line)))) == repeats
