import math
from pathlib import Path

import pytest

import epistab

# C = [[6, 4], [1, 3]] has the eigenvalues 7 and 2.
TARGET = (Path(__file__).parents[2] / "fixtures" / "tables" / "target_r0.epi").read_text()
DECAY = "C = [[6, 4], [1, 3]]\nM = [[2, 0], [0, 1]]\nx' = -spectral_radius(C)*x\nx(0) = 1\n"

pytestmark = pytest.mark.filterwarnings("ignore:.*never used:epistab.EpistabWarning")


def radius(a, b, c, d):
    return (a + d + math.sqrt((a - d) ** 2 + 4 * b * c)) / 2


def final(model, until):
    return epistab.simulate(model, until=until).to_dict()["mean"]["x"][-1]


def test_beta_is_calibrated_to_the_target_and_follows_an_entry():
    model = epistab.parse(TARGET)
    assert model.parameters["beta"] == pytest.approx(0.5 / 7, rel=1e-14)
    changed = model.with_parameters(**{"C[1,2]": 9})
    assert changed.parameters["beta"] == pytest.approx(0.5 / radius(6, 9, 1, 3), rel=1e-14)
    for one in (model, changed):
        assert epistab.analyze(one).to_dict()["reproduction_number"]["value"] == pytest.approx(2.5)
    swept = epistab.sweep(model, {"C[2,1]": [0, 5]}, threads=1).to_xarray()
    assert swept["reproduction_number"].values == pytest.approx(2.5)
    assert r"spectral\_radius} ( C )" in model.to_latex()


def test_the_radius_of_an_indexed_definition_follows_its_parameters():
    lines = "index b: 1..2\nq = 1\nK[a, b] = q*C[a, b]*N[a]/N[b]\nr = spectral_radius(K)\noutput: r"
    model = epistab.parse(TARGET + lines)
    assert model.parameters["r"] == pytest.approx(7)
    assert model.with_parameters(q=3).parameters["r"] == pytest.approx(21)


def test_complex_eigenvalues_count_by_their_modulus():
    model = epistab.parse("r = spectral_radius([[3, -4], [4, 3]])\nx' = -r*x")
    assert model.parameters["r"] == pytest.approx(5)


def test_claims_and_functionals_may_have_radii_of_their_own():
    model = epistab.parse(DECAY + 'range C[1, 2]: 1 .. 9\nclaim "Small": spectral_radius(C) < 7.5')
    assert epistab.check(model, samples=16).to_dict()["claims"][0]["verdict"] == "refuted"
    assert "LV = -3.5*x" in str(epistab.generator(model, "x/spectral_radius(M)"))


def test_an_intervention_moves_a_named_radius_and_is_refused_otherwise():
    closure = "at t = 0.1: C[1, 2] = 0"
    named = epistab.parse(
        DECAY.replace("spectral_radius(C)", "r") + f"r = spectral_radius(C)\n{closure}"
    )
    with pytest.warns(epistab.EpistabWarning, match="r follows it, which may undo"):
        assert final(named, 0.2) == pytest.approx(math.exp(-0.7 - 0.6), rel=1e-6)
    with pytest.raises(epistab.InputError, match="spectral_radius needs a matrix of constants"):
        final(epistab.parse(DECAY + closure), 0.2)


def test_sbml_holds_its_value_and_says_so():
    pytest.importorskip("libsbml")
    with pytest.warns(epistab.EpistabWarning, match=r"spectral_radius\(C\) is written as the num"):
        assert 'value="7"' in epistab.parse(DECAY).to_sbml()


@pytest.mark.parametrize(
    ("lines", "value"),
    [("spectral_radius = 3", 3 * 7), ("spectral_radius(y) = y^2", 7**2)],
)
def test_a_definition_of_that_name_wins(lines, value):
    model = epistab.parse(
        f"C = [[6, 4], [1, 3]]\n{lines}\nr = spectral_radius(C[1, 1] + 1)\nx' = r"
    )
    assert model.parameters["r"] == value


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("r = spectral_radius(N)", "N is not a square matrix"),
        ("r = spectral_radius(2*C)", "the name of a matrix alone"),
        ("r = spectral_radius(gamma)", "takes one square matrix"),
        ("index b: 1..2\nK[a, b] = C[a, b]*S[a]\nr = spectral_radius(K)", "matrix of constants"),
    ],
)
def test_what_is_no_constant_square_matrix_is_refused(lines, message):
    with pytest.raises(epistab.InputError, match=message):
        epistab.parse(TARGET + lines)
