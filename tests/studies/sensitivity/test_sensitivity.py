"""Sensitivity indices against closed forms."""

import json
import math

import pytest
from typer.testing import CliRunner

import epistab
from epistab._algebra.symbols import symbol
from epistab._api.model import scenario_of
from epistab._cli.app import app
from epistab._model.scenario import Scenario
from epistab._studies.sensitivity import parameters, study

RATES = "b = 1; beta = 0.5; mu = 0.1; gamma = 0.3; S(0) = 1; I(0) = 1"
SUSCEPTIBLE = "S' = b - beta*S*I - mu*S"
SIR = f"{RATES}; {SUSCEPTIBLE}; I' = beta*S*I - (mu + gamma)*I"
NOISY = f"{RATES}; s = 0.2; {SUSCEPTIBLE}; dI = (beta*S*I - (mu + gamma)*I) dt + s*I dW"
STRAINS = (
    "b = 1; mu = 0.1; p = 0.5; q = 0.5; S' = b - p*S*I - q*S*J - mu*S; "
    "I' = p*S*I - 2*mu*I; J' = q*S*J - 2*mu*J; S(0) = 1; I(0) = 1; J(0) = 1"
)


def result(text, **changes):
    return epistab.sensitivity(epistab.parse(text.replace("; ", "\n")).with_parameters(changes))


def of_r0(text, **changes):
    return result(text, **changes).to_dict()["reproduction_number"]


def column(quantity, key="value"):
    return {name: index.get(key) for name, index in quantity["indices"].items()}


def test_the_indices_of_a_formula_are_exact():
    found = of_r0(SIR)
    assert column(found) == pytest.approx({"b": 1, "beta": 1, "mu": -1.25, "gamma": -0.75}, 1e-13)
    assert set(column(found, "method").values()) == {"exact"}


def test_a_derived_parameter_follows_its_inputs_until_it_is_set():
    text = SIR.replace("beta = 0.5", "k = 3; beta = k^2*mu*(mu + gamma)/b")
    assert column(of_r0(text)) == pytest.approx({"b": 0, "k": 2, "mu": 0, "gamma": 0}, abs=1e-13)
    assert result(text).to_dict()["derived"] == ["beta"]
    assert column(of_r0(text, beta=0.5)) == pytest.approx(column(of_r0(SIR)))


def test_the_size_of_a_closed_population_acts_through_the_start():
    text = "N = 50; c = 0.1; g = 2; S' = -c*S*I; I' = c*S*I - g*I; R' = g*I; "
    found = of_r0(text + "S(0) = N - 1; I(0) = 1; R(0) = 0")
    assert column(found) == pytest.approx({"N": 1, "c": 1, "g": -1})


def test_lags_and_kernel_parameters_count():
    lagged = SIR.replace("I' = beta*S*I", "tau = 4; I' = beta*exp(-mu*tau)*S(t - tau)*I(t - tau)")
    assert column(of_r0(lagged))["tau"] == pytest.approx(-0.4, 1e-13)
    # This kernel's mass is the normal distribution function at (log h - m)/v.
    onset = "h = 3; m = 0.5; v = 0.8; I' = beta*integral(lognormal_pdf(u, m, v)*S(t - u)*I(t - u)"
    found = of_r0(SIR.replace("I' = beta*S*I", onset + ", u, 0, h)"))
    z = (math.log(3) - 0.5) / 0.8
    ratio = math.exp(-z * z / 2) / math.sqrt(2 * math.pi) / (0.5 + math.erf(z / 2**0.5) / 2)
    for name, exact in {"h": ratio / 0.8, "m": -0.5 * ratio / 0.8, "v": -z * ratio}.items():
        index = found["indices"][name]
        assert abs(index["value"] - exact) <= max(index["error"], 1e-12) < 1e-6


@pytest.mark.parametrize("beta", [0.02, 0.03999])
def test_the_noise_margin_follows_its_closed_form_even_beside_the_threshold(beta):
    # The margin is sqrt(2*decay)/s.
    [found] = result(NOISY, beta=beta).to_dict()["noise_margins"]
    gain, decay = 10 * beta, 0.4 - 10 * beta
    rates = {"b": -gain, "beta": -gain, "mu": 0.1 + gain, "gamma": 0.3}
    exact = {name: rate / (2 * decay) for name, rate in rates.items()} | {"s": -1}
    assert column(found) == pytest.approx(exact, 1e-6)


