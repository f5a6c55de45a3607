import warnings

import numpy as np
import pandas as pd
import pytest
from SALib.analyze import pawn
from scipy import stats

from hpvsens.errors import InputError
from hpvsens.statistics.given_data import analyse_delta, analyse_filtering, analyse_pawn
from hpvsens.statistics.prcc import analyse_prcc
from hpvsens.statistics.salib_calls import unit_problem


def kinds(found):
    return [finding.kind for finding in found.findings]


def test_pawn_equals_salib(unit_runs, r0_like):
    x = unit_runs(500, 5, 0)
    ours = analyse_pawn(x, pd.DataFrame({"R0": r0_like(x)}), seed=0).tables["pawn"]
    theirs = pawn.analyze(unit_problem(x.columns), x.to_numpy(), r0_like(x))
    np.testing.assert_allclose(ours["pawn"], theirs["median"], atol=1e-10)


def test_delta_matches_the_normal_case_on_any_scale(unit_runs):
    x = unit_runs(4000, 2, 0)
    y = stats.norm.ppf(x.x1) + 2 * stats.norm.ppf(x.x2)
    grid, given = np.linspace(-8, 8, 2001), stats.norm.ppf((np.arange(200) + 0.5) / 200)[:, None]
    truth = [
        np.trapezoid(
            abs(stats.norm.pdf(grid, r * given, (1 - r * r) ** 0.5) - stats.norm.pdf(grid)), grid
        ).mean()
        / 2
        for r in np.sqrt([0.2, 0.8, 0])
    ]
    table = analyse_delta(x, pd.DataFrame({"y": y, "skewed": 100.0**y}), seed=0).tables["delta"]
    # Smoothing shrinks a large delta a little, and noise lifts a delta of 0.
    np.testing.assert_allclose(table["delta"][:3], truth, atol=0.04)
    np.testing.assert_array_equal(table["delta"][:3], table["delta"][3:])


@pytest.mark.parametrize("analyse", [analyse_pawn, analyse_delta])
def test_awkward_runs_are_reported_and_no_global_state_changes(analyse, unit_runs, monkeypatch):
    monkeypatch.setattr("hpvsens.statistics.given_data.MOST_RUNS", {"PAWN": 300, "Delta": 300})
    x = unit_runs(600, 1, 1).assign(k=2)
    censored = x.x1.mask(x.x1 > 0.6, np.inf).mask(x.index < 5)
    outputs = pd.DataFrame({"y": censored, "flat": 0.1})

    def state():
        return str(np.random.get_state(legacy=False)), warnings.formatwarning  # noqa: NPY002

    before = state()
    first, again = (analyse(x, outputs, seed=0) for _ in range(2))
    assert state() == before
    (table,), (repeat,) = first.tables.values(), again.tables.values()
    pd.testing.assert_frame_equal(table, repeat)
    assert table["rank"].fillna(0).tolist() == [1, 2, 0, 0, 0, 0]
    assert kinds(first) == ["runs_left_out", "undefined", "constant_parameter", "subsampled"]


def test_filtering_finds_the_parameter_that_decides(unit_runs):
    x = unit_runs(1000, 2, 0)
    met = (x.x1 + x.x2 < 1).astype(float)
    found = analyse_filtering(x, pd.DataFrame({"y < 1": met}))
    table = found.tables["filtering"]
    # The two triangular distributions are furthest apart at the middle: 3/4 against 1/4.
    np.testing.assert_allclose(table["ks"], [0.5, 0.5, 0], atol=0.07)
    assert (table["p_adjusted"] < 0.05).tolist() == [True, True, False]
    assert table["inside"][0] == met.sum() == 1000 - table["outside"][0]
    assert not found.findings


def test_filtering_reports_small_and_empty_groups(unit_runs):
    x = unit_runs(1000, 1, 0)
    conditions = pd.DataFrame({"rare": x.x1 < 0.003, "never": 0 * x.x1.mask(x.x1 > 0.9)})
    found = analyse_filtering(x, conditions)
    assert kinds(found) == ["runs_left_out", "small_group", "small_group"]
    assert found.tables["filtering"]["ks"].isna().tolist() == [False, False, True, True]
    with pytest.raises(InputError, match="not a condition"):
        analyse_filtering(x, x[["x1"]])


def test_copies_of_runs_add_nothing_to_the_p_values():
    rng = np.random.default_rng(1)
    x = pd.DataFrame(rng.random((600, 3)), columns=["a", "b", "c"])
    y = pd.DataFrame({"y": (x["a"] - 0.5) ** 2 + x["b"] + 0.3 * rng.standard_normal(600)})
    once, copied = np.arange(600), np.tile(np.arange(600), 4)

    def p_values(rows, inflation):
        inputs, outputs = x.iloc[rows], y.iloc[rows]
        filtering = analyse_filtering(inputs, outputs > 0.6, inflation=inflation)
        shape = analyse_prcc(inputs, outputs, seed=1, inflation=inflation)
        return filtering.tables["filtering"]["p_value"], shape.tables["monotonicity"]["p_value"]

    (filtering, shape), (again, shape_again) = p_values(once, 1), p_values(copied, 4)
    met = y["y"] > 0.6
    assert filtering[0] == stats.ks_2samp(x["a"][met], x["a"][~met], method="asymp").pvalue
    np.testing.assert_allclose(again, filtering)
    np.testing.assert_allclose(np.log(shape_again), np.log(shape), rtol=0.2, atol=0.2)
