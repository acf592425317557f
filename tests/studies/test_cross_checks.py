import math
import random
from dataclasses import replace

import numpy as np
import pytest
from running import run, scenario_of

from epistab._analysis.linear import linearise
from epistab._analysis.stability import Effort
from epistab._analysis.summary import summarise
from epistab._output.analysis.result import analysis_document
from epistab._studies.cross_checks.agreement import cross_checked
from epistab._studies.cross_checks.nearby import contradiction

SIR = "S' = 1 - S - b*S*I; I' = b*S*I - I; S(0) = 1; I(0) = 0.1; b = 2"
EFFORT = Effort(seed=1, width=0.05, certificates=False)


def summary_of(text):
    return summarise(scenario_of(text), EFFORT)


def test_r0_and_an_exponent_of_the_other_sign_are_both_withheld():
    """The delayed loss makes a rare infection oscillate and grow, which R0 = 0.5 cannot show."""
    text = "S' = 1 - S - b*S*I; I' = b*S*I - g*I(t - 2); b = 0.5; g = 1; S(0) = 1; I(0) = 0.1"
    found = analysis_document(cross_checked(summary_of(text)))
    number, growth = found["reproduction_number"], found["invasion"]
    assert (number["value"], growth["exponent"]) == (None, None)
    assert number["code"] == growth["code"] == "r0_disagrees_with_exponent"
    assert "gives 0.5," in number["note"]


@pytest.mark.parametrize(
    ("point", "code"), [(0, "root_disagrees_with_r0"), (1, "root_disagrees_with_runs")]
)
def test_a_root_of_the_wrong_sign_is_caught(point, code):
    summary = summary_of(SIR)
    judged = list(summary.stabilities)
    roots = judged[point].spectrum
    wrong = replace(roots, bound=-roots.bound, rightmost=-roots.rightmost.conjugate())
    judged[point] = replace(judged[point], spectrum=wrong)
    found = analysis_document(cross_checked(replace(summary, stabilities=tuple(judged))))
    verdict = found["equilibria"][point]["deterministic"]
    assert (verdict["stable"], verdict["code"]) == (None, code)
    assert found["equilibria"][1 - point]["deterministic"]["stable"] is not None


@pytest.mark.parametrize("lag", [1.4, 1.8])
def test_runs_contradict_only_the_wrong_sign_with_a_delay(lag):
    summary = summary_of(f"x' = x*(1 - x(t - {lag})); x(0) = 0.5")
    point, rate = summary.equilibria.points[1], summary.stabilities[1].spectrum.bound
    linear = linearise(summary.scenario, point).deterministic.linear
    assert (rate > 0) == (lag > math.pi / 2)
    assert contradiction(summary.scenario, point, linear, rate) is None
    assert contradiction(summary.scenario, point, linear, -rate) is not None


def test_verdicts_in_mean_square_and_almost_surely_must_not_clash():
    summary = summary_of("dx = -x dt + 0.1*x dW; x(0) = 1")
    (found,) = summary.stabilities
    wrong = replace(found, almost_sure=replace(found.almost_sure, stable=False))
    (checked,) = cross_checked(replace(summary, stabilities=(wrong,))).stabilities
    assert (checked.mean_square.stable, checked.almost_sure.stable) == (None, None)


HOSTS = {
    "plain": "dS = (m*(1 - S) - F) dt",
    "vaccine": "dS = (m*(1 - S) - F - p*S + w*V) dt; V' = p*S - (w + m)*V; V(0) = 0",
    "pulses": "dS = (m*(1 - S) - F) dt; every 2: S = (1 - p)*S",
    "seasons": "dS = (m*(1 + p*cos(t) - S) - F) dt",
    "cycle": "dS = (S*(1 - S) - S*P/(0.3 + S) - F) dt; P' = S*P/(0.3 + S) - w*P; P(0) = 0.3",
    "two states": "dS = (S*(1 - S)*(S - p/2) - F) dt",
    "heavy tails": "dS = (m*(1 - S) - F) dt + sqrt(3*m)*S dW",
    "jumps": "dS = (m*(1 - S) - F) dt + u*S dJ; compensated jumps J: w, u ~ uniform(-0.5, 1)",
}


