import numpy as np
import pytest
from matplotlib.figure import Figure

import epistab
from epistab._cli.main import main

# The disease-free state is stable in mean square if beta < 0.4 - s^2/2, and R0 is beta/0.4.
SIS = """
beta = 0.5
gamma = 0.3
s = 0.2
r = 0
dS = (0.1 - 0.1*S - beta*S*I + gamma*I) dt
dI = (beta*S*I - (gamma + 0.1)*I) dt + (s - r)*I dW
claim "Small": beta < 0.3 - s^2/2 implies stable(disease_free)
claim "Quiet": s == 0 implies stable(disease_free)
"""
BACKWARD = """
beta = 1
a = 0.5
S' = 0.1 - beta*S*I - 0.1*S
I' = beta*S*I - 0.3*I - a*I/(1 + 40*I)
"""


@pytest.fixture(scope="module")
def noisy():
    return epistab.sweep(epistab.parse(SIS), ["beta=0.1:1:5", "s=0:0.6:4"], claims="Small")


def painted(panel, x, y):
    areas = [it for it in panel.collections if it.filled]
    return {it.get_label() for it in areas if it.get_paths()[0].contains_point((x, y))}


def legend_texts(legend):
    return [text.get_text().replace("\n", " ") for text in legend.get_texts()]


def test_a_verdict_that_holds_only_without_noise_is_a_line_and_no_band(noisy):
    figure = noisy.plot()
    free, endemic = figure.axes
    assert painted(endemic, 0.8, 0.01) == {"stable without noise; noise does not vanish there"}
    assert "only at $s$ = 0: stable in mean square" in legend_texts(figure.legends[0])
    assert painted(free, 0.35, 0.01) == {"stable in mean square"}
    assert (free.get_xlabel(), figure.get_suptitle()) == (r"$\beta$", "")


def test_a_verdict_on_a_diagonal_is_drawn_at_its_points_only():
    [panel] = epistab.sweep(epistab.parse(SIS), ["s=0:0.4:3", "r=0:0.4:3"]).plot().axes
    assert "stable in mean square" not in painted(panel, 0.21, 0.19)
    [squares] = [line for line in panel.lines if line.get_marker() == "s"]
    assert np.allclose(squares.get_data(), [[0, 0.2, 0.4]] * 2)


def test_a_verdict_on_an_edge_gets_no_area_where_a_boundary_passes_by():
    text = "b = 1; p = 0; S' = 0.1 - 0.1*S - b*S*I; I' = b*S*I - 0.3*I; every 2: S = (1 - p)*S"
    model = epistab.parse(f"{text}; S(0) = 1; I(0) = 0.1".replace("; ", "\n"))
    [panel] = epistab.sweep(model, ["b=0.5:0.7:2", "p=0:0.8:3"]).plot(layer="endemic").axes
    assert painted(panel, 0.6, 0.02) == {"no such equilibrium"}  # any pulse moves it


def test_points_right_on_the_threshold_do_not_carry_a_region_past_its_boundary():
    result = epistab.sweep(epistab.parse(SIS), ["R0=0.5:1.5:5", "s=0:0.8:5"])
    [panel] = result.plot(layer="disease_free").axes
    assert panel.get_xlabel() == "$R_{0}$"
    assert painted(panel, 0.95, 0.35) == {"stable without noise, not in mean square"}


def test_a_claim_is_an_edge_with_its_side_on_the_left_and_nothing_is_hatched(noisy):
    [panel] = noisy.plot(layer="disease_free").axes
    [edge] = [line for line in panel.lines if line.get_label() == "condition of Small"]
    beta, s = edge.get_data()
    assert abs(beta - (0.3 - s**2 / 2)).max() < 0.01
    assert s[0] < s[-1]  # upwards, so that the ticks point to smaller beta
    assert not any(any(area.hatches) for area in panel.collections)


def test_along_one_parameter_a_claims_bar_ends_where_its_condition_does():
    result = epistab.sweep(epistab.parse(SIS), "s=0:0.9:4", claims="Quiet")
    assert claim_bars(result, "Quiet") == [(0, 0)]
    result = epistab.sweep(epistab.parse(SIS), "beta=0.1:1:3", claims="Small")
    assert claim_bars(result, "Small") == [(0.1, pytest.approx(0.28, abs=0.004))]


def claim_bars(result, name):
    [panel] = result.plot(layer="R0").axes
    return [tuple(it.get_xdata()) for it in panel.lines if it.get_label() == f"condition of {name}"]


@pytest.mark.filterwarnings("ignore:At .* points")
def test_a_fold_is_found_between_the_points():
    result = epistab.sweep(epistab.parse(BACKWARD), ["beta=0.35:1.25:3", "a=0.45:0.55:2"])
    [panel] = result.plot(layer="endemic").axes
    level = np.linspace(1e-4, 0.2, 2000)
    loss = 0.3 + 0.5 / (1 + 40 * level)
    fold = (0.1 * loss / (0.1 - level * loss)).min()  # the least beta with an equilibrium
    assert painted(panel, fold - 0.01, 0.5) == {"no such equilibrium"}
    assert "stable" in painted(panel, fold + 0.01, 0.5)


def test_on_the_users_axes_the_legend_lies_below_the_map_and_within_the_figure(noisy):
    figure = Figure((4, 4))
    ax = figure.add_subplot()
    assert noisy.plot(ax=ax) is figure
    box = ax.get_legend().get_window_extent()
    assert -1 < box.y0 < box.y1 < ax.bbox.y0
    assert (figure.axes, ax.get_title()) == ([ax], "Disease-free equilibrium")


def test_a_small_size_is_kept_and_holds_the_main_panel(noisy):
    with pytest.warns(epistab.EpistabWarning, match="room for 1 of the 2 panels"):
        figure = noisy.plot(size="3.4x2.6")
    figure.draw_without_rendering()
    assert figure.get_size_inches().tolist() == [3.4, 2.6]
    assert figure.legends[0].get_window_extent().y1 <= figure.axes[0].get_tightbbox().y0


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("sweep sir --vary beta=0:1 --layer endemic", "--vary twice"),
        ("sweep sir --vary beta=0:1 --layer extinct", "--extinct-below"),
        ("sweep sir --vary beta=0:1 --log x", "cannot show beta = 0"),
        ("threshold sir --vary beta=0:1 --states X", "no X to draw"),
        ("measure sir --until 1 --quantity passage", "Add --passage"),
        ("sensitivity sir --quantity margin", "noise_margin"),
    ],
)
def test_a_bad_choice_is_refused_before_the_work(words, advice, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(epistab, words.split()[0], lambda *_, **__: pytest.fail("it ran"))
    with pytest.raises(SystemExit) as stop:
        main([*words.split(), "--plot", str(tmp_path / "a.pdf")])
    assert stop.value.code == 2
    assert advice in " ".join(capsys.readouterr().err.split())
