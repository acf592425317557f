import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from PIL import Image

from epistab import InputError
from epistab._output.plot import (
    checked_choices,
    chosen_names,
    line_style,
    math_label,
    new_panels,
    plotted,
    save_figure,
)
from epistab._output.typeset.pieces import GREEK


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("beta", r"$\beta$"),
        ("sigma1", r"$\sigma_{1}$"),
        ("σ₁", r"$\sigma_{1}$"),
        ("S_h", "$S_{h}$"),
        ("I[2](0)", "$I_{2}(0)$"),
        ("reproduction_number", "$R_{0}$"),
        ("new_cases", "new_cases"),
        ("Größe", "Größe"),
        ("a$b$", r"a\$b\$"),
    ],
)
def test_a_name_is_set_as_in_a_paper(name, label):
    assert math_label(name) == label


def test_names_that_would_look_alike_stay_as_typed():
    assert [math_label(name, ["k1", "k_1"]) for name in ("k1", "k_1")] == ["k1", "k_1"]


def test_matplotlib_knows_every_greek_letter():
    labels = [math_label(name) for name in GREEK]
    assert all(label.startswith("$\\") for label in labels)
    assert MathTextParser("path").parse(" ".join(labels)).width > 0


def test_curves_differ_in_grey_print_too():
    assert len({line_style(index)["linestyle"] for index in range(6)}) == 6
    assert len({tuple(line_style(index).values()) for index in range(42)}) == 42


@pytest.mark.parametrize(
    "choice",
    [
        {"log": "z"},
        {"size": "3"},
        {"size": (3, float("nan"))},
        {"size": (40, 40), "dpi": 1200},
        {"dpi": 0},
        {"states": []},
        {"states": [1]},
        {"ax": Figure()},
        {"ax": Figure().subplots(), "size": (3, 2)},
    ],
)
def test_a_bad_choice_is_refused(choice):
    with pytest.raises(InputError):
        checked_choices(**choice)


def test_choices_read_the_same_from_the_command_line():
    typed = checked_choices(states="S, C[1, 2]", size="3.4x2.6", log="y")
    assert typed == checked_choices(states=["S", "C[1,2]"], size=(3.4, 2.6), log=True)
    assert chosen_names(["I", "S[2]"], ["S[1]", "S[2]", "I[1]", "I[2]"]) == ["I[1]", "I[2]", "S[2]"]


@pytest.fixture(scope="module")
def bands():
    def draw():
        figure, (panel,) = new_panels(1, math_label("beta"), size=(1.5, 1))
        panel.set(xticks=[], yticks=[])
        panel.fill_between([0, 1], 0, 2, color="red", alpha=0.5, lw=0)
        panel.fill_between([0, 1], 1, 3, color="blue", alpha=0.5, lw=0)
        return figure

    settings = dict(matplotlib.rcParams.copy())
    figure = plotted(draw, None, checked_choices())
    assert settings["font.size"] == matplotlib.rcParams["font.size"]
    return figure


@pytest.mark.parametrize(
    ("name", "mark"), [("a.pdf", b"/FontFile2"), ("a.eps", b"/FontType 42 def")]
)
def test_fonts_are_embedded_as_truetype(bands, tmp_path, name, mark):
    save_figure(bands, tmp_path / name)
    content = (tmp_path / name).read_bytes()
    assert content.count(mark) == content.count(b"/FontName") > 0
    assert b"/Type3" not in content
    assert matplotlib.rcParams["pdf.fonttype"] == 3


@pytest.mark.parametrize("name", ["a.png", "a.tiff"])
def test_images_have_300_dots_an_inch(bands, tmp_path, name):
    save_figure(bands, tmp_path / name)
    with Image.open(tmp_path / name) as image:
        assert image.size == (450, 300)
        np.testing.assert_allclose(np.array(image.info["dpi"], dtype=float), 300, atol=0.01)


def test_eps_has_the_colours_that_transparency_would_give(bands, tmp_path, caplog):
    save_figure(bands, tmp_path / "a.eps")
    rows = (tmp_path / "a.eps").read_text("latin-1").splitlines()
    colours = {tuple(map(float, row.split()[:3])) for row in rows if row.endswith(" setrgbcolor")}
    assert colours >= {(1, 0.5, 0.5), (0.5, 0.5, 1), (0.5, 0.25, 0.75)}
    assert "transparency" not in caplog.text
    assert [band.get_alpha() for band in bands.axes[0].collections] == [0.5, 0.5]
    assert not bands.axes[0].patches
