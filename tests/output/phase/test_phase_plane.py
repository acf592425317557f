import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.quiver import Quiver

import epistab

SIRS = """beta = 0.5
S -> I: beta*S*I/(S + I + R)
I -> R: 0.1*I
R -> S: 0.01*R
S(0) = 990
I(0) = 10
R(0) = 0
"""


def drawn(text, x="S", y="I", until=300, panel=None):
    panel = panel or Figure().subplots()
    epistab.simulate(epistab.parse(text), until).plot_phase(x, y, ax=panel)
    return panel


def points(panel, label):
    (line,) = (line for line in panel.lines if line.get_label() == label)
    found = line.get_xydata()
    return found[np.isfinite(found).all(axis=1)].T


def marks(panel):
    circles = [it for it in panel.lines if it.get_marker() == "o" and len(it.get_xdata())]
    return {
        "open" if it.get_markerfacecolor() == "white" else it.get_fillstyle(): it.get_xydata()[0]
        for it in circles
    }


def fields(panel):
    return [artist for artist in panel.collections if isinstance(artist, Quiver)]


def test_a_conserved_total_closes_the_plane():
    panel = drawn(SIRS)
    s, i = points(panel, "$dS/dt = 0$")
    np.testing.assert_allclose(i, 0.01 * (1000 - s) / (0.0005 * s + 0.01), atol=0.5)
    s, i = points(panel, "$dI/dt = 0$")
    np.testing.assert_allclose(s[i > 1e-3], 200)
    assert np.ptp(s[i == 0]) > 900
    np.testing.assert_allclose(marks(panel)["full"], [200, 800 / 11])
    np.testing.assert_allclose(marks(panel)["open"], [1000, 0])
    (field,) = fields(panel)
    s, i = field.X + field.U / 2, field.Y + field.V / 2
    assert (s + i <= 1000).all()
    rates = 0.01 * (1000 - s - i) - 0.0005 * s * i, (0.0005 * s - 0.1) * i
    np.testing.assert_allclose(np.arctan2(field.V, field.U), np.arctan2(*rates[::-1]), atol=1e-9)


def test_another_start_shares_the_picture_and_other_rates_do_not():
    panel = drawn(SIRS)
    drawn(SIRS.replace("990", "500").replace("R(0) = 0", "R(0) = 490"), panel=panel)
    assert len(fields(panel)) == 1
    with pytest.warns(epistab.EpistabWarning, match="not the same for all the runs"):
        drawn(SIRS.replace("0.5", "0.25"), panel=panel)
    assert not fields(panel)
    assert not [line for line in panel.lines if "dt" in line.get_label()]


def test_a_closed_outbreak_has_a_line_of_equilibria():
    panel = drawn(SIRS.replace("R -> S: 0.01*R\n", ""))
    s, i = points(panel, "line of equilibria")
    assert (s.min(), s.max(), *set(i)) == pytest.approx((0, 1000, 0), abs=1e-6)
    assert not marks(panel)


def test_a_centre_is_marked_as_undecided():
    panel = drawn("x' = x - x*y\ny' = x*y - y\nx(0) = 2\ny(0) = 1", "x", "y", until=7)
    np.testing.assert_allclose(marks(panel)["left"], [1, 1])


def test_a_change_of_sign_at_a_switch_is_no_nullcline():
    panel = drawn("x' = if(y > 0.5, 1, -1)\ny' = 1 - y\nx(0) = 2\ny(0) = 0", "x", "y", until=5)
    assert [line.get_label() for line in panel.lines if "dt" in line.get_label()] == ["$dy/dt = 0$"]


def test_an_intervention_that_moves_the_equilibria_leaves_the_trajectory_alone():
    with pytest.warns(epistab.EpistabWarning, match="change with time.*intervention moves them"):
        panel = drawn(SIRS + "at t = 15: beta = 0.2")
    assert [text.get_text() for text in panel.get_legend().texts] == ["trajectory", "start"]
    assert not fields(panel)
