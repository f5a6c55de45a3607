"""Each check fires on its bad case, and seldom on a sound one."""

import numpy as np
import pandas as pd
import pytest

import hpvsens
from hpvsens.analyses.fit import checks
from hpvsens.fitting.diagnostics import agreement
from hpvsens.fitting.observations import Scoring

TIMES = np.arange(1.0, 31)
LINE = {"parameters": {"a": [0, 10], "b": [0, 2]}, "equations": {"y": "b"}, "initial": {"y": "a"}}


def normal(values, sd, **more):
    return {"output": "y", "values": values, "likelihood": "normal", "sd": sd} | more


def finding(result, kind):
    return next(one for one in result.findings if one.kind == kind)


@pytest.mark.slow
def test_sound_fits_seldom_get_a_warning(fit, kinds, rng):
    warned = 0
    for seed in range(12):
        counts = rng.poisson(5 + TIMES)
        observed = {"output": "y", "times": TIMES, "values": counts, "likelihood": "poisson"}
        warned += bool(kinds(fit(LINE, observed, samples=1000, seed=seed)))
    assert warned <= 1


def test_populations_that_find_different_modes(fit, kinds):
    """A narrow well holds most of the posterior, and only a lucky population falls into it."""
    outputs = {"y": "(abs(a - 0.3) < 0.0001)*5"}
    result = fit({"a": [0, 1]}, normal(5, 0.01), outputs, samples=4000, seed=1)
    assert {"populations_disagree", "few_effective_draws"} <= kinds(result)


