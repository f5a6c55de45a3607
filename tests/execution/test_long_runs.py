import os
import signal
from pathlib import Path

import pandas as pd
import pytest

import hpvsens
from hpvsens import cache
from hpvsens.execution.executor import Executor
from hpvsens.models.core import replaced
from hpvsens.models.request import Request
from hpvsens.parameters.designs import sample


@pytest.mark.parametrize("how", ["SIGKILL", "SIGINT", "SIGTERM"])
@pytest.mark.slow
def test_a_stopped_run_carries_on(slow, how):
    if how != "SIGKILL" and os.name == "nt":
        pytest.skip("Windows can only kill one process, and not signal it")
    command = ["hpvsens.run", "e.toml", "--jobs", "1", "--no-plots"]
    process = slow.start(*command)
    slow.held()
    slow.kill(process) if how == "SIGKILL" else process.send_signal(getattr(signal, how))
    process.wait()
    if how != "SIGKILL":
        assert process.returncode == 128 + getattr(signal, how)
        assert slow.said(process) == "Stopped. The same command carries on from here.\n"
    Path("hold").unlink()
    slow.calls()
    assert slow.start(*command).wait() == 0
    calls = slow.calls().total()
    assert calls == 1280 - 4 * 64 + 4 + 1  # four chunks were kept, each spot-checked; one probe
    assert not Path("results/e/.hpvsens-work").exists()
    slow.assert_as_unbroken()


@pytest.fixture
def counted(tmp_path, monkeypatch):
    """Runs a model with checkpoints, and says how many runs had to be computed."""
    run, sizes = Request.run, []
    monkeypatch.setattr(Request, "run", lambda *args: sizes.append(args[2]) or run(*args))

    def computed(model, seed=0, times=(5,)):
        sizes.clear()
        frame = sample(model.parameters, 30, seed=seed).frame
        request = Request(replaced(model, chunk_size=10), ["prevalence"], times)
        table = Executor(1, checkpoint_folder=tmp_path).run(request, frame)
        count = sum(sizes)
        pd.testing.assert_frame_equal(table, model.evaluate(frame, "prevalence", times))
        return count

    return computed


def test_a_stale_or_damaged_chunk_is_never_used(counted, seir, tmp_path, monkeypatch):
    model = hpvsens.load_model(seir)
    assert [counted(model), counted(model)] == [30, 0]
    chunk = next(tmp_path.iterdir())
    chunk.write_bytes(chunk.read_bytes()[:-1] + b"!")
    assert counted(model) == 10
    assert counted(model, seed=1) == counted(model, times=(6,)) == 30
    seir["outputs"]["prevalence"] = "E/N"
    others = [
        hpvsens.load_model(seir),
        model.with_parameters({"gamma": 0.2}),
        model.with_solver(tolerance=1e-3),
        model.with_burn_in(1, {}),
    ]
    assert [counted(other) for other in others] == [30] * 4
    monkeypatch.setattr(cache, "__version__", "99")
    assert counted(model) == 30


def test_a_full_disk_stops_the_run_and_it_carries_on(counted, seir, monkeypatch):
    model, write, written = hpvsens.load_model(seir), cache.write_checked, []
    model.evaluate(None, "I", 1)

    def fills_up(path, data):
        if written:
            raise OSError(28, "No space left on device")
        written.append(write(path, data))

    with monkeypatch.context() as patch, pytest.raises(hpvsens.RunError, match="No space left"):
        patch.setattr(cache, "write_checked", fills_up)
        counted(model)
    assert counted(model) == 20
