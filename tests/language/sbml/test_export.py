import json

import numpy as np
import pytest
from sbml_files import assert_roadrunner_agrees, courses

import epistab
from epistab._cli.main import main
from epistab._language.restating import infected_flag

libsbml = pytest.importorskip("libsbml")

SIR = """
beta = R0*gamma
R0 = 3
gamma = 1/4
S -> I: beta*S*I/(S + I + R)
I -> R: gamma*I
S(0) = 100 - I(0)
I(0) = 1
R(0) = 0
"""
MODELS = {
    "flows": SIR,
    "interventions": SIR
    + """
        N = S + I
        output: N, beta
        at t = 1/gamma: R0 = 1.5, S = S/2, R = R + S/2
        at t = 7.5: I = I + 1
        at t = 7.5: I = 2*I
    """,
    "triggers": SIR
    + """
        output: beta
        when I > 10 and mod(t - 9, 2) < 1.7: R0 = 1/I, S = S - floor(I/3)
        when I < 4 or S < 1: R0 = 3
        at t = 7.5: I = I + 8
    """,
    "flows with equations": SIR
    + """
        I' = -min(I, 2, time)/10
        x' = -x^2/10 + if(2 < t <= 5 and not I > 1000, cos(pi*t), -tanh(abs(x))) + sqrt(I)*exp(-t)
        real: x
        x(0) = -log(2)
        time = 1/3
    """,
}


def checked(model):
    document = libsbml.readSBMLFromString(xml := model.to_sbml())
    document.checkConsistency()
    errors = map(document.getError, range(document.getNumErrors()))
    assert [error.getMessage() for error in errors if error.isError() or error.isFatal()] == []
    return xml


def run(capsys, *words):
    with pytest.raises(SystemExit) as stop:
        main([str(word) for word in words])
    return stop.value.code, *capsys.readouterr()


@pytest.mark.parametrize("name", MODELS)
def test_the_sbml_is_valid_and_roadrunner_agrees(name):
    model = epistab.parse(MODELS[name]).with_parameters({"gamma": 0.3, "I(0)": 2})
    assert_roadrunner_agrees(checked(model), courses(model, 20, 10), 20)


def test_the_time_of_an_intervention_comes_from_the_first_values():
    moving, fixed = (epistab.parse(f"{SIR}at t = 1: R0 = 5\nat t = {x}: I = 9") for x in ("R0", 3))
    assert_roadrunner_agrees(checked(moving), courses(fixed, 20, 10), 20)


def test_delays_histories_and_greek_names_come_back(tmp_path):
    model = epistab.parse("λ = 0.5\nτ₁ = 1\nI' = -λ*I(t - τ₁)\nhistory I = exp(t)\nI(0) = 2")
    (tmp_path / "m.xml").write_text(checked(model), encoding="utf-8")
    again = epistab.load(tmp_path / "m.xml")
    assert again.parameters == {"lambda": 0.5, "tau1": 1}
    exact = 2 - (np.exp([-1, -0.5, 0]) - np.exp(-1)) / 2
    np.testing.assert_allclose(courses(again, 1, 2)["I"], exact, rtol=1e-6)


def test_noise_that_is_turned_off_is_left_out():
    model = epistab.parse(SIR + "s = 1\ndI = s*I dW").with_parameters(s=0)
    assert_roadrunner_agrees(checked(model), courses(epistab.parse(SIR), 20, 10), 20)


def test_groups_get_plain_ids():
    model = epistab.parse("index a: 1..2\nk = [1, 2]\nI[a]' = -k[a]*I[a]\nI[a](0) = 1")
    ours = dict(zip(("I_1", "I_2"), courses(model, 2, 4).values(), strict=True))
    assert_roadrunner_agrees(checked(model), ours, 2)


@pytest.mark.parametrize(
    ("lines", "name"),
    [
        ("dI = I dW", "noise of I"),
        ("s = 0\ndI = s*I dW\nat t = 1: s = 1", "noise of I"),
        ("noise: demographic", "demographic noise"),
        ("jumps J: 1\ndI = I dJ", "jumps J"),
        ("regime r: [[-1, 1], [1, -1]]", "regime r"),
        ("I' = integral(I(t - s), s, 0, 1)", "distributed delay"),
    ],
)
def test_what_sbml_cannot_hold_is_refused_and_no_file_is_lost(lines, name, tmp_path):
    (tmp_path / "m.xml").write_text("kept")
    with pytest.raises(epistab.InputError, match=f"SBML cannot hold .*{name}"):
        epistab.parse(SIR + lines).save(tmp_path / "m.xml")
    assert (tmp_path / "m.xml").read_text() == "kept"


def test_convert_goes_both_ways(tmp_path, capsys):
    first, xml, second = (tmp_path / name for name in ("a.epi", "b.xml", "c.epi"))
    first.write_text(SIR)
    assert run(capsys, "convert", first, "--out", xml)[0] == 0
    assert run(capsys, "convert", first)[1] == xml.read_text()
    assert run(capsys, "convert", xml, second)[0] == 0
    assert run(capsys, "convert", xml)[1] == second.read_text() == epistab.load(xml).text
    assert run(capsys, "convert", xml, second, "--set", "R0=2", "--set", "R(0)=4")[0] == 0
    assert epistab.load(second).parameters["beta"] == 0.5
    assert courses(epistab.load(second), 1, 1)["R"][0] == 4
    status, _, message = run(capsys, "convert", xml, xml)
    assert (status, "the model itself" in message) == (2, True)


DOUBTFUL = "S' = 1 - S - 6*S*I\nI' = 3*S*I - I\nS(0) = 1\nI(0) = 0.1\nvariant v: I(0) = 0.2\n"


@pytest.mark.parametrize("own_line", ["", "infected: S\n"])
def test_the_infected_can_be_named_from_outside(own_line, tmp_path, capsys):
    (path := tmp_path / "m.epi").write_text(own_line + DOUBTFUL)
    words = "analyze", path, "--json", "--no-certificates", "--variant", "v", "--infected"
    assert json.loads(run(capsys, *words, "I")[1])["reproduction_number"]["value"] == 3
    assert infected_flag(epistab.load(path, infected=["I"]).text) == ["--infected", "I"]
    for wrong, problem in ((["I", "Z"], "Z is not a state"), ("I\nk = 1", "not a list of names")):
        with pytest.raises(epistab.InputError, match=problem):
            epistab.load(path, infected=wrong)
