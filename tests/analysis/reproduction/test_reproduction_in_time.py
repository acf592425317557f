import numpy as np
import pytest

import epistab
from epistab._analysis.reproduction import reproduction_number, reproduction_value
from epistab._language.reader import parse
from epistab._model.scenario import Scenario
from epistab._output.reasons import said

SIR = "mu = 0.1; gamma = 0.4; b = 1.5; p = 0.8; S' = mu - mu*S - f; I' = f - (gamma + mu)*I"


def scenario(text, **changes):
    return Scenario(parse(text.replace("; ", "\n")), changes)


@pytest.mark.parametrize(
    ("season", "mean"),
    [("1 + p*cos(t)", 1), ("1 - p*sin(t/50)", 1), ("if(sin(t) > 0.5, 1, p)", 1 / 3 + 1.6 / 3)],
)
def test_with_one_infected_class_the_rates_average(season, mean):
    found = reproduction_number(scenario(f"{SIR}; f = b*({season})*S*I"))
    assert (found.value, found.formula) == (pytest.approx(3 * mean, rel=1e-9), None)
    assert "periodic R0" in said(found.note)


@pytest.mark.parametrize("sign", "+-")
def test_implicit_susceptibles_and_seasonal_recovery_average_too(sign):
    text = (
        f"b = 2; g = 0.5; p = 0.7; I' = b*(1 {sign} p*cos(t))*I*(1 - I) - g*(1 {sign} 0.9*sin(t))*I"
    )
    assert reproduction_value(scenario(text)) == pytest.approx(4, rel=1e-9)


def test_a_closed_population_of_flows_averages_too():
    flows = "S -> I: b*(1 + 0.5*cos(2*pi*t/365))*S*I/(S + I + R); I -> R: 0.1*I; noise: demographic"
    text = f"b = 0.3; {flows}; S(0) = 99; I(0) = 1; R(0) = 0"
    assert reproduction_value(scenario(text)) == pytest.approx(3, rel=1e-9)
    assert reproduction_value(scenario(text, b=0)) == 0


def test_seasonal_births_move_the_susceptibles():
    # S = 1 + p*mu*(mu*cos(t) + sin(t))/(1 + mu^2)
    text = SIR.replace("mu - mu*S", "mu*(1 + p*cos(t)) - mu*S") + "; f = b*(1 + p*sin(t))*S*I"
    expected = 3 * (1 + 0.64 * 0.1 / 1.01 / 2)
    assert reproduction_value(scenario(text)) == pytest.approx(expected, rel=1e-8)


def next_generation_radius(mean, amplitude, onset, leaving, removal):
    """The operator itself, on Fourier modes: a cosine links each mode to its neighbours."""
    waves = 2j * np.pi * np.arange(-40, 41)
    season = np.eye(81) + amplitude / 2 * (np.eye(81, k=1) + np.eye(81, k=-1))
    operator = mean * season * onset / ((waves + leaving) * (waves + removal))
    return abs(np.linalg.eigvals(operator)).max()


@pytest.mark.parametrize("amplitude", [0, 0.1, 0.9])
def test_seasonal_seir_has_the_radius_of_its_next_generation_operator(amplitude):
    model = epistab.load("seasonal_seir").with_parameters(amplitude=amplitude)
    value = epistab.analyze(model).to_dict()["reproduction_number"]["value"]
    rates = (365 / 8, 365 / 8 + 0.02, 73.02)
    assert value == pytest.approx(next_generation_radius(1250, amplitude, *rates), rel=1e-8)
    assert (value < 0.9999 * next_generation_radius(1250, 0, *rates)) == (amplitude > 0)


@pytest.mark.parametrize(
    ("force", "reason"),
    [
        ("b*(2 + cos(t) + cos(pi*t))*S*I", "no common period"),
        ("b*if(t < 5, 1, 2 + cos(t))*S*I", "does not repeat"),
        ("b*(1 + 2*cos(t))*S*I", "negative"),
        ("by_regime(r, b, p)*S*I; regime r: [[-1, 1], [1, -1]]", "R0 would be 3, 1.6"),
    ],
)
def test_what_has_no_r0_is_named(force, reason):
    found = reproduction_number(scenario(f"{SIR}; f = {force}"))
    assert found.value is None
    assert reason in said(found.note)


def test_r0_is_given_after_each_change_of_parameters():
    events = "at t = 20: gamma = 0.9; at t = 10: b = b*p; at t = 30: S = 0.5*S"
    model = epistab.parse(f"{SIR}; f = b*S*I; {events}".replace("; ", "\n"))
    analysis = epistab.analyze(model)
    found = analysis.to_dict()["reproduction_number"]
    assert found["value"] == pytest.approx(3)
    assert found["after_interventions"] == [
        {"time": 10, "value": pytest.approx(2.4)},
        {"time": 20, "value": pytest.approx(1.2)},
    ]
    assert "move individuals" in found["note"]
    assert "from t = 20" in str(analysis)
