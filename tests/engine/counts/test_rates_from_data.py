import numpy as np
import pytest
from chains import assert_law, assert_poisson, paths_of
from scipy import integrate, stats

import epistab
from epistab._api.model import scenario_of
from epistab._engine.counts.stops import Stops

pytestmark = pytest.mark.filterwarnings("ignore::epistab.EpistabWarning")


def with_table(folder, rows, text):
    """Uneven rows from 0 to 10, of which some are 0 and one is a spike."""
    rng = np.random.default_rng(rows)
    knots = np.r_[0, np.sort(rng.uniform(0, 10, rows - 2)), 10]
    values = rng.exponential(size=rows) * (rng.random(rows) < 0.7)
    values[rows // 2] = rows / 10
    np.savetxt(folder / "r.csv", np.c_[knots, values], delimiter=",", header="t,r", comments="")
    (folder / "model.epi").write_text(text)
    return epistab.load(folder / "model.epi"), knots, values


@pytest.mark.parametrize(
    ("method", "rows"), [("gillespie", 10), ("gillespie", 2000), ("tau_leap", 10)]
)
def test_rates_from_a_table_and_the_calendar_give_their_integrals(tmp_path, method, rows):
    text = """-> A: steps(t, "r.csv", "r")
        -> B: interpolate(2*mod(t, 5), "r.csv", "r")
        -> C: mod(t, 3)*floor(t/4)
        D ->: D*interpolate(t, "r.csv", "r")/10
        A(0) = 0; B(0) = 0; C(0) = 0; D(0) = 9"""
    model, knots, values = with_table(tmp_path, rows, text)
    dt = 0.02 if method == "tau_leap" else None
    a, b, c, d = paths_of(model, 10, 2000 if dt else 8000, method, dt=dt)[:, -1].T
    area = integrate.trapezoid(values, knots)
    assert_poisson(a, values[:-1] @ np.diff(knots))
    assert_poisson(b, area)
    assert_poisson(c, 6 + 2 * 3)
    assert_law(d, stats.binom.pmf(np.arange(10), 9, np.exp(-area / 10)))


def test_a_long_table_adds_no_stops_and_its_spike_raises_one_bound(tmp_path):
    model, _, values = with_table(tmp_path, 5000, '-> A: steps(t, "r.csv", "r")\nA(0) = 0')
    stops = Stops(scenario_of(model), "gillespie", np.array([0.0, 10.0]))
    assert len(stops.records) < 200
    assert (stops.known[:, -1] == values.max()).sum() == 1
