"""PRCC beside pingouin and OpenTURNS, and Sobol indices beside SALib, on the same runs.

    python benchmarks/indices.py

Every contender gets one thread and data already in its own format. Each is warmed up on a small
sample, and its time is the best of several.
"""

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits
from timing import fastest, print_ratios

from hpvsens.parameters.designs import sample
from hpvsens.parameters.parameter_set import ParameterSet
from hpvsens.statistics.prcc import prcc
from hpvsens.statistics.salib_calls import unit_problem
from hpvsens.statistics.saltelli import sobol_design
from hpvsens.statistics.sobol import analyse_sobol

NAMES = [f"x{index}" for index in range(19)]
PRCC_RUNS = 100_000
SOBOL_SAMPLES = 16_384
RESAMPLES = 100
WARM_UP = 256


def response(unit):
    """Shaped like an R0: four equal factors over a fourth power, and many weak ones."""
    weak = np.prod(1 - 0.3 * unit[:, 5:], axis=1)
    return np.prod(unit[:, :4], axis=1) * weak / (0.125 + 0.875 * unit[:, 4]) ** 4


def best_of(repeats, prepare, size):
    """The least time and the answer of the call that `prepare(size)` returns."""
    with threadpool_limits(1):
        prepare(WARM_UP)()
        return fastest(prepare(size), repeats)


def compared(work, peer, ours, theirs, what):
    difference = np.abs(ours[1] - theirs[1]).max()
    return {
        "work": work,
        "peer": peer,
        "ours_seconds": ours[0],
        "peer_seconds": theirs[0],
        "agreement": f"{what} differ by at most {difference:.1e}",
    }


def prcc_runs(size):
    parameters = ParameterSet.from_specs({name: [0, 1] for name in NAMES})
    inputs = sample(parameters, size, seed=1, dummy=False).frame
    return inputs, response(inputs.to_numpy())


def our_prcc(size):
    """The public function, with its intervals, p-values and check of monotonicity."""
    inputs, output = prcc_runs(size)
    return lambda: prcc(inputs, output)["prcc"].to_numpy()


def pingouin_prcc(size):
    """One call for each parameter, which is how pingouin gives an interval."""
    import pingouin

    inputs, output = prcc_runs(size)
    runs = inputs.assign(y=output)

    def one(name):
        others = [other for other in NAMES if other != name]
        return pingouin.partial_corr(runs, name, "y", others, method="spearman")["r"].iloc[0]

    return lambda: np.array([one(name) for name in NAMES])


def openturns_prcc(size):
    """The coefficients alone: it has no intervals."""
    import openturns

    inputs, output = prcc_runs(size)
    samples = openturns.Sample(inputs.to_numpy()), openturns.Sample(output[:, None])

    def call():
        threads = openturns.TBB.GetThreadsNumber()
        openturns.TBB.SetThreadsNumber(1)
        try:
            return np.array(openturns.CorrelationAnalysis(*samples).computePRCC())
        finally:
            openturns.TBB.SetThreadsNumber(threads)

    return call


def prcc_rows():
    work = f"PRCC with intervals, {PRCC_RUNS:,} runs, {len(NAMES)} parameters"
    ours = best_of(10, our_prcc, PRCC_RUNS)
    return [
        compared(work, peer, ours, best_of(3, prepare, PRCC_RUNS), "coefficients")
        for peer, prepare in [
            ("pingouin", pingouin_prcc),
            ("OpenTURNS", openturns_prcc),
        ]
    ]


def sobol_output(size):
    return np.log10(response(sobol_design(NAMES, size, seed=1, second_order=True)))


def our_sobol(size):
    outputs = pd.DataFrame({"y": sobol_output(size)})

    def call():
        found = analyse_sobol(outputs, NAMES, second_order=True, resamples=RESAMPLES, seed=1).tables
        return np.concatenate([found["sobol"].S1, found["sobol"].ST, found["interactions"].S2])

    return call


def salib_sobol(size):
    from SALib.analyze import sobol

    output = sobol_output(size)

    def call():
        found = sobol.analyze(unit_problem(NAMES), output, num_resamples=RESAMPLES, seed=1)
        pairs = found["S2"][np.triu_indices(len(NAMES), 1)]
        return np.concatenate([found["S1"], found["ST"], pairs])

    return call


def sobol_rows():
    work = (
        f"Sobol to second order, {RESAMPLES} resamples, N = {SOBOL_SAMPLES:,}, "
        f"{len(NAMES)} parameters"
    )
    ours, theirs = best_of(10, our_sobol, SOBOL_SAMPLES), best_of(2, salib_sobol, SOBOL_SAMPLES)
    return [compared(work, "SALib", ours, theirs, "indices")]


if __name__ == "__main__":
    print_ratios([*prcc_rows(), *sobol_rows()])
