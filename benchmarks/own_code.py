"""Where hpvsens has code of its own in place of a library's, what that buys."""

import io
import os
import tempfile
import time
import tracemalloc

import numpy as np
import sympy
from PIL import Image
from scipy.stats import qmc
from timing import duration, fastest, print_table

import hpvsens
from hpvsens.figures.png import to_png
from hpvsens.parameters.designs import sample

GROUPS = 100


def cost(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{duration(fastest(call, 3)[0])}, {peak / 1e6:.0f} MB"


def hypercube():
    parameters = hpvsens.load_model("rogers").parameters
    ours = cost(lambda: sample(parameters, 1_000_000, seed=0))
    theirs = cost(lambda: qmc.LatinHypercube(20, rng=0).random(1_000_000))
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
    work = "200 states, 100 parameters: read, compile, R0 and one run"
    return work, duration(ours), "SymPy, the Jacobian F alone", duration(theirs)


def png_file():
    """The tornado plot of the Rogers model, at 300 dpi."""
    figure = hpvsens.plots.tornado(hpvsens.run_analysis("prcc", "rogers", samples=500)).figure
    figure.set_dpi(300)
    figure.canvas.draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())

    def with_pillow():
        file = io.BytesIO()
        Image.fromarray(pixels).convert("RGB").save(file, "png", compress_level=3)
        return file.getvalue()

    ours, theirs = (
        f"{duration(seconds)}, {len(content) / 1000:.0f} kB"
        for seconds, content in (fastest(lambda: to_png(pixels, 300), 9), fastest(with_pillow, 9))
    )
    return "A tornado plot's PNG file", ours, "Pillow", theirs


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["HPVSENS_CACHE"]:
        headings = ["Work", "hpvsens", "Library", "Its cost"]
        rows = hypercube(), large_model(), png_file()
        print_table([dict(zip(headings, row, strict=True)) for row in rows])
