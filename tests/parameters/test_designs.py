import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.stats import qmc

from hpvsens.errors import InputError
from hpvsens.parameters.designs import DESIGNS, check_design, from_unit, sample
from hpvsens.parameters.parameter_set import ParameterSet

UNIT = ParameterSet.from_specs({"a": [0, 1], "k": 0.5, "b": [0, 1], "c": [0, 1], "d": "a + b"})
SHAPES = ParameterSet.from_specs(
    {
        "n": {"distribution": "normal", "mean": 3, "sd": 2},
        "g": {"distribution": "gamma", "shape": 2, "scale": 3},
        "l": {"distribution": "lognormal", "meanlog": 0, "sdlog": 1},
        "u": [2, 6],
    }
)


@pytest.mark.parametrize("design", DESIGNS)
def test_a_seed_repeats_and_another_differs(design):
    first, again, other = (
        sample(UNIT, 16, seed=seed, design=design).frame for seed in (0, 0, [0, 1])
    )
    assert list(first) == ["a", "b", "c", "dummy"]
    pd.testing.assert_frame_equal(first, again)
    assert not np.any(first.to_numpy() == other.to_numpy())
    assert first["a"].to_numpy().flags.c_contiguous


@pytest.mark.parametrize(
    ("design", "size"), [("lhs", 50), ("optimised_lhs", 20), ("optimised_lhs", 5000), ("sobol", 64)]
)
def test_every_stratum_has_one_run(design, size):
    frame = sample(UNIT, size, seed=1, design=design, correlations=[("a", "b", 0.5)]).frame
    for name in frame:
        assert sorted((frame[name] * size).astype(int)) == list(range(size))


def test_values_follow_their_distributions():
    frame = sample(SHAPES, 1000, seed=2, dummy=False).frame
    laws = [stats.norm(3, 2), stats.gamma(2, scale=3), stats.lognorm(1), stats.uniform(2, 4)]
    for name, law in zip(frame, laws, strict=True):
        assert stats.kstest(frame[name], law.cdf).statistic <= 1 / 1000


def test_optimising_lowers_discrepancy_or_else_chance_correlation():
    plain, better = (sample(UNIT, 30, seed=3, design=name).frame for name in DESIGNS[:2])
    assert qmc.discrepancy(better) < 0.7 * qmc.discrepancy(plain)
    plain, better = (sample(UNIT, 5000, seed=3, design=name).frame for name in DESIGNS[:2])
    off = [np.abs(frame.corr("spearman") - np.eye(4)).max().max() for frame in (plain, better)]
    assert off[1] < off[0] / 2


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize(
    "extra", [{}, {"correlations": [("a", "b", 0.8)]}, {"constraints": ["a>b"]}]
)
def test_the_first_rows_are_a_fair_sample(design, extra):
    frame = sample(UNIT, 4096, seed=4, design=design, **extra).frame
    for name in frame:
        assert stats.ks_2samp(frame[name][:400], frame[name][400:]).pvalue > 0.001


def test_rank_correlations_are_reached_and_others_stay_near_zero():
    design = sample(SHAPES, 5000, seed=5, correlations=[("n", "g", 0.7), ("l", "g", -0.4)])
    expected = np.eye(5)
    expected[0, 1] = expected[1, 0] = 0.7
    expected[2, 1] = expected[1, 2] = -0.4
    np.testing.assert_allclose(
        design.frame.corr("spearman")[:3].iloc[:, :3], expected[:3, :3], atol=0.015
    )
    np.testing.assert_allclose(design.frame.corr("spearman"), expected, atol=0.05)
    assert not design.findings


@pytest.mark.parametrize("design", DESIGNS)
def test_constraints_reach_derived_and_fixed_parameters(design):
    made = sample(UNIT, 3000, seed=6, design=design, constraints=["d < 1", "c > k"])
    frame = made.frame
    assert len(frame) == 3000
    assert ((frame.a + frame.b < 1) & (frame.c > 0.5)).all()
    assert float(made.findings[0].seen.partition("%")[0]) == pytest.approx(25, abs=1.5)
    assert frame.a.mean() == pytest.approx(1 / 3, abs=0.015)
    assert [(each.kind, each.level) for each in made.findings] == [("constrained", "note")]


def test_a_constraint_that_bends_a_correlation_is_reported():
    made = sample(UNIT, 2000, seed=0, correlations=[("a", "b", 0.1)], constraints=["a > b"])
    assert "correlation_missed" in [finding.kind for finding in made.findings]


def test_sobol_points_note_an_unbalanced_size():
    (note,) = sample(UNIT, 100, seed=0, design="sobol").findings
    assert "64 or 128" in note.remedy


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"design": "lsh"}, "Did you mean 'lhs'"),
        ({"size": 0}, "samples"),
        ({"correlations": [("a", "b", 0.9), ("b", "c", 0.9), ("a", "c", -0.9)]}, "no sample can"),
        ({"correlations": [("a", "b", 1)]}, "strictly between"),
        ({"correlations": [("a", "a", 0.5)]}, "same parameter"),
        ({"correlations": [("a", "k", 0.5)]}, "k is fixed"),
        ({"correlations": [("a", "b", 0.5), ("b", "a", 0.2)]}, "twice"),
        ({"constraints": ["a > 2"]}, "none of"),
        ({"constraints": ["a < 0.0003"]}, "at least 0.1%"),
        ({"constraints": ["a + b"]}, "not a condition"),
        ({"constraints": ["aa > b"]}, "Did you mean 'a'"),
        ({"constraints": ["a < 0.01"], "size": 50_000_000}, "too little"),
    ],
)
def test_a_design_that_cannot_be_drawn_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        check_design(UNIT, **{"size": 100} | options)


def test_the_ends_of_the_unit_cube_give_finite_values():
    unit = np.tile([[0.0], [0.5], [1.0]], 5)
    frame = from_unit(SHAPES, unit, [*SHAPES, "dummy"])
    assert np.isfinite(frame).all().all()
    assert frame["u"].tolist() == [2, 4, 6]
    assert frame["dummy"].tolist() == unit[:, 0].tolist() == [0, 0.5, 1]
    assert frame["n"].tolist() == pytest.approx(stats.norm(3, 2).ppf([0.005, 0.5, 0.995]))
