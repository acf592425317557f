import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.stats import norm

import epistab


@pytest.fixture(scope="module")
def measured():
    model = epistab.parse("real: x\ndx = -x dt + sqrt(2) dW\nx(0) = 0")
    return epistab.measure(model, 20, paths=400, dt=0.05, seed=1, passage=["x > 1"])


def test_the_histogram_is_a_density(measured):
    ax = Figure().add_subplot()
    measured.plot(ax=ax)
    density, edges, _ = ax.patches[-1].get_data()
    assert np.abs(density - norm.pdf((edges[1:] + edges[:-1]) / 2)).max() < 0.05


def test_a_log_scale_never_hides_negative_values(measured):
    with pytest.warns(epistab.EpistabWarning, match="x axis of panel 1 stays linear"):
        law, passage = measured.plot(log="x").axes
    assert (law.get_xscale(), passage.get_xscale()) == ("linear", "log")
    assert passage.get_title() == "$x$ > 1"
