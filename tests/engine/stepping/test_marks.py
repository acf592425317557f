import math

import numpy as np
import pytest
from scipy import stats

from epistab._engine.ensemble import Request
from epistab._engine.schemes import SCHEMES
from epistab._engine.simulation import simulate
from epistab._errors import InputError
from epistab._language.reader import parse
from epistab._model.scenario import Scenario

LAWS = {
    "uniform(-0.5, 1)": stats.uniform(-0.5, 1.5),
    "normal(1, 2)": stats.norm(1, 2),
    "lognormal(-1, 0.5)": stats.lognorm(0.5, scale=math.exp(-1)),
    "exponential(4)": stats.expon(scale=0.25),
    "gamma(0.1, 2)": stats.gamma(0.1, scale=0.5),
    "gamma(1.5, 3)": stats.gamma(1.5, scale=1 / 3),
    "gamma(1e6, 1e6)": stats.gamma(1e6, scale=1e-6),
}
NAMES = [f"x{k}" for k in range(len(LAWS))]
# Each state holds the last mark that was drawn for it.
LAST_MARKS = parse(
    f"real: {', '.join(NAMES)}\n"
    + f"jumps J: 20, {', '.join(f'u{k} ~ {law}' for k, law in enumerate(LAWS))}\n"
    + "".join(f"d{x} = (u{k} - {x}) dJ\n{x}(0) = 0\n" for k, x in enumerate(NAMES))
)


def run(model, until=1.0, **options):
    system = parse(model) if isinstance(model, str) else model
    return simulate(Scenario(system), Request(until, **{"every": until, "seed": 3, **options}))


def last_marks(paths, **options):
    return run(LAST_MARKS, paths=paths, keep_paths=paths, method="euler", **options).kept[:, -1]


def test_marks_follow_their_laws_and_are_independent():
    drawn = last_marks(20_000, dt=0.5)
    for column, law in zip(drawn.T, LAWS.values(), strict=True):
        if law.support()[0] == 0 and law.cdf(1e-12) > 1e-3:
            # x + (u - x) has lost the digits of so small a mark.
            assert (column < 1e-6).mean() == pytest.approx(law.cdf(1e-6), abs=0.012)
            share = law.cdf(column[column >= 1e-6])
            assert stats.kstest(share, stats.uniform(law.cdf(1e-6), law.sf(1e-6)).cdf).pvalue > 1e-3
        else:
            assert stats.kstest(column, law.cdf).pvalue > 1e-3
    ranks = stats.spearmanr(drawn).statistic
    assert abs(ranks - np.eye(len(LAWS))).max() < 4 / math.sqrt(len(drawn))


def test_a_path_meets_the_same_marks_at_any_step_and_on_any_number_of_threads():
    first = last_marks(3000, dt=0.5, threads=1)
    assert (last_marks(3000, dt=0.5, threads=2) == first).all()
    assert (last_marks(3000, dt=0.01) == first).all()
    assert (last_marks(5, dt=0.5) == first[:5]).all()


@pytest.mark.parametrize("compensated", ["", "compensated "])
@pytest.mark.parametrize("method", ["weak2", "positive"])
def test_moments_of_a_state_that_is_multiplied_at_each_jump(compensated, method):
    text = f"{compensated}jumps J: 2, u ~ uniform(-0.5, 1)\ndx = u*x dJ\nx(0) = 1"
    found, (first, second) = run(text, paths=40_000, method=method), (0.25, 0.25)
    mean = 1.0 if compensated else math.exp(2 * first)
    assert abs(found.mean[-1, 0] - mean) < 4 * found.standard_error[-1, 0]
    assert found.std[-1, 0] == pytest.approx(mean * math.sqrt(math.expm1(2 * second)), rel=0.04)


@pytest.mark.parametrize("law", ["uniform(0, 3)", "gamma(0.5, 1)"])
def test_a_compensator_that_needs_a_quadrature_at_each_step_leaves_a_martingale(law):
    text = f"compensated jumps J: 2, u ~ {law}\ndx = -x*u*x/(1 + u*x) dJ\nx(0) = 1"
    found = run(text, paths=4000, method="euler", dt=0.005)
    assert found.failed == 0
    assert found.std[-1, 0] > 0.3
    assert abs(found.mean[-1, 0] - 1) < 4 * found.standard_error[-1, 0]


def test_a_typed_compensator_gives_the_paths_of_its_drift():
    head = "jumps J: 2\nx(0) = 1\ndx = x*(1 - x) dt + 0.1*x dW"
    typed, plain = (
        run(f"{head} {terms}", paths=10, method="euler", dt=0.01).kept
        for terms in ("+ 0.4*x*(dJ - 2 dt)", "- 0.8*x dt + 0.4*x dJ")
    )
    assert typed == pytest.approx(plain, rel=1e-12)


def test_without_noise_a_compensated_jump_is_left_out_and_a_plain_one_is_its_mean():
    text = """compensated jumps J: 2, u ~ exponential(1)
        jumps K: 2, u ~ uniform(0, 1)
        dx = -x dt + u*x dJ + (exp(u) - 1)*x dK
        x(0) = 1"""
    found = run(text, deterministic=True)
    assert found.mean[-1, 0] == pytest.approx(math.exp(-1 + 2 * (math.e - 2)))


def test_an_intervention_on_the_rate_changes_the_compensator_too():
    text = "lam = 0\njumps J: lam\ndx = 0.5*x*(dJ - lam dt)\nx(0) = 1\nat t = 0.5: lam = 4"
    found = run(text, paths=400_000, dt=0.05)  # a kurtosis of 110 makes the deviation noisy
    assert abs(found.mean[-1, 0] - 1) < 4 * found.standard_error[-1, 0]
    assert found.std[-1, 0] == pytest.approx(math.sqrt(math.expm1(0.5)), rel=0.05)


def test_the_step_follows_a_fast_compensator():
    text = "compensated jumps J: 0.1, u ~ exponential(0.001)\ndx = u*x dJ\nx(0) = 1"
    found = run(text, 0.5, paths=20, keep_paths=20, method="euler")
    assert np.log(np.median(found.kept[:, -1])) == pytest.approx(-50, rel=0.02)


@pytest.mark.parametrize(
    ("law", "size", "fits"),
    [
        ("uniform(-1, 1)", "u", True),
        ("uniform(-1.01, 1)", "u", False),
        ("normal(0, 0.05)", "u", False),
        ("normal(0, 2)", "(exp(u) - 1)", True),
        ("exponential(50)", "-u", False),
        ("lognormal(0, 1)", "-u/(1 + u)", True),
    ],
)
def test_the_positive_scheme_goes_by_the_ranges_of_the_marks(law, size, fits):
    system = parse(f"jumps J: 1, u ~ {law}\ndx = -x dt + {size}*x dJ\nx(0) = 1")
    assert (SCHEMES["positive"].why_unsuitable(Scenario(system)) is None) == fits


@pytest.mark.parametrize("line", ["compensated jumps J: 1", "jumps J: 1, u ~ uniform(0, 1)"])
def test_methods_that_count_individuals_refuse_by_name(line):
    with pytest.raises(InputError, match=r"gillespie cannot take .*J"):
        run(f"{line}\nx ->: x\ndx = dJ\nx(0) = 10", method="gillespie")
