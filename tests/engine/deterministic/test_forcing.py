import numpy as np
import pytest

import epistab
from epistab._engine.deterministic import forcing


@pytest.mark.parametrize(
    ("rate", "inner"),
    [
        ("cos(2*pi*(t - p)/20)", lambda p: [p, p + 10, p + 20]),
        ("exp(50*sin(pi*(p - t)/10))", lambda p: [p + 5, p + 15]),
        ("p*cos(pi*t/12) + sin(pi*t/12)", lambda _: [6, 12, 18]),
        ("exp(cos(pi*t/p/5) + cos(3*pi*t/p/5)/20)", lambda p: np.arange(5 * p, 24, 5 * p)),
        ("1/(1 + exp(100*(p - t)))", lambda p: [p]),
        ("if(t < 2*p, 1, 2)", lambda p: [2 * p]),
    ],
)
def test_the_stops_follow_the_parameters_that_move_them(rate, inner):
    scenario = epistab.parse(f"x' = -x*({rate})\np = 1\nx(0) = 1")._scenario
    for p in (2, 3):
        found = forcing.stops(scenario.with_changes({"p": p}), 24.0)
        assert found == pytest.approx(np.array([0, *inner(p), 24]), abs=1e-6)
