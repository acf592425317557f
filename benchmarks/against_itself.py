"""The rows that set one use of epistab beside another."""

import math
import os
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
from against_peers import DT, STEPS, process
from agreement import require
from harness import Effort, Row, Timed, at_least, at_most, load, race, simulate
from llvmlite import binding

import epistab


def ratio(first: Timed, second: Timed) -> tuple[float, str]:
    return first.seconds / second.seconds, f"{first.seconds:.3f} s against {second.seconds:.3f} s"


def same_ending(first: Timed, second: Timed) -> bool:
    """Whether two runs from one seed ended alike, but for rounding."""
    ends = [
        [values[-1] for key in ("mean", "std") for values in run.answer[key].values()]
        for run in (first, second)
    ]
    return np.allclose(ends[0], ends[1], rtol=1e-9, atol=0)


def outputs(effort: Effort) -> Iterator[Row]:
    """Statistics at 100 output times against final statistics."""
    run = partial(simulate, load("sirs"), effort.paths(40_000), STEPS, DT)
    contenders = {"many": partial(run, every=STEPS * DT / 100), "one": run}
    many, one = race(contenders, effort.rounds).values()
    require(len(many.answer["times"]) == 101, "the run has not 100 output times after its start")
    require(same_ending(many, one), "the output times changed the final statistics")
    work = "the SIRS with mean, deviation and quantiles at 100 times"
    yield Row(work, "time over final statistics only", at_most(1.5), *ratio(many, one))


def lags(effort: Effort) -> Iterator[Row]:
    """The cost of a step of zhang2017 as the number of lags grows."""
    run = partial(simulate, epistab.load("zhang2017"), effort.paths(10_000), 20_000)
    times = race({str(n): partial(run, 0.75 / n) for n in (75, 750, 7500)}, effort.rounds)
    for count in (750, 7500):
        work, figures = f"zhang2017, {count:,} lags", ratio(times[str(count)], times["75"])
        yield Row(work, "time of a step over 75 lags", at_most(1.2, " (no growth)"), *figures)


def underflow(effort: Effort) -> Iterator[Row]:
    """A dying epidemic, which underflows a third of the way through, against a living one."""
    model = load("dying")
    run = partial(simulate, paths=effort.paths(40_000), steps=STEPS, dt=0.01)
    contenders = {"dying": partial(run, model.with_parameters(gamma=40))}
    dying, living = race(contenders | {"living": partial(run, model)}, effort.rounds).values()
    require(abs(dying.answer["mean"]["I"][-1]) < 1e-308, "the dying epidemic did not underflow")
    require(living.answer["mean"]["I"][-1] > 0.1, "the living epidemic died")
    work = "a dying epidemic, far into underflow"
    yield Row(work, "time over a living one", at_most(1.2), *ratio(dying, living))


def threads(effort: Effort) -> Iterator[Row]:
    """Two threads against one."""
    run = partial(simulate, load("sirs"), effort.paths(40_000), STEPS, DT)
    one, two = race({str(n): partial(run, threads=n) for n in (1, 2)}, effort.rounds).values()
    require(same_ending(one, two), "the number of threads changed the result")
    yield Row("the SIRS on two threads", "speed over one thread", at_least(1.8), *ratio(one, two))


def peak_megabytes(run: Callable[[], Any]) -> float:
    """What the call allocates, arrays included. The size of the process would hide its growth."""
    tracemalloc.start()
    try:
        run()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def scaling(effort: Effort) -> Iterator[Row]:
    """Time and memory for ten times the paths, and ten times the steps."""
    run, paths, steps = partial(simulate, load("sirs")), effort.paths(40_000), 1_000
    contenders = {
        "base": partial(run, paths, steps, DT),
        "paths": partial(run, 10 * paths, steps, DT),
        "steps": partial(run, paths, 10 * steps, DT),
    }
    times = race(contenders, effort.rounds)
    memory = {name: peak_megabytes(call) for name, call in contenders.items()}
    for name in ("paths", "steps"):
        work = f"ten times the {name}, from {paths:,} paths of {steps:,} steps"
        yield Row(work, "time over the smaller", at_most(11), *ratio(times[name], times["base"]))
        growth = memory[name] / memory["base"]
        detail = f"{memory[name]:.2f} MB against {memory['base']:.2f} MB allocated at the peak"
        yield Row(work, "memory over the smaller", at_most(1.2, " (flat)"), growth, detail)


