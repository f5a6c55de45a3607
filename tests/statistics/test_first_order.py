"""First-order indices from given runs, against closed forms."""

import numpy as np
import pandas as pd
import pytest

import hpvsens
from hpvsens.analyses.registry import view_of
from hpvsens.names import Column
from hpvsens.statistics.first_order import analyse_first_order

COVARIANCE, WEIGHTS = np.array([[1, 0.7, 0], [0.7, 1, 0], [0, 0, 1]]), np.array([1, 0, 0.5])
OF_NORMALS = (COVARIANCE @ WEIGHTS) ** 2 / (WEIGHTS @ COVARIANCE @ WEIGHTS)


def normals(rng, size):
    x = rng.multivariate_normal(np.zeros(3), COVARIANCE, size)
    return x, x @ WEIGHTS, None


def ishigami(rng, size):
    x = rng.uniform(-np.pi, np.pi, (size, 3))
    return x, np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2, None


def resampled(rng, size):
    """Drawing n from n/2 with replacement triples the variance of a mean."""
    x, y, _ = normals(rng, size // 2)
    rows = rng.integers(size // 2, size=size)
    return x[rows], y[rows], size / 3


def indices(x, y, effective=None):
    found = analyse_first_order(pd.DataFrame(x), {Column("y"): y}, effective=effective)
    return found.tables["first_order"], {finding.kind for finding in found.findings}


@pytest.mark.parametrize(
    ("draw", "exact"),
    [(normals, OF_NORMALS), (ishigami, [0.31391, 0.44241, 0]), (resampled, OF_NORMALS)],
)
@pytest.mark.slow
def test_bias_and_coverage(draw, exact):
    rng = np.random.default_rng(1)
    tables = [indices(*draw(rng, 1000))[0][["first_order", "low", "high"]] for _ in range(300)]
    value, low, high = np.array(tables).transpose(2, 0, 1)
    bias, coverage = value.mean(axis=0) - exact, ((low <= exact) & (exact <= high)).mean(axis=0)
    print(f"bias {bias.round(4)}, coverage {coverage.round(3)}")
    assert np.abs(bias).max() < 0.008
    assert coverage.min() > 0.91
    assert ((high - low).mean(axis=0) < 1.25 * 3.92 * value.std(axis=0)).all()


def test_an_input_with_few_values_gives_the_analysis_of_variance():
    rng = np.random.default_rng(2)
    group = rng.integers(3, size=20_000)
    table, kinds = indices(group[:, None], np.array([0, 3, 0])[group] + rng.normal(size=20_000))
    assert table["low"][0] < 2 / 3 < table["high"][0] < table["low"][0] + 0.02
    assert not kinds


def test_an_input_that_is_often_0_and_acts_only_by_being_so():
    rng = np.random.default_rng(3)
    x = rng.random(4000) * (rng.random(4000) < 0.5)
    table, _ = indices(x[:, None], (x > 0) + rng.normal(0, 0.5, 4000))
    assert table["low"][0] < 0.5 < table["high"][0]


def test_what_has_no_index_says_so():
    x, y, _ = normals(np.random.default_rng(4), 500)
    x[:, 2] = 1
    table, kinds = indices(x, np.where(x[:, 1] > 2, np.nan, 1e200 * y))
    assert table["first_order"].isna().tolist() == [False, False, True]
    assert kinds == {"runs_left_out", "constant_parameter"}
    assert "heavy_tail" in indices(x, np.exp(3 * y))[1]
    for values, effective in [(np.where(y > 2, np.inf, y), None), (0 * y, None), (y, 20)]:
        table, kinds = indices(x, values, effective)
        assert table["first_order"].isna().all()
        assert "undefined" in kinds


def test_in_an_experiment_a_parameter_tells_of_those_correlated_with_it():
    normal = {"distribution": "normal", "mean": 0, "sd": 1}
    model = {"parameters": {"a": normal, "b": normal}, "outputs": {"y": "a"}}
    options = {"correlations": [["a", "b", 0.6]], "first_order": True, "samples": 4000}
    result = hpvsens.run_analysis("prcc", model, jobs=1, **options)
    exact = [1, (2 * np.sin(0.6 * np.pi / 6)) ** 2, 0]
    assert result.tables["first_order"]["first_order"].tolist() == pytest.approx(exact, abs=0.02)
    assert any(
        "on learning a, with first-order index 1.00. Next comes b" in one
        for one in view_of(result).answers()
    )


def test_the_command_takes_runs_made_elsewhere(cli):
    x, y, _ = normals(np.random.default_rng(5), 2000)
    pd.DataFrame(x, columns=list("abc")).assign(y=y).to_csv("runs.csv", index=False)
    assert not cli("analyze", "runs.csv", "--outputs", "y", "--first-order", "--no-plots").code
    table = pd.read_csv("results/runs/prcc/first_order.csv")
    assert table["first_order"].tolist() == pytest.approx(OF_NORMALS, abs=0.04)
