import sys

import numpy as np
import pytest
from sbml_files import (
    assert_roadrunner_agrees,
    courses,
    event,
    function,
    initial,
    loaded,
    parameter,
    reaction,
    rule,
    sbml,
    species,
)

import epistab

libsbml = pytest.importorskip("libsbml")

DECAY = species("A", 5), parameter("k", 0.3), reaction("r", {"A": 1}, {}, "k*A")
TIMES = np.linspace(0, 4, 9)
FUNCTIONS = (
    "tan(A/9) + cot(A/9) + sec(A/9) + csc(A/9) + sinh(1 - A) + cosh(-A) + sech(A) + csch(A)",
    "coth(A) + arcsinh(1 - A) + arccosh(A + 1) + arctanh(A/9) + arcsech(A/9) + arccsch(A)",
    "log(A) + ln(A) + log(2, A) + root(3, A) + sqrt(A) + abs(2 - A) + exponentiale^A + pi",
    "-A^2 + (-A)^2 + A^-k + 2^k^A + A/(k*A)/k - (A - k) - -k + avogadro/1e23 + factorial(4)",
    "exp(-k*A) + (-k*A)^2 - (-(k + A))*A + 1/(-k*A)",
    "piecewise(1, xor(A > 2, A > 3, time > 3), 2, !(A > 4) && (time < 1.2 || false), 3)",
    f"piecewise({', '.join(f'{k}, time < {k / 15 + 0.01}' for k in range(55))}, -1)",
)
MODELS = {
    "concentrations": sbml(
        species("A", 2, "Concentration", amounts=False),
        species("B", 3, amounts=False),
        species("D", 2, "Concentration"),
        species("F", 4, amounts=False, boundary=True),
        *(species(name, 1, amounts=False) for name in "GH"),
        function("f", "lambda(A, t, A*t)"),
        initial("B", "2*A + D"),
        rule("G", "A + B"),
        rule("H", "-G", "rate"),
        reaction("r", {"A": 2, "F": 1}, {"B": 1.5, "D": 1}, "C*f(k, A)*F/D", {"k": 0.1}),
        reaction("s", {"B": 1}, {}, "k*B + A + r", {"k": 0.2, "A": 0.01}),
        size=2.5,
    ),
    "a growing compartment": sbml(
        species("A", 2, "Concentration", amounts=False),
        rule("C", "0.3", "rate"),
        reaction("r", {"A": 1}, {}, "A^2"),
        size=2,
    ),
    "counts that are not numbers": sbml(
        species("A", 5, more='conversionFactor="c"'),
        species("B", 0),
        parameter("c", 2),
        parameter("d", 3),
        initial("n", "c + 1"),
        reaction("r", {"A": 1}, {"B": "n"}, "0.1*A"),
        model='conversionFactor="d"',
    ).replace('id="c" value="2" constant="false"', 'id="c" value="2" constant="true"'),
    "functions": sbml(
        *DECAY,
        *(parameter(f"y{k}") for k in range(len(FUNCTIONS))),
        *(rule(f"y{k}", formula) for k, formula in enumerate(FUNCTIONS)),
    ),
    "rules follow an event and initial assignments do not": sbml(
        *DECAY,
        *map(parameter, ("fixed", "moving", "y")),
        initial("fixed", "moving + A"),
        rule("moving", "2*k"),
        rule("y", "fixed + moving*A"),
        event("time >= 1.2", {"k": "2*k"}),
    ),
    "a parameter takes a state's value": sbml(*DECAY, event("1.2 < time", {"k": "A/4", "A": "k"})),
    "triggers at the start": sbml(
        *DECAY,
        event("time >= 0", {"A": "100"}),
        event("time >= 0", {"k": "1"}, before=False),
        event("time < 3", {"A": "200"}),
    ),
    "windows": sbml(
        *DECAY,
        parameter("T", 0.6),
        event("time >= 2*T && time < 3 && T > 0.5", {"A": "A + 1"}),
        event("time - T >= 2 && T < 0.5", {"A": "0"}),
        event("time > 3.1 && time < 3.3", {"A": "9"}, delay="0.3", persistent=False),
    ),
    "delayed events": sbml(
        *DECAY,
        event("time >= 0.7", {"A": "A + time"}, delay="1"),
        event("time >= 2.2", {"A": "A + time"}, delay="1", early=False),
    ),
    "floors and remainders": sbml(
        *DECAY,
        *map(parameter, "xy"),
        parameter("floor", 2),
        rule("x", "floor(A) + ceil(-A/$floor) + rem(A - 3, 0.7) + rem(A, -0.7)"),
        rule("y", "quotient(A - 3, 0.7)"),
    )
    .replace('version1/core" level="3" version="1"', 'version2/core" level="3" version="2"')
    .replace(' fast="0"', ""),
    "triggers that do not meet": sbml(
        *DECAY,
        parameter("n", 0),
        event("A < 4 || sin(3*time) < -0.5", {"k": "k + A/10"}),
        event("A > 1", {"n": "n + 1"}, before=False),
    ),
    "a queue of triggers": sbml(
        *DECAY,
        *(parameter(name, 1) for name in "wxyz"),
        event("A < 4", {"x": "x + A"}, priority="1"),
        event("A < 4", {"y": "y + A"}, priority="2", early=False),
        event("A < 4", {"z": "0"}, priority="3", persistent=False),
        event("A < 4", {"A": "5", "w": "w + 1"}, priority="5"),
        event("w > 2.5", {"A": "6"}, priority="4"),
        event("time >= 2 && A > 1", {"z": "z + k"}, priority="7", early=False),
        event("time >= 2", {"k": "0.4"}, priority="6"),
    ),
    "delayed triggers": sbml(
        *DECAY,
        *(parameter(name, 0) for name in "xyz"),
        event("A < 4.5", {"A": "5"}),
        event("A < 4.8", {"x": "x + A"}, delay="1.1", early=False),
        event("A < 4.8", {"y": "y + A"}, delay="0.1", persistent=False),
        event("A < 4.8", {"z": "1"}, delay="0.3", persistent=False),
    ),
    "events at one time": sbml(
        *DECAY,
        event("time >= 1.2", {"A": "A + 1"}, priority="1", early=False),
        event("time >= 1.2", {"A": "3*A"}, priority="2", early=False),
        event("time >= 2.2", {"k": "A/10"}, priority="1"),
        event("time >= 2.2", {"A": "3*A"}, priority="2"),
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_roadrunner_agrees(name, tmp_path):
    ours = courses(loaded(tmp_path, MODELS[name]), 4, 8)
    reported = {key: x for key, x in ours.items() if not key.startswith(("event", "floor"))}
    assert_roadrunner_agrees(MODELS[name], reported, 4)


def test_a_delayed_concentration_fills_the_compartment_as_it_is_then(tmp_path):
    growing = species("X", 1, "Concentration", amounts=False), rule("C", "1", "rate")
    idle = reaction("r", {"X": 1}, {}, "0*X")
    xml = sbml(*growing, idle, event("time >= 1", {"X": "2 + time"}, delay="5"))
    assert courses(loaded(tmp_path, xml), 10, 1)["X"][-1] == pytest.approx(3 * 7)


@pytest.mark.parametrize(("trigger", "seen"), [("time > 5", 2), ("time >= 5", 1)])
def test_what_is_triggered_just_after_a_time_sees_the_events_at_it(trigger, seen, tmp_path):
    made = species("X", 0), parameter("p", 1), parameter("q", 0), reaction("r", {}, {"X": 1}, "q")
    xml = sbml(*made, event("time >= 5", {"p": "2"}), event(trigger, {"q": "p"}))
    assert courses(loaded(tmp_path, xml), 10, 1)["X"][-1] == pytest.approx(5 * seen)


def test_level_2_is_read_alike(tmp_path):
    document = libsbml.readSBMLFromString(MODELS["concentrations"])
    assert document.setLevelAndVersion(2, 4, False)
    old = loaded(tmp_path, libsbml.writeSBMLToString(document))
    assert old.text == loaded(tmp_path, MODELS["concentrations"]).text


def test_a_rate_rule_moves_the_concentration_in_a_growing_compartment(tmp_path):
    parts = species("A", 6, amounts=False), rule("A", "1", "rate"), rule("C", "2 + time")
    ours = courses(loaded(tmp_path, sbml(*parts)), 4, 8)
    np.testing.assert_allclose(ours["A"], (3 + TIMES) * (2 + TIMES))


@pytest.mark.parametrize(("sign", "at_two"), [(">=", 7), (">", 1)])
def test_a_strict_trigger_acts_just_after_its_time(sign, at_two, tmp_path):
    parts = species("A", 1), rule("A", "0", "rate"), event(f"time {sign} 2", {"A": "7"})
    assert list(courses(loaded(tmp_path, sbml(*parts)), 4, 4)["A"]) == [1, 1, at_two, 7, 7]


@pytest.mark.parametrize(
    ("parts", "formula", "expected"),
    [
        ([rule("x", "1", "rate")], "delay(x, 1)", 3 + np.maximum(TIMES - 1, 0)),
        ([rule("x", "1", "rate"), initial("x", "time")], "delay(delay(x, 1), 0.5)", TIMES - 1.5),
        ([initial("x", "2*time")], "delay(x + time, 1)", np.minimum(2 * TIMES - 2, 0) + TIMES - 1),
        ([event("time >= 1.2", {"x": "5"})], "delay(x, 1)", np.where(TIMES > 2.2, 5, 3)),
        ([initial("x", "delay(time, 2)")], "x + delay(4, 1)", 2),
    ],
)
def test_delays_see_the_past_that_sbml_defines(parts, formula, expected, tmp_path):
    xml = sbml(parameter("x", 3), parameter("y"), rule("y", formula), *parts)
    np.testing.assert_allclose(courses(loaded(tmp_path, xml), 4, 8)["y"], expected, atol=1e-7)


def test_counts_keep_rules_and_strict_triggers(tmp_path):
    parts = species("B", 0), rule("B", "2*A"), event("time > 2", {"A": "50"})
    model = loaded(tmp_path, sbml(*DECAY, *parts))
    runs = epistab.simulate(model, until=3, every=1, method="gillespie", paths=4000, seed=1)
    exact = np.array([5, 5, 5, 50]) * np.exp(-0.3 * np.array([0, 1, 2, 1]))
    np.testing.assert_allclose(runs.to_dict()["mean"]["B"], 2 * exact, rtol=0.03)


def test_a_reversible_reaction_is_two_flows(tmp_path):
    both = reaction("r", {"A": 1}, {"B": 1}, "C*(2*A - 3*B)", reversible=True)
    text = loaded(tmp_path, sbml(species("A", 5), species("B", 0), both)).text
    assert "A -> B: 2*A  # r\nB -> A: 3*B  # r" in text


WORDS = (
    "t dt dW dB_1 dA d pi inf exp log if lambda and not implies history at claim assume range "
    "variant index jumps regime title real output infected sum table eq limit stable _"
)


@pytest.mark.parametrize("word", WORDS.split())
def test_any_id_can_be_a_parameter_a_rule_or_a_state(word, tmp_path):
    roles = (
        [parameter(word, 2)],
        [parameter(word), rule(word, "A")],
        [species(word, 2), reaction("s", {word: 1}, {"A": 1}, f"${word}")],
    )
    for role in roles:
        formula = f"exp(time)*delay(${word}, 1)*ln(${word})*piecewise(pi, ${word} > 1 && k > 0, 0)"
        xml = sbml(*DECAY, *role, parameter("dy"), rule("dy", formula), initial("k", f"${word}"))
        model = loaded(tmp_path, xml)
        assert model.parameters["k"] == (5 if role is roles[1] else 2)
        assert len(model.states) == (2 if role is roles[2] else 1)
        outputs = dict(model._scenario.system.outputs)
        assert float(outputs["dy"].replace(lambda x: x.is_Symbol, lambda _: 2)) == pytest.approx(
            np.exp(2) * 2 * np.log(2) * np.pi
        )


COMP = 'xmlns:c="http://www.sbml.org/sbml/level3/version1/comp/version1" c:required="true"'
REFUSED = {
    "algebraic rules": sbml(*DECAY, rule("", "k - 1", "algebraic")),
    "fast reaction": sbml(*DECAY, reaction("s", {"A": 1}, {}, "A", fast=True)),
    "tests for equality": sbml(*DECAY, event("A == 1", {"A": "5"})),
    "keeps values from its trigger": sbml(*DECAY, event("A < 1", {"A": "5*A"}, delay="1")),
    "delay of the persistent event": sbml(*DECAY, event("A < 1", {"A": "5"}, delay="A")),
    "required SBML package comp": sbml(*DECAY, root=COMP),
    "variable delay": sbml(*DECAY, rule("k", "delay(A, time/2)")),
    "function factorial": sbml(*DECAY, rule("k", "factorial(time)")),
    "'z' is not defined": sbml(*DECAY, rule("k", "z")),
    "in terms of itself": sbml(*DECAY, rule("k", "2*k")),
    "nested too deeply": sbml(*DECAY, function("f", "lambda(x, f(x))"), rule("k", "f(1)")),
    "given twice": sbml(*DECAY, parameter("A", 1)),
    "z has no value": sbml(*DECAY, parameter("z"), rule("k", "z")),
    "value inf": sbml(*DECAY, rule("k", "INF")),
    "XML is damaged": sbml(*DECAY)[:-30],
    "not valid SBML": sbml(*DECAY).replace('value="0.3"', 'value="0,3"'),
    "not SBML": "<html></html>",
    "DOCTYPE": sbml(*DECAY).replace("<sbml", '<!DOCTYPE sbml [<!ENTITY a "b">]><sbml'),
    "nested more than": sbml(*DECAY).replace("</model>", "<a>" * 9999),
}


@pytest.mark.parametrize("problem", REFUSED)
def test_what_cannot_be_read_is_refused_by_name_with_its_line(problem, tmp_path):
    with pytest.raises(epistab.InputError, match=problem) as caught:
        loaded(tmp_path, REFUSED[problem])
    assert 1 <= caught.value.line <= REFUSED[problem].count("\n") + 1


def test_damage_is_reported_on_its_own_line(tmp_path):
    with pytest.raises(epistab.InputError) as caught:
        loaded(tmp_path, sbml(*DECAY).replace("</listOfParameters>", "</list>"))
    assert caught.value.line == 5


def test_names_stay_text(tmp_path):
    name = 'name="x&#10;z = 1&#13;y = 1&#x2028;w = 1&#x85;v = 1"'
    model = loaded(tmp_path, sbml(*DECAY, species("B", 1, more=name), model=name))
    assert model.parameters == {"B": 1, "k": 0.3}
    assert model.title == "x z = 1 y = 1 w = 1 v = 1"


@pytest.mark.parametrize("encoding", ["UTF-16", "ISO-8859-2", "UTF-8-sig"])
def test_encodings(encoding, tmp_path):
    xml = sbml(*DECAY, model='name="Łódź"').replace("UTF-8", encoding.removesuffix("-sig"))
    (tmp_path / "m.sbml").write_bytes(xml.encode(encoding))
    assert epistab.load(tmp_path / "m.sbml").title == "Łódź"


def test_a_missing_library_is_named_with_its_extra(tmp_path, monkeypatch):
    xml = sbml(*DECAY)
    monkeypatch.setitem(sys.modules, "libsbml", None)
    with pytest.raises(epistab.InputError, match=r"epistab\[sbml\]"):
        loaded(tmp_path, xml)
