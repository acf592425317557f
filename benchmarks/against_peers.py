"""The rows that set epistab beside another way to do the same work."""

import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from agreement import compare, require
from harness import (
    HERE,
    Effort,
    Row,
    Target,
    at_least,
    at_most,
    load,
    peer,
    race,
    simulate,
    statistics,
)
from peers import THREADS, equations

import epistab

STEPS, DT = 5_000, 0.001


class Rival(NamedTuple):
    package: str
    paths: dict[str, int]  # for each function of peers/with_PACKAGE.py; the fastest counts
    target: Target | None = None


def numba_euler(paths: int, target: Target) -> Rival:
    return Rival("numba", {"euler": paths, "plain_euler": paths}, target)


def speedups(
    work: str, model: epistab.Model, problem: Any, paths: int, rivals: list[Rival], effort: Effort
) -> Iterator[Row]:
    """A row for each rival, compared by path-steps a second."""
    contenders: dict[str, Callable[[], Any]] = {
        "epistab": partial(simulate, model, paths, STEPS, DT)
    }
    for rival in rivals:
        if module := peer(rival.package):
            for name, count in rival.paths.items():
                run = partial(getattr(module, name), problem, count, STEPS, DT)
                contenders[f"{rival.package} {name}"] = run
    times = race(contenders, effort.rounds)
    ours = paths * STEPS / times["epistab"].seconds / 1e6
    for rival in rivals:
        measure = f"speed over {rival.package}"
        runs = {name: run for name, run in times.items() if name.split()[0] == rival.package}
        if not runs:
            yield Row(work, measure, rival.target, None, f"{rival.package} is not installed")
            continue
        checks = {n: compare(n, times["epistab"].answer, run.answer) for n, run in runs.items()}
        theirs, name = max((len(r.answer) * STEPS / r.seconds / 1e6, n) for n, r in runs.items())
        detail = f"{ours:.0f} against {theirs:.1f} million path-steps/s ({name}); {checks[name]}"
        yield Row(work, measure, rival.target, ours / theirs, detail)


def sirs(effort: Effort) -> Iterator[Row]:
    """The three-noise SIRS beside Numba, diffrax, NumPy and jitcsde."""
    paths = effort.paths(40_000)
    rivals = [
        numba_euler(paths // 4, at_least(8, ", aiming at 10")),
        Rival("diffrax", {"euler": paths // 4, "vmapped_euler": paths // 20}, at_least(50)),
        Rival("numpy", {"euler": paths // 2}),
        Rival("jitcsde", {"sri": paths // 40}),
    ]
    work = f"three-noise SIRS, Euler, {paths:,} paths of {STEPS:,} steps"
    return speedups(work, load("sirs"), equations.SIRS, paths, rivals, effort)


def zhang2017(effort: Effort) -> Iterator[Row]:
    """An exponential kernel beside Numba's quadrature."""
    rivals = [Rival("numba", {"seiri": effort.paths(6_000)}, at_least(10))]
    model, latency = epistab.load("zhang2017"), equations.ZHANG2017
    return speedups("zhang2017, 750 lags", model, latency, effort.paths(40_000), rivals, effort)


def lognormal(effort: Effort) -> Iterator[Row]:
    """A lognormal kernel beside Numba's quadrature."""
    rivals = [Rival("numba", {"seiri": effort.paths(6_000)}, at_least(3))]
    work, latency = "a lognormal kernel, 750 lags", equations.LOGNORMAL
    return speedups(work, load("lognormal"), latency, effort.paths(20_000), rivals, effort)


def functions(effort: Effort) -> Iterator[Row]:
    """A drift with exp, log, a power and cos(t) beside Numba."""
    rivals = [numba_euler(effort.paths(8_000), at_least(5))]
    work = "exp, log, a power and cos(t) in the drift"
    return speedups(work, load("forced"), equations.FORCED, effort.paths(40_000), rivals, effort)


def gillespie(effort: Effort) -> Iterator[Row]:
    """Exact SIR epidemics in whole individuals beside Numba."""
    paths, until, target = effort.paths(100_000), 100.0, at_least(3)
    work, measure = f"Gillespie, SIR of 1,000 individuals, {paths:,} paths", "speed over numba"
    if not (module := peer("numba")):
        yield Row(work, measure, target, None, "numba is not installed")
        return
    options = {"until": until, "every": until, "paths": paths, "seed": 1, "threads": THREADS}
    model = load("counts")
    contenders: dict[str, Callable[[], Any]] = {
        "epistab": lambda: statistics(epistab.simulate(model, method="gillespie", **options)),
        "numba gillespie": partial(module.gillespie, paths, until),
        "numba plain_gillespie": partial(module.plain_gillespie, paths, until),
    }
    times = race(contenders, effort.rounds)
    ours = times.pop("epistab")
    checks = {name: compare(name, ours.answer, run.answer) for name, run in times.items()}
    seconds, name = min((run.seconds, name) for name, run in times.items())
    detail = f"{ours.seconds:.2f} s against {seconds:.2f} s ({name}); {checks[name]}"
    yield Row(work, measure, target, seconds / ours.seconds, detail)


def process(module: str, *arguments: object) -> Any:
    """Run a module in a new interpreter, and read the JSON that it prints."""
    command = [sys.executable, "-m", module, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, cwd=HERE)
    require(done.returncode == 0, f"{module} failed: {done.stderr.strip()[-300:]}")
    return json.loads(done.stdout)


def cold(effort: Effort) -> Iterator[Row]:
    """The whole process, imports and compilation included, beside a Numba script's."""
    work, measure = "the whole process, cold, 1,000 paths", "time over the Numba script's"
    if not peer("numba"):
        yield Row(work, measure, at_most(1), None, "numba is not installed")
        return
    command = f"simulate sirs.epi --until {STEPS * DT} --every {STEPS * DT} --dt {DT} --paths 1000"
    command += f" --method euler --threads {THREADS} --seed 1 --json"
    contenders = {
        "epistab": partial(process, "epistab", *command.split()),
        "numba": partial(process, "peers.with_numba", 1000, STEPS, DT),
    }
    ours, theirs = race(contenders, effort.rounds - 1).values()
    check = compare("numba", ours.answer, np.array(theirs.answer))
    detail = f"{ours.seconds:.2f} s against {theirs.seconds:.2f} s; {check}"
    yield Row(work, measure, at_most(1), ours.seconds / theirs.seconds, detail)


def delay(effort: Effort) -> Iterator[Row]:
    """A deterministic delay equation beside jitcdde, at its loosest tolerance that agrees."""
    work, measure = "Mackey-Glass without noise, to t = 200", "speed over jitcdde"
    if not (module := peer("jitcdde")):
        yield Row(work, measure, None, None, "jitcdde is not installed")
        return
    solve = partial(epistab.simulate, load("mackey_glass"), until=200, every=2)
    solution = solve()
    for tolerance in 10.0 ** -np.arange(6, 13):
        rival = partial(module.mackey_glass, solution.times[1:], tolerance)
        gap = abs(rival() - solution.mean[1:, 0]).max()
        if gap < 1e-6:
            break
    require(gap < 1e-6, f"jitcdde differs from epistab by {gap:.1e}")
    ours, theirs = race({"epistab": solve, "jitcdde": rival}, effort.rounds).values()
    detail = (
        f"{ours.seconds:.3f} s at the default accuracy against {theirs.seconds:.3f} s "
        f"at tolerance {tolerance:.0e}; they agree within {gap:.0e}"
    )
    yield Row(work, measure, None, theirs.seconds / ours.seconds, detail)
