import pickle

import pytest
import sympy as sp

import epistab
from epistab._algebra.laws import Gamma, Normal, Uniform
from epistab._algebra.symbols import symbol
from epistab._errors import InputError
from epistab._language.reader import parse, parse_functional
from epistab._model.jumps import uncompensated
from epistab._model.scenario import Scenario

x, y, a, c, lam, u = map(symbol, ["x", "y", "a", "c", "lam", "u"])
VALUES = "a = 0.3\nc = 0.4\nlam = 2\nx(0) = 1\n"
MARKED = "jumps J: lam, u ~ uniform(0, a)"


def read(*lines, variants=()):
    return parse(VALUES + "\n".join(lines), variants=variants)


def same(first, second):
    return sp.expand(first - second) == 0


@pytest.mark.parametrize(
    ("statement", "terms", "size", "compensator"),
    [
        ("compensated jumps J: lam", "+ c*x dJ", c * x, lam * c * x),
        ("jumps J: lam", "+ c*x*(dJ - lam dt)", c * x, lam * c * x),
        ("jumps J: lam", "+ c x(t-) (dJ(t) - lam*dt)", c * x, lam * c * x),
        ("jumps J: lam", "- c*x*(lam dt - dJ)", c * x, lam * c * x),
        ("jumps J: lam", "+ x*(c dJ - lam*c dt)", c * x, lam * c * x),
        ("jumps J: 1", "+ c*x*(dJ - dt)", c * x, c * x),
        ("jumps J: 2", "+ 0.5*(dJ - 2 dt)", sp.S.Half, 1),
        ("jumps J: lam*x", "+ c*(dJ - lam*x dt)", c, lam * c * x),
        ("jumps J: lam", "- lam*c*x dt + c*x dJ", c * x, lam * c * x),
        ("jumps J: 0.5", "- 0.5*c*x dt + c*x dJ", c * x, c * x / 2),
        ("jumps J: lam", "+ (lam*c*x^2 - lam*c*x) dt + c*x*(1 - x) dJ", c * x * (1 - x), None),
        (MARKED, "+ u*x*(dJ - lam dt)", u * x, lam * a * x / 2),
        (MARKED, "- lam*a/2*x dt + u*x dJ", u * x, lam * a * x / 2),
    ],
)
def test_each_way_to_type_a_compensator_reads_alike(statement, terms, size, compensator):
    system = read(statement, f"dx = a*x*(1 - x) dt {terms}")
    [state], [jump] = system.states, system.jumps
    assert jump.compensated
    assert state.drift == a * x * (1 - x)
    assert same(state.jumps[0], size)
    between = uncompensated(system).states[0].drift
    assert same(between, state.drift - (compensator or lam * size))


def test_a_compensator_is_found_within_brackets_which_are_kept():
    [state] = read("jumps J: lam", "dx = (a*(1 - x) - (1 + lam*c))*x dt + c*x dJ").states
    assert state.drift == (a * (1 - x) - 1) * x


def test_a_compensator_with_a_name_is_found_and_the_process_stays_when_it_is_set():
    system, k = read("jumps J: lam", "k = lam*c", "dx = -(a + k)*x dt + c*x dJ"), symbol("k")
    assert system.jumps[0].compensated
    assert same(uncompensated(system).states[0].drift, -(a + k) * x)
    assert same(system.states[0].drift.subs(k, lam * c), -a * x)


def test_a_rate_typed_as_its_number_is_compensated_and_the_process_stays_when_it_is_set():
    system = read("jumps J: lam", "dx = -a*x dt + c*x*(dJ - 2 dt)")
    assert system.jumps[0].compensated
    assert same(uncompensated(system).states[0].drift, -a * x - 2 * c * x)
    assert same(system.states[0].drift.subs(lam, 2), -a * x)


@pytest.mark.parametrize(
    "equation",
    [
        "dx = -0.5*x dt + 0.25*x dK",  # numbers may match by chance
        "dx = -a*x dt + c*x*(dJ - 1 dt)",
        "dx = lam*c*x dt + c*x dJ",
        "dx = -lam*c*x dt + c*x dJ\ndy = -y dt + c*y dJ",
        "dx = -lam*c*x dt + c*x*(1 - x) dJ",
    ],
)
def test_what_is_not_surely_a_compensator_stays_in_the_drift(equation):
    system = read("jumps J: lam", "jumps K: 2", equation)
    assert not any(jump.compensated for jump in system.jumps)


def test_a_jump_may_be_compensated_in_one_equation_only():
    system = read("jumps J: lam", "dx = -a*x dt + c*x*(dJ - lam dt)", "dy = -y dt + c dJ")
    assert [state.drift for state in system.states] == [-a * x, -y]
    assert [state.drift for state in uncompensated(system).states] == [-a * x - lam * c * x, -y]


def test_both_kinds_in_one_equation_keep_the_process():
    system = read("jumps J: lam", "dx = -a*x dt + c*x*(dJ - lam dt) + dJ")
    assert same(uncompensated(system).states[0].drift, -a * x - lam * c * x)
    assert system.states[0].jumps == (c * x + 1,)


def test_a_flow_with_a_compensated_jump_keeps_its_own_rate():
    system = read("jumps J: lam", "x -> y: a*x dt + c*x*(dJ - lam dt)")
    assert system.flows[0].rate == a * x
    assert [state.drift for state in uncompensated(system).states] == [
        -a * x + lam * c * x,
        a * x - lam * c * x,
    ]


