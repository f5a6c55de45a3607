import os
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import pytest

import hpvsens

# Notes who made each call. A process waits at its 300th while the file "hold" exists, so that a
# test can act at a known point.
MODEL = """
import os, pathlib, time
from beside import weight
HERE, calls = pathlib.Path(os.environ["WATCHED"]), 0
def f(a, b):
    global calls
    calls += 1
    with open(HERE / f"calls-{os.environ.get('WHO', 'test')}", "ab") as log:
        log.write(b".")
    while calls == 300 and (HERE / "hold").exists():
        (HERE / f"held-{os.environ['WHO']}").touch()
        time.sleep(0.05)
    return a + weight * b**2
"""
EXPERIMENT = 'model = "mine.py:f"\nparameters = { a = [0, 1], b = [0, 1] }\n[prcc]\nsamples = 1280'


class SlowExperiment:
    """Starts Python processes beside an experiment that can be held part-way."""

    def __init__(self):
        self.processes = {}

    def start(self, *args, who="client", cwd=None, python=sys.executable, **environment):
        log = Path(f"said-{len(self.processes)}")
        # A job in the background inherits a shell's order to ignore Ctrl-C.
        previous = signal.signal(signal.SIGINT, signal.default_int_handler)
        with log.open("wb") as errors:
            environment = os.environ | {"WHO": who} | environment
            process = subprocess.Popen(
                [python, "-m", *args], stderr=errors, cwd=cwd, env=environment
            )
        signal.signal(signal.SIGINT, previous)
        self.processes[process] = log.resolve()
        return process

    def said(self, process):
        return self.processes[process].read_text("utf-8")

    def kill(self, process):
        process.kill()
        process.wait()

    def wait_for(self, condition):
        for _ in range(2400):
            if found := condition():
                return found
            time.sleep(0.05)
        raise AssertionError([self.said(process) for process in self.processes])

    def held(self, who="*"):
        self.wait_for(lambda: list(Path().glob(f"held-{who}")))

    def calls(self):
        """The number of calls that each process has made since this was last asked."""
        files = list(Path().glob("calls-*"))
        counts = Counter({file.name.removeprefix("calls-"): file.stat().st_size for file in files})
        for file in files:
            file.unlink()
        return counts

    def assert_as_unbroken(self):
        hpvsens.run_experiment("e.toml", "unbroken", jobs=1, plots=False)
        for file in Path("unbroken/prcc").iterdir():
            assert file.read_bytes() == Path("results/e/prcc", file.name).read_bytes()


@pytest.fixture
def slow(write, tmp_path, monkeypatch):
    write("mine.py", MODEL)
    write("beside.py", "weight = 2")
    write("e.toml", EXPERIMENT)
    write("hold", "")
    monkeypatch.setenv("WATCHED", str(tmp_path))
    experiment = SlowExperiment()
    yield experiment
    for process in experiment.processes:
        experiment.kill(process)
