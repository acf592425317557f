import contextlib
import itertools
import json
import signal
import subprocess
import sys

import numpy as np
import pytest

import epistab
from epistab._cli.main import main
from epistab._engine.running import runner
from epistab._engine.running.chunks import Chunks
from epistab._engine.running.totals import Totals
from epistab._engine.statistics.moments import Moments, MomentTree
from epistab._output.files import checkpoint as module

TEXT = "a = 1\ndx = -a*x dt + dW\nx(0) = 1\nreal: x"
MODEL = epistab.parse(TEXT)
RUN = {"until": 1, "every": 0.5, "dt": 0.001, "paths": 20_001, "keep_paths": 4500}
FLAGS = ["--until=1", "--every=0.5", "--dt=0.001", "--paths=20001", "--keep-paths=4500", "--json"]
# Saves after every part, then says so and waits in the middle of the run for its signal.
STALLING = """
import threading
from epistab._cli.main import main
from epistab._output.files import checkpoint
from epistab._output import progress
def stall(self, done, total):
    if done > 4096:
        print("saved", flush=True)
        while not threading.Event().wait(0.1): pass
checkpoint.CheckpointFile.due = lambda self: True
progress.ProgressDisplay.__call__ = stall
import signal; signal.signal(signal.SIGINT, signal.default_int_handler)
main()
"""


def stop_after(count):
    def progress(done, total):
        if done > count:
            raise KeyboardInterrupt

    return progress


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "run.checkpoint"
    with pytest.raises(KeyboardInterrupt):
        epistab.simulate(MODEL, **RUN, seed=7, checkpoint=path, progress=stop_after(5000))
    return path


def command(*arguments):
    with pytest.raises(SystemExit) as end:
        main(list(map(str, arguments)))
    return end.value.code


def test_sums_do_not_depend_on_how_chunks_are_grouped_into_tasks():
    values = np.random.default_rng(1).lognormal(size=(37, 1, 1, 8))

    def reduced(*cuts):
        tree = MomentTree((1, 1), Chunks(0, 37 * 8, 8))
        for first, stop in itertools.pairwise([0, *cuts, 37]):
            task = Chunks(8 * first, 8 * stop, 8)
            own = MomentTree((1, 1), task)
            for chunk in values[first:stop]:
                own.add(Moments.of(chunk))
            tree.absorb(own.arrays(), task)
        return {name: array.ravel().tolist() for name, array in tree.arrays().items()}

    assert reduced() == reduced(1, 6, 7, 30) == reduced(3, 19, 35)
    assert reduced()["count"] == [32 * 8, 4 * 8, 8]
    assert reduced()["squares"][0] == pytest.approx(values[:32].var() * 256, rel=1e-13)


def test_a_run_without_a_seed_resumes_again_and_again_on_other_threads(tmp_path):
    run, seen = {**RUN, "checkpoint": tmp_path / "run"}, []
    for threads, count in ((1, 0), (3, 4095), (2, 9000)):
        with pytest.raises(KeyboardInterrupt):
            epistab.simulate(MODEL, **run, threads=threads, progress=stop_after(count))
    resumed = epistab.simulate(MODEL, **run, progress=lambda done, _: seen.append(done))
    whole = epistab.simulate(MODEL, **RUN, seed=resumed.to_dict()["seed"])
    assert resumed.to_xarray().identical(whole.to_xarray())
    assert seen[0] > 9000
    again = epistab.simulate(MODEL, **run, progress=stop_after(0))
    assert again.to_xarray().identical(whole.to_xarray())


