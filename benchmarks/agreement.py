"""Whether two ensembles could be samples of one distribution."""

from typing import Any

import numpy as np

LIMIT = 4.5  # standard errors; chance alone exceeds it in about one full run of 500
LEAST_SPREAD = 0.01


class CheckFailed(Exception):
    """The contenders did not do the same work, so their times mean nothing."""


def require(condition: Any, problem: str) -> None:
    if not condition:
        raise CheckFailed(problem)


def compare(name: str, document: dict[str, Any], sample: np.ndarray) -> str:
    """Test epistab's JSON at its last time against a peer's final states, as [path, state].

    Shape is tested by the peer's share below each quantile, which holds for heavy tails too.
    """

    def last(table: dict[str, list[float]]) -> np.ndarray:
        return np.array([values[-1] for values in table.values()], dtype=float)

    require(sample.dtype == np.float64, f"{name} did not compute in float64")
    require(np.isfinite(sample).all() and not document["failed"], f"paths failed beside {name}")
    mean, std = last(document["mean"]), last(document["std"])
    require((std > LEAST_SPREAD * abs(mean)).all(), "the paths are too close together to compare")
    paths = document["paths"]
    scores = [(sample.mean(0) - mean) / np.sqrt(std**2 / paths + sample.var(0) / len(sample))]
    for text, table in document["quantiles"].items():
        level = float(text)
        error = np.sqrt(level * (1 - level) * (1 / paths + 1 / len(sample)))
        below, up_to = (sample < last(table)).mean(0), (sample <= last(table)).mean(0)
        scores.append((np.clip(level, below, up_to) - level) / error)  # counts have ties
    worst = np.abs(scores).max()
    require(worst < LIMIT, f"{name} differs from epistab by {worst:.1f} standard errors")
    return f"{len(sample):,} paths agree within {worst:.1f} s.e."
