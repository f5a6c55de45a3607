"""The solver beside solve_ivp, diffrax and heyoka, on one core and at equal error.

    python benchmarks/solver.py

The work is prevalence at year 100 in the Rogers model, on ranges where infection often persists.
Each contender gets the loosest tolerance at which all its runs are within 1e-6 of a reference, and
the best of its settings. Compilation is left out. A peer that is not installed is skipped.
"""

import functools
import importlib.util
import os

import numpy as np
import usual_script as usual
from scipy.integrate import solve_ivp
from timing import duration, fastest, print_ratios

import hpvsens
from hpvsens.parameters.designs import sample

RANGES = {
    "mu_A": ["1/12", "1/8"],
    "pi_W": [25, 100],
    "pi_M": [25, 100],
    "beta_N": [0.00028, 0.00112],
    "beta_M": [0.00015, 0.0006],
} | {f"p_{age}": [0, 0.3] for age in range(1, 6)}
END, ERROR, RUNS = 100.0, 1e-6, 32_768
TOLERANCES = 10.0 ** np.arange(-3, -10, -0.5)


def reference(points):
    """All runs as one large system, by SciPy at a far tighter tolerance."""
    k, start = usual.constants(points.T), np.array(usual.start(points.T))

    def right_side(_, y):
        return np.ravel(usual.slopes(y.reshape(start.shape), k))

    end = solve_ivp(right_side, (0, END), start.ravel(), "DOP853", [END], rtol=1e-12, atol=1e-14).y
    return usual.prevalence(end.reshape(start.shape))


def ours(model, frame, tolerance):
    model = model.with_solver(tolerance=tolerance)
    return lambda: model.evaluate(frame, ["prevalence"], [END])["prevalence@100"].to_numpy()


def with_lsoda(points, tolerance, *, atol_ratio):
    def call():
        rows = points.tolist()
        return np.ravel(
            [usual.simulate(row, [END], tolerance, atol_ratio * tolerance) for row in rows]
        )

    return call


def with_diffrax(points, tolerance, *, method, batch):
    import jax

    jax.config.update("jax_enable_x64", True)
    solve = diffrax_program(method)
    parts = points.reshape(-1, batch, points.shape[1])
    return lambda: np.concatenate([solve(part, tolerance) for part in parts])


@functools.cache
def diffrax_program(method):
    import diffrax
    import jax
    import jax.numpy as jnp

    def one(point, tolerance):
        solution = diffrax.diffeqsolve(
            diffrax.ODETerm(lambda _, y, k: jnp.stack(usual.slopes(y, k))),
            getattr(diffrax, method)(),
            t0=0.0,
            t1=END,
            dt0=1.0,
            y0=jnp.stack(usual.start(point)),
            args=usual.constants(point),
            stepsize_controller=diffrax.PIDController(rtol=tolerance, atol=tolerance),
            adjoint=diffrax.ForwardMode(),
        )
        return usual.prevalence(solution.ys[0])

    return jax.jit(jax.vmap(one, in_axes=(0, None)))


def with_heyoka(points, tolerance, *, batch):
    import heyoka

    y = heyoka.make_vars(*(f"y{index}" for index in range(14)))
    system = list(zip(y, usual.slopes(y, [heyoka.par[index] for index in range(20)]), strict=True))
    integrator = heyoka.taylor_adaptive_batch(
        system, np.ones((14, batch)), tol=tolerance, fast_math=True
    )

    def in_batches(rows):
        return np.array(rows).reshape(len(rows), -1, batch).transpose(1, 0, 2).copy()

    def call():
        states, constants = in_batches(usual.start(points.T)), in_batches(usual.constants(points.T))
        state, parameters = integrator.state, integrator.pars
        for own_state, own_constants in zip(states, constants, strict=True):
            state[:], parameters[:] = own_state, own_constants
            integrator.set_time(0.0)
            integrator.propagate_until(END)
            own_state[:] = state
        return usual.prevalence(states.transpose(1, 0, 2)).ravel()

    return call


def at_equal_error(prepare, expected):
    """Seconds a run, the tolerance and the worst error, at the loosest tolerance that will do."""
    for tolerance in TOLERANCES:
        call = prepare(float(tolerance))
        once, found = fastest(call, 1)
        error = np.abs(found - expected).max()
        if error <= ERROR:
            return fastest(call, 3 if once > 1 else 15)[0] / len(expected), tolerance, error
    return np.inf, tolerance, error


PEERS = [
    (
        "scipy",
        "solve_ivp, LSODA",
        2048,
        with_lsoda,
        [{"atol_ratio": ratio} for ratio in (1, 1e-3)],
    ),
    (
        "diffrax",
        "diffrax, jit and vmap",
        2048,
        with_diffrax,
        [
            {"method": method, "batch": batch}
            for method in ("Tsit5", "Dopri8")
            for batch in (128, 1024)
        ],
    ),
    (
        "heyoka",
        "heyoka, batch mode",
        RUNS,
        with_heyoka,
        [{"batch": size} for size in (4, 8, 16, 32)],
    ),
]


def rows():
    model = hpvsens.load_model("rogers", RANGES)
    frame = sample(model.parameters, RUNS, seed=0, dummy=False).frame
    points = frame[usual.NAMES].to_numpy()
    expected = reference(points)
    default, found = fastest(ours(model, frame, model.solver["tolerance"]), 5)
    worst = np.abs(found - expected).max()
    print(f"At the default tolerance: {duration(default / RUNS)} a run, worst error {worst:.1e}.\n")
    for module, peer, runs, prepare, settings in PEERS:
        if importlib.util.find_spec(module):
            trials = [
                (
                    *at_equal_error(
                        functools.partial(prepare, points[:runs], **one), expected[:runs]
                    ),
                    one,
                )
                for one in settings
            ]
            seconds, tolerance, error, setting = min(trials, key=lambda trial: trial[0])
            own = at_equal_error(functools.partial(ours, model, frame), expected)
            chosen = ", ".join(f"{key} {value}" for key, value in setting.items())
            yield {
                "work": "One run to year 100",
                "peer": f"{peer} ({chosen}, tolerance {tolerance:.0e})",
                "ours_seconds": own[0],
                "peer_seconds": seconds,
                "agreement": f"worst error {own[2]:.0e} (tolerance {own[1]:.0e}) and {error:.0e}",
            }


if __name__ == "__main__":
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false"
    print_ratios(list(rows()))
