"""Callers on several threads, and forks among them."""

import multiprocessing
import pkgutil
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import epistab
from epistab._threads import filtered, symbolic

PATIENCE = 120  # seconds; only a deadlock takes so long


def solution(beta):
    model = epistab.load("seir").with_parameters(beta=beta)
    return epistab.simulate(model, 200, deterministic=True).to_dict()


def test_threads_get_the_results_of_single_calls_and_leave_warnings_on():
    values = [0.3 + k / 20 for k in range(8)]
    alone, filters = list(map(solution, values)), list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(solution, values)) == alone
    assert warnings.filters == filters


def test_threads_that_share_a_model_get_the_results_of_single_calls():
    def work(model, k):
        model = model.with_parameters(beta=model.parameters["beta"] * (1 + k // 3 / 10))
        if k % 3 == 0:
            return epistab.analyze(model, seed=1).to_dict()
        quiet = k % 3 == 1
        return epistab.simulate(model, 2, paths=16, seed=1, deterministic=quiet).to_dict()

    for name in ("noisy_sis", "sirs_delay"):
        first, second = epistab.load(name), epistab.load(name)
        alone = [work(first, k) for k in range(6)]
        with ThreadPoolExecutor(6) as pool:
            assert list(pool.map(work, [second] * 6, range(6), timeout=PATIENCE)) == alone


@pytest.mark.parametrize(
    ("deep_inside", "deterministic"),
    [
        ("epistab._engine.stepping.job.Job.run", False),
        ("epistab._engine.deterministic.adaptive.run.Run._advance", True),
    ],
)
def test_a_run_in_progress_holds_up_no_other_thread(monkeypatch, deep_inside, deterministic):
    running, finished = threading.Event(), threading.Event()

    original = pkgutil.resolve_name(deep_inside)

    def stall(*arguments, **keywords):
        if running.is_set():  # the other thread solves an outbreak of its own
            return original(*arguments, **keywords)
        running.set()
        finished.wait(PATIENCE)
        raise KeyboardInterrupt

    monkeypatch.setattr(deep_inside, stall)
    model = epistab.load("noisy_sis")
    with ThreadPoolExecutor(2) as pool:
        run = pool.submit(epistab.simulate, model, 1, dt=0.1, deterministic=deterministic)
        assert running.wait(PATIENCE)
        other = pool.submit(lambda: epistab.analyze(epistab.load("sir").with_parameters(beta=1)))
        try:
            assert other.result(PATIENCE / 2).to_dict()["reproduction_number"]["value"] > 1
            assert not run.done()
        finally:
            finished.set()


def test_symbolic_work_waits_for_another_thread_but_not_for_its_own_or_a_failed_one():
    with ThreadPoolExecutor(1) as pool:
        with symbolic:
            waiting = pool.submit(epistab.parse, "")
            assert epistab.load("sir").states
            with pytest.raises(TimeoutError):
                waiting.result(timeout=0.3)
        assert isinstance(waiting.exception(PATIENCE), epistab.InputError)
        assert epistab.load("sir").states


def test_filters_that_overlap_in_time_each_leave_the_other_alone():
    one, other = filtered("ignore", RuntimeWarning), filtered("ignore", FutureWarning)
    with warnings.catch_warnings(record=True, action="always") as seen:
        one.__enter__()
        other.__enter__()
        one.__exit__(None, None, None)
        warnings.warn("shown", RuntimeWarning, stacklevel=1)
        warnings.warn("hidden", FutureWarning, stacklevel=1)
        other.__exit__(None, None, None)
        warnings.warn("shown again", FutureWarning, stacklevel=1)
    assert [str(item.message) for item in seen] == ["shown", "shown again"]


def test_warnings_point_at_the_callers_line():
    model = epistab.parse("dx = -x dt + dW\nx(0) = 0.01")
    with pytest.warns(epistab.EpistabWarning, match="below zero") as seen:
        epistab.simulate(model, 1, paths=64, seed=1)
    assert {warning.filename for warning in seen} == {__file__}


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_does_not_wait_for_a_thread_that_it_lacks():
    taken, finished = threading.Event(), threading.Event()

    def hold():
        with symbolic:
            taken.set()
            finished.wait()

    epistab.load("sir")
    child = multiprocessing.get_context("fork").Process(target=epistab.load, args=["sir"])
    with ThreadPoolExecutor(1) as pool:
        pool.submit(hold)
        taken.wait()
        child.start()
        child.join(60)
        child.kill()
        finished.set()
    assert child.exitcode == 0