def test_copies_count_once(rng):
    own = np.tile(np.arange(1000), (4, 1))
    assert agreement(rng.random((4, 1000)), own).effective > 3900
    copied = agreement(np.repeat(rng.random((4, 50)), 20, axis=1), own // 20)
    assert copied.effective == pytest.approx(200, rel=0.15)
    assert [one.kind for one in checks.sampler_findings({"a": copied}, 0)] == [
        "few_effective_draws"
    ]


def test_too_few_draws_asked_for(fit, kinds):
    result = fit({"a": [0, 10]}, normal(5, 1), {"y": "a"}, samples=100)
    assert (len(result.samples), kinds(result)) == (100, {"few_effective_draws"})


def test_a_range_out_of_reach(fit):
    with pytest.raises(hpvsens.RunError, match=r"nearest, y is 2, where 3 to 4 was observed"):
        fit({"a": [0, 1]}, {"output": "y", "between": [3, 4]}, {"y": "2*a"}, samples=1000)


def test_a_count_that_no_run_can_give(fit, decay):
    observed = {"output": "lost", "times": [0, 1], "values": [3, 9], "likelihood": "poisson"}
    with pytest.raises(hpvsens.RunError, match=r"lost@0 is 0, where 3 was observed"):
        fit(decay, observed, samples=1000)


def test_one_value_out_of_reach(fit, rng):
    values = rng.normal(5 + TIMES, 1) + 7 * (TIMES == 12)
    result = fit(LINE, normal(values, 1, times=TIMES))
    assert "The worst is y@12" in finding(result, "data_not_reached").seen


def test_a_wrong_shape_that_a_fitted_spread_hides(fit, kinds, rng):
    values = rng.normal(5 + TIMES + 4 * np.sin(TIMES / 3), 0.5)
    result = fit(LINE, normal(values, "s", times=TIMES), parameters={"s": [0.1, 10]})
    assert kinds(result) == {"residuals_in_runs"}


@pytest.mark.parametrize(
    ("prior", "value", "words", "level"),
    [
        ([1, 5], 5.1, "a against its upper bound, 5", "warning"),
        ([0, 5], -0.1, "a against its lower bound, 0", "note"),
        ({"distribution": "normal", "mean": 0, "sd": 1}, 5, "upper tail", "warning"),
    ],
)
def test_pressed_against_a_bound(fit, prior, value, words, level):
    found = finding(fit({"a": prior}, normal(value, 0.2), {"y": "a"}), "against_bound")
    assert words in found.seen
    assert found.level == level


def test_near_a_bound_but_clear_of_it(fit):
    assert not fit({"a": [1, 1000]}, normal(5, 1), {"y": "a"}).findings


def test_what_the_data_do_not_inform(fit, kinds):
    prior = {name: [1, 3] for name in "abcdef"}
    observed = [normal(8, 0.05), normal(2, 0.1, output="z")]
    result = fit(prior, observed, {"y": "a*b*c", "z": "d + e/50", "w": "f"})
    assert "of a, b and c only in" in finding(result, "informed_in_combination").seen
    assert finding(result, "not_informed").seen.endswith("for e and f.")
    assert result.posterior["role"].tolist() == ["fitted"] * 5 + ["untouched"]


def test_failed_runs_are_counted(fit, kinds):
    prior, outputs = {"a": [-1, 9]}, {"y": "sqrt(a)"}
    result = fit(prior, normal(0.5, 0.5), outputs)
    assert {"failed_in_fit", "failures_gather"} <= kinds(result)
    assert f"{result.counts['failed']:,} of the fit's" in finding(result, "failed_in_fit").seen
    assert result.samples["a"].min() >= 0
    with pytest.raises(hpvsens.RunError, match="more than 5% of the runs failed"):
        fit(prior, normal(0.5, 0.5), outputs, max_failed=0.05)


def test_data_more_precise_than_the_solver(fit, decay, kinds):
    values = 100 * np.exp(-0.3 * TIMES)
    observed = normal(values, 1e-4, output="x", times=TIMES)
    assert "solver_error" in kinds(fit(decay, observed, solver={"tolerance": 1e-2}, samples=1000))
    assert not kinds(fit(decay, observed, solver={"tolerance": 1e-10}, samples=1000))


def test_intervals_of_something_that_is_no_total(fit, decay):
    observed = {"output": "x", "times": [1, 2], "values": [9, 8], "likelihood": "poisson"}
    with pytest.raises(hpvsens.InputError, match="no running total"):
        fit(decay, observed | {"interval": True})


def test_it_carries_on_after_a_stop(decay, tmp_path, monkeypatch):
    observed = normal([50], 2, output="x", times=[3])
    experiment = {"model": decay, "fit": {"samples": 1000, "observed": observed}}
    calls, run, stop = [], Scoring.run, [4]

    def counted(*args):
        if len(calls) == stop[0]:
            raise KeyboardInterrupt
        calls.append(1)
        return run(*args)

    monkeypatch.setattr(Scoring, "run", counted)
    with pytest.raises(KeyboardInterrupt):
        hpvsens.run_experiment(experiment, tmp_path / "out", jobs=1, plots=False)
    stop[0] = -1
    hpvsens.run_experiment(experiment, tmp_path / "out", jobs=1, plots=False)
    in_two_goes = len(calls)
    whole = hpvsens.run_experiment(experiment, jobs=1)["fit"]
    assert len(calls) == 2 * in_two_goes
    stored = pd.read_parquet(tmp_path / "out/fit/samples.parquet")
    pd.testing.assert_frame_equal(stored, whole.samples, check_exact=True)


def test_saved_runs_are_not_those_of_other_data(decay):
    from hpvsens.experiment.plan import make_plan
    from hpvsens.formats.text_files import TomlFile

    def key(**changes):
        observed = normal([50], 2, output="x", times=[3]) | changes
        (one,) = make_plan(TomlFile({"model": decay, "fit": {"observed": observed}})).analyses
        return tuple(Scoring(one.model, one.options._observations).column_names)

    changes = [{}, {"values": [51]}, {"sd": 3}, {"times": [4]}, {"parameters": {"k": 0.5}}]
    assert len({key(**one) for one in changes}) == len(changes)


def test_gaps_and_uneven_intervals_are_pointed_out(fit):
    counts = {"output": "y", "likelihood": "poisson", "interval": True}
    times, values = [1, 2, 3, 4, 8], [1, np.nan, 2, 0, 5]
    result = fit(LINE, counts | {"times": times, "values": values}, samples=200)
    assert "1 of the 5 rows" in finding(result, "gaps_in_data").seen
    assert "1 last longer" in finding(result, "uneven_intervals").seen


def test_counts_of_0_before_an_outbreak_get_no_warning(fit, kinds):
    model = {"parameters": {"a": [1, 9]}, "equations": {"y": "a*(t > 2)"}}
    observed = {"output": "y", "times": [1, 3], "values": [0, 4], "likelihood": "poisson"}
    assert not kinds(fit(model, observed, samples=1000))
