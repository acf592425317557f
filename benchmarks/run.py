"""epistab beside hand-written Numba on the three-noise SIRS: python benchmarks/run.py"""

import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import numpy as np

import epistab

PATHS, STEPS, DT, THREADS, REPEATS = 40_000, 5_000, 0.001, 2, 5
CENTRE = (25 / 23, 54 / 23, 36 / 23)


@numba.njit(nogil=True, fastmath=True)
def sirs(rng, out):
    root = np.sqrt(DT)
    for path in range(len(out)):
        s, i, r = 1.35, 0.9, 0.45
        for _ in range(STEPS):
            incidence = s * i / (1 + 0.5 * i)
            ds = (1 - 0.2 * s - incidence + 0.25 * r) * DT
            di = (incidence - 0.5 * i) * DT
            dr = (0.3 * i - 0.45 * r) * DT
            s += ds + 0.1 * root * (s - CENTRE[0]) * rng.standard_normal()
            i += di + 0.06 * root * (i - CENTRE[1]) * rng.standard_normal()
            r += dr + 0.12 * root * (r - CENTRE[2]) * rng.standard_normal()
        out[path] = s, i, r


def with_numba():
    out = np.empty((PATHS, 3))
    seeds = np.random.SeedSequence(1).spawn(THREADS)
    generators = [np.random.Generator(np.random.SFC64(seed)) for seed in seeds]
    with ThreadPoolExecutor(THREADS) as pool:
        list(pool.map(sirs, generators, np.array_split(out, THREADS)))
    return out.mean(axis=0), out.std(axis=0, ddof=1)


def with_epistab(model):
    until = STEPS * DT
    options = {"paths": PATHS, "dt": DT, "every": until, "seed": 1, "threads": THREADS}
    result = epistab.simulate(model, until=until, method="euler", **options).to_dict()
    return [np.array([row[-1] for row in result[key].values()]) for key in ("mean", "std")]


def main():
    warnings.simplefilter("ignore", epistab.EpistabWarning)  # a few paths go negative
    model = epistab.load(Path(__file__).with_name("sirs.epi"))
    contenders = {"epistab": lambda: with_epistab(model), "Numba": with_numba}
    (mean, std), (peer_mean, peer_std) = (run() for run in contenders.values())
    scores = (mean - peer_mean) / np.sqrt((std**2 + peer_std**2) / PATHS)
    if abs(scores).max() > 4 or abs(std / peer_std - 1).max() > 0.03:
        raise SystemExit(f"The answers differ: {mean} ± {std} against {peer_mean} ± {peer_std}")
    best = dict.fromkeys(contenders, np.inf)
    for _ in range(REPEATS):
        for name, run in contenders.items():
            started = time.perf_counter()
            run()
            best[name] = min(best[name], time.perf_counter() - started)
    for name, seconds in best.items():
        print(
            f"{name:8} {seconds:6.3f} s {PATHS * STEPS / seconds / 1e6:6.0f} million steps a second"
        )
    print(f"ratio {best['Numba'] / best['epistab']:.1f}")
    print(f"the means differ by at most {abs(scores).max():.1f} standard errors")


if __name__ == "__main__":
    main()
