"""Stiff models beside libroadrunner, on one core and at equal error.

    python benchmarks/stiff.py

Each contender gets the loosest tolerance at which all the runs that are compared are within a
relative error of 1e-5 of SciPy's at 1e-12. Compilation is left out.
"""

import functools
import importlib.util
import os

import numpy as np
from scipy.integrate import solve_ivp
from timing import duration, fastest, print_ratios, print_table

import hpvsens
from hpvsens.execution.executor import Executor
from hpvsens.models.request import Request
from hpvsens.parameters.designs import sample

ERROR, COMPARED, RUNS = 1e-5, 128, 4096
TOLERANCES = 10.0 ** np.arange(-3, -12.5, -0.5)
# Each has its output, the time of that, and the model.
WORK = {
    "Robertson's kinetics": ("a", 1e5, {
        "parameters": {"k": [0.03, 0.05]},
        "equations": {"a": "-k*a + 1e4*b*c", "b": "k*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"},
        "initial": {"a": 1},
    }),
    "Cholera, 100 years in days": ("I", 36500, {
        "parameters": {"b": [0.1, 0.4], "d": [1, 10]},
        "equations": {
            "S": "4e-5*(1 - S) - b*S*B/(1 + B) + 0.002*R",
            "I": "b*S*B/(1 + B) - 0.1*I",
            "R": "0.1*I - 0.00204*R",
            "B": "d*(2*I - B)",
        },
        "initial": {"S": 0.99, "I": 0.01},
    }),
    "HIV (Marino et al. 2008), day 4,000": ("T", 4000, {
        "parameters": {
            "s": [0.01, 50], "muT": [1e-4, 0.2], "r": [1e-3, 50], "k1": [1e-7, 1e-3],
            "k2": [1e-5, 1e-2], "mub": [0.1, 0.4], "N": [1, 2000], "muV": [0.1, 10],
        },
        "equations": {
            "T": "s - muT*T + r*T*(1 - (T + L + A)/1500) - k1*V*T",
            "L": "k1*V*T - (muT + k2)*L",
            "A": "k2*L - mub*A",
            "V": "N*mub*A - k1*V*T - muV*V",
        },
        "initial": {"T": 1000, "V": 0.001},
    }),
}  # fmt: skip


def reference(file, frame, output, end):
    states = list(file["equations"])
    text = f"[{', '.join(file['equations'].values())}]".replace("^", "**")
    slopes = eval(f"lambda {', '.join([*states, *frame])}: {text}")
    start = [file["initial"].get(state, 0) for state in states]

    def one(row):
        return solve_ivp(
            lambda _, y: slopes(*y.tolist(), *row), (0, end), start, "LSODA", rtol=1e-12, atol=1e-20
        ).y[states.index(output), -1]

    return np.array([one(row) for row in frame.to_numpy().tolist()])


def ours(file, frame, output, end, tolerance):
    model = hpvsens.load_model(file).with_solver(tolerance=tolerance)
    return lambda: model.evaluate(frame, output, end).iloc[:, 0].to_numpy()


def with_roadrunner(file, frame, output, end, tolerance, *, atol_ratio):
    import antimony
    import roadrunner

    lines = [f"{state}' = {slope}" for state, slope in file["equations"].items()]
    lines += [f"{key} = {file['initial'].get(key, 0)}" for key in [*file["equations"], *frame]]
    antimony.loadAntimonyString("\n".join(lines))
    roadrunner.Logger.disableLogging()
    runner = roadrunner.RoadRunner(antimony.getSBMLString())
    runner.integrator.relative_tolerance = tolerance
    runner.integrator.absolute_tolerance = tolerance * atol_ratio
    runner.integrator.maximum_num_steps = 1_000_000
    runner.timeCourseSelections = [output]
    rows = frame.to_dict("records")

    def one(row):
        runner.reset()
        for key, value in row.items():
            runner[key] = value
        try:
            return runner.simulate(0, end, 2)[-1, 0]
        except RuntimeError:
            return np.nan

    return lambda: np.array([one(row) for row in rows])


def at_equal_error(prepare, expected):
    """Seconds a run, the tolerance and the worst error, at the loosest tolerance that will do."""
    for tolerance in TOLERANCES:
        found = (call := prepare(float(tolerance)))()
        error = np.abs(found[:COMPARED] / expected - 1).max()
        if error <= ERROR:
            return fastest(call, 5)[0] / len(found), tolerance, error
    return np.inf, tolerance, error


def sampled(file):
    return sample(hpvsens.load_model(file).parameters, RUNS, seed=0, dummy=False).frame


def rows():
    for title, (output, end, file) in WORK.items():
        frame = sampled(file)
        expected = reference(file, frame[:COMPARED], output, end)
        own = at_equal_error(functools.partial(ours, file, frame, output, end), expected)
        peer = functools.partial(with_roadrunner, file, frame[:COMPARED], output, end)
        seconds, tolerance, error = min(
            at_equal_error(functools.partial(peer, atol_ratio=ratio), expected)
            for ratio in (1, 1e-3, 1e-6, 1e-9)
        )
        default = fastest(ours(file, frame, output, end, 1e-7), 3)[0] / RUNS
        yield {
            "work": title,
            "peer": f"libroadrunner (tolerance {tolerance:.0e})",
            "ours_seconds": own[0],
            "peer_seconds": seconds,
            "agreement": f"worst error {own[2]:.0e} (tolerance {own[1]:.0e}) and {error:.0e}; "
            f"{duration(default)} at the default tolerance",
        }


def on_cores():
    output, end, file = WORK["Robertson's kinetics"]
    request = Request(hpvsens.load_model(file), [output], [end])
    frame = sample(request.model.parameters, 16 * RUNS, seed=0, dummy=False).frame
    one, two = (fastest(functools.partial(Executor(n).run, request, frame), 3)[0] for n in (1, 2))
    work = f"{len(frame):,} runs of Robertson's kinetics"
    return {"Work": work, "One core": duration(one), "Two cores": duration(two), "Ratio": one / two}


if __name__ == "__main__":
    print_table([on_cores()])
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    if importlib.util.find_spec("roadrunner") and importlib.util.find_spec("antimony"):
        print_ratios(list(rows()))
