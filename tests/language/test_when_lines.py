import pytest
import sympy as sp

import epistab
from epistab._algebra.symbols import symbol
from epistab._language.reader import parse

SIR = "S' = -beta*S*I\nI' = beta*S*I - I/10\nS(0) = 0.99\nI(0) = 0.01\nbeta = 0.3\n"
LATEX = "$\\dot{I} = \\beta I - I/10$\nI(0) = 0.01\n\\beta = 0.3\n"


def triggers(text, variants=()):
    found = parse(text, variants=variants).triggers
    return [(str(x.condition), {name.name: str(new) for name, new in x.changes}) for x in found]


def test_a_condition_takes_logic_named_parts_and_the_past():
    text = SIR + "new = beta*S*I\nlate = t > 3\nwhen late and not new(t - 2) < 1: beta = I*t, S = 0"
    system = parse(text)
    (trigger,) = system.triggers
    assert trigger.time == sp.oo
    assert {(x.state.name, x.lag) for x in system.delays} == {("S", 2), ("I", 2)}
    earlier = sp.Mul(*(delay.symbol for delay in system.delays))
    assert set(trigger.condition.args) == {symbol("t") > 3, symbol("beta") * earlier >= 1}
    assert triggers(text)[0][1] == {"beta": "I*t", "S": "0"}


def test_a_model_may_have_its_own_name_when():
    assert triggers("when = 2\nx' = when\nx(0) = 0\nwhen x > when: when = 0") == [
        ("x > when", {"when": "0"})
    ]
    assert parse("when -> R: when\nwhen(0) = 1\nR(0) = 0").names == ("when", "R")


def test_an_index_in_the_condition_repeats_the_line_and_one_after_it_the_changes():
    text = "index a: 1..2\nindex b: 1..2\nk[a] = 1\nx[a]' = k[a]\nx[a](0) = 0\n"
    assert triggers(text + "when x[a] > a: k[a] = 0\nwhen sum(x[b], b) > 5: k[a] = 2") == [
        ("x[1] > 1", {"k[1]": "0"}),
        ("x[2] > 2", {"k[2]": "0"}),
        ("x[1] + x[2] > 5", {"k[1]": "2", "k[2]": "2"}),
    ]


def test_a_variant_adds_its_trigger():
    text = SIR + "variant lockdown: when I > 1: beta = 0"
    assert (triggers(text), triggers(text, ["lockdown"])) == ([], [("I > 1", {"beta": "0"})])


def test_it_stands_beside_latex_and_is_typeset():
    model = epistab.parse(LATEX + "when I ≥ 1: β = 0")
    assert r"\text{when } I \ge 1 &: \beta \leftarrow 0" in model.to_latex()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("when I = 1: beta = 0", "needs a condition"),
        ("when t = 1: beta = 0", "follows `at`"),
        ("when I > 1 then beta = 0", "a colon must follow"),
        ("if I > 1: beta = 0", "cannot start with `if`"),
        ("when I: beta = 0", "not a condition"),
        ("when I > 0,5: beta = 0", "one condition"),
        ("when I == 1: beta = 0", "tests for equality"),
        ("when t == 1: beta = 0", "tests for equality"),
        ("when 2 > 1: beta = 0", "always true"),
        ("when I > eq(I): beta = 0", "cannot hold eq()"),
        ("when I > 1: beta = I(t - 1)", "cannot use delays"),
        ("when I > limit: beta = 0", "limit"),
        ("when I > 1: \\beta = 0", "cannot hold LaTeX"),
    ],
)
def test_a_faulty_line_gets_one_error_at_its_place(line, words):
    with pytest.raises(epistab.InputError) as caught:
        parse(SIR + line)
    (error,) = caught.value.errors
    assert words in error.problem
    assert error.line == 6
