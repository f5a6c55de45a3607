"""Real Dask schedulers and workers, on this machine's loopback address."""

import json
import logging
import os
import pickletools
import socket
import sys
import threading
import zlib
from pathlib import Path

import pandas as pd
import pytest
from distributed import LocalCluster

import hpvsens
from hpvsens.execution import cluster, sent
from hpvsens.execution.executor import Executor
from hpvsens.models import python_file
from hpvsens.models.function_model import FunctionModel
from hpvsens.models.request import Request

pytestmark = pytest.mark.slow

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
RANGES = {"a": [0, 1], "b": [1, 2]}


def start_scheduler(slow):
    file = Path(f"scheduler-{len(slow.processes)}.json")
    options = [*LOOPBACK, "--port", "0", "--scheduler-file", file]
    process = slow.start("distributed.cli.dask_scheduler", *options)
    text = slow.wait_for(lambda: file.exists() and file.read_text("utf-8").strip())
    return process, json.loads(text)["address"]


def start_worker(slow, address, who, **options):
    Path(who).mkdir(exist_ok=True)
    arguments = [address, *LOOPBACK, "--no-nanny", "--nthreads", "1"]
    return slow.start("distributed.cli.dask_worker", *arguments, who=who, cwd=who, **options)


def start_run(slow, address):
    return slow.start("hpvsens.run", "e.toml", "--scheduler", address, "--no-plots")


@pytest.fixture(scope="module")
def inside():
    """The address of a cluster whose one worker has four threads of this process."""
    with LocalCluster(
        n_workers=1,
        threads_per_worker=4,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        silence_logs=logging.CRITICAL,
    ) as local:
        yield local.scheduler_address


def test_a_cluster_that_starts_empty_grows_and_loses_its_workers(slow):
    _, address = start_scheduler(slow)
    run = start_run(slow, address)
    slow.wait_for(lambda: "no workers yet" in slow.said(run))
    for name in ("mine.py", "beside.py"):  # they travel with the work
        Path(name).rename(f"{name}.away")
    workers = [start_worker(slow, address, "first")]
    slow.held("first")
    workers += [start_worker(slow, address, who) for who in ("second", "third")]
    slow.held("second")  # so all three are at work at once
    slow.held("third")
    for worker in workers:
        slow.kill(worker)
    slow.wait_for(lambda: "no working workers left" in slow.said(run))
    Path("hold").unlink()
    start_worker(slow, address, "last")
    assert run.wait(120) == 0, slow.said(run)
    calls = slow.calls()
    assert calls.pop("client") == 1  # the trial that finds the function's outputs
    assert 1280 - 900 < calls.pop("last") < 1280
    assert calls == {"first": 300, "second": 300, "third": 300}
    assert "made 1,280 runs. At its largest it had 3 workers" in slow.said(run)
    for name in ("mine.py", "beside.py"):
        Path(f"{name}.away").rename(name)
    slow.assert_as_unbroken()


def test_a_lost_scheduler_is_reported_and_the_run_carries_on(slow, inside, cli):
    scheduler, address = start_scheduler(slow)
    worker, run = start_worker(slow, address, "worker"), start_run(slow, address)
    slow.held()
    slow.wait_for(lambda: list(Path("results/e").glob(".hpvsens-work/chunks/*")))
    slow.kill(scheduler)
    assert run.wait(120) == 1
    (line,) = [line for line in slow.said(run).splitlines() if "worker" not in line]
    assert f"{address} stopped answering" in line and "carries on" in line
    slow.kill(worker)
    Path("hold").unlink()
    saved = len(list(Path("results/e").glob(".hpvsens-work/chunks/*")))
    done = cli("run", "e.toml", "--scheduler", inside, "--no-plots")
    assert f"made {1280 - 64 * saved + saved:,} runs" in done.err  # one of each is repeated
    slow.assert_as_unbroken()


def test_a_scheduler_that_is_not_there(slow, cli, monkeypatch):
    monkeypatch.setattr(cluster, "_SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        done = cli("run", "e.toml", "--scheduler", f"127.0.0.1:{unused.getsockname()[1]}")
    assert done.code == 2
    assert "no Dask scheduler answers" in done.err and "Traceback" not in done.err


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("__version__ = '0.9'", "has hpvsens 0.9. Install"),
        ("raise ModuleNotFoundError('No module named hpvsens')", "cannot load hpvsens .No module"),
    ],
)
def test_a_worker_without_this_hpvsens(slow, source, message):
    Path("other/hpvsens").mkdir(parents=True)
    Path("other/hpvsens/__init__.py").write_text(source, encoding="utf-8")
    _, address = start_scheduler(slow)
    start_worker(slow, address, "other")
    with pytest.raises(hpvsens.RunError, match=f"The worker at tcp://127.0.0.1:[0-9]+ {message}"):
        hpvsens.run_experiment("e.toml", scheduler=address, plots=False)


