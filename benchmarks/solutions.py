"""Deterministic solutions with new parameters, one at a time and 1,000 at once, on one thread.

libroadrunner gets its fastest setting that is as accurate as epistab. An error is the largest
share of a state's peak, against SciPy on equations that are written out again here.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial
from importlib import util
from typing import Any, NamedTuple

import numpy as np
from agreement import require
from harness import Effort, Row, at_least, at_most, race
from scipy.integrate import solve_ivp

import epistab

TIMES, SETS, CALLS, CHECKED_SETS = 101, 1000, 100, 3
EIGHT_DIGITS = 1e-8
LEAST_ERROR = 1e-10  # the reference cannot tell smaller ones apart
TOLERANCES = 10.0 ** -np.arange(6, 14.1, 0.5)
ABSOLUTE_SHARES = (1, 1e-6)  # of the relative tolerance; libroadrunner's own is the second


def seir(_: float, y: Any, beta: float) -> list[float]:
    s, e, i, _r = y
    return [-beta * s * i / 1e6, beta * s * i / 1e6 - 0.25 * e, 0.25 * e - 0.2 * i, 0.2 * i]


def seasonal(t: float, y: Any, beta: float) -> list[float]:
    s, e, i, r = y
    new = beta * (1 + 0.2 * math.cos(2 * math.pi * t / 365)) * s * i
    return [r / 400 - new, new - 0.5 * e, 0.5 * e - 0.25 * i, 0.25 * i - r / 400]


def host_vector(_: float, y: Any, beta: float) -> list[float]:
    s, e, i, r, u, v, w = y
    human, mosquito = beta * s * w, 0.3 * u * i
    humans = [r / 200 - human, human - e / 6, e / 6 - i / 7, i / 7 - r / 200]
    return [*humans, 0.2 - mosquito - u / 10, mosquito - v / 8 - v / 10, v / 8 - w / 10]


def hospital(_: float, y: Any, beta: float) -> list[float]:
    s, e, p, a, i, h, _r, _d = y
    new = beta * s * (p + 0.5 * a + i) / 1e6
    mild = [-new, new - e / 3, e / 3 - p / 2, 0.4 * p / 2 - a / 5, 0.6 * p / 2 - i / 5]
    return [*mild, 0.1 * i / 5 - h / 10, a / 5 + 0.9 * i / 5 + 0.8 * h / 10, 0.2 * h / 10]


def within_host(_: float, y: Any, beta: float) -> list[float]:
    t, l, i, v = y
    new = beta * t * v
    cells = [1e4 - 0.01 * t - new, 0.01 * new - 0.014 * l, 0.99 * new + 0.01 * l - i]
    return [*cells, 2000 * i - 23 * v]


class Case(NamedTuple):
    title: str
    until: float
    text: str
    drift: Callable[[float, Any, float], list[float]]
    stiff: bool = False


CASES = [
    Case(
        "SEIR",
        200,
        """S -> E: beta*S*I/N
        E -> I: kappa*E
        I -> R: gamma*I
        beta = 0.5; kappa = 0.25; gamma = 0.2; N = 1e6
        S(0) = 999990; E(0) = 0; I(0) = 10; R(0) = 0""",
        seir,
    ),
    Case(
        "seasonal SEIRS, five years",
        1825,
        """S -> E: beta*(1 + a*cos(2*pi*t/365))*S*I
        E -> I: kappa*E
        I -> R: gamma*I
        R -> S: R/immunity
        beta = 0.5; a = 0.2; kappa = 0.5; gamma = 0.25; immunity = 400
        S(0) = 0.6; E(0) = 0; I(0) = 0.001; R(0) = 0.399""",
        seasonal,
    ),
    Case(
        "hosts and vectors, 7 states",
        365,
        """S' = R/200 - beta*S*W
        E' = beta*S*W - E/6
        I' = E/6 - I/7
        R' = I/7 - R/200
        U' = 2*mu - b*U*I - mu*U
        V' = b*U*I - V/8 - mu*V
        W' = V/8 - mu*W
        beta = 0.2; b = 0.3; mu = 0.1
        S(0) = 1; E(0) = 0; I(0) = 0.0001; R(0) = 0; U(0) = 2; V(0) = 0; W(0) = 0""",
        host_vector,
    ),
    Case(
        "hospital model, 8 states",
        300,
        """S -> E: beta*S*(P + 0.5*A + I)/N
        E -> P: E/3
        P -> A: (1 - ill)*P/2
        P -> I: ill*P/2
        I -> H: severe*I/5
        A -> R: A/5
        I -> R: (1 - severe)*I/5
        H -> R: (1 - fatal)*H/10
        H -> D: fatal*H/10
        beta = 0.4; ill = 0.6; severe = 0.1; fatal = 0.2; N = 1e6
        S(0) = 999990; E(0) = 0; P(0) = 0; A(0) = 0; I(0) = 10; H(0) = 0; R(0) = 0; D(0) = 0""",
        hospital,
    ),
    Case(
        "stiff virus dynamics",
        1000,
        """T' = supply - d*T - beta*T*V
        L' = f*beta*T*V - (a + 0.004)*L
        I' = (1 - f)*beta*T*V + a*L - I
        V' = p*I - c*V
        supply = 1e4; d = 0.01; beta = 6e-8; f = 0.01; a = 0.01; p = 2000; c = 23
        T(0) = 1e6; L(0) = 0; I(0) = 1; V(0) = 0""",
        within_host,
        stiff=True,
    ),
]


class Setting(NamedTuple):
    relative: float = 1e-6  # these are libroadrunner's defaults
    absolute: float = 1e-12
    bdf: bool = True

    def __str__(self) -> str:
        return f"{'BDF' if self.bdf else 'Adams'} at {self.relative:.0e}"


class Contest:
    """Each contender solves the first `count` sets, and gives [set, time, state]."""

    def __init__(self, case: Case) -> None:
        import roadrunner

        self.case, self.model = case, epistab.parse(case.text)
        self.times, rng = np.linspace(0, case.until, TIMES), np.random.default_rng(1)
        self.column = self.model.states.index("I")
        self.betas = self.model.parameters["beta"] * rng.uniform(0.8, 1.25, SETS)
        self.starts = self.model.initial_state[self.column] * rng.uniform(0.5, 2, SETS)
        self.runner = roadrunner.RoadRunner(self.model.to_sbml())
        self.runner.timeCourseSelections = list(self.model.states)
        self.runner.integrator.maximum_num_steps = 10**6
        self.reference = np.array([self._by_scipy(*pair) for pair in self._sets(CHECKED_SETS)])

    def _sets(self, count: int) -> Iterator[tuple[float, float]]:
        return zip(self.betas[:count].tolist(), self.starts[:count].tolist(), strict=True)

    def _by_scipy(self, beta: float, infected: float) -> Any:
        start = self.model.initial_state
        start[self.column] = infected
        settings = {"args": (beta,), "rtol": 3e-14, "atol": 1e-16 * infected}
        span, method = (0, self.case.until), "LSODA" if self.case.stiff else "DOP853"
        return solve_ivp(self.case.drift, span, start, method, self.times, **settings).y.T

    def one_by_one(self, count: int) -> Any:
        found = []
        for beta, infected in self._sets(count):
            model = self.model.with_parameters({"I(0)": infected}, beta=beta)
            found.append(epistab.simulate(model, self.case.until, every=self.times[1]).mean)
        return found

    def together(self, count: int) -> Any:
        sets = {"beta": self.betas[:count], "I(0)": self.starts[:count]}
        return epistab.solve_many(
            self.model, sets, self.case.until, every=self.times[1], threads=1
        ).values

    def by_roadrunner(self, setting: Setting, count: int) -> Any:
        runner, integrator, found = self.runner, self.runner.integrator, []
        integrator.stiff = setting.bdf
        integrator.relative_tolerance, integrator.absolute_tolerance = setting[:2]
        for beta, infected in self._sets(count):
            runner.reset()
            # Setting init(I) instead would have it compile the model again.
            runner["beta"], runner["I"] = beta, infected
            found.append(runner.simulate(0, self.case.until, TIMES))
        return found

    def error(self, found: Any) -> float:
        peaks = abs(self.reference).max(axis=1, keepdims=True)
        return float((abs(np.array(found[:CHECKED_SETS]) - self.reference) / peaks).max())

    def fastest_within(self, error: float) -> Setting:
        """The most accurate one, if none is that accurate."""
        errors, enough = {}, []
        for bdf, share in itertools.product({True, self.case.stiff}, ABSOLUTE_SHARES):
            for tolerance in TOLERANCES:
                setting = Setting(tolerance, share * tolerance, bdf)
                errors[setting] = self.error(self.by_roadrunner(setting, CHECKED_SETS))
                if errors[setting] <= error:
                    enough.append(setting)
                    break
        if not enough:
            return min(errors, key=errors.get)
        timed = race({x: partial(self.by_roadrunner, x, CHECKED_SETS) for x in enough}, rounds=3)
        return min(timed, key=lambda setting: timed[setting].seconds)


def solutions(effort: Effort) -> Iterator[Row]:
    """ODE solutions with new parameters beside libroadrunner, one a call and 1,000 a call."""
    if not (util.find_spec("roadrunner") and util.find_spec("libsbml")):
        detail = "libroadrunner or libsbml is not installed"
        yield Row("ODE solutions", "time over libroadrunner's", None, None, detail)
        return
    for case in CASES[:1] if effort.quick else CASES:
        yield from _rows(Contest(case), effort)


def _rows(contest: Contest, effort: Effort) -> Iterator[Row]:
    title, calls, sets = contest.case.title, effort.paths(CALLS), effort.paths(SETS)
    error = contest.error(contest.one_by_one(CHECKED_SETS))
    require(error < 10 * EIGHT_DIGITS, f"{title}: epistab differs from SciPy by {error:.1e}")
    equal = contest.fastest_within(max(error, LEAST_ERROR))
    eight = contest.fastest_within(EIGHT_DIGITS)
    contenders = {
        "one": partial(contest.one_by_one, calls),
        "many": partial(contest.together, sets),
        # It takes sets one at a time, so a tenth of them gives its pace for all.
        "equal": partial(contest.by_roadrunner, equal, calls),
        "eight": partial(contest.by_roadrunner, eight, calls),
        "default": partial(contest.by_roadrunner, Setting(), calls),
    }
    timed = race(contenders, effort.rounds)
    errors = {name: contest.error(item.answer) for name, item in timed.items()}
    each = {name: 1e3 * item.seconds / len(item.answer) for name, item in timed.items()}
    shown = {name: f"{each[name]:.3f} ms (error {errors[name]:.0e})" for name in timed}
    one, many, rival = (np.array(timed[name].answer[:calls]) for name in ("one", "many", "equal"))
    require(np.array_equal(one, many), f"{title}: a set differs from its single solution")
    gap = (abs(rival - one) / abs(one).max(axis=1, keepdims=True)).max()
    require(gap < 100 * EIGHT_DIGITS, f"{title}: libroadrunner differs from epistab by {gap:.1e}")
    detail = (
        f"{shown['one']} against {shown['equal']} for {equal}; it takes {shown['eight']} for "
        f"eight digits and {shown['default']} by default"
    )
    work, ratio = f"{title}, one solution", each["one"] / each["equal"]
    yield Row(work, "time over libroadrunner's", at_most(2, ", aiming at 1"), ratio, detail)
    detail = f"{each['many']:.3f} ms a set; {each['default'] / each['many']:.1f} times its default"
    work, ratio = f"{title}, {sets:,} sets", each["equal"] / each["many"]
    yield Row(work, "speed over libroadrunner", at_least(5), ratio, detail)
