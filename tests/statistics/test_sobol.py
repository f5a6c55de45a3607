from collections import Counter

import numpy as np
import pandas as pd
import pytest
from SALib.analyze import sobol as salib
from SALib.sample import sobol as salib_design

from hpvsens import run_analysis
from hpvsens.errors import InputError
from hpvsens.statistics.salib_calls import unit_problem
from hpvsens.statistics.saltelli import (
    check_sobol_size,
    factor_members,
    recognise_sobol_design,
    sobol_design,
)
from hpvsens.statistics.sobol import analyse_sobol

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

NAMES = ["x1", "x2", "x3"]
_PARTS = np.array([(1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225])
V1, V2, V13 = _PARTS / _PARTS.sum()
ISHIGAMI = {"S1": [V1, V2, 0], "ST": [V1 + V13, V2, V13], "S2": [0, V13, 0]}


def ishigami(unit):
    x = np.pi * (2 * unit.T - 1)
    return np.sin(x[0]) + 7 * np.sin(x[1]) ** 2 + 0.1 * x[2] ** 4 * np.sin(x[0])


def linear(unit):
    return unit[:, 0] + 2 * unit[:, 1]


def run(response, samples, *, names=NAMES, seed=0, second_order=False, groups=None):
    unit = sobol_design(names, samples, seed=seed, second_order=second_order, groups=groups)
    outputs = pd.DataFrame({"y": response(unit)})
    factors = list(factor_members(names, groups))
    return analyse_sobol(outputs, factors, second_order=second_order, seed=seed)


def told(found, kind):
    return " ".join(str(each) for each in found.findings if each.kind == kind)


def test_ishigami_matches_its_closed_form():
    tables = run(ishigami, 16_384, second_order=True).tables
    for name, index in [("sobol", "S1"), ("sobol", "ST"), ("interactions", "S2")]:
        np.testing.assert_allclose(tables[name][index], ISHIGAMI[index], atol=0.005)
    assert tables["interactions"]["other"].tolist() == ["x2", "x3", "x3"]
    whole = tables["convergence"].query("samples == 16_384")
    np.testing.assert_array_equal(whole["high"], tables["sobol"]["ST_high"])


def test_the_g_function_matches_its_closed_form():
    a = np.array([0, 1, 4.5, 9, 99, 99])
    parts = 1 / (3 * (1 + a) ** 2)
    variance = np.prod(1 + parts) - 1
    found = run(
        lambda unit: np.prod((np.abs(4 * unit - 2) + a) / (1 + a), axis=1), 8192, names="abcdef"
    ).tables["sobol"]
    np.testing.assert_allclose(found["S1"], parts / variance, atol=0.005)
    np.testing.assert_allclose(found["ST"], parts / (1 + parts) * (1 + 1 / variance), atol=0.005)


@pytest.mark.parametrize("second_order", [False, True])
@pytest.mark.parametrize("groups", [None, ["g", "x2", "g"]])
def test_it_equals_salib_on_salibs_design(second_order, groups):
    problem = unit_problem(NAMES) | ({"groups": groups} if groups else {})
    unit = salib_design.sample(problem, 256, calc_second_order=second_order, seed=1)
    layout = recognise_sobol_design(pd.DataFrame(unit, columns=NAMES).assign(k=1))
    factors, order = [*map(" + ".join, layout.factors)], layout.second_order
    assert (factors, order) == (["x1 + x3", "x2"] if groups else NAMES, second_order)
    y = ishigami(unit)
    theirs = salib.analyze(problem, y, calc_second_order=order, num_resamples=1000, seed=1)
    ours = analyse_sobol(
        pd.DataFrame({"y": y}), factors, second_order=order, resamples=1000, seed=1
    )
    for index in ["S1", "ST", *["S2"] * order]:
        table = ours.tables["interactions" if index == "S2" else "sobol"]
        value, reach = (each[~np.isnan(each)] for each in (theirs[index], theirs[f"{index}_conf"]))
        np.testing.assert_allclose(table[index], value, atol=1e-10, rtol=0)
        np.testing.assert_allclose(table[f"{index}_high"] - table[index], reach, rtol=0.12)


def test_a_group_takes_in_the_interaction_of_its_members():
    table = run(ishigami, 16_384, groups={"ends": ["x1", "x3"]}).tables["sobol"]
    assert table["parameter"].tolist() == ["ends", "x2"]
    np.testing.assert_allclose(table["S1"], [V1 + V13, V2], atol=0.005)


def test_a_failed_run_takes_its_whole_block_with_it():
    y = linear(sobol_design(NAMES, 1024, seed=0))
    outputs = pd.DataFrame({"y": np.where(np.arange(len(y)) == 7, np.nan, y), "whole": y})
    found = analyse_sobol(outputs, NAMES, second_order=False, seed=0)
    rest = salib.analyze(unit_problem(NAMES), np.delete(y, range(5, 10)), False, 2, seed=1)
    np.testing.assert_allclose(found.tables["sobol"]["S1"][:3], rest["S1"], atol=1e-10)
    np.testing.assert_allclose(found.tables["sobol"]["ST"], [0.2, 0.8, 0] * 2, atol=0.01)
    assert "of y leaves out 1 of 1,024 blocks" in told(found, "runs_left_out")


@pytest.mark.parametrize("change", [lambda y: y + 1e8, lambda y: y * 1e-200, lambda y: y * 1e200])
def test_shift_and_scale_change_nothing(change):
    moved = run(lambda unit: change(linear(unit)), 256).tables["sobol"]
    pd.testing.assert_frame_equal(moved, run(linear, 256).tables["sobol"], atol=1e-7)


@pytest.mark.parametrize(
    ("response", "reason"),
    [
        (lambda unit: 0.1 * unit[:, 0] / unit[:, 0], "same in every run"),
        (lambda unit: np.where(unit[:, 0] > 0.9, np.inf, unit[:, 1]), "infinite"),
        (lambda unit: np.nan * unit[:, 0], "too few"),
    ],
)
def test_an_output_with_no_variance_is_undefined(response, reason):
    found = run(response, 64, second_order=True)
    assert found.tables["sobol"][["S1", "ST", "rank"]].isna().all().all()
    assert found.tables["interactions"]["S2"].isna().tolist() == [True] * 3
    assert reason in found.tables["sobol"]["note"][0]
    assert reason in told(found, "undefined")


def test_a_negative_estimate_is_shown_and_explained():
    results = [run(lambda u: (2 * u[:, 0] - 1) * (2 * u[:, 1] - 1), 64, seed=s) for s in range(10)]
    negative = [found for found in results if found.tables["sobol"]["S1"].min() < -0.005]
    assert len(negative) >= 3
    for found in negative:
        row = found.tables["sobol"].nsmallest(1, "S1").iloc[0]
        assert row.S1_low < 0 < row.S1_high
        assert "sampling error" in row.note
        assert row.parameter in told(found, "negative_index")


def test_a_heavy_tail_is_found_and_its_logarithm_is_clean(r0_like):
    names = [*"abcde", "dummy"]
    logs = []
    for seed in range(20):
        assert "log10" in told(run(r0_like, 1024, names=names, seed=seed), "heavy_tail")
        logs.append(run(lambda unit: np.log10(r0_like(unit)), 1024, names=names, seed=seed))
    assert {finding.kind for found in logs for finding in found.findings} == {"tied_ranks"}
    assert sum("a, b, c and d." in told(found, "tied_ranks") for found in logs) >= 19


def test_few_samples_and_a_noisy_model_are_found():
    def noisy(unit):
        return linear(unit) + np.random.default_rng(0).normal(0, 0.1, len(unit))

    names = ["x1", "x2", "dummy"]
    runs = [run(noisy, 64, names=names, seed=seed) for seed in range(20)]
    counts = Counter(finding.kind for found in runs for finding in found.findings)
    assert counts["not_converged"] == counts["dummy_significant"] == 20


@pytest.mark.parametrize(("is_random", "least", "most"), [(True, 0.93, 0.97), (False, 0.95, 1)])
def test_intervals_cover_the_truth(is_random, least, most):
    """The bootstrap is right for independent samples, and cautious for Sobol points."""
    covered = []
    for seed in range(150):
        unit = sobol_design(NAMES, 512, seed=seed, second_order=True)
        if is_random:
            blocks = unit.reshape(512, 8, 3)
            a, b = np.random.default_rng(seed).random((2, 512, 1, 3))
            unit = np.where(blocks == blocks[:, :1], a, b).reshape(-1, 3)
        outputs = pd.DataFrame({"y": ishigami(unit)})
        tables = analyse_sobol(outputs, NAMES, second_order=True, seed=[seed, 1]).tables
        for index, truth in ISHIGAMI.items():
            table = tables["interactions" if index == "S2" else "sobol"]
            covered += list((table[f"{index}_low"] <= truth) & (truth <= table[f"{index}_high"]))
    assert least <= np.mean(covered) <= most


def test_seed_zero_repeats_with_its_intervals():
    first, again, other = (run(ishigami, 64, seed=seed).tables["sobol"] for seed in (0, 0, 1))
    pd.testing.assert_frame_equal(first, again)
    assert not first.equals(other)


def test_other_designs_are_not_taken_for_saltellis(unit_runs):
    ours = pd.DataFrame(sobol_design(NAMES, 256, seed=0), columns=NAMES)
    layout = recognise_sobol_design(ours.round(2))
    assert (layout.factors, layout.second_order) == ([[name] for name in NAMES], False)
    edited = ours.copy()
    edited.iloc[-3, 0] = 0.5
    for runs in [unit_runs(320, 2, 0), ours.sample(frac=1, random_state=0), ours[:-1], edited]:
        with pytest.raises(InputError, match=r"not a Saltelli design.*PRCC"):
            recognise_sobol_design(runs)


def test_correlated_inputs_in_saltellis_layout_are_refused():
    blocks = sobol_design(NAMES, 256, seed=0).reshape(256, 5, 3)
    ends = blocks[:, [0, -1]]
    ends[:, :, 1] += ends[:, :, 0]
    unit = np.where(blocks == blocks[:, :1], ends[:, :1], ends[:, 1:]).reshape(-1, 3)
    with pytest.raises(InputError, match="x1 and x2 have a rank correlation"):
        recognise_sobol_design(pd.DataFrame(unit, columns=NAMES))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: check_sobol_size(100), "64 or 128"),
        (lambda: check_sobol_size(0), "too few"),
        (
            lambda: run_analysis("sobol", "rogers", correlations=[("p", "c", 0.5)]),
            "correlated.*PRCC",
        ),
        (lambda: run_analysis("sobol", "rogers", constraints=["p > c"]), "constrained.*PRCC"),
        (lambda: run(linear, 8, groups={"g": ["x1"], "h": ["x1"]}), "also in 'g'"),
        (lambda: run(linear, 8, groups={"g": ["X1"]}), "Did you mean 'x1'"),
        (lambda: run(linear, 8, groups={"x2": ["x1"]}), "Rename"),
        (lambda: run(lambda unit: linear(unit)[1:], 8), "whole blocks of 5"),
    ],
)
def test_bad_requests_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