def compilations(run: Callable[[], Any]) -> int:
    create = binding.create_mcjit_compiler
    with mock.patch.object(binding, "create_mcjit_compiler", wraps=create) as spy:
        run()
    return spy.call_count


def reuse(effort: Effort) -> Iterator[Row]:
    """Compilations after a change of a parameter, a lag or a history."""
    model = epistab.parse(
        "beta = 0.5\ntau = 1\nh = 2\npast = 0.1\nI(0) = 0.1\nhistory I = past*exp(t)\n"
        "dI = (beta*(1 - I)*(I(t - tau) + integral(I(t - s), s, 0, h)) - I) dt + 0.1*I dW"
    )
    run = partial(simulate, paths=100, steps=500, dt=0.01)
    require(compilations(partial(run, model)), "the first compilation was not seen")
    changes = {"beta": 0.6, "tau": 1.234, "h": 3.21, "past": 0.2}
    changed = [model.with_parameters({name: value}) for name, value in changes.items()]
    count = sum(compilations(partial(run, each)) for each in changed)
    work, detail = "a new parameter, lag, window or history", f"{len(changes)} changes"
    yield Row(work, "compilations", at_most(0), count, detail)


def processors(effort: Effort) -> Iterator[Row]:
    """Code compiled for AVX2 only and for a generic processor, against the machine's own."""

    def run(level: str, model: epistab.Model) -> Any:
        with mock.patch.dict(os.environ, EPISTAB_CPU=level):
            return simulate(model, effort.paths(8_000), STEPS, DT)

    has_avx2 = binding.get_host_cpu_features().get("avx2")
    levels = ["avx2", "generic"] if has_avx2 else ["generic"]
    contenders = {level: partial(run, level, load("sirs")) for level in ["", *levels]}
    require(all(map(compilations, contenders.values())), "a level was not compiled afresh")
    times = race(contenders, effort.rounds - 1)
    for level in levels:
        require(same_ending(times[level], times[""]), f"the {level} code gave another result")
        work = f"the SIRS with EPISTAB_CPU={level}"
        yield Row(work, "time over native code", None, *ratio(times[level], times[""]))


def sweep(effort: Effort) -> Iterator[Row]:
    """A stability map of zhang2012 against one analysis, each a whole process."""
    size = 12 if effort.quick else 100
    # Both grids hold the model's own values, h = 2 and sigma2 = 0.3.
    ranges = ("h=0.5:6", "sigma2=0:1.1") if effort.quick else ("h=0.1:10", "sigma2=0:1.485")
    vary = [f"--vary={text}:{size}" for text in ranges]
    contenders = {
        "sweep": partial(process, "epistab", "sweep", "zhang2012", *vary, "--json"),
        "analyze": partial(process, "epistab", "analyze", "zhang2012", "--json"),
    }
    grid, point = race(contenders, effort.rounds // 2).values()
    require(not grid.answer["failed"], "points of the sweep failed")
    row, column = (
        abs(np.array(axis["values"]) - point.answer["parameters"][axis["name"]]).argmin()
        for axis in grid.answer["vary"]
    )
    mapped = grid.answer["layers"]["endemic_noise_margin"][row][column]
    (endemic,) = (each for each in point.answer["equilibria"] if each["kind"] == "endemic")
    margin = endemic["mean_square"]["noise_margin"]
    require(math.isclose(mapped, margin, rel_tol=1e-6), f"noise margins {mapped} and {margin}")
    work = f"a {size} by {size} sweep of zhang2012 over h and sigma2"
    yield Row(work, "time over one analyze process", at_most(10), *ratio(grid, point))
