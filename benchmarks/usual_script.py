"""The Rogers model as a paper's script has it: solve_ivp, joblib and pingouin, with no hpvsens.

    python benchmarks/usual_script.py TABLE.csv OUT.csv

The other benchmarks give these same equations to every peer.
"""

import sys
from fractions import Fraction

import numpy as np
from scipy.integrate import solve_ivp

NAMES = [
    "pi_W", "pi_M", "alpha_1", "alpha_2", "eps", "eps_W", "mu_C", "mu_A", "beta_N", "beta_M",
    "p_1", "p_2", "p_3", "p_4", "p_5", "p_W", "psi", "c", "gamma",
]  # fmt: skip
SAMPLES, TIMES = 10_000, [5, 10, 20]


def constants(parameters):
    """The terms that do not change in time, worked out once a run."""
    pi_W, pi_M, a1, a2, eps, eps_W, mu_C, mu_A, b_N, b_M, p1, p2, p3, p4, p5, p_W, psi, c, gamma = (
        parameters
    )
    f = c * eps_W * p_W / (1 - eps_W * p_W + gamma)
    moves = [(pi_W, p1), (a1, p2), (a2, p3), (a1, p4), (a2, p5)]
    split = [part for rate, p in moves for part in (rate * (1 - eps * p), rate * eps * p)]
    return [*split, a1, a2, a1 + mu_C, a2 + mu_C, f, mu_A, b_N, (1 - psi) * b_N, b_M, pi_M]


def slopes(y, k):
    C1, V1, C2, V2, C3, V3, C4, V4, A_U, A_V, I_U, I_V, M, N = y
    u1, v1, u2, v2, u3, v3, u4, v4, u5, v5, a1, a2, out1, out2, f, mu, b_U, b_V, b_M, pi_M = k
    new_U, new_V, new_N = b_U * A_U * N, b_V * A_V * N, b_M * (I_U + I_V) * M
    return [
        u1 - out1 * C1,
        v1 - out1 * V1,
        u2 * C1 - out2 * C2,
        v2 * C1 + a1 * V1 - out2 * V2,
        u3 * C2 - out1 * C3,
        v3 * C2 + a2 * V2 - out1 * V3,
        u4 * C3 - out2 * C4,
        v4 * C3 + a1 * V3 - out2 * V4,
        u5 * C4 - (f + mu) * A_U - new_U,
        v5 * C4 + a2 * V4 + f * A_U - mu * A_V - new_V,
        new_U - mu * I_U,
        new_V - mu * I_V,
        pi_M - new_N - mu * M,
        new_N - mu * N,
    ]


def start(parameters):
    pi_W, pi_M, a1, a2, _, _, mu_C, mu_A = parameters[:8]
    C1 = pi_W / (a1 + mu_C)
    C2 = a1 * C1 / (a2 + mu_C)
    C3 = a2 * C2 / (a1 + mu_C)
    C4 = a1 * C3 / (a2 + mu_C)
    women, men, none = a2 * C4 / mu_A, pi_M / mu_A, 0 * C1
    girls = [C1, none, C2, none, C3, none, C4, none]
    return [*girls, 0.76 * women, none, 0.24 * women, none, 0.76 * men, 0.24 * men]


def prevalence(y):
    return (y[10] + y[11]) / (y[8] + y[9] + y[10] + y[11])


def R0(parameters):
    y, (*split, _, _, _, _, f, mu, b_U, b_V, b_M, pi_M) = start(parameters), constants(parameters)
    missed = np.prod([u / (u + v) for u, v in zip(split[::2], split[1::2], strict=True)])
    unvaccinated = missed * mu / (f + mu)
    return b_M * pi_M * (y[8] + y[10]) * (b_U * unvaccinated + b_V * (1 - unvaccinated)) / mu**3


def simulate(parameters, times, rtol=1e-6, atol=1e-9):
    k = constants(parameters)
    solution = solve_ivp(
        lambda _, y: slopes(y.tolist(), k),
        (0, times[-1]),
        start(parameters),
        "LSODA",
        t_eval=times,
        rtol=rtol,
        atol=atol,
    )
    return prevalence(solution.y)


def main(table_file, out_file):
    import joblib
    import pandas as pd
    import pingouin
    from scipy.stats import qmc

    table = pd.read_csv(table_file, index_col="name", dtype=str).loc[NAMES, ["min", "max"]]
    low, high = table.map(lambda cell: float(Fraction(cell))).to_numpy().T
    points = qmc.scale(qmc.LatinHypercube(len(NAMES), rng=1).random(SAMPLES), low, high).tolist()
    runs = pd.DataFrame(points, columns=NAMES)
    runs["R0"] = [R0(point) for point in points]
    columns = [f"prevalence@{time}" for time in TIMES]
    runs[columns] = joblib.Parallel(-1)(joblib.delayed(simulate)(point, TIMES) for point in points)
    rows = []
    for output in ["R0", *columns]:
        for name in NAMES:
            others = [other for other in NAMES if other != name]
            found = pingouin.partial_corr(runs, name, output, others, method="spearman")
            rows.append({"column": output, "parameter": name, "prcc": found["r"].iloc[0]})
    pd.DataFrame(rows).to_csv(out_file, index=False)


if __name__ == "__main__":
    main(*sys.argv[1:])
