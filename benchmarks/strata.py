"""SEIR models by age, with a dense contact matrix, on one core.

    python benchmarks/strata.py

A model is ready once it has been read, compiled and solved for one run, with an empty cache of
compiled models. The solver's driver, which is compiled once on a machine, is left out.
"""

import functools
import importlib.util
import multiprocessing
import os
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from scipy.integrate import solve_ivp
from stiff import COMPARED, at_equal_error, ours, with_roadrunner
from timing import duration, print_ratios, print_table

import hpvsens
from hpvsens.parameters.designs import sample

END, RUNS = 120, 4096
PARAMETERS = {"beta": [0.25, 0.5], "sigma": [0.2, 0.4], "nu": [0.1, 0.2]}


def arrays(ages):
    rng = np.random.default_rng(0)
    return rng.uniform(0, 2, (ages, ages)) / ages, rng.uniform(100, 1000, ages).round()


def by_strata(ages, folder):
    contacts, size = arrays(ages)
    np.savetxt(path := Path(folder, "contacts.csv"), contacts, delimiter=",")
    return {
        "strata": {"age": [f"a{age}" for age in range(ages)]},
        "arrays": {
            "C": {"over": ["age", "age"], "file": str(path)},
            "size": {"over": ["age"], "values": size},
        },
        "parameters": PARAMETERS,
        "definitions": {
            "N[age]": "S[age] + E[age] + I[age] + R[age]",
            "new[age]": "beta*S[age]*sum(C[age, b]*I[b]/N[b] for b in age)",
        },
        "equations": {
            "S[age]": "-new[age]",
            "E[age]": "new[age] - sigma*E[age]",
            "I[age]": "sigma*E[age] - nu*I[age]",
            "R[age]": "nu*I[age]",
        },
        "initial": {"S[age]": "size[age]", "I[a0]": 1},
    }


def written_out(ages):
    """For the peer, with each N taken as the constant that it is."""
    contacts, size = arrays(ages)
    weights, equations = contacts / (size + (np.arange(ages) == 0)), {}
    for a in range(ages):
        new = f"beta*S{a}*({' + '.join(f'{weights[a, b]}*I{b}' for b in range(ages))})"
        equations |= {f"S{a}": f"-{new}", f"E{a}": f"{new} - sigma*E{a}"}
        equations |= {f"I{a}": f"sigma*E{a} - nu*I{a}", f"R{a}": f"nu*I{a}"}
    return {"equations": equations, "initial": {f"S{a}": size[a] for a in range(ages)} | {"I0": 1}}


def reference(ages, beta, sigma, nu):
    """R in the first age group, at the end."""
    contacts, size = arrays(ages)

    def slopes(_, y):
        s, e, i, r = y.reshape(4, ages)
        new = beta * s * (contacts @ (i / (s + e + i + r)))
        return np.concatenate([-new, new - sigma * e, sigma * e - nu * i, nu * i])

    start = np.concatenate([size, 0 * size, np.arange(ages) == 0, 0 * size])
    return solve_ivp(slopes, (0, END), start, "DOP853", rtol=1e-12, atol=1e-14).y[3 * ages, -1]


def readiness(ages):
    with tempfile.TemporaryDirectory() as folder:
        hpvsens.load_model(by_strata(2, folder)).evaluate(None, "R[a0]", END)
        os.environ["HPVSENS_CACHE"] = folder
        file, before = by_strata(ages, folder), psutil.Process().memory_info().rss
        start = time.perf_counter()
        model = hpvsens.load_model(file)
        found = model.evaluate(None, "R[a0]", END).iloc[0, 0]
        ready, memory = time.perf_counter() - start, psutil.Process().memory_info().rss - before
        frame = sample(model.parameters, 64, seed=0, dummy=False).frame
        start = time.perf_counter()
        model.evaluate(frame, "R[a0]", END)
        return {
            "States": f"{4 * ages:,}",
            "Numbers in the matrix": f"{ages**2:,}",
            "Ready in": duration(ready),
            "Memory (MB)": f"{memory / 1e6:.0f}",
            "A run": duration((time.perf_counter() - start) / len(frame)),
            "Error": f"{abs(found / reference(ages, **model.parameters.baselines()) - 1):.0e}",
        }


def beside_roadrunner(ages=16):
    with tempfile.TemporaryDirectory() as folder:
        file = by_strata(ages, folder)
        frame = sample(hpvsens.load_model(file).parameters, RUNS, seed=0, dummy=False).frame
        expected = np.array([reference(ages, *row) for row in frame.to_numpy()[:COMPARED]])
        own = at_equal_error(functools.partial(ours, file, frame, "R[a0]", END), expected)
    peer = functools.partial(with_roadrunner, written_out(ages), frame[:COMPARED], "R0", END)
    seconds, tolerance, error = min(
        at_equal_error(functools.partial(peer, atol_ratio=ratio), expected) for ratio in (1, 1e-3)
    )
    return {
        "work": f"SEIR in {ages} ages, to day {END}",
        "peer": f"libroadrunner (tolerance {tolerance:.0e})",
        "ours_seconds": own[0],
        "peer_seconds": seconds,
        "agreement": f"worst error {own[2]:.0e} (tolerance {own[1]:.0e}) and {error:.0e}",
    }


if __name__ == "__main__":
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        print_table(pool.map(readiness, (75, 250, 500), chunksize=1))
    if importlib.util.find_spec("roadrunner") and importlib.util.find_spec("antimony"):
        print_ratios([beside_roadrunner()])
