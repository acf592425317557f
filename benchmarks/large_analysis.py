"""What the number of groups costs `epistab analyze`, for the whole process."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from harness import Effort, Row, at_most

FEW = 3
BETA, KAPPA, GAMMA, MU = 0.05, 0.25, 0.2, 0.001
COMMON = f"""
N[a] = 1000 + 10*a
beta = {BETA}, gamma = {GAMMA}
new[a] = beta*S[a]*sum(C[a, b]*I[b]/N[b], b)
S[a](0) = N[a] - 1
I[a](0) = 1
R[a](0) = 0
"""
SIR = """
S[a] -> I[a]: new[a]
I[a] -> R[a]: gamma*I[a]
"""
SEIR = f"""
kappa = {KAPPA}, mu = {MU}, sigma = 0.05
dS[a] = (mu*N[a] - new[a] - mu*S[a]) dt - sigma*new[a] dW[a]
dE[a] = (new[a] - (kappa + mu)*E[a]) dt + sigma*new[a] dW[a]
dI[a] = (kappa*E[a] - (gamma + mu)*I[a]) dt
dR[a] = (gamma*I[a] - mu*R[a]) dt
E[a](0) = 0
"""

# A child's peak memory counts its parent's too, so a small process stands between the two.
LAUNCHER = """
import os, sys
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(usage.ru_maxrss, file=sys.stderr)
sys.exit(status != 0)
"""


class Case(NamedTuple):
    name: str
    equations: str
    groups: int
    most: float  # times the process for few groups
    infectious_time: float  # the mean for a new case, which with the contacts gives R0


class Process(NamedTuple):
    seconds: float
    megabytes: float | None


CASES = (
    Case("SIR", SIR, 85, 8, 1 / GAMMA),
    Case("noisy SEIR", SEIR, 100, 20, KAPPA / (KAPPA + MU) / (GAMMA + MU)),
)


def contacts(groups: int) -> np.ndarray:
    """Dense, with most contacts between similar ages."""
    ages = np.arange(groups) / groups
    alike = 3 * np.exp(-10 * abs(ages[:, None] - ages))
    anyone = np.random.default_rng(0).uniform(0.3, 1.5, alike.shape)
    return ((alike + anyone) * 8 / groups).round(5)


def measured(*arguments: str) -> tuple[Any, Process]:
    """The JSON of a command, and what its process took."""
    command = [sys.executable, "-m", "epistab", *arguments, "--json"]
    is_linux, started = sys.platform == "linux", time.perf_counter()
    launcher = [sys.executable, "-S", "-c", LAUNCHER] if is_linux else []
    done = subprocess.run([*launcher, *command], capture_output=True, text=True, check=True)
    seconds = time.perf_counter() - started
    megabytes = int(done.stderr.split()[-1]) / 1024 if is_linux else None
    return json.loads(done.stdout), Process(seconds, megabytes)


def analysed(case: Case, groups: int, folder: Path) -> Process:
    """Fails unless R0 is that of a direct calculation, and every verdict is given."""
    np.savetxt(folder / "contacts.csv", contacts(groups), "%.5f", ",")
    head = f'index a: 1..{groups}\nC = table("contacts.csv")'
    (folder / "model.epi").write_text(head + COMMON + case.equations)
    answer, process = measured("analyze", str(folder / "model.epi"))
    r0 = BETA * case.infectious_time * abs(np.linalg.eigvals(contacts(groups))).max()
    np.testing.assert_allclose(answer["reproduction_number"]["value"], r0, rtol=1e-10)
    assert answer["invasion"]["exponent"] > 0
    verdicts = [point["deterministic"]["stable"] for point in answer["equilibria"]]
    assert verdicts == ([False] if case.equations == SIR else [False, True])
    if case.equations == SEIR:
        free = answer["equilibria"][0]
        assert free["mean_square"]["stable"] is free["almost_sure"]["stable"] is False
    return process


def analysis_of_groups(_effort: Effort) -> Iterator[Row]:
    """One run of the large model, between two of the small one."""
    for case in CASES:
        with tempfile.TemporaryDirectory() as folder:
            before, many, after = (analysed(case, n, Path(folder)) for n in (FEW, case.groups, FEW))
        few, work = (
            min(before.seconds, after.seconds),
            f"analyze, {case.name}, {case.groups} groups",
        )
        yield Row(
            work,
            f"time of the process over that for {FEW} groups",
            at_most(case.most),
            many.seconds / few,
            f"{many.seconds:.1f} s and {few:.1f} s",
        )
        detail = "" if many.megabytes else "measured on Linux only"
        yield Row(work, "peak memory, MiB", at_most(1024), many.megabytes, detail)