def random_model(kind, seed, strains):
    """The first strain has a latent class where there are two."""
    draw = random.Random(f"{kind}{seed}").uniform
    values = {"m": draw(0.2, 0.6), "p": draw(0.2, 0.7), "w": draw(0.25, 0.35), "k": draw(0.5, 2)}
    values |= {name: math.exp(draw(-1.5, 1)) for name in ("b", "c")}
    values |= {name: draw(0.3, 0.6) for name in ("g", "h")}
    lines = [
        HOSTS[kind],
        "S(0) = 0.8; I(0) = 1e-30",
        *(f"{x} = {y:.3f}" for x, y in values.items()),
    ]
    if strains == 1:
        return "; ".join([*lines, "F = b*S*I; I' = F - g*I; infected: I"])
    lines += ["F = b*S*I + c*S*Y; E' = b*S*I - k*E; I' = k*E - g*I; Y' = c*S*Y - h*Y"]
    return "; ".join([*lines, "E(0) = 0; Y(0) = 1e-30; infected: E, I, Y"])


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", HOSTS)
def test_the_answers_for_random_models_agree_with_each_other_and_with_a_run(kind, seed):
    noisy = kind in ("heavy tails", "jumps")
    text = random_model(kind, seed, strains=1 if noisy else 2)
    summary = summary_of(text)
    assert analysis_document(cross_checked(summary)) == analysis_document(summary)
    value, exponent = summary.reproduction.value, summary.invasion.exponent
    assert (value > 1) == (exponent > 0)
    if noisy:  # the rate is linear in S, whose mean is 1
        values = summary.scenario.named_values
        assert exponent == pytest.approx(values["b"] - values["g"], rel=1e-9)
        return
    # From cases so few that they stay rare, over stretches that even out any cycle.
    found = run(text.replace("1e-30", "1e-200"), 180, every=0.25)
    names = summary.scenario.system.names
    logarithms = np.log(found.mean[240:, [names.index("I"), names.index("Y")]])
    rates = np.polyfit(found.times[240:], logarithms, 1)[0]
    assert exponent == pytest.approx(rates.max(), abs=0.015)


def test_each_absent_strain_has_an_invasion_number():
    """Y also infects those who carry I, which counts as a new infection."""
    text = (
        "S' = 1 - S - 4*S*I - 1.5*S*Y; I' = 4*S*I - I - d*I*Y; Y' = 1.5*S*Y + d*I*Y - Y; "
        "d = 0.5; S(0) = 1; I(0) = 0.1; Y(0) = 0.1; infected: I, Y"
    )
    points = analysis_document(summary_of(text))["equilibria"]
    found = {(x["state"]["I"] > 0, x["state"]["Y"] > 0): x["invasion_numbers"] for x in points}
    assert found[False, False] == pytest.approx({"I": 4, "Y": 1.5})
    assert found[True, False] == pytest.approx({"Y": 1.5 / 4 + 0.5 * 3 / 4})
    assert found[False, True] == pytest.approx({"I": 4 / 1.5 / (1 + 0.5 / 3)})


def test_a_strain_is_named_by_its_first_state_and_a_ward_is_no_strain():
    text = (
        "S' = 1 - S - 4*S*I - 3*S*Y; E' = 4*S*I - 2*E; I' = E - I; H' = I/2 - H; "
        "Y' = 3*S*Y - Y; S(0) = 1; E(0) = 0; I(0) = 0.1; H(0) = 0; Y(0) = 0.1; infected: E, I, H, Y"
    )
    points = analysis_document(summary_of(text))["equilibria"]
    found = {(x["state"]["I"] > 0, x["state"]["Y"] > 0): x["invasion_numbers"] for x in points}
    assert found[False, False] == pytest.approx({"E": 2, "Y": 3})
    assert found[False, True] == pytest.approx({"E": 2 / 3})
    assert found[True, False] == pytest.approx({"Y": 3 / 2})
