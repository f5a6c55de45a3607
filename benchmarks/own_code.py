"""Where hpvsens has code of its own in place of a library's, what that buys."""

import time

import numpy as np
import sympy
from scipy.stats import qmc
from timing import duration, fastest, print_table

import hpvsens
from hpvsens.parameters.designs import sample

GROUPS = 100


def hypercube():
    parameters = hpvsens.load_model("rogers").parameters
    ours, _ = fastest(lambda: sample(parameters, 1_000_000, seed=0), 3)
    theirs, _ = fastest(lambda: qmc.LatinHypercube(20, rng=0).random(1_000_000), 3)
    return "A Latin hypercube, 1,000,000 by 20", ours, "SciPy", theirs


def large_model():
    """SIS groups that all infect one another: 200 states, 100 parameters, a dense Jacobian."""
    groups = range(GROUPS)
    new = {f"I{i}": f"b{i}*S{i}*infected/N" for i in groups}
    file = {
        "infected": list(new),
        "parameters": {f"b{i}": [0.5, 2] for i in groups},
        "definitions": {
            "infected": " + ".join(new),
            "N": " + ".join(["infected", *(f"S{i}" for i in groups)]),
        },
        "equations": {f"S{i}": f"1 - S{i} - {new[f'I{i}']}" for i in groups}
        | {state: f"{flow} - {state}" for state, flow in new.items()},
        "initial": {f"S{i}": 1 for i in groups} | {"I0": 0.01},
        "new_infections": new,
    }
    start = time.perf_counter()
    result = hpvsens.load_model(file).evaluate(None, ["R0", "I0"], [10])
    ours = time.perf_counter() - start
    np.testing.assert_allclose(result["R0"], 1.25)

    S, infected, b = (sympy.symbols(f"{letter}:{GROUPS}") for letter in "SIb")
    flows = sympy.Matrix([b[i] * S[i] * sum(infected) / (sum(S) + sum(infected)) for i in groups])
    theirs, _ = fastest(lambda: flows.jacobian(infected), 1)
    return "200 states: read, compile, R0 and one run", ours, "SymPy, the Jacobian F alone", theirs


if __name__ == "__main__":
    print_table(
        [
            {
                "Work": work,
                "hpvsens": duration(ours),
                "Library": library,
                "Its time": duration(theirs),
            }
            for work, ours, library, theirs in (hypercube(), large_model())
        ]
    )
