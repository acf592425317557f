"""Plot error against time for epistab's methods and its peers, on a model with known moments."""

import argparse
import sys
import warnings
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from harness import HERE, load, peer, pin_cores, processor, race, simulate
from peers import THREADS
from peers.equations import OUTBREAK

import epistab

PUBLISHED = HERE.parent / "docs/images/work-precision.png"
UNTIL = 2.0
STEPS = [2**power for power in range(2, 13)]
ROUNDS = 2
LEAST_POINTS = 3
LONG_RUN = 0.7  # seconds; a curve ends with the first run that takes longer
METHODS = {"euler": "#0072B2", "milstein": "#56B4E9", "weak2": "#000000"}
PEERS = [
    ("numba", "euler", "Numba, Euler", "#D55E00", "s"),
    ("numpy", "euler", "NumPy, Euler", "#E69F00", "D"),
    ("diffrax", "euler", "diffrax, Euler", "#009E73", "^"),
    ("diffrax", "heun", "diffrax, Heun", "#009E73", "v"),
    ("jitcsde", "sri", "jitcsde, SRI", "#CC79A7", "P"),
]


class Curve(NamedTuple):
    moments: Callable[[int, int], np.ndarray]  # from paths and steps, as [power - 1, state]
    style: dict[str, Any]


def exact_moments(power: int) -> np.ndarray:
    """E[X^power] of each state. By Ito's formula the monomials of one degree obey a linear ODE."""
    from scipy.linalg import expm

    unit = np.eye(3, dtype=int)
    drift, noise = np.array(OUTBREAK.drift(0, *unit)), np.array(OUTBREAK.noise(1, 1, 1))
    monomials = [p for p in product(range(power + 1), repeat=3) if sum(p) == power]
    generator = np.zeros((len(monomials),) * 2)
    for row, powers in enumerate(np.array(monomials)):
        generator[row, row] = (noise**2 * powers * (powers - 1)).sum() / 2
        for i, j in product(np.flatnonzero(powers), range(3)):
            column = monomials.index(tuple(powers - unit[i] + unit[j]))
            generator[row, column] += powers[i] * drift[i, j]
    final = expm(UNTIL * generator) @ np.prod(np.power(OUTBREAK.start, monomials), axis=1)
    return final[[monomials.index(tuple(power * state)) for state in unit]]


def epistab_moments(model: epistab.Model, method: str, paths: int, steps: int) -> np.ndarray:
    document = simulate(model, paths, steps, UNTIL / steps, method=method)
    mean, std = (np.array([row[-1] for row in document[key].values()]) for key in ("mean", "std"))
    return np.array([mean, mean**2 + std**2])


def peer_moments(solve: Callable[..., np.ndarray], paths: int, steps: int) -> np.ndarray:
    final = solve(OUTBREAK, paths, steps, UNTIL / steps)
    # These sum narrow columns several times faster than mean(axis=0).
    return np.array([np.einsum("ps->s", final), np.einsum("ps,ps->s", final, final)]) / paths


def ready_curves(paths: int) -> dict[str, Curve]:
    """The contenders that can run here, compiled."""
    curves, model = {}, load("outbreak")
    for method, colour in METHODS.items():
        moments = partial(epistab_moments, model, method)
        try:
            moments(paths, 1)
        except epistab.InputError as error:
            print(f"Skipped epistab's {method}: {error}", file=sys.stderr)
            continue
        curves[f"epistab, {method}"] = Curve(moments, {"color": colour, "marker": "o", "lw": 2})
    for package, function, label, colour, marker in PEERS:
        if not (module := peer(package)):
            print(f"Skipped {label}: {package} is not installed.", file=sys.stderr)
            continue
        moments = partial(peer_moments, getattr(module, function))
        moments(paths, 1)
        curves[label] = Curve(moments, {"color": colour, "marker": marker, "lw": 1, "ls": "--"})
    return curves


def measure(curves: dict[str, Curve], paths: int, floor: float) -> dict[str, list[Any]]:
    """Each curve's points (seconds, error), halving the step until the floor or a long run."""
    exact = np.array([exact_moments(1), exact_moments(2)])
    points: dict[str, list[Any]] = {label: [] for label in curves}
    running = list(curves)
    print("| method | steps | seconds | error |\n|---|---|---|---|")
    for steps in STEPS:
        contenders = {label: partial(curves[label].moments, paths, steps) for label in running}
        for label, (seconds, moments) in race(contenders, ROUNDS).items():
            error = np.sqrt(np.mean((moments / exact - 1) ** 2))
            points[label].append((seconds, error))
            print(f"| {label} | {steps} | {seconds:.3f} | {error:.1e} |", flush=True)
            if len(points[label]) >= LEAST_POINTS and (seconds > LONG_RUN or error < 1.5 * floor):
                running.remove(label)
    return points


def sampling_floor(paths: int) -> float:
    """The root-mean-square error that exact paths would leave."""
    variances = [exact_moments(2 * power) / exact_moments(power) ** 2 - 1 for power in (1, 2)]
    return float(np.sqrt(np.mean(variances) / paths))


def draw(curves: dict[str, Curve], points: dict[str, list[Any]], paths: int, out: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8.5, 5), layout="constrained")
    axes, floor = figure.subplots(), sampling_floor(paths)
    for label, curve in curves.items():
        axes.loglog(*np.transpose(points[label]), label=label, markersize=5, **curve.style)
    bottom = min(floor / 2.5, axes.get_ylim()[0])
    axes.axhspan(bottom, floor, color="0.88", zorder=0, label="Monte Carlo floor")
    axes.set_ylim(bottom=bottom)
    axes.set_xlabel(f"seconds for {paths:,} paths, after compilation")
    axes.set_ylabel("relative error of the first two moments (root mean square)")
    axes.set_title(
        f"A linear outbreak with three noises: each point halves the step, from {STEPS[0]} steps\n"
        f"{THREADS} threads, {processor()}",
        fontsize=10,
    )
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center", frameon=False)
    out.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(out, dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=PUBLISHED)
    parser.add_argument("--quick", action="store_true", help="few paths, to test the script")
    arguments = parser.parse_args()
    if arguments.quick and arguments.out == PUBLISHED:
        parser.error("--quick needs --out, so that it does not replace the published plot")
    warnings.simplefilter("ignore", epistab.EpistabWarning)  # long steps go negative
    pin_cores()
    paths = 20_000 if arguments.quick else 400_000
    curves = ready_curves(paths)
    draw(curves, measure(curves, paths, sampling_floor(paths)), paths, arguments.out)
    print(f"\nThe Monte Carlo floor is {sampling_floor(paths):.1e}. The plot is {arguments.out}.")


if __name__ == "__main__":
    main()