def test_the_noise_margin_feels_a_lag():
    # Kuchler and Mensch (1992): the margin's square is 2a cos(a tau)/(s^2 (1 + sin(a tau))).
    text = "real: x; a = 0.8; tau = 1; s = 0.3; dx = -a*x(t - tau) dt + s*x dW; x(0) = 1"
    found = result(text).to_dict()
    lag = -0.4 / math.cos(0.8)
    assert column(found["noise_margins"][0]) == pytest.approx(
        {"a": 0.5 + lag, "tau": lag, "s": -1}, abs=1e-6
    )
    assert found["reproduction_number"]["indices"] is None
    assert "No infection" in found["reproduction_number"]["note"]


def test_a_kink_has_no_index_but_a_near_tie_has():
    tied = of_r0(STRAINS)
    assert column(tied) == pytest.approx({"b": 1, "mu": -2, "p": None, "q": None})
    assert "0 as the parameter shrinks and 1 as it grows" in tied["indices"]["p"]["note"]
    assert column(of_r0(STRAINS, p=0.5001)) == pytest.approx({"b": 1, "mu": -2, "p": 1, "q": 0})


def test_a_formula_that_holds_at_one_exponent_only_gives_it_no_index():
    found = of_r0(SIR.replace("S*I", "S*I^q") + "; q = 1")
    assert (column(found)["q"], column(found)["beta"]) == (None, pytest.approx(1))


def test_what_has_no_index_says_why():
    quiet = result(SIR, gamma=0).to_dict()
    gamma = quiet["reproduction_number"]["indices"]["gamma"]
    assert (gamma["value"], quiet["noise_margins"]) == (None, None)
    assert gamma["codes"] == ["parameter_is_zero"]
    assert quiet["codes"] == ["noise_margin_needs_noise"]
    free, endemic = result(NOISY).to_dict()["noise_margins"]
    assert (free["value"], free["indices"], endemic["indices"]) == (0, None, None)
    assert free["codes"] == ["noise_margin_is_zero"]
    assert endemic["codes"] == ["noise_does_not_vanish"]
    assert of_r0(SIR, beta=0)["indices"] is None


def test_an_undecided_margin_says_why():
    text = "real: x; a = 1; dx = -a*x(t - 1e7) dt - 2*x dt + 0.1*x dW; x(0) = 1"
    (found,) = result(text).to_dict()["noise_margins"]
    assert (found["value"], found["codes"]) == (
        None,
        ["noise_margin_undecided", "roots_not_counted"],
    )


@pytest.mark.parametrize("fault", [ValueError, NameError, NotImplementedError])
def test_a_programming_error_is_not_taken_for_a_missing_index(fault, monkeypatch):
    def fail(*_arguments):
        raise fault("planted")

    for name in ("reproduction_value", "_margin_near"):
        with monkeypatch.context() as patch:
            patch.setattr(study, name, fail)
            with pytest.raises(fault, match="planted"):
                result(NOISY, beta=0.01)
    scenario = scenario_of(epistab.load("sir"))
    beta = symbol("beta")
    monkeypatch.setattr(Scenario, "value", lambda _, part: 1.0 if part == beta**2 else fail())
    with pytest.raises(fault, match="planted"):
        parameters.exact_index(scenario, beta**2, beta)


def test_the_bars_are_the_indices_by_size():
    [panel] = result(SIR).plot().axes
    names = [label.get_text() for label in panel.get_yticklabels()]
    assert names == [r"$\mu$", "$b$", r"$\beta$", r"$\gamma$"]
    assert [bar.get_width() for bar in panel.patches] == pytest.approx([-1.25, 1, 1, -0.75])


def test_the_command_prints_and_plots(tmp_path):
    model, plot = tmp_path / "sir.epi", tmp_path / "bars.svg"
    model.write_text(SIR.replace("; ", "\n"))
    command = ["sensitivity", str(model), "--set", "gamma=0.1"]
    printed = CliRunner().invoke(app, [*command, "--json", "--plot", str(plot)]).stdout
    assert column(json.loads(printed)["reproduction_number"])["gamma"] == pytest.approx(-0.5)
    assert "<svg" in plot.read_text()
    rows = [line.split() for line in CliRunner().invoke(app, command).stdout.splitlines()]
    assert ["mu", "0.1", "-1.5", "exact"] in rows
