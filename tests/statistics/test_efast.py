import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri

from hpvsens import run_analysis
from hpvsens.loading import BUILT_IN
from hpvsens.statistics.efast import analyse_efast, efast_design

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def ishigami(unit):
    x1, x2, x3 = np.pi * (2 * unit.T[:3] - 1)
    return np.sin(x1) + 7 * np.sin(x2) ** 2 + 0.1 * x3**4 * np.sin(x1)


# Each function of the unit cube, with its exact S1 and ST. The last parameter is a dummy.
EXACT = {
    "line": (lambda u: u[:, 0] - 2 * u[:, 1], [0.2, 0.8, 0], [0.2, 0.8, 0]),
    "normal": (lambda u: ndtri(u[:, :2]) @ [1, 2], [0.2, 0.8, 0], [0.2, 0.8, 0]),
    "product": (
        lambda u: (u[:, :6] + 0.5).prod(axis=1),
        [0.135174] * 6 + [0],
        [0.201699] * 6 + [0],
    ),
    "ishigami": (ishigami, [0.31391, 0.44241, 0, 0], [0.55759, 0.44241, 0.24368, 0]),
    "jump": (lambda u: (u[:, 0] > 0.5) + u[:, 1], [0.75, 0.25, 0], [0.75, 0.25, 0]),
}


def analysed(function, count, samples, seed=0, **options):
    names = [*(f"x{index}" for index in range(count - 1)), "dummy"]
    y = function(efast_design(names, samples, seed=seed, **options))
    found = analyse_efast(names, pd.DataFrame({"y": y}), **options)
    return found.tables["efast"], found.findings


def test_a_product_of_six():
    names = [f"x{index}" for index in range(6)]
    model = {"parameters": dict.fromkeys(names, (0.5, 1.5)), "outputs": {"y": "*".join(names)}}
    analysis = run_analysis("efast", model, jobs=1)
    np.testing.assert_allclose(analysis.efast["S1"], EXACT["product"][1], atol=0.01)
    np.testing.assert_allclose(analysis.efast["ST"], EXACT["product"][2], atol=0.02)
    assert analysis.counts["runs"] == 7 * analysis.options["samples"]
    assert not analysis.findings


def test_a_lognormal_parameter_is_near_and_the_gap_is_explained():
    parameters = {
        "a": {"distribution": "normal", "mean": 1, "sd": 0.2},
        "b": {"distribution": "lognormal", "meanlog": 0, "sdlog": 0.5},
    }
    analysis = run_analysis("efast", {"parameters": parameters, "outputs": {"y": "a + 2*b"}})
    b = analysis.efast.iloc[1]
    assert b["S1"] == pytest.approx(0.97331, abs=0.04)
    assert b["S1_low"] < 0.97331 < b["S1_high"]
    assert analysis.efast["rank"].tolist() == [2, 1, 3]
    assert [finding.kind for finding in analysis.findings] == ["high_frequencies"]


@pytest.mark.parametrize("samples", [330, 2049])
@pytest.mark.parametrize("name", EXACT)
@pytest.mark.slow
def test_intervals_cover(name, samples):
    function, first, total = EXACT[name]
    covered = []
    for seed in range(40):
        table = analysed(function, len(first), samples, seed)[0]
        covered += [
            (table[f"{index}_low"] <= exact) & (exact <= table[f"{index}_high"])
            for index, exact in (("S1", first), ("ST", total))
        ]
    assert np.mean(covered) > 0.92


@pytest.mark.parametrize("name", ["line", "normal", "product", "ishigami"])
def test_long_curves_are_right_and_raise_no_doubt(name):
    function, first, total = EXACT[name]
    for seed in range(5):
        table, findings = analysed(function, len(first), 20_000, seed)
        np.testing.assert_allclose(table[["S1", "ST"]].T, [first, total], atol=0.02)
        assert not findings


def test_no_length_of_curve_folds_a_harmonic_onto_another_parameter():
    for samples in range(65, 700, 3):
        table = analysed(EXACT["line"][0], 3, samples, curves=1)[0]
        assert table["ST"][2] < 0.03, samples


def test_one_curve_has_no_interval_and_says_so():
    table, findings = analysed(EXACT["line"][0], 3, 100)
    assert table[["S1_low", "ST_high"]].isna().all(axis=None)
    assert "only one search curve" in findings[0].seen


def test_only_the_parameter_with_a_failed_run_is_lost():
    def failing(unit):
        return np.where(np.arange(len(unit)) == 3000, np.nan, EXACT["line"][0](unit))

    table, findings = analysed(failing, 3, 2049)
    np.testing.assert_allclose(table["ST"], [0.2, np.nan, 0], atol=0.01)
    assert "undefined for x1" in findings[0].seen


@pytest.mark.parametrize("model", BUILT_IN)
def test_r0_of_the_built_in_models_has_no_high_frequencies(model):
    samples = 1500 if model == "alarydah" else 10_245
    analysis = run_analysis("efast", model, outputs=["R0"], samples=samples, jobs=1)
    assert "high_frequencies" not in [finding.kind for finding in analysis.findings]


def test_a_heavy_tail_is_doubted(r0_like):
    for seed in range(10):
        assert "heavy_tail" in [finding.kind for finding in analysed(r0_like, 5, 1500, seed)[1]]