@pytest.mark.filterwarnings("ignore:The Monte Carlo error")
@pytest.mark.parametrize(
    ("command", "arguments"),
    [
        (epistab.measure, {"paths": 3001, "dt": 0.001, "passage": "x < 0", "functional": "x^2"}),
        (epistab.simulate, {"paths": 5000, "dt": 0.1, "every": 0.5, "step_error": True}),
        (epistab.simulate, {"paths": 300, "dt": 0.5, "every": 0.5, "tolerance": 0.01}),
    ],
)
def test_every_stage_resumes_to_the_same_bits_and_repeats_no_path(
    tmp_path, monkeypatch, command, arguments
):
    """It is stopped after every single task, and each time resumed on other threads."""
    monkeypatch.setattr(runner, "monotonic", itertools.count().__next__)  # tasks of one chunk
    run, seen, result = {**arguments, "method": "euler"}, [], None

    def stop(done, total):
        seen.append((done, total))
        raise KeyboardInterrupt

    for threads in itertools.islice(itertools.cycle([1, 3]), 100):
        with contextlib.suppress(KeyboardInterrupt):
            result = command(
                MODEL, 1, **run, threads=threads, checkpoint=tmp_path / "run", progress=stop
            ).to_dict()
            break
    unbroken = []
    whole = command(MODEL, 1, **run, seed=result["seed"], progress=lambda *x: unbroken.append(x))
    assert result == whole.to_dict()
    assert seen == unbroken
    assert len(seen) >= 3


@pytest.mark.parametrize(
    ("command", "changes", "what"),
    [
        (epistab.measure, {"burn_in": 0.25}, "burn_in"),
        (epistab.measure, {"passage": "x < 0.5"}, "passages"),
        (epistab.measure, {"epsilon": 0.1}, "epsilon"),
        (epistab.measure, {"dt": 0.05}, "dt"),
        (epistab.measure, {"seed": 2}, "seed"),
        (epistab.simulate, {}, "command"),
    ],
)
def test_a_measure_of_other_settings_is_refused(tmp_path, command, changes, what):
    run = {"paths": 40, "dt": 0.1, "seed": 1, "checkpoint": tmp_path / "run"}
    epistab.measure(MODEL, 1, **run)
    before = run["checkpoint"].read_bytes()
    with pytest.raises(epistab.InputError, match=f"differs in {what}"):
        command(MODEL, 1, **run | changes)
    assert run["checkpoint"].read_bytes() == before


def test_the_command_measure_resumes_and_then_removes_its_checkpoint(tmp_path, capsys):
    model, file = tmp_path / "model.epi", tmp_path / "run"
    model.write_text(TEXT)
    run = {"paths": 2000, "dt": 0.1}
    with pytest.raises(KeyboardInterrupt):
        epistab.measure(MODEL, 1, **run, seed=5, checkpoint=file, progress=stop_after(0))
    flags = ["--until=1", "--paths=2000", "--dt=0.1", "--json", "--checkpoint", file]
    assert command("measure", model, *flags) == 0
    assert json.loads(capsys.readouterr().out) == epistab.measure(MODEL, 1, **run, seed=5).to_dict()
    assert not file.exists()


def test_a_sweep_resumes_with_its_words_and_its_failures(tmp_path):
    model, seen = epistab.parse(TEXT.replace("a = 1", "b = 1\na = sqrt(b)")), []
    with pytest.raises(KeyboardInterrupt):
        epistab.sweep(model, "b=-1:1:40", checkpoint=tmp_path / "map", progress=stop_after(25))
    with pytest.raises(epistab.InputError, match="differs in vary"):
        epistab.sweep(model, "b=-1:2:40", checkpoint=tmp_path / "map")
    with pytest.warns(epistab.EpistabWarning, match="points failed"):
        resumed, again, whole = (
            epistab.sweep(model, "b=-1:1:40", checkpoint=name, progress=lambda n, _: seen.append(n))
            for name in (tmp_path / "map", tmp_path / "map", None)
        )
    assert resumed.to_dict() == again.to_dict() == whole.to_dict()
    assert seen == [40, 10, 20, 30, 40]


def test_a_state_interrupted_while_it_changes_is_not_saved(file, monkeypatch):
    def torn(self, *part, absorb=Totals.absorb):
        absorb(self, *part)
        raise KeyboardInterrupt

    before = file.read_bytes()
    monkeypatch.setattr(Totals, "absorb", torn)
    with pytest.raises(KeyboardInterrupt):
        epistab.simulate(MODEL, **RUN, checkpoint=file)
    assert file.read_bytes() == before


