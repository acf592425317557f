"""Splits a rate with white noises into a drift and a factor for each noise.

XPPAUT draws a `wiener` quantity w anew at each step, with variance 1/dt. So w dt is the increment
dW of a standard Brownian motion, and x' = f + g*w is dx = f dt + g dW.
"""

from __future__ import annotations

from epistab._language.meaning.arithmetic import Unusable
from epistab._language.sbml.trees import ONE, ZERO, Math, apply

DRIFT = ""


def by_noise(tree: Math) -> dict[str, Math]:
    """The factor of each noise, and under DRIFT what is left."""
    if tree.kind == "noise":
        return {tree.name: ONE}
    noisy = [index for index, part in enumerate(tree.parts) if part.has("noise")]
    if not noisy:
        return {DRIFT: tree}
    parts = tree.parts
    if tree.kind == "plus":
        terms: dict[str, list[Math]] = {}
        for part in parts:
            for name, factor in by_noise(part).items():
                terms.setdefault(name, []).append(factor)
        return {name: apply("plus", *factors) for name, factors in terms.items()}
    if (tree.kind == "times" and len(noisy) == 1) or (
        tree.kind in ("divide", "minus") and noisy == [0]
    ):
        before, after = parts[: noisy[0]], parts[noisy[0] + 1 :]
        factors = by_noise(parts[noisy[0]])
        return {name: apply(tree.kind, *before, x, *after) for name, x in factors.items()}
    if tree.kind == "piecewise" and len(parts) == 3 and 1 not in noisy:
        chosen, other = by_noise(parts[0]), by_noise(parts[2])
        return {
            name: Math("piecewise", (chosen.get(name, ZERO), parts[1], other.get(name, ZERO)))
            for name in chosen | other
        }
    raise Unusable(
        "a white noise can only be a factor of a term: anything else depends on XPPAUT's step",
        "Write the rate as f + g*w, with no noise in f or g.",
    )
