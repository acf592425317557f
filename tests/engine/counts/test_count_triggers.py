import math

import numpy as np
import pytest
from chains import METHODS, assert_law, paths_of
from scipy import linalg, stats

import epistab
from epistab._api.model import scenario_of
from epistab._engine.counts.job import CountJob
from epistab._engine.timed import as_run

pytestmark = pytest.mark.filterwarnings("ignore::epistab.EpistabWarning")

THROTTLED = epistab.parse("""
-> X: a
X ->: X
a = 8.5
X(0) = 0
when X >= 6: a = 0.75
when X <= 2: a = 8.5
output: a
""")
PAUSED = epistab.parse("""
-> X: a
a = 2
start = 1000
X(0) = 0
when X >= 3: a = 0, start = t
when t > start + 1: a = 2
""")


def throttled_law(time, size=30):
    """Of X + size*(whether the inflow is low)."""
    generator = np.zeros((2 * size, 2 * size))
    for low, x in np.ndindex(2, size - 1):
        generator[low * size + x, (low or x + 1 >= 6) * size + x + 1] = 0.75 if low else 8.5
        if x:
            generator[low * size + x, (low and x - 1 > 2) * size + x - 1] = x
    generator -= np.diag(generator.sum(axis=1))
    return linalg.expm(time * generator)[0]


@pytest.mark.parametrize(
    ("method", "dt", "paths"), [("gillespie", None, 40_000), ("tau_leap", 0.002, 4000)]
)
def test_a_switch_with_two_levels_follows_its_master_equation(method, dt, paths):
    x, a = paths_of(THROTTLED, 3, paths, method, dt=dt)[:, -1].T
    assert set(a) == {0.75, 8.5}
    assert_law(x + 30 * (a < 1), throttled_law(3))


def test_a_pause_ends_a_set_time_after_the_event_that_began_it():
    chances = stats.poisson.pmf(np.arange(30), 2 * 2)
    chances[:3] = stats.poisson.pmf(np.arange(3), 2 * 3)
    chances[3] += 1 - chances.sum()
    assert_law(paths_of(PAUSED, 3, 50_000)[:, -1, 0], chances)


def test_a_triggered_path_depends_on_neither_its_lane_nor_the_output_times():
    scenario = as_run(scenario_of(PAUSED))
    job, dense = (CountJob(scenario, "gillespie", 0, np.linspace(0, 4, n), 5) for n in (3, 41))
    together = job.run(0, 100, job.workspace())[0]
    assert np.array_equal(dense.run(37, 50, dense.workspace())[0][::20], together[..., 37:87])
    assert len(np.unique(together[-1], axis=1).T) > 90


@pytest.mark.parametrize("method", METHODS)
def test_triggers_follow_time_pulses_and_one_another_while_nothing_happens(method):
    text = """X -> Y: k*X
        k = 0, weeks = 0, crests = 0, early = 0, share = 0
        X(0) = 0
        Y(0) = 0
        every 2: X = X + 5
        when Y >= 10: share = share + 0.25, Y = 0
        when X > 7: X = 0, Y = Y + X
        when t >= 0: early = 1
        when mod(t, 3) < 0.001: weeks = weeks + 1
        when sin(t) > 0.9999 + Y: crests = crests + 1
        output: share, early, weeks, crests"""
    found = paths_of(text, 9, 3, method, every=1, dt=0.02 if method == "tau_leap" else None)
    x, y, share, early, weeks, crests = found[0].T
    time = np.arange(10)
    assert np.array_equal(x, 5 * (time // 2 % 2))
    assert np.array_equal(share, time // 4 / 4)
    assert not y.any()
    assert not early.any()
    assert np.array_equal(weeks, time // 3)
    assert np.array_equal(crests, (time + 1.5 * math.pi) // (2 * math.pi))


def test_a_change_of_regime_sets_off_a_trigger_whose_counts_are_rounded():
    text = """regime r: [[-1, 1], [0, 0]]
        S -> V: k*S
        k = 0
        S(0) = 7
        V(0) = 0
        when r == 2: S = 0.7*S, V = V + 0.3*S"""
    model = epistab.parse(text)
    final = dict(zip(scenario_of(model).system.names, paths_of(model, 1)[:, -1].T, strict=True))
    assert (final["S"] + final["V"] == 7).all()
    assert np.array_equal(final["V"] > 0, final["r"] == 2)
    assert_law(final["V"], [math.exp(-1), 0, *((1 - math.exp(-1)) * np.array([0.9, 0.1]))])


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("when X - X(t - 1) > 2: X = 0", "line 3: gillespie cannot take a condition that looks"),
        ("when X > 2: X = X - 9", "line 3: .* make X negative .*X = 3"),
        (
            "when X > 3: X = 2\nwhen X > 2 and X < 4: X = 4\nwhen X > 1 and X < 3: X = 3",
            "line .: .* set each other off without end",
        ),
    ],
)
def test_what_a_trigger_cannot_do_is_refused(lines, message):
    with pytest.raises(epistab.InputError, match=message):
        paths_of(f"-> X: 1\nX(0) = 0\n{lines}", 20, 10)


def test_a_condition_that_barely_turns_acts_once_each_time():
    text = "X ->: X\nX(0) = 0\nn = 0\nwhen sin(t) + cos(2*t)/4 > X + 0.75 - 1e-9: n = n + 1"
    assert paths_of(f"{text}\noutput: n", 3, 1)[0, -1, 1] == 1
