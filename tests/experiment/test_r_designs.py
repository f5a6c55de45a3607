"""Sobol designs as R's packages stack them."""

import itertools

import numpy as np
import pandas as pd
import pytest
from SALib.analyze import sobol
from scipy.stats import qmc

import hpvsens

NAMES = ["a", "b", "c", "d"]
ALL = (0, 1, 2, 3)
AB = list(itertools.combinations(ALL, 1))
PAIRS = list(itertools.combinations(ALL, 2))
BA = [tuple(other for other in ALL if other != own) for own in ALL]
# For each matrix, the columns that it takes from B.
STACKS = {
    "sobol2007, soboljansen, sensobol": [(), ALL, *AB],
    "sensobol with BA": [(), ALL, *BA],
    "sensobol with AB and BA": [(), ALL, *AB, *BA],
    "sensobol, second order": [(), ALL, *AB, *PAIRS],
    "sensobol with BA, second order": [(), ALL, *BA, *PAIRS[::-1]],
    "sobolSalt A": [(), *BA, ALL],
    "sobolSalt B": [(), *BA, *AB, ALL],
}


def runs_of(stack, size=2048):
    a, b = np.hsplit(2 * qmc.Sobol(8, seed=1).random(size) - 1, 2)
    x = pd.DataFrame(np.vstack([np.where(np.isin(ALL, own), b, a) for own in stack]), columns=NAMES)
    return x.assign(y=x["a"] + 2 * x["b"] + 3 * x["a"] * x["c"] + 3 * x["b"] * x["d"])


@pytest.mark.parametrize("package", STACKS)
def test_indices_against_the_closed_form(package):
    """The variances of the four terms are 1/3, 4/3, 1 and 1."""
    result = hpvsens.analyze(runs_of(STACKS[package]), "y", resamples=10)["sobol"]
    assert result.counts["samples"] == 2048
    assert result.sobol["parameter"].tolist() == NAMES
    assert result.sobol["S1"].tolist() == pytest.approx(np.array([1, 4, 0, 0]) / 11, abs=0.01)
    assert result.sobol["ST"].tolist() == pytest.approx(np.array([4, 7, 3, 3]) / 11, abs=0.01)
    assert ("interactions" in result.tables) == (len(STACKS[package]) > 6)
    if "interactions" in result.tables:
        second = result.tables["interactions"]["S2"].tolist()
        assert second == pytest.approx(np.array([0, 3, 0, 0, 3, 0]) / 11, abs=0.01)


def test_indices_against_salib():
    runs = runs_of([(), ALL, *AB], 64)
    by_sample = runs["y"].to_numpy().reshape(6, -1)[[0, 2, 3, 4, 5, 1]].T.ravel()
    problem = {"num_vars": 4, "names": NAMES, "bounds": [[-1, 1]] * 4}
    theirs = sobol.analyze(problem, by_sample, calc_second_order=False, num_resamples=2, seed=1)
    ours = hpvsens.analyze(runs, "y", resamples=10)["sobol"].sobol
    assert ours["ST"].tolist() == pytest.approx(theirs["ST"])
    assert ours["S1"].tolist() == pytest.approx(theirs["S1"])


def test_matrices_that_are_not_needed_are_counted():
    results = hpvsens.analyze(runs_of([(), ALL, *AB, *PAIRS, *BA], 32), "y", resamples=10)
    assert "512 runs, 192 were not used" in "".join(map(str, results.findings))


def test_neither_a_factorial_design_nor_a_stack_without_b_is_taken_for_one():
    corners = [(), ALL, *AB]
    factorial = pd.DataFrame(np.repeat([np.isin(ALL, own) for own in corners], 8, axis=0) * 1.0)
    for runs in (factorial.assign(y=range(48)), runs_of([(), *BA], 16)):
        with pytest.raises(hpvsens.InputError, match="not a Saltelli design"):
            hpvsens.analyze(runs, "y", method="sobol")
