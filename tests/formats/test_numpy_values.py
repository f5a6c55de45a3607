"""NumPy's numbers, truth values and arrays do wherever Python's do."""

import numpy as np
import pandas as pd

import hpvsens


def experiment(whole, real, truth, array):
    model = {
        "strata": {"age": array([1, 2])},
        "arrays": {"size": {"over": array(["age"]), "values": array([1.0, 3.0])}},
        "parameters": {
            "a": array([1.0, 2.0]),
            "b": {"values": array([1, 2, 4]), "baseline": whole(2)},
            "on": truth(True),
        },
        "equations": {"x": "-on*a*x + b*sum(size)", "z": whole(0)},
        "initial": {"x": real(0.5)},
        "events": [{"at": whole(1), "set": {"z": real(2)}}],
        "solver": {"max_step": real(0.5)},
    }
    return {
        "model": model,
        "outputs": array(["x"]),
        "times": {"stop": whole(2), "start": real(1)},
        "seed": whole(3),
        "prcc": {"samples": whole(30), "dummy": truth(False), "confidence": real(0.75)},
        "scenarios": {"samples": whole(10), "scenarios": {"low": {"a": real(0.25)}}},
    }


def test_in_a_model_an_experiment_and_keywords(tmp_path):
    plain = hpvsens.run_experiment(experiment(int, float, bool, list), jobs=1, seed=4)
    given = experiment(np.int64, np.float32, np.bool_, np.array)
    hpvsens.run_experiment(
        given, tmp_path, jobs=np.int64(1), samples=None, seed=np.int32(4), plots=np.False_
    )
    stored = hpvsens.load_results(tmp_path)
    pd.testing.assert_frame_equal(stored["prcc"].samples, plain["prcc"].samples)


def test_in_a_design_and_its_analysis(tmp_path):
    ranges = dict(zip(np.array(["a", "b"]), np.array([[0, 1], [2, 3]]), strict=True))
    design = hpvsens.make_design(ranges, samples=np.int64(20), seed=np.int64(1))
    assert design.equals(hpvsens.make_design({"a": [0, 1], "b": [2, 3]}, samples=20, seed=1))
    runs = design.assign(y=design["a"])
    results = hpvsens.analyze(
        runs, np.array(["y"]), tmp_path, inputs=np.array(["a", "b"]), seed=np.int8(2), plots=False
    )
    assert results["prcc"].prcc.loc[0, "prcc"] == 1
