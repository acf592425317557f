"""Each way into compiled code refuses arrays that it would have read or written out of bounds."""

from dataclasses import replace

import numpy as np
import pytest
from running import run, scenario_of

from epistab._engine.counts.job import CountJob
from epistab._engine.deterministic import fixed_step
from epistab._engine.deterministic.frame import RunSlot
from epistab._engine.native.buffer import Buffer
from epistab._engine.native.record import Record
from epistab._engine.schedule import plan_steps
from epistab._engine.schemes.euler import EULER
from epistab._engine.stepping.job import Job

NOISY = scenario_of("dx = -x(t - 1) dt + x dW; x(0) = 1")
COUNTS = scenario_of("I -> R: I; I(0) = 9; R(0) = 0")
DELAYED = scenario_of("dx/dt = -x(t - 1); x(0) = 1")
TIMES = np.arange(3.0)
SCHEDULE = plan_steps(NOISY, 0.1, TIMES)


@pytest.mark.parametrize("counts", [False, True])
def test_a_workspace_must_be_the_jobs_own_kind(counts):
    job = CountJob(COUNTS, "gillespie", 0.0, TIMES, 1) if counts else Job(NOISY, EULER, SCHEDULE, 1)
    right = job.workspace()
    for wrong in (
        right[:-1],
        right.astype(np.float32),
        right[::-1],
        np.frombuffer(right.tobytes()),
    ):
        with pytest.raises(BufferError):
            job.run(0, 8, wrong)
    assert np.isfinite(job.run(0, 8, right)[0]).all()


def test_a_schedule_must_record_within_its_times():
    for changes in ({"times": TIMES[:2]}, {"segments": SCHEDULE.segments["start"]}):
        with pytest.raises(BufferError):
            Job(NOISY, EULER, replace(SCHEDULE, **changes), 1)


def test_a_run_resumes_only_within_what_it_has_done():
    job = Job(NOISY, EULER, SCHEDULE, 1)
    advance = job.resumable(0, job.workspace())
    for first, end in [(1, 2), (0, len(SCHEDULE.segments) + 1), (-1, 1)]:
        with pytest.raises(BufferError):
            advance(first, end)
    with pytest.raises(BufferError, match="0 trackers, not 2"):
        job.run_tracked(0, np.zeros((2, 8)))


def test_a_record_takes_no_unchecked_array():
    record = Record(size=int, scale=float, values=Buffer)
    with pytest.raises(BufferError, match="values"):
        record.pack(size=2, scale=0.5, values=np.zeros(2))
    values = Buffer.empty((2,))
    assert record.pack(size=2, scale=0.5, values=values).array.tolist() == [
        (2, 0.5, values.address)
    ]


@pytest.mark.parametrize(
    "slot", sorted(set(RunSlot) - {RunSlot.TABLE, RunSlot.TERMS, RunSlot.GRID})
)
def test_each_array_of_the_deterministic_stepper_is_checked(slot, monkeypatch):
    index_cells = fixed_step._index_cells

    def spoil(frame, dt):
        index_cells(frame, dt)
        frame[slot] = frame[slot][:-1]

    monkeypatch.setattr(fixed_step, "_index_cells", spoil)
    with pytest.raises(BufferError):
        run(DELAYED, 2, method="rk4")