def test_a_worker_with_other_source_code(inside, monkeypatch):
    monkeypatch.setattr(cluster, "code_digest", lambda: "edited")
    with pytest.raises(hpvsens.RunError, match="from other source code"):
        hpvsens.run_experiment({"model": "rogers", "elasticity": {}}, scheduler=inside)


@pytest.mark.parametrize(
    "source",
    [
        "import only_here\ndef f(a, b): return a",
        "def f(a, b):\n    import only_here\n    return a",
    ],
)
def test_an_import_that_a_worker_lacks(inside, write, monkeypatch, source):
    write("mine.py", source)
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "only_here", os)
        model = hpvsens.load_model("mine.py:f", RANGES)
    python_file._loaded.cache_clear()
    with pytest.raises(hpvsens.RunError, match="not run on a worker.*No module named 'only_here'"):
        Executor(scheduler=inside).run(Request(model, ["f"]), pd.DataFrame({"a": [0.5]}))


def assert_same_there(experiment, address, monkeypatch):
    """The tables are those of a local run, and this thread makes none of the runs."""
    model = hpvsens.load_model(experiment["model"], experiment.pop("parameters", None))
    here, makers = hpvsens.run_experiment(experiment | {"model": model}, jobs=1), set()
    owner, method = (Request, "run") if model.states else (FunctionModel, "_call")
    run = getattr(owner, method)
    monkeypatch.setattr(
        owner, method, lambda *args: makers.add(threading.current_thread()) or run(*args)
    )
    there = hpvsens.run_experiment(experiment | {"model": model}, scheduler=address)
    assert makers and threading.main_thread() not in makers
    for name, analysis in here.items():
        assert analysis.findings == there[name].findings
        for key, table in analysis.tables.items():
            pd.testing.assert_frame_equal(there[name].tables[key], table, check_exact=True)


def test_analyses_fits_and_audits_are_made_by_the_workers(inside, seir, monkeypatch):
    observed = {"output": "R0", "between": [2, 3]}
    experiment = {
        "model": seir,
        "times": 10,
        "prcc": {"samples": 8300},
        "elasticity": {},
        "sweep": {"parameter": "beta"},
        "fit": {"samples": 500, "observed": observed},
    }
    assert_same_there(experiment, inside, monkeypatch)


def test_a_function_is_called_only_by_the_workers_and_gives_the_same_tables(
    inside, write, monkeypatch
):
    source = """
        import time
        import numpy as np
        shared = {}
        def f(a, b, times):
            shared["a"] = a
            time.sleep(0)  # lets another thread in, which would overwrite it
            assert not 0.96 < a < 0.98
            return {"I": times*np.exp(-b*times) + shared["a"], "R0": (1 + a)/b}
        """
    write("mine.py", source)
    outputs = ["I", "peak(I)", "integral(I)", "equilibrium(I)", "critical(b)"]
    prcc = {"samples": 50, "max_failed": 0.1, "outputs": outputs, "times": 3}
    experiment = {"model": "mine.py:f", "parameters": RANGES, "prcc": prcc}
    experiment |= {
        "outputs": ["R0"],
        "sweep": {"parameter": "b", "points": 5},
        "boundary": {"x": "a", "y": "b", "points": 5},
        "threshold": {"parameter": "b"},
    }
    assert_same_there(experiment, inside, monkeypatch)


def foreign_modules(request):
    """The packages other than hpvsens that a packed request names."""
    data = zlib.decompress(sent.packed(request).partition(b"\n")[2])
    texts = {value for _, value, _ in pickletools.genops(data) if isinstance(value, str)}
    return {text.split(".")[0] for text in texts} & {"pathlib", "cloudpickle", "scipy", "pandas"}


def test_models_travel_as_plain_data(write, root):
    write("mine.py", "def f(a, b): return a")
    peaked = {"distribution": "triangular", "min": 0, "mode": 0.2, "max": 1}
    models = [
        hpvsens.load_model("mine.py:f", {"a": peaked, "b": 1}),
        hpvsens.load_model(root / "experiments/models/malaria.toml"),
        hpvsens.load_model("alarydah"),
    ]
    for model in models:
        assert foreign_modules(Request(model, None, [1])) == set()


def test_bytecode_is_refused_by_another_python(monkeypatch):
    request = Request(hpvsens.load_model(lambda a, b: a, RANGES))
    assert foreign_modules(request) == {"cloudpickle"}
    packed = sent.packed(request)
    monkeypatch.setattr(sent, "_PYTHON", "3.99")
    with pytest.raises(hpvsens.RunError, match="the worker has 3.99. Put the function in a file"):
        sent.run_on_worker(sent.code_digest(), packed, b"")