@pytest.mark.parametrize(
    ("model", "changes", "what"),
    [
        (epistab.parse(TEXT.replace("dW", "2 dW")), {}, "model"),
        (MODEL.with_parameters(a=2), {}, "parameters"),
        (MODEL, {"paths": 30_000}, "paths"),
        (MODEL, {"seed": 8}, "seed"),
        (MODEL, {"method": "euler"}, "method"),
        (MODEL, {"deterministic": True}, "deterministic|paths"),
        (MODEL, {"step_error": True}, "step_error"),
        (MODEL, {"tolerance": 0.1}, "tolerance"),
    ],
)
def test_the_checkpoint_of_another_run_is_refused_and_kept(file, model, changes, what):
    before = file.read_bytes()
    with pytest.raises(epistab.InputError, match=f"differs in ({what})"):
        epistab.simulate(model, **RUN | changes, checkpoint=file)
    assert file.read_bytes() == before


@pytest.mark.parametrize(("name", "value"), [("_FORMAT", 2), ("__version__", "0.0.0")])
def test_another_version_refuses_it(file, monkeypatch, name, value):
    monkeypatch.setattr(module, name, value)
    with pytest.raises(epistab.InputError, match=r"differs in (format|version)"):
        epistab.simulate(MODEL, **RUN, checkpoint=file)


def test_a_damaged_file_is_refused_and_kept(file):
    good = file.read_bytes()
    flipped = bytearray(good)
    flipped[len(good) // 2] ^= 1
    for bad in (b"", TEXT.encode(), good[:-40], bytes(flipped)):
        file.write_bytes(bad)
        with pytest.raises(epistab.InputError, match="damaged"):
            epistab.simulate(MODEL, **RUN, checkpoint=file)
        assert file.read_bytes() == bad


def test_a_save_that_fails_costs_neither_the_run_nor_the_last_checkpoint(file, monkeypatch):
    def full(*_, **__):
        raise OSError(28, "No space left on device")

    before = file.read_bytes()
    monkeypatch.setattr(np.lib.format, "write_array", full)
    with pytest.warns(epistab.EpistabWarning, match="No space left"):
        assert epistab.simulate(MODEL, **RUN, checkpoint=file).to_dict()["seed"] == 7
    assert file.read_bytes() == before
    assert list(file.parent.iterdir()) == [file]


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_a_stopped_command_resumes_and_only_then_replaces_its_output(
    tmp_path, capsys, name, status
):
    model, out, file = (tmp_path / name for name in ("model.epi", "run.csv", "run.checkpoint"))
    model.write_text(TEXT)
    out.write_text("old")
    arguments = ["simulate", model, *FLAGS, "--out", out, "--checkpoint", file]
    with subprocess.Popen([sys.executable, "-c", STALLING, *arguments], stdout=-1) as process:
        assert process.stdout.readline() == b"saved\n"
        process.send_signal(getattr(signal, name))
    assert (process.returncode, out.read_text(), file.exists()) == (status, "old", True)
    with np.load(file) as saved:
        seed = json.loads(saved["epistab_checkpoint"].tobytes())["choices"]["seed"]
    assert command(*arguments) == 0
    assert (
        json.loads(capsys.readouterr().out) == epistab.simulate(MODEL, **RUN, seed=seed).to_dict()
    )
    assert sorted(tmp_path.iterdir()) == [model, out]


def test_the_checkpoint_outlives_an_output_that_cannot_be_written(file, monkeypatch):
    def full(*_):
        raise epistab.InputError("the disk is full")

    model, out = file.with_name("model.epi"), file.with_name("run.csv")
    model.write_text(TEXT)
    monkeypatch.setattr(epistab.Simulation, "save", full)
    assert command("simulate", model, *FLAGS, "--out", out, "--checkpoint", file) == 2
    with np.load(file) as saved:
        assert saved["rest/done"] == RUN["paths"]


def test_the_checkpoint_cannot_be_an_output(tmp_path, capsys):
    out = tmp_path / "run.csv"
    assert command("simulate", "rao2014", "--until=1", "--out", out, "--checkpoint", out) == 2
    assert "both the checkpoint and an output" in capsys.readouterr().err
