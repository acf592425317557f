"""What the number of groups costs `epistab simulate`, and what many flows cost `positive`."""

import pickle
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from agreement import require
from harness import Effort, Row, at_most, race
from large_analysis import BETA, COMMON, FEW, GAMMA, KAPPA, MU, SEIR, Process, contacts, measured
from scipy.integrate import solve_ivp

import epistab

UNTIL = 100
AGREEMENT = 0.02  # of the mean with the solution without noise, which is weak here
# `positive` refuses noise on transmission, which can take an empty E below zero.
NOISY_STATES = SEIR.replace("- sigma*new[a] dW[a]", "").replace("new[a] dW", "E[a] dW")
FLOWS = """
S[a] -> E[a]: new[a]
E[a] -> I[a]: 0.25*E[a]
I[a] -> R[a]: gamma*I[a]
E[a](0) = 0
"""


def recovered(groups: int) -> np.ndarray:
    """At the end, without noise, by SciPy."""
    matrix, sizes = contacts(groups), 1000.0 + 10 * np.arange(1, groups + 1)

    def drift(_time: float, state: np.ndarray) -> np.ndarray:
        s, e, i, _ = rows = state.reshape(4, -1)
        new = BETA * s * (matrix @ (i / sizes))
        moves = [MU * sizes - new, new - KAPPA * e, KAPPA * e - GAMMA * i, GAMMA * i]
        return (moves - MU * rows).ravel()

    start = np.concatenate([sizes - 1, 0 * sizes, np.ones(groups), 0 * sizes])
    return solve_ivp(drift, (0, UNTIL), start, rtol=1e-8).y[-groups:, -1]


def simulated(method: str | None, groups: int, folder: Path) -> Process:
    np.savetxt(folder / "contacts.csv", contacts(groups), "%.5f", ",")
    model, equations = folder / "model.epi", NOISY_STATES if method == "positive" else SEIR
    model.write_text(f'index a: 1..{groups}\nC = table("contacts.csv"){COMMON}{equations}')
    flags = ["--seed=1", f"--until={UNTIL}", "--paths=100"]
    flags += [f"--method={method}"] if method else []
    answer, process = measured("simulate", str(model), *flags)
    means = [answer["mean"][f"R[{group + 1}]"][-1] for group in range(groups)]
    require(np.allclose(means, recovered(groups), AGREEMENT), "the mean is not SciPy's solution")
    require(answer["method"] == (method or "weak2"), f"the method was {answer['method']}")
    return process


def compared(method: str | None, effort: Effort) -> Iterator[Row]:
    groups = 12 if effort.quick else 100
    with tempfile.TemporaryDirectory() as folder:
        few, many = (simulated(method, count, Path(folder)) for count in (FEW, groups))
    work = f"100 paths, noisy SEIR, {groups} groups, {method or 'the default method'}"
    measure = f"time of the process over that for {FEW} groups"
    detail = f"{many.seconds:.1f} s and {few.seconds:.1f} s"
    yield Row(work, measure, at_most(20), many.seconds / few.seconds, detail)
    detail = "" if many.megabytes else "measured on Linux only"
    yield Row(work, "peak memory, MiB", at_most(1024), many.megabytes, detail)


def runs_of_groups(effort: Effort) -> Iterator[Row]:
    """100 groups beside 3, by the default method, Euler's and Milstein's."""
    for method in (None, "euler", "milstein"):
        yield from compared(method, effort)


def careful_runs_of_groups(effort: Effort) -> Iterator[Row]:
    """The same by the implicit and the positive method."""
    for method in ("implicit", "positive"):
        yield from compared(method, effort)


def first_step(model: epistab.Model, method: str) -> np.ndarray:
    """Of a copy, which has compiled nothing."""
    fresh = pickle.loads(pickle.dumps(model))
    runs = epistab.simulate(fresh, until=0.001, dt=0.001, paths=8, seed=1, method=method)
    return np.array([runs[name][-1] for name in model.states])


def many_flows(effort: Effort) -> Iterator[Row]:
    """The time to compile `positive` and Euler's method for 48 flows."""
    head = f"index a: 1..16\nC = {contacts(16).tolist()}{COMMON}{FLOWS}"
    head = head.replace("E[a](0) = 0", "E[a](0) = 5").replace("R[a](0) = 0", "R[a](0) = 5")
    for name, noise in (("no noise", ""), ("demographic noise", "noise: demographic")):
        model = epistab.parse(head + noise)
        runs = {method: partial(first_step, model, method) for method in ("euler", "positive")}
        euler, positive = race(runs, effort.rounds).values()
        require(np.allclose(euler.answer, positive.answer, atol=1e-3), "the two methods differ")
        yield Row(
            f"positive, 48 flows, {name}",
            "time to compile over Euler's",
            at_most(3),
            positive.seconds / euler.seconds,
            f"{positive.seconds:.2f} s and {euler.seconds:.2f} s",
        )
