"""Each built-in starting point against its known threshold."""

import numpy as np
import pytest
from scipy.optimize import brentq

import epistab


def analysis(name, **changes):
    return epistab.analyze(epistab.load(name).with_parameters(**changes)).to_dict()


CONTACTS = np.array([[9, 6, 1], [2, 9, 1], [1, 3, 3]])
# The parameter, its value at R0 = 1, and the power of it with which R0 grows
THRESHOLDS = {
    "sir": ("beta", 0.1, 1),
    "seir": ("beta", 5 * (1 / 5 + 1 / 730) * (1 / 7 + 1 / 730), 1),
    "ross_macdonald": ("b", 0.02 * 0.125 / (5 * 0.3**2 * 0.25), 0.5),
    "sirs_delay": ("beta", 0.2, 1),
    "age_groups": ("q", 0.2 / np.linalg.eigvals(CONTACTS).real.max(), 1),
}


@pytest.mark.parametrize("name", THRESHOLDS)
@pytest.mark.parametrize("factor", [0.99, 1.01])
def test_infection_spreads_exactly_above_the_threshold(name, factor):
    parameter, critical, power = THRESHOLDS[name]
    found = analysis(name, **{parameter: factor * critical})
    assert found["reproduction_number"]["value"] == pytest.approx(factor**power)
    assert (found["invasion"]["exponent"] > 0) == (factor > 1)


@pytest.mark.parametrize(("sigma", "exponent"), [(0.001, 0.045), (0.004, -0.03)])
def test_noise_ends_an_sis_epidemic_above_r0_of_one(sigma, exponent):
    found = analysis("noisy_sis", sigma=sigma)
    assert found["reproduction_number"]["value"] == pytest.approx(1.25)
    assert found["invasion"]["exponent"] == pytest.approx(exponent)


def test_a_seasonal_infection_is_neutral_once_divided_by_its_r0():
    value = analysis("seasonal_seir")["reproduction_number"]["value"]
    found = analysis("seasonal_seir", beta0=1250 / value)
    assert found["invasion"]["exponent"] == pytest.approx(0, abs=1e-6)


def test_the_strain_with_the_larger_number_excludes_the_other():
    found = analysis("two_strains")
    assert found["reproduction_number"]["value"] == pytest.approx(0.8 / 0.32)
    (state,) = (x["state"] for x in found["equilibria"] if x["deterministic"]["stable"])
    assert (state["S"], state["I1"]) == pytest.approx((0.32 / 0.8, 0))


def test_long_immunity_brings_waves_where_the_characteristic_equation_says():
    # z^2 + a*z + a*gamma*(1 - exp(-z*tau)) = 0, with a = beta*I at the endemic equilibrium
    def gap(tau):
        a = 0.2 / (1 + 0.2 * tau)
        w = np.sqrt(2 * a * 0.2 - a**2)
        return np.angle(a * 0.2 - w**2 + 1j * a * w) + w * tau - 2 * np.pi

    critical = brentq(gap, 20, 80)
    for factor in (0.99, 1.01):
        found = analysis("sirs_delay", tau=factor * critical)["equilibria"]
        assert found[1]["deterministic"]["stable"] == (factor < 1)