def test_several_marks_and_a_named_size():
    system = read(
        "jumps J: lam, u ~ normal(0, a),\n  v ∼ Gamma(2, c)",
        "gamma = 3\nsize = exp(u) - 1",
        "dx = -gamma*x dt + size*v*x dJ",
    )
    assert [mark.law for mark in system.jumps[0].marks] == [Normal(0, a), Gamma(2, c)]
    assert system.expressions == system.warnings == ()
    assert pickle.loads(pickle.dumps(system)).jumps == system.jumps


def test_jumps_that_share_the_name_of_a_mark_each_draw_their_own():
    system = read(
        "compensated jumps J: 1, u ~ uniform(0, 1)",
        "compensated jumps K: 1, u ~ uniform(0, 4)",
        "dx = u*x dJ + u dK",
    )
    assert uncompensated(system).states[0].drift == -x / 2 - 2


@pytest.mark.parametrize("mark", ["u", "u[k]"])
def test_groups(mark):
    system = parse(
        f"""index k: 1..2
        gamma = [1, 3]
        compensated jumps J[k]: gamma[k], {mark} ~ gamma(k, gamma[k])
        jumps J[2]: 5, {mark.replace("k", "2")} ~ uniform(0, 1)
        dx[k] = {mark}*x[k] dJ[k]"""
    )
    assert [jump.compensated for jump in system.jumps] == [True, False]
    assert [jump.marks[0].law for jump in system.jumps] == [
        Gamma(1, symbol("gamma[1]")),
        Uniform(0, 1),
    ]
    assert [state.drift for state in uncompensated(system).states] == [-symbol("x[1]"), 0]


def test_a_variant_replaces_the_whole_line():
    lines = MARKED, "variant v: compensated jumps J: 1, u ~ normal(c, 1)", "dx = u*x dJ"
    assert uncompensated(read(*lines)).states[0].drift == 0
    assert uncompensated(read(*lines, variants=["v"])).states[0].drift == -c * x


def test_the_new_words_are_still_free_as_names():
    system = parse("compensated = 1\njumps = 2\nuniform(z) = z\nx' = uniform(compensated jumps)")
    assert system.states[0].drift == symbol("compensated") * symbol("jumps")


@pytest.mark.parametrize(
    ("lines", "problem"),
    [
        ("compensated jumps: 1", "one name must follow"),
        ("compensated jumps J: 1\ndx = x*(dJ - dt)", "compensated twice"),
        ("jumps J: u ~ uniform(0, 1)", "the rate comes first"),
        ("jumps J: 1, u ~ 3", "not a mark with its distribution"),
        ("jumps J: 1, u ~ uniform(0, 1),", "not a mark with its distribution"),
        ("jumps J: 1, u ~ unifrom(0, 1)\ndx = u dJ", "no distribution unifrom"),
        ("jumps J: 1, u ~ normal(1)\ndx = u dJ", "takes 2 arguments"),
        ("jumps J: 1, u ~ normal(x, 1)\ndx = u dJ", "must be a constant"),
        ("jumps J: 1, u ~ normal(q, 1)\ndx = u dJ", "q is not defined"),
        ("jumps J: 1, a ~ normal(0, 1)\ndx = a dJ", "a already has a meaning"),
        ("jumps J: 1, u ~ normal(0, 1), u ~ normal(0, 1)", "u already has a meaning"),
        ("jumps J: u, u ~ normal(0, 1)\ndx = u dJ", "only at a jump of J"),
        (f"{MARKED}\ndx = -lam*u*x dt + u*x dJ", "only at a jump of J"),
        (f"{MARKED}\ndx = u dW + u dJ", "only at a jump of J"),
        (f"{MARKED}\njumps K: 1\ndx = u dK", "only at a jump of J"),
        (f"{MARKED}\nv = 2*u\noutput: v\ndx = v dJ", "only at a jump of J"),
        (f"{MARKED}\nat t = 1: x = u\ndx = u dJ", "only at a jump of J"),
        (f"{MARKED}\ndx = x(t - u) dJ", "a lag must be a constant"),
        (f"{MARKED}\ndx = integral(exp(u*x(t - s)), s, 0, 1) dJ", "inside an integral"),
        ("jumps J: lam\ndN = dJ - lam dt\ndx = -x dt + x dN", "compensated jumps N"),
        ("jumps J: 1, u ~ uniform(1, a)\ndx = u dJ", r"uniform\(1, 0.3\) is no distribution"),
        ("jumps J: 1, u ~ gamma(0, 1)\ndx = u dJ", "must be above zero"),
        ("jumps J: 1, u ~ exponential(1)\ndx = exp(u)*x dJ", "no finite mean"),
        ("jumps J: 1, u ~ normal(0, 1)\ndx = log(1 + u) dJ", "no finite mean"),
    ],
)
def test_bad_input_is_refused_with_its_line(lines, problem):
    with pytest.raises(InputError, match=problem) as caught:
        Scenario(read(lines))
    assert "line" in str(caught.value)


def test_a_mark_has_no_value_in_a_functional_or_a_claim():
    with pytest.raises(InputError, match="only at a jump of J"):
        parse_functional(read(MARKED, "dx = u dJ"), "u*x")
    with pytest.raises(InputError, match="only at a jump of J"):
        epistab.check(epistab.parse(f'{VALUES}{MARKED}\ndx = c*u dJ\nclaim "A": u < 1'))


def test_a_compensator_within_a_flow_stays_in_its_demographic_noise():
    system = read("noise: demographic", "jumps J: lam", "x -> y: a*x dt - c*x*(dJ - lam dt)")
    assert same(system.states[1].noise[0] ** 2, a * x + lam * c * x)
