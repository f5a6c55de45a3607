"""Over many seeds, each check fires on its bad case and seldom on a clean one."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hpvsens.statistics.partial_ranks import RankedInputs
from hpvsens.statistics.prcc import analyse_prcc
from hpvsens.statistics.prcc_checks import top_down_concordance

SEEDS = range(20)


def analysed(x, y, seed=0):
    return analyse_prcc(x, pd.DataFrame({"y": y}), seed=seed)


def fired(make_runs, response):
    """How many seeds give each kind of finding."""
    runs = map(make_runs, SEEDS)
    return Counter(
        kind for x in runs for kind in {each.kind for each in analysed(x, response(x)).findings}
    )


@pytest.mark.parametrize(
    ("kind", "size", "response"),
    [
        ("not_monotonic", 200, lambda x: (x.x1 - 0.5) ** 2 + 0.01 * x.x2),
        ("not_monotonic", 1000, lambda x: (x.x1 - 0.7) ** 2 + 0.2 * x.x2),
        ("poorly_explained", 1000, lambda x: (x.x1 - 0.5) * (x.x2 - 0.5)),
        ("tied_outputs", 1000, lambda x: np.maximum(x.x1 + x.x2, 1.5)),
        ("nearly_determined", 1000, lambda x: x.x1 + 0.03 * x.x2),
        ("dummy_significant", 1000, lambda x: x.x1 * x.x2 + 0.1 * x.dummy),
        ("not_converged", 100, lambda x: x.x1 * x.x2),
        ("replicates_disagree", 100, lambda x: x.x1 * x.x2 * x.x3 * x.x4 * x.x5),
    ],
)
def test_a_check_fires_on_its_bad_case(kind, size, response, unit_runs):
    assert fired(lambda seed: unit_runs(size, 5, seed), response)[kind] >= 19


def test_clean_cases_raise_no_doubt(unit_runs, r0_like):
    for response in (r0_like, lambda x: x.x1 + 2 * x.x2, lambda x: np.minimum(x.x1, x.x2)):
        counts = fired(lambda seed: unit_runs(2000, 5, seed), response)
        del counts["tied_ranks"]
        assert counts.total() <= 1, counts


def test_a_curve_in_one_input_does_not_turn_a_correlated_one():
    def correlated(seed):
        scores = np.random.default_rng(seed).multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]], 4000)
        return pd.DataFrame(stats.norm.cdf(scores), columns=["x1", "x2"])

    for x in map(correlated, SEEDS):
        shapes = analysed(x, (x.x1 - 0.5) ** 2).tables["monotonicity"]
        assert shapes["monotonic"].tolist() == [False, True]


def test_equal_factors_are_tied(unit_runs, r0_like):
    runs = (unit_runs(1000, 5, seed) for seed in SEEDS)
    ties = [analysed(x, r0_like(x)).tables["prcc"]["tie"].tolist() for x in runs]
    assert ties.count([2, 2, 2, 2, 1, 6]) >= 19


def test_a_million_runs_do_not_make_small_wobbles_into_findings(unit_runs, r0_like):
    x = unit_runs(1_000_000, 5, 0)
    (finding,) = analysed(x, r0_like(x)).findings
    assert "tied in rank: x1, x2, x3 and x4." in finding.seen


def test_a_dominant_parameter_does_not_widen_the_dummys_interval(unit_runs):
    x = unit_runs(2000, 3, 0)
    dummy = analysed(x, x.x1 + 0.05 * x.x2 * x.x3).tables["prcc"].iloc[-1]
    assert dummy.ci_high - dummy.ci_low == pytest.approx(2 * 1.96 / np.sqrt(2000), rel=0.15)


def test_findings_are_merged_over_time(unit_runs):
    x = unit_runs(1000, 2, 0)
    outputs = pd.DataFrame({f"y@{time}": time * (x.x1 - 0.5) ** 2 + x.x2 for time in range(5, 35)})
    found = analyse_prcc(x, outputs, seed=0).findings
    (finding,) = (each for each in found if each.kind == "not_monotonic")
    assert "x1 on y at 30 times from 5 to 34" in finding.seen
    assert "Sobol" in finding.remedy


def test_sorted_runs_do_not_make_replicates_disagree(unit_runs, r0_like):
    x = unit_runs(3000, 5, 0).sort_values("x5")
    assert analysed(x, r0_like(x)).tables["concordance"]["concordance"].item() > 0.8


def test_concordance_is_the_mean_correlation_of_savage_scores():
    sizes = np.random.default_rng(0).random((4, 7))
    ranks = stats.rankdata(-sizes, axis=1).astype(int)
    scores = [[sum(1 / n for n in range(rank, 8)) for rank in row] for row in ranks]
    assert top_down_concordance(sizes)[0] == pytest.approx(np.corrcoef(scores).mean())
    assert top_down_concordance(np.tile(sizes[0], (3, 1)))[0] == pytest.approx(1)


@pytest.mark.parametrize(("stratified", "most"), [(False, 0.98), (True, 0.995)])
@pytest.mark.slow
def test_intervals_cover_the_large_sample_value(stratified, most, unit_runs, r0_like):
    """Fisher's interval alone covers the PRCCs of the linear response about half the time."""

    def fits(size, seed):
        x = unit_runs(size, 5, seed, stratified=stratified).to_numpy()
        ranked = RankedInputs(list(x.T))
        return [ranked.fit(y) for y in (r0_like(x), x[:, 0] + 2 * x[:, 1])]

    truths = [fit.prcc for fit in fits(1_000_000, 1000)]
    ends = np.array([[fit.interval(1.96) for fit in fits(1500, seed)] for seed in range(300)])
    coverage = ((ends[:, :, 0] <= truths) & (truths <= ends[:, :, 1])).mean(axis=0)
    assert coverage.min() > 0.91
    assert 0.93 < coverage.mean() < most
