import numpy as np
import pytest
from matplotlib.figure import Figure

import epistab
from epistab._output.plot import save_figure
from epistab._output.simulation.overlay import Layer
from epistab._output.simulation.plot import draw_courses


def test_each_panel_shows_its_own_state(make_run):
    run, solution = make_run(list("ABCDE")), make_run(list("ABCDE"), mean=np.eye(7, 5)).ensemble
    panels = draw_courses([Layer(run)], solution).axes
    assert [panel.get_ylabel() for panel in panels] == [f"${name}$" for name in "ABCDE"]
    for index, panel in enumerate(panels):
        curves = {line.get_label(): line.get_ydata() for line in panel.lines}
        np.testing.assert_array_equal(curves["median"], run.ensemble.quantiles[2, :, index])
        np.testing.assert_array_equal(curves["deterministic"], solution.mean[:, index])
        bands = {band.get_label(): band.get_paths()[0].vertices for band in panel.collections}
        for label, levels in {"90% of paths": [0, 4], "50% of paths": [1, 3]}.items():
            assert set(bands[label][:, 1]) == set(run.ensemble.quantiles[levels, :, index].flat)


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF"), ("a.svg", b"<?xml")]
)
def test_a_title_that_looks_like_mathtext_is_drawn_as_typed(make_run, tmp_path, name, start):
    text = r"from $\nonsense{ to $5 <b>"
    figure = epistab.Simulation(make_run(["S"])).plot(
        tmp_path / name, title=text, label=text, dpi=40
    )
    assert (tmp_path / name).read_bytes().startswith(start)
    assert figure.get_suptitle() == text
    assert figure.legends[0].texts[0].get_text() == text.replace("$", r"\$")


def test_the_heading_has_what_went_wrong_and_no_details_of_the_run(make_run):
    assert draw_courses([Layer(make_run())], None).get_suptitle() == "Of 50 paths, 3 went negative."
    assert draw_courses([Layer(make_run(went_negative=0))], None).get_suptitle() == ""


def test_paths_that_blow_up_neither_break_nor_flatten_the_plot(make_run, tmp_path):
    run = make_run()
    run.ensemble.quantiles[:, :, 0] = np.arange(5)[:, None]
    run.ensemble.quantiles[:, :, 1] = np.nan
    run.ensemble.kept[0, 3:, :] = np.array([[1e200], [1.7e308], [-1.7e308], [np.nan]])
    figure = draw_courses([Layer(run)], None)
    save_figure(figure, tmp_path / "a.png")
    bottom, top = figure.axes[0].get_ylim()
    assert -5 < bottom <= 0
    assert 4 <= top < 9


def test_the_legend_of_one_path_lists_only_what_is_drawn(make_run):
    run = make_run(paths=1, kept=np.empty((0, 7, 2)))
    figure = draw_courses([Layer(run)], run.ensemble)
    assert [text.get_text() for text in figure.legends[0].texts] == ["path", "deterministic"]
    np.testing.assert_array_equal(figure.axes[1].lines[0].get_ydata(), run.ensemble.mean[:, 1])


@pytest.fixture(scope="module")
def outbreaks():
    model = epistab.load("sir")
    return [epistab.simulate(model.with_parameters(beta=beta), 100) for beta in (0.3, 0.2)]


def legend(owner):
    shown = owner.legends[0] if isinstance(owner, Figure) else owner.get_legend()
    return [text.get_text() for text in shown.texts]


def test_runs_on_the_users_axes_are_told_apart_and_the_figure_is_left_alone(outbreaks):
    figure = Figure((5, 4))
    panel = figure.subplots()
    panel.plot(1, 1, "o", label="data")
    panel.set_xlabel("days")
    assert outbreaks[0].plot(ax=panel, states=["S", "I"]) is figure
    outbreaks[1].plot(ax=panel, states=["S", "I"], label="_masks")
    assert legend(panel) == ["data", "$S$", "$I$", r"$\beta$ = 0.3", "_masks"]
    curves = panel.lines[1:]
    expected = [runs[name] for runs in outbreaks for name in "SI"]
    np.testing.assert_array_equal([curve.get_ydata() for curve in curves], expected)
    assert len({(curve.get_marker(), curve.get_linestyle()) for curve in curves}) == 4
    assert [curve.get_color() for curve in curves[:2]] == [it.get_color() for it in curves[2:]]
    assert (tuple(figure.get_size_inches()), panel.get_xlabel()) == ((5, 4), "days")
    assert panel.spines["top"].get_visible()


def test_a_second_noisy_run_leaves_one_band_for_each(make_run):
    panel = Figure().subplots()
    first, second = (epistab.Simulation(make_run()) for _ in range(2))
    first.plot(ax=panel, states="I")
    assert "50% of paths" in legend(panel)
    second.plot(ax=panel, states="I")
    assert legend(panel) == ["run 1", "run 2", "median and 90% of paths"]
    assert (len(panel.lines), len(panel.collections)) == (2, 2)


def test_rt_is_drawn_with_a_line_at_one(outbreaks):
    (panel,) = outbreaks[0].plot(states=["Rt"]).axes
    threshold, curve = panel.lines
    assert list(threshold.get_ydata()) == [1, 1]
    np.testing.assert_allclose(curve.get_ydata(), 3 * outbreaks[0]["S"] / 1000, rtol=1e-6)


def test_a_models_own_rt_wins():
    runs = epistab.simulate(epistab.parse("x' = -x\nx(0) = 1\nRt = 5*x\noutput: Rt"), 1)
    (curve,) = runs.plot(states="Rt").axes[0].lines
    np.testing.assert_allclose(curve.get_ydata(), 5 * runs["x"])


def test_a_log_axis_copes_with_zeros(make_run):
    run = make_run()
    run.ensemble.quantiles[:, :, 0] = np.array([0, 0, 1, 10, 100])[:, None]
    run.ensemble.quantiles[:, :, 1] = run.ensemble.kept[:] = 0
    with pytest.warns(epistab.EpistabWarning, match="axis of I stays linear"):
        figure = epistab.Simulation(run).plot(log="xy", label="a")
    first, second = figure.axes
    assert (first.get_yscale(), second.get_yscale()) == ("log", "linear")
    assert 0.5 < first.get_ylim()[0] < 1
    assert first.get_xlim() == pytest.approx((1 / 3, 2), rel=0.1)


def test_many_groups_share_a_panel_and_a_short_legend():
    text = "index a: 1..10\nS[a]' = -a*S[a]\nS[a](0) = 1\nI[a]' = a*S[a]\nI[a](0) = 0"
    figure = epistab.simulate(epistab.parse(text), times=[0, 0.5, 1]).plot()
    assert [len(panel.lines) for panel in figure.axes] == [10, 10]
    assert legend(figure) == ["group 1", "group 4", "group 7", "group 10"]
    assert {curve.get_marker() for curve in figure.axes[0].lines} == {"o"}


def test_too_few_axes_are_refused(outbreaks):
    with pytest.raises(epistab.InputError, match="3 panels, but ax holds only 2"):
        outbreaks[0].plot(ax=Figure().subplots(1, 2))
