"""The stability fields of `analyze`, as a user reads them."""

import json
import math

import numpy as np
import pytest

import epistab


def analysed(text, **options):
    return epistab.analyze(epistab.parse(text.replace("; ", "\n")), **options)


def only_point(text, **options):
    [point] = analysed(text, **options).to_dict()["equilibria"]
    return point


def test_geometric_brownian_motion_has_three_different_exponents():
    result = analysed("real: x; dx = 0.1*x dt + x dW")
    [point] = result.to_dict()["equilibria"]
    assert point["deterministic"]["rightmost_root"] == pytest.approx([0.1, 0])
    assert point["mean_square"]["exponent"] == pytest.approx(1.2)
    assert point["mean_square"]["noise_margin"] == 0
    assert point["almost_sure"]["exponent"] == pytest.approx(-0.4)
    verdicts = [point[kind]["stable"] for kind in ("deterministic", "mean_square", "almost_sure")]
    assert verdicts == [False, False, True]
    assert point["certificate"] is None
    words = " ".join(str(result).split())
    assert "Almost every path returns, but the variance grows" in words
    assert "local" in words


def test_additive_noise_gives_a_covariance_in_place_of_verdicts():
    point = only_point("dx = (1 - 2*x) dt + 0.3 dW")
    assert point["noise_vanishes"] is False
    assert point["mean_square"] is None
    assert point["almost_sure"] is None
    assert np.array(point["stationary_covariance"]) == pytest.approx(np.array([[0.09 / 4]]))
    assert "does not vanish" in point["note"]


def test_a_root_on_the_axis_is_called_marginal():
    result = analysed("real: x; x' = -x(t - pi/2)")
    found = result.to_dict()["equilibria"][0]["deterministic"]
    assert (found["stable"], found["marginal"]) == (None, True)
    assert found["rightmost_root"] == pytest.approx([0, 1])
    assert "marginal" in str(result)


def test_an_incidence_without_a_derivative_is_named():
    text = "S' = 1 - S*sqrt(I) - S; I' = S*sqrt(I) - I; infected: I"
    free, endemic = analysed(text).to_dict()["equilibria"]
    assert free["deterministic"]["stable"] is None
    assert "cannot be linearised" in free["deterministic"]["note"]
    assert free["mean_square"]["stable"] is None
    assert endemic["deterministic"]["stable"] is True


def test_noise_round_an_unclear_equilibrium_leaves_the_drift_judged():
    text = "dI = (I*(I - 1)*(2 - I)) dt + 0.1*(I - eq(I)) dW; infected: I"
    points = analysed(text).to_dict()["equilibria"]
    assert [point["deterministic"]["stable"] for point in points] == [True, False, True]
    assert all(point["noise_vanishes"] is None and point["note"] for point in points)


def test_a_paper_comes_out_whole_as_strict_json():
    found = epistab.analyze(epistab.load("adnani2013")).to_dict()
    assert json.loads(json.dumps(found, allow_nan=False)) == found
    endemic = found["equilibria"][1]
    limits = {item["name"]: item["value"] ** 2 for item in endemic["mean_square"]["noise_limits"]}
    assert limits == pytest.approx({"sigma1": 2.123891, "sigma2": 0.462300}, abs=1e-6)
    assert endemic["almost_sure"]["method"] == "quadrature"
    assert endemic["certificate"]["verified"] is True
    assert found["invasion"]["exponent"] is None
    assert found["invasion"]["note"]
    assert found["positivity"] == {"S": "fails", "I": "fails"}
    assert found["positivity_reasons"]["S"]["witness"]["S"] == 0


def test_the_width_and_the_seed_reach_a_simulated_exponent():
    text = "real: x; dx = -x dt + x(t - 1) dW"
    first, again, other = (
        only_point(text, seed=seed, width=0.05, certificates=False) for seed in (1, 1, 2)
    )
    low, high = first["almost_sure"]["interval"]
    assert 0 < high - low <= 0.05
    assert first == again
    assert first["almost_sure"]["exponent"] != other["almost_sure"]["exponent"]
    assert first["certificate"] is None


@pytest.mark.parametrize("width", [0, -1, math.nan, "wide"])
def test_a_width_must_be_a_positive_number(width):
    with pytest.raises(epistab.InputError, match="width"):
        analysed("x' = -x", width=width)
