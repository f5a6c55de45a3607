"""The whole command: beside the usual script, on two cores, from a cold start, and at scale.

python benchmarks/command.py
"""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
import psutil
import solver
import usual_script
from timing import duration, fastest, print_ratios, print_table

import hpvsens
from hpvsens.execution.executor import Executor
from hpvsens.loading import BUILT_IN_FOLDER
from hpvsens.models.request import Request
from hpvsens.names import Column
from hpvsens.parameters.designs import sample

HEADLINE = Path(__file__).parents[1] / "experiments" / "rogers_prcc.toml"
BOTH = ["R0", "prevalence"]


def measured(*args, repeats=1, **environment):
    """The least time of a Python command, and the most memory that its processes held, in GB."""
    seconds, peak = [], 0
    for _ in range(repeats):
        start = time.perf_counter()
        command = [sys.executable, *map(str, args)]
        process = psutil.Popen(command, stdout=subprocess.DEVNULL, env=os.environ | environment)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.02)
        seconds.append(time.perf_counter() - start)
        if process.returncode:
            sys.exit(f"{command} failed")
    return min(seconds), peak / 1e9


def run_rogers(folder, samples, outputs, repeats=1):
    path = folder / "large.toml"
    text = f'model = "rogers"\noutputs = {outputs}\ntimes = {usual_script.TIMES}\n[prcc]\n'
    path.write_text(text, encoding="utf-8")
    options = ["--samples", samples, "--out", folder / "large"]
    return measured("-m", "hpvsens.run", path, *options, repeats=repeats)


def beside_the_script(folder):
    run_rogers(folder, 1000, BOTH)
    seconds, memory = run_rogers(folder, 1_000_000, BOTH, repeats=3)
    files = usual_script.__file__, BUILT_IN_FOLDER / "rogers.csv", folder / "usual.csv"
    their_seconds, _ = measured(*files, repeats=3)
    ours = hpvsens.load_results(folder / "large")["prcc"].prcc
    times = ours["time"].astype(object).where(ours["time"].notna(), None)
    ours["column"] = [Column(*pair).name for pair in zip(ours["output"], times, strict=True)]
    both = ours.merge(pd.read_csv(files[2]), on=["column", "parameter"])
    difference = (both["prcc_x"] - both["prcc_y"]).abs().max()
    return {
        "work": f"The command, 1,000,000 samples, figures included ({memory:.2f} GB)",
        "peer": "solve_ivp, joblib and pingouin, 10,000 samples",
        "ours_seconds": seconds,
        "peer_seconds": their_seconds,
        "agreement": f"{len(both)} PRCCs within {difference:.3f}, the script's sampling error",
    }


def on_two_cores():
    model = hpvsens.load_model("rogers", solver.RANGES)
    frame = sample(model.parameters, 1_000_000, seed=0).frame
    request = Request(model, ["prevalence"], [solver.END])
    (one, first), (two, second) = (
        fastest(lambda jobs=jobs: Executor(jobs).run(request, frame), 5) for jobs in (1, 2)
    )
    return {
        "work": "1,000,000 runs to year 100, two cores",
        "peer": "one core",
        "ours_seconds": two,
        "peer_seconds": one,
        "agreement": "identical" if first.equals(second) else "DIFFERENT",
    }


def first_answer(*args, **environment):
    """The seconds until a Python command prints its first ranking."""
    start = time.perf_counter()
    command, environment = [sys.executable, *map(str, args)], os.environ | environment
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        return min(time.perf_counter() - start for line in process.stdout if "depends most" in line)


def waits(folder):
    headline = ["-m", "hpvsens.run", HEADLINE, "--out", folder / "headline"]
    empty_cache = {"HPVSENS_CACHE": str(folder / "cache")}
    commands = {
        "hpvsens --help": measured("-m", "hpvsens", "--help", repeats=5),
        "The headline experiment, first run": measured(*headline, **empty_cache),
        "The headline experiment, later runs": measured(*headline, repeats=3, **empty_cache),
        "The same with --no-plots": measured(*headline, "--no-plots", repeats=3, **empty_cache),
    }
    seconds = {name: found[0] for name, found in commands.items()}
    seconds["Until its first answer is printed"] = min(
        first_answer(*headline, **empty_cache) for _ in range(3)
    )
    return [{"Command": name, "Wait": duration(wait)} for name, wait in seconds.items()]


def scaling(folder):
    sizes = [(10**5, BOTH), (10**6, BOTH), (10**5, ["R0"]), (10**6, ["R0"]), (10**7, ["R0"])]
    for samples, outputs in sizes:
        seconds, memory = run_rogers(folder, samples, outputs)
        yield {
            "Samples": f"{samples:,}",
            "Outputs": "R0" if outputs == ["R0"] else "R0, prevalence at three times",
            "Time": duration(seconds),
            "Memory (GB)": memory,
        }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        print_ratios([beside_the_script(Path(name)), on_two_cores()])
        print_table(waits(Path(name)))
        print_table(list(scaling(Path(name))))
