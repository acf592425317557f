"""Models that are not built in, through the public functions, against their closed forms."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
import typed_models as typed
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import epistab


def read(text, **changes):
    model = epistab.parse(text).with_parameters(changes)
    return model, SimpleNamespace(**model.parameters)


def analysed(model):
    return epistab.analyze(model, certificates=False).to_dict()


def endemic(found):
    return [point for point in found["equilibria"] if point["kind"] == "endemic"]


def test_a_virus_with_a_delay_wakes_the_immune_response():
    model, p = read(typed.VIRUS, c=0.05)
    found, survival = analysed(model), math.exp(-p.m * p.τ)
    number = p.λ * p.β * p.k * survival / (p.d * p.a * p.u)
    assert found["reproduction_number"]["value"] == pytest.approx(number)
    quiet, immune = sorted(endemic(found), key=lambda point: point["state"]["z"])
    assert quiet["state"]["x"] == pytest.approx(p.λ / p.d / number)
    assert not quiet["deterministic"]["stable"]
    x = p.λ / (p.d + p.β * p.k * p.b / (p.u * p.c))
    z = (p.β * survival * x * p.k / p.u - p.a) / p.p
    assert [immune["state"][name] for name in "xyz"] == pytest.approx([x, p.b / p.c, z])


def test_cholera_adds_up_its_two_reservoirs():
    model, p = read(typed.CHOLERA)
    routes = p.beta_H / (p.kappa_H * p.chi) + p.beta_L / (p.kappa_L * p.delta_L)
    number = analysed(model)["reproduction_number"]["value"]
    assert number == pytest.approx(p.xi * p.N * routes / (p.gamma + p.b))


def test_reinfection_keeps_tuberculosis_endemic_below_the_threshold():
    model, p = read(typed.TUBERCULOSIS, beta=0.42)
    found = analysed(model)
    number = p.beta * p.c * p.k / ((p.mu + p.k) * (p.mu + p.r + p.d))
    assert found["reproduction_number"]["value"] == pytest.approx(number)
    assert number < 1
    points = sorted(endemic(found), key=lambda point: point["state"]["I"])
    assert [point["deterministic"]["stable"] for point in points] == [False, True]


def test_ebola_with_funerals_has_the_final_size_of_its_reproduction_number():
    model, p = read(typed.EBOLA)
    at_home = (1 - p.theta) * (p.gamma_d * p.delta + p.gamma_i * (1 - p.delta))
    in_hospital = p.gamma_h * p.theta / (p.gamma_dh * p.delta + p.gamma_ih * (1 - p.delta))
    funerals = p.delta * ((1 - p.theta) * p.gamma_d + p.gamma_dh * in_hospital) / p.gamma_f
    number = p.beta_I + p.beta_H * in_hospital + p.beta_F * funerals
    number /= p.gamma_h * p.theta + at_home
    assert analysed(model)["reproduction_number"]["value"] == pytest.approx(number)
    spared = brentq(lambda s: math.log(s / (p.N - 3)) + number * (1 - s / p.N), 1, p.N / 2)
    assert epistab.simulate(model, until=1000).to_dict()["mean"]["S"][-1] == pytest.approx(spared)


def test_compensated_jumps_lower_the_invasion_exponent():
    model, p = read(typed.LEVY)
    growth = p.beta * p.A / p.mu - (p.mu + p.alpha + p.delta + p.gamma)
    exponent = growth - p.sigma_2**2 / 2 - p.nu * (p.eta - math.log(1 + p.eta))
    result = epistab.analyze(model, certificates=False)
    assert result.to_dict()["invasion"]["exponent"] == pytest.approx(exponent)
    free = result.to_dict()["equilibria"][0]
    assert free["mean_square"]["exponent"] == pytest.approx(
        2 * growth + p.sigma_2**2 + p.nu * p.eta**2
    )
    assert "compensator" in str(result)


def test_regimes_count_by_their_long_run_shares():
    growth = 0.6 * (0.001 * 100 - 0.65) + 0.4 * (0.012 * 100 - 0.15)
    assert analysed(read(typed.SWITCHING)[0])["invasion"]["exponent"] == pytest.approx(growth)


def test_pulses_lead_to_the_periodic_susceptibles():
    model, p = read(typed.PULSES, p=0.7)
    decay = math.exp(-p.m * p.T)
    after_a_pulse = (1 - p.p) * (1 - decay) / (1 - (1 - p.p) * decay)
    assert epistab.simulate(model, until=40).to_dict()["mean"]["S"][-1] == pytest.approx(
        after_a_pulse
    )


def test_too_weak_pulses_let_a_tiny_infection_return_on_time():
    model, p = read(typed.PULSES)

    def change(_, x):
        return p.m - (p.beta * math.exp(x[1]) + p.m) * x[0], p.beta * x[0] - p.m - p.g

    state, logs = np.array([0.055, math.log(1e-4)]), []
    for _ in range(18):
        state = solve_ivp(change, (0, p.T), state, "DOP853", rtol=1e-11, atol=1e-13).y[:, -1]
        state[0] *= 1 - p.p
        logs.append(state[1])
    infected = epistab.simulate(model, until=36, every=2).to_dict()["mean"]["I"]
    assert np.log(infected[1:]) == pytest.approx(logs, abs=1e-3)


def test_dengue_loses_those_who_die_in_either_delay():
    model, p = read(typed.DENGUE)
    to_host = p.b * p.beta_h * math.exp(-p.mu_h * p.tau_h) / p.mu_v
    to_vector = p.b * p.beta_v * math.exp(-p.mu_v * p.tau_v) * p.A / p.mu_v / p.N_h
    number = math.sqrt(to_host * to_vector / (p.mu_h + p.gamma))
    assert analysed(model)["reproduction_number"]["value"] == pytest.approx(number)


def test_a_log_normal_contact_rate_has_its_stationary_mean():
    model, p = read(typed.LOG_OU + "output: beta")
    run = epistab.simulate(model, until=20, paths=4000, seed=1).to_dict()
    variance = p.xi**2 / (2 * p.theta)
    error = 4 * run["std"]["beta"][-1] / math.sqrt(4000)
    assert run["mean"]["beta"][-1] == pytest.approx(p.betabar * math.exp(variance / 2), abs=error)


def test_travel_couples_two_patches():
    model, p = read(typed.PATCHES)
    leaving = [[p.gamma1 + p.d_I, -p.d_I], [-p.d_I, p.gamma2 + p.d_I]]
    number = max(np.linalg.eigvals(np.diag([p.beta1, p.beta2]) @ np.linalg.inv(leaving)))
    found = analysed(model)
    assert found["reproduction_number"]["value"] == pytest.approx(number)
    assert sum(endemic(found)[0]["state"].values()) == pytest.approx(1000)


def test_blowflies_start_to_cycle_at_the_known_delay():
    model, p = read(typed.BLOWFLIES)
    feedback = math.log(p.P / p.delta) - 1
    frequency = p.delta * math.sqrt(feedback**2 - 1)
    with pytest.warns(epistab.EpistabWarning, match="not proved"):
        (crossing,) = epistab.threshold(model, {"tau": (1, 10)}).to_dict()["crossings"]
    assert crossing["value"] == pytest.approx(math.acos(-1 / feedback) / frequency)
    assert crossing["frequency"] == pytest.approx(frequency)


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("every: S = 0.5*S", "every 2: S = 0.5"),
        ("at t = T, 2*T: S = 0.5*S", "every 2: S = 0.5"),
        ("d ln(b) = -ln(b) dt + dB", "real: x"),
        ("S(t) = 100 for t <= 0", "history S"),
    ],
)
def test_a_form_that_only_papers_have_is_answered_with_the_right_one(line, remedy):
    with pytest.raises(epistab.InputError) as caught:
        epistab.parse(f"T = 1\nS' = -S\n{line}")
    assert caught.value.line == 3
    assert remedy in caught.value.remedy


def test_an_index_in_the_time_of_an_intervention_also_counts_in_its_changes():
    text = "index a: 1..2\nT = [1, 3]\nX[a]' = 0\nX[a](0) = 0\nat t = T[a]: X[a] = 10*a"
    mean = epistab.simulate(epistab.parse(text), until=4, every=2).to_dict()["mean"]
    assert mean == {"X[1]": [0, 10, 10], "X[2]": [0, 0, 20]}
