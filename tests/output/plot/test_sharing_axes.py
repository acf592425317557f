"""What a figure says must stay true when a second plot, or the user, adds to it."""

import io

import pytest
from matplotlib.colors import same_color
from matplotlib.figure import Figure
from PIL import Image

import epistab

MODEL = epistab.parse("I' = beta*(1 - I)*I - g*I\nbeta = 1\ng = 0.5\nI(0) = 0.1")
FASTER = MODEL.with_parameters(g=0.1)
SPIRAL = epistab.parse("real: x, y\nx' = -y - x/9\ny' = x\nx(0) = 1\ny(0) = 1")


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def diagram():
    return epistab.threshold(MODEL, "beta=0.2:1")


@pytest.fixture(scope="module")
def spiral():
    return epistab.simulate(SPIRAL, 8)


def legend(ax):
    texts = (text.get_text().replace("\n", " ") for text in ax.get_legend().get_texts())
    return dict(zip(texts, ax.get_legend().legend_handles, strict=True))


@pytest.mark.parametrize(("label", "named"), [("second", "second"), (None, "plot 2")])
def test_a_second_diagram_has_a_colour_that_the_first_has_not(ax, diagram, label, named):
    diagram.plot(ax=ax)
    used = [line.get_color() for line in ax.lines]
    diagram.plot(ax=ax, label=label)
    assert not any(same_color(legend(ax)[named].get_facecolor(), it) for it in used)


def test_a_second_chart_keeps_the_rows_and_drops_the_numbers_of_the_first(ax):
    epistab.sensitivity(MODEL).plot(ax=ax)
    epistab.sensitivity(FASTER).plot(ax=ax, label="faster")
    assert (ax.get_title(), list(ax.texts)) == ("$R_{0}$", [])
    assert list(legend(ax)) == ["plot 1", "faster"]
    assert len({round(bar.get_y(), 6) for bar in ax.patches}) == 4


def test_an_axis_names_all_that_it_shows_unless_the_user_named_it(ax):
    swept = epistab.sweep(MODEL, "beta=0.6:1:3")
    swept.plot(ax=ax, layer="R0")
    ax.set_xlabel("contacts")
    swept.plot(ax=ax, states="I")
    assert ax.get_ylabel().startswith("$R_{0}$; $I$ at equilibrium")
    assert ax.get_xlabel() == "contacts"


def test_a_second_sweep_is_not_cut_off_by_the_limits_of_the_first(ax):
    first = epistab.sweep(MODEL, "beta=0.5:1:3")  # undecided at R0 = 1, which adds a strip
    first.plot(ax=ax, layer="R0")
    assert "a verdict is undecided" in legend(ax)
    epistab.sweep(FASTER, "beta=0.5:1:3").plot(ax=ax, layer="R0", label="faster")
    assert ax.get_ylim()[1] >= 10


def test_a_log_axis_says_what_it_hides(ax, diagram, spiral):
    diagram.plot(ax=ax, log="y")
    assert "a branch at 0 is not shown" in legend(ax)
    with pytest.warns(epistab.EpistabWarning, match="values of x that are 0 or less"):
        spiral.plot(states="x", log="y")
    with pytest.warns(epistab.EpistabWarning) as caught:
        spiral.plot_phase("x", "y", log="y")
    assert any("trajectory where y is below" in str(it.message) for it in caught)


def test_a_title_leaves_formulas_on_for_the_users_own(ax, spiral):
    spiral.plot(ax=ax, title="draft")
    assert ax.set_title(r"$\beta$").get_parse_math()


def test_savefig_keeps_the_resolution_and_flattens_an_eps(spiral, caplog):
    figure, file = spiral.plot(states="x", size=(2, 2), dpi=50), io.BytesIO()
    figure.savefig(file)
    assert Image.open(file).size == (100, 100)
    figure.axes[0].fill_between([0, 1], 0, 1, alpha=0.2)
    figure.axes[0].set_axis_off()  # to embed fonts is slow
    figure.savefig(io.BytesIO(), format="eps")
    assert "transparency" not in caplog.text
