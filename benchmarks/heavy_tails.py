"""How often the 99% interval of a simulated invasion exponent holds the truth, under heavy tails.

    python benchmarks/heavy_tails.py --seeds 40

The hosts follow dS = (1 - 0.2 S) dt + s S dW, so S has an inverse gamma law whose tail has the
index 1 + 0.4/s^2. A negligible jump keeps epistab from using that law, and every case is
simulated. With two infected classes, the equations are chosen so that the exponent is a known mean.
"""

from __future__ import annotations

import argparse
import math
import time
from collections.abc import Callable

from scipy import integrate, stats

from epistab._analysis.infection_free.block import block_of
from epistab._analysis.infection_free.rare import rare_system
from epistab._analysis.infection_free.regime import free_regime
from epistab._analysis.invasion.simulated import by_simulation
from epistab._errors import Undecided
from epistab._language.reader import parse
from epistab._model.scenario import Scenario

HOSTS = "s = 1; S(0) = 5; I(0) = 1; jumps J: 1; dS = (1 - 0.2*S) dt + s*S dW + 1e-12*S dJ; "
ONE, TWO = "infected: I; ", "infected: A, I; A(0) = 1; "

# The infected equations, the function of S whose mean is the exponent, and the tail indices.
CASES: dict[str, tuple[str, Callable[[float], float], tuple[float, ...]]] = {
    "square root": (ONE + "I' = (0.2*sqrt(S) - 0.3)*I", lambda s: 0.2 * s**0.5 - 0.3, (1.1, 1.5)),
    "ratio": (
        ONE + "I' = (0.1*S^2/(3 + S) - 0.3)*I", lambda s: 0.1 * s / (3 / s + 1) - 0.3, (1.1, 1.5)),
    "power 0.8": (
        ONE + "I' = (0.1*S^0.8 - 0.3)*I", lambda s: 0.1 * s**0.8 - 0.3, (1.1, 1.5)),
    "power 0.8, no control variate": (
        ONE + "I' = (0.1*(S + 1e-12)^0.8 - 0.3)*I", lambda s: 0.1 * s**0.8 - 0.3, (1.5, 1.8, 2.5)),
    "two classes": (
        TWO + "A' = 0.06*S*(A + I) - 0.5*A; I' = 0.04*S*(A + I) + 0.2*A - 0.3*I",
        lambda s: 0.1 * s - 0.3, (1.1, 1.5, 2.2)),
    "two classes, square root": (
        TWO + "A' = 0.2*sqrt(S)*(A + I) - 0.8*A; I' = 0.5*A - 0.3*I",
        lambda s: 0.2 * s**0.5 - 0.3, (1.1, 1.5)),
}  # fmt: skip


def truth(rate: Callable[[float], float], index: float) -> float:
    """The part that is linear in S is taken from its mean of 5, since quadrature would miss it."""
    law, slope = stats.invgamma(index, scale=5 * (index - 1)), round(rate(1e30) / 1e30, 5)

    def rest(log: float) -> float:
        size = math.exp(log)
        return float((rate(size) - slope * size) * size * law.pdf(size))

    return 5 * slope + float(integrate.quad(rest, -10, 60, points=[0, 3], limit=200)[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=40)
    parser.add_argument("--width", type=float, default=0.04)
    options = parser.parse_args()
    print("| rate | tail index | covered | missed | withheld | CPU s |\n|---|---|---|---|---|---|")
    for name, (text, rate, indices) in CASES.items():
        system = parse((HOSTS + text).replace("; ", "\n"))
        for index in indices:
            regime = free_regime(Scenario(system, {"s": math.sqrt(0.4 / (index - 1))}))
            rare = rare_system(regime)
            block, exponent = block_of(regime, rare, *rare.blocks), truth(rate, index)
            counts, start = [0, 0, 0], time.process_time()
            for seed in range(options.seeds):
                try:
                    low, high = by_simulation(block, seed, options.width).interval or (0, 0)
                    counts[not low <= exponent <= high] += 1
                except Undecided:
                    counts[2] += 1
            cells = [name, index, *counts, round(time.process_time() - start, 1)]
            print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
