"""What the number of rows of data costs."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from harness import Effort, Row, at_most, race, simulate

import epistab

FEW, MANY = 10, 10_000
UNTIL, STEP = 9.0, 0.001
MODEL = """
beta = interpolate(t, "{file}", "beta")
dS = -beta*S*I dt
dI = (beta*S*I - 0.1*I) dt + 0.1*I dW
S(0) = 0.99
I(0) = 0.01
"""


def write_model(folder: Path, rows: int) -> Path:
    """Daily rates. The first rows are the same however many follow."""
    days = np.arange(rows)
    table = np.column_stack([days, 0.5 + 0.2 * np.sin(days)])
    np.savetxt(folder / f"{rows}.csv", table, "%.6g", ",", header="day,beta", comments="")
    path = folder / f"{rows}.epi"
    path.write_text(MODEL.format(file=f"{rows}.csv"))
    return path


def rows_of_data(effort: Effort) -> Iterator[Row]:
    """Reading, compiling and running a rate with 10,000 rows, against one with 10."""
    with tempfile.TemporaryDirectory() as folder:
        paths = {rows: write_model(Path(folder), rows) for rows in (FEW, MANY)}
        models = {rows: epistab.load(path) for rows, path in paths.items()}
        steps, many = round(UNTIL / STEP), effort.paths(20_000)
        works: dict[str, tuple[Callable[[int], object], float | None]] = {
            "read, compile, 1,000 paths": (
                lambda rows: simulate(epistab.load(paths[rows]), 1000, steps, STEP),
                None,
            ),
            "compiled paths": (lambda rows: simulate(models[rows], many, steps, STEP), 1.2),
            "one solution": (
                lambda rows: epistab.simulate(models[rows], UNTIL, deterministic=True)["I"],
                1.2,
            ),
        }
        for work, (run, most) in works.items():
            contenders = {str(rows): lambda rows=rows, run=run: run(rows) for rows in paths}
            few, more = race(contenders, effort.rounds).values()
            if work == "one solution":
                np.testing.assert_allclose(more.answer, few.answer, rtol=1e-9)
            else:
                np.testing.assert_allclose(more.answer["mean"]["I"], few.answer["mean"]["I"])
            yield Row(
                f"interpolate: {work}",
                f"time with {MANY:,} rows over that with {FEW}",
                at_most(most) if most else None,
                more.seconds / few.seconds,
                f"{more.seconds:.3g} s against {few.seconds:.3g} s",
            )
