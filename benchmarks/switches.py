"""What summaries, many times and a switch cost, in plain runs of the same model, on one core.

    python benchmarks/switches.py

A plain run gives one state at the last time. The error is the worst relative one, beside the same
runs at a tolerance of 1e-12; the tests compare those with SciPy.
"""

from functools import partial

import numpy as np
from timing import duration, fastest, print_table

import hpvsens
from hpvsens.parameters.designs import sample

RUNS = 16_384
SEIR = {
    "parameters": {"beta": [0.25, 0.6], "sigma": [0.15, 0.5], "gamma": [0.08, 0.2]},
    "equations": {
        "S": "-beta*S*I/10000",
        "E": "beta*S*I/10000 - sigma*E",
        "I": "sigma*E - gamma*I",
        "R": "gamma*I",
    },
    "initial": {"S": 9999, "I": 1},
}
SIR = {
    "parameters": {"b": [0.25, 0.35], "c": [0.3, 0.8]},
    "definitions": {"B": "b"},
    "equations": {"S": "-B*S*I/10000", "I": "B*S*I/10000 - 0.1*I"},
    "initial": {"S": 9999, "I": 1},
}
LOCKDOWN = SIR | {"definitions": {"B": "b*(1 - c*(I > 500))"}}
WORK = [
    ("`peak(I)` of an SEIR outbreak", SEIR, SEIR, "peak(I)", [365]),
    ("`integral(I)` of the same", SEIR, SEIR, "integral(I)", [365]),
    ("I at 200 times", SEIR, SEIR, "I", np.linspace(0, 365, 200)),
    ("An SIR with a lockdown above a threshold", SIR, LOCKDOWN, "I", [400]),
]


def in_turn(*calls):
    """The least time of each. Taking turns keeps a slow spell of the machine out of the ratio."""
    return np.min([[fastest(call, 1)[0] for call in calls] for _ in range(25)], axis=0)


def rows():
    for title, plain_file, file, output, times in WORK:
        plain, model = hpvsens.load_model(plain_file), hpvsens.load_model(file)
        frame = sample(model.parameters, RUNS, seed=0, dummy=False).frame
        base, seconds = in_turn(
            partial(plain.evaluate, frame, "I", times[-1]),
            partial(model.evaluate, frame, output, times),
        )
        found = model.evaluate(frame, output, times)
        exact = model.with_solver(tolerance=1e-12).evaluate(frame, output, times)
        errors = found.drop(columns="status") / exact.drop(columns="status") - 1
        yield {
            "Work": title,
            "A run": duration(seconds / RUNS),
            "A plain run": duration(base / RUNS),
            "Ratio": seconds / base,
            "Error": f"{np.abs(errors.to_numpy()).max():.0e}",
        }


if __name__ == "__main__":
    print_table(list(rows()))
