"""One run reports every error of a file, and none that only follows from another."""

import pickle
import random

import pytest

import epistab
from epistab._cli.main import main
from epistab._language.claims.reading import read_claims
from epistab._language.reader import parse

pytestmark = pytest.mark.filterwarnings("ignore::epistab.EpistabWarning")

FAULTY = """beta = 0.5
gamma = 0.2 +* 3
S' = -beta*S*I

I' = beta*S*I - gamma*I - mu*I - gama*I
R' = gamma*I
beta = 0.4
S(0) = 1
I(0) = 0.1
"""
SOUND = """beta = 0.5
gamma = 1/(2 + 3)
tau = 2*gamma
N = S + I + R
f(x) = beta*x/N
jumps J: gamma, u ~ uniform(0, 1)
dS = (-f(S)*I(t - tau)) dt - gamma*S dW1
dI = (f(S)*I(t - tau)) dt + u*I dJ + gamma*S dW2
I -> R: gamma*I
S(0) = 1 - I(0)
I(0) = 0.1
R(0) = 0
correlation(W1, W2) = 0.5
at t = 3: beta = 0.1
variant fast: gamma = 2
claim "A" in fast: R0 > 0"""


def errors(text):
    with pytest.raises(epistab.InputError) as caught:
        epistab.parse(text)
    return caught.value.errors


def test_slips_of_every_kind_come_in_one_run(tmp_path, capsys):
    found = pickle.loads(pickle.dumps(errors(FAULTY)))
    assert errors(FAULTY)[0].__context__ is None  # which Dask would pickle too
    assert [(x.line, x.problem) for x in found] == [
        (2, "* cannot stand here"),
        (5, "mu is not defined"),
        (5, "gama is not defined"),
        (7, "beta is given twice, first on line 1"),
        (9, "R has no starting value"),
    ]
    (tmp_path / "m.epi").write_text(FAULTY)
    with pytest.raises(SystemExit, match="2"):
        main(["analyze", str(tmp_path / "m.epi")])
    printed = capsys.readouterr().err
    assert all(x.remedy in printed for x in found)
    assert printed.endswith("5 errors were found.\n")


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("a = (1\nb = 2]\nS' = a*b*c", [1, 2, 3]),
        ("a = 0,5\ndS = -a*S + S dW\nI' = a*I(t + 1)", [1, 2, 3]),
        ("a = 1/0\nb = a + 1\nS' = b*S(2)\nx = y\ny = x\nI' = x", [1, 3, 4]),
        ("S' = -S\nS = 1\nt = 2\ninfectd: S\nreal: Z", [2, 3, 4, 5]),
        ("S' = -S\nI' = k\nS(0) = I\nI(0) = 1\nat t = S: I = 0", [2, 3, 5]),
        ("index a: 1..2\nS[a]' = -c[a]*S[a]\nI[a]' = -k*I[a]\nx = 1 +", [2, 3, 4]),
        ("index a: 1..2\nS[a]' = -c[a]*S[a]\nc = [1, 2", [3]),
        ("S' = S(t - a)\nI' = I(t - b)\na = -1\nb = -2", [1, 2]),
        ("k = 0\na = 1/k\nb = 2*a\nc = log(k)\nS' = b*c", [2, 4]),
        ("x = sigma*dW\nsigma = 1\ndS = -S dt + x", [1]),
    ],
)
def test_each_error_is_told_once(text, lines):
    assert [error.line for error in errors(text)] == lines


def test_slips_on_any_lines_give_errors_on_just_those():
    epistab.parse(SOUND)
    generator, lines = random.Random(1), SOUND.split("\n")
    for _ in range(40):
        chosen = sorted(generator.sample(range(len(lines)), 3))
        slips = [" @", " +* 2", ")", "*(1", " 0,5"]
        damaged = [x + generator.choice(slips) * (k in chosen) for k, x in enumerate(lines)]
        assert [error.line - 1 for error in errors("\n".join(damaged))] == chosen


def test_many_parameters_without_values_make_one_error():
    text = "S' = A - beta*S*I/N - mu*S\nI' = beta*S*I/N - (r + mu + d)*I\nR' = r*I - mu*R"
    values, total = errors(text)
    assert values.problem == "A, beta, mu, r and d are not defined"
    assert "N = S + I + R" in total.remedy


def test_every_missing_start_is_named():
    model = epistab.parse("S' = -S0*S\nI' = S\nR' = R0*I\nS0 = 2\nR0 = 3")
    with pytest.raises(epistab.InputError, match=r"S\(0\) = S0, I\(0\) = 1 and R\(0\) = 1"):
        epistab.simulate(model, until=1)


def test_the_errors_of_all_claims_come_together():
    system = parse("x' = -k*x\nk = 1\nclaim: a > 1\nclaim: k\nrange k: 2 .. 1\nclaim in v: k > 0")
    with pytest.raises(epistab.InputError) as caught:
        read_claims(system)
    assert [error.line for error in caught.value.errors] == [3, 4, 5, 6]


SIS = "S' = 1 - b*S*I - S\nI' = b*S*I - 2*I\nb = 1\nrange b: 0.5 .. 8\n"


@pytest.mark.parametrize(
    ("lines", "verdict"),
    [
        ("claim: R0 > 1 iff b > 2", "not_refuted"),
        ("claim: R_0 > 1 iff b > 3", "refuted"),
        ("assume R₀ < 1\nclaim: b < 2", "not_refuted"),
        ("R0 = b/3\nclaim: R0 > 1 iff b > 3", "not_refuted"),
        ("R0 = b/3\nclaim: R_0 > 1 iff b > 2", "not_refuted"),
    ],
)
def test_r0_in_claims_is_the_reproduction_number_unless_the_file_defines_it(lines, verdict):
    (claim,) = epistab.check(epistab.parse(SIS + lines), samples=40, seed=1).to_dict()["claims"]
    assert claim["verdict"] == verdict
