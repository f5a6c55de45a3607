"""The cost and the error of a 20-year run of the age-structured model, step by step."""

import time

import numpy as np
import pandas as pd

from hpvsens.models.builtin.alarydah import AlarydahModel

STEPS = (0.5, 0.25, 0.125, 0.0625)
REFERENCE_STEP = 1 / 128
YEARS = np.arange(1.0, 21.0)[None, :]
RUNS, REPEATS = 64, 5


def prevalence(model, runs):
    values = model.parameters.complete({}, runs)
    return model.trajectories(values, ["prevalence"], YEARS).values["prevalence"]


def seconds_per_run(model):
    times = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        prevalence(model, RUNS)
        times.append(time.perf_counter() - start)
    return min(times) / RUNS


def rows():
    """At the baseline, on one core. The error is the worst of the yearly prevalences."""
    model = AlarydahModel()
    reference = prevalence(model.with_solver(step=REFERENCE_STEP), 1)
    stepped = {step: model.with_solver(step=step) for step in STEPS}
    return [
        {
            "step": step,
            "seconds": seconds_per_run(model),
            "relative_error": float(np.abs(prevalence(model, 1) / reference - 1).max()),
        }
        for step, model in stepped.items()
    ]


if __name__ == "__main__":
    print(pd.DataFrame(rows()).to_string(index=False, float_format="{:.3g}".format))
