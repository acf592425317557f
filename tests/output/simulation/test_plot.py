import numpy as np
import pytest

import epistab
from epistab._output.plot import save_figure
from epistab._output.simulation.plot import draw_run


def test_each_panel_shows_its_own_state(make_run):
    run, solution = make_run(list("ABCDE")), make_run(list("ABCDE"), mean=np.eye(7, 5)).ensemble
    panels = draw_run(run, solution).axes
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
    assert draw_run(make_run(), None).get_suptitle() == "Of 50 paths, 3 went negative."
    assert draw_run(make_run(went_negative=0), None).get_suptitle() == ""


def test_paths_that_blow_up_neither_break_nor_flatten_the_plot(make_run, tmp_path):
    run = make_run()
    run.ensemble.quantiles[:, :, 0] = np.arange(5)[:, None]
    run.ensemble.quantiles[:, :, 1] = np.nan
    run.ensemble.kept[0, 3:, :] = np.array([[1e200], [1.7e308], [-1.7e308], [np.nan]])
    figure = draw_run(run, None)
    save_figure(figure, tmp_path / "a.png")
    bottom, top = figure.axes[0].get_ylim()
    assert -5 < bottom <= 0
    assert 4 <= top < 9


def test_the_legend_of_one_path_lists_only_what_is_drawn(make_run):
    run = make_run(paths=1, kept=np.empty((0, 7, 2)))
    figure = draw_run(run, run.ensemble)
    assert [text.get_text() for text in figure.legends[0].texts] == ["path", "deterministic"]
    np.testing.assert_array_equal(figure.axes[1].lines[0].get_ydata(), run.ensemble.mean[:, 1])
