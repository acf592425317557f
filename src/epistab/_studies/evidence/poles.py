"""Noisy paths that went negative and then stepped across a pole of the drift."""

from __future__ import annotations

import numpy as np

from epistab._engine.schedule import plan_steps
from epistab._engine.schemes import choose_scheme
from epistab._engine.statistics.poles import Poles
from epistab._engine.stepping.job import Job
from epistab._errors import Undecided
from epistab._model.scenario import Scenario
from epistab._reasons import joined
from epistab._reasons.evidence import EvidenceReason
from epistab._studies.evidence.restart import Restart, is_noisy
from epistab._studies.evidence.runs import Trajectory

_PATHS = 32


def refuse_crossed_poles(scenario: Scenario, runs: list[Trajectory], seed: int) -> None:
    if not is_noisy(scenario) or not Poles(scenario):
        return
    for run in (run for run in runs if run.negative.any()):
        model = Restart(scenario, run.start, noise=True)
        schedule = plan_steps(model, run.dt, np.array([0.0, run.times[0]]))
        job = Job(model, choose_scheme(model, None), schedule, seed % 2**63)
        poles = Poles(model)
        counts = poles.counts(*job.run(0, _PATHS, job.workspace()))
        if crossed := poles.notes(counts, _PATHS):
            raise Undecided(joined(EvidenceReason.SOLUTION_MAY_END(), *crossed))
