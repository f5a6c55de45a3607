"""What a type checker in a user's project makes of `hpvsens.plots`."""

import re

import pytest

PROGRAM = """
import pandas as pd

import hpvsens
from hpvsens import plots

result = hpvsens.run_analysis("prcc", "rogers")
plots.tornado(result, "R0").set_title("Fine")
plots.tornado(pd.DataFrame())
plots.tornado(42)
plots.tornado(result).no_such_method()
plots.sweep(result, ax="left")
"""


@pytest.mark.slow
def test_mypy_rejects_wrong_calls_and_only_those(python, write, root):
    options = ["--ignore-missing-imports", "--follow-imports=silent"]
    done = python("-m", "mypy", *options, write("mine.py", PROGRAM), MYPYPATH=str(root))
    lines = PROGRAM.strip().splitlines()
    rejected = [lines[int(line) - 1] for line in re.findall(r"mine.py:(\d+): error", done.stdout)]
    assert rejected == lines[-3:], done.stdout + done.stderr
