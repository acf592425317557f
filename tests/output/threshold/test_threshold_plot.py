import numpy as np
import pytest
from matplotlib.figure import Figure

import epistab

SIS = "beta = 1\ngamma = 0.3\nS' = 0.1 - 0.1*S - beta*S*I + gamma*I\nI' = (beta*S - gamma - 0.1)*I"


@pytest.fixture(scope="module")
def diagrams():
    model = epistab.parse(SIS)
    return [epistab.threshold(model.with_parameters(gamma=x), "beta=0.1:1") for x in (0.1, 0.3)]


def test_two_diagrams_share_axes_and_one_legend(diagrams):
    ax = Figure().add_subplot()
    for diagram, label in zip(diagrams, ("slow", "fast"), strict=True):
        diagram.plot(ax=ax, label=label)
    texts = [text.get_text() for text in ax.get_legend().get_texts()]
    assert texts == ["slow", "fast", "stable", "unstable", "transcritical"]
    marks = [line for line in ax.lines if line.get_marker() == "D"]
    assert [mark.get_xdata()[0] for mark in marks] == pytest.approx([0.2, 0.4])
    assert marks[0].get_markerfacecolor() != marks[1].get_markerfacecolor()


def test_a_second_diagram_joins_the_legend_of_our_own_figure(diagrams):
    figure = diagrams[0].plot(label="slow")
    diagrams[1].plot(ax=figure.axes[0], label="fast")
    [legend] = figure.legends
    assert [text.get_text() for text in legend.get_texts()][:2] == ["slow", "fast"]
    assert figure.axes[0].get_legend() is None


def test_the_chosen_state_is_drawn_on_the_chosen_scale(diagrams):
    [panel] = diagrams[1].plot(states="S", log="xy").axes
    assert (panel.get_xscale(), panel.get_yscale()) == ("log", "log")
    assert panel.get_ylabel() == "$S$ at equilibrium"
    for line in (it for it in panel.lines if it.get_label() == "stable"):
        beta, level = line.get_data()
        assert level == pytest.approx(np.minimum(1, 0.4 / beta), abs=1e-5)
    assert panel.get_ylim()[0] < 0.4
