import os
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import hpvsens
from hpvsens.models.python_file import PythonFile

RANGES = {"a": [0, 1], "b": [1, 2]}
FRAME = pd.DataFrame({"a": [0.1, 0.95, 0.3], "b": [1.0, 1.5, 2.0]})


def fussy(a, b):
    if np.any(a > 0.9):
        raise ValueError("a is too large")
    return {"total": a + b}


@pytest.mark.parametrize("vectorised", [False, True])
def test_an_exception_fails_its_run_alone(vectorised):
    result = hpvsens.load_model(fussy, RANGES, vectorised=vectorised).evaluate(FRAME)
    np.testing.assert_allclose(result["total"], [1.1, np.nan, 2.3])
    assert result["status"].tolist() == ["ok", "ValueError: a is too large", "ok"]


@pytest.mark.parametrize(
    "function",
    [
        lambda a, b: a * b,
        lambda p: p["a"] * p["b"],
        lambda **p: p["a"] * p["b"],
        lambda b, a, c=1.0: a * b * c,
    ],
)
def test_ways_to_take_parameters(function):
    result = hpvsens.load_model(function, RANGES).evaluate(FRAME, "y")
    np.testing.assert_allclose(result["y"], FRAME["a"] * FRAME["b"])


@pytest.mark.parametrize("vectorised", [False, True])
def test_outputs_over_time(vectorised):
    def decay(lambda_, times):
        return {"I": np.exp(-np.multiply.outer(lambda_, times)), "R0": 1 / lambda_}

    model = hpvsens.load_model(decay, {"λ": [0.5, 2]}, vectorised=vectorised)
    rate = np.array([0.5, 2])
    result = model.evaluate({"lambda": rate}, ["I", "R0", "integral(I)", "critical(lambda)"], 3)
    np.testing.assert_allclose(result["I@3"], np.exp(-3 * rate))
    np.testing.assert_allclose(result["integral(I)@3"], (1 - np.exp(-3 * rate)) / rate)
    np.testing.assert_allclose(result[["R0", "critical(lambda)"]], [[2, 1], [0.5, 1]])


def test_a_file_runs_in_other_processes(write):
    write("helper.py", "def double(x): return 2 * x")
    write(
        "mine.py",
        """
        import os
        from helper import double
        def f(a, b):
            return {"y": double(a) + b, "process": os.getpid()}
        """,
    )
    analysis = hpvsens.run_analysis("prcc", "mine.py:f", parameters=RANGES, samples=200, jobs=2)
    runs = analysis.samples
    np.testing.assert_allclose(runs["y"], 2 * runs["a"] + runs["b"])
    assert os.getpid() not in set(runs["process"])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def f(a, b, c): return a", "argument 'c' has no value"),
        ("def f(a, b): return 1 / 0", "ZeroDivisionError"),
        ("def f(a, b): return None", "not a real number"),
        ("def ff(a, b): return a", "Did you mean 'ff'"),
        ("def f(a, b) return a", "SyntaxError"),
    ],
)
def test_mistakes(write, source, message):
    write("mine.py", source)
    with pytest.raises(hpvsens.InputError, match=message):
        hpvsens.load_model("mine.py:f", RANGES)


def test_a_number_that_depends_on_the_times_is_refused():
    with pytest.raises(hpvsens.InputError, match="changes with `times`"):
        hpvsens.load_model(lambda a, b, times: a * times[-1], RANGES)


def test_an_array_of_times_by_runs_is_not_scrambled():
    model = hpvsens.load_model(lambda a, b, times: np.outer(times, a), RANGES, vectorised=True)
    for times in ([1, 2], [1, 2, 3]):
        np.testing.assert_allclose(model.evaluate(FRAME, "y", times)["y@2"], 2 * FRAME["a"])


def test_each_folder_has_its_own_neighbours(write, tmp_path):
    for number in (1, 2):
        (tmp_path / f"m{number}").mkdir()
        write(f"m{number}/scale.py", f"K = {number}")
        write(f"m{number}/m.py", "from scale import K\ndef f(a, b): return K")
        assert hpvsens.load_model(f"m{number}/m.py:f", RANGES).evaluate()["f"][0] == number


@pytest.mark.slow
def test_workers_see_reloaded_code(write, python):
    program = """
import importlib, pathlib, sys, hpvsens
sys.dont_write_bytecode = True
for value in (1, 100):
    pathlib.Path("edited.py").write_text(f"def f(a): return {value}")
    edited = importlib.reload(importlib.import_module("edited"))
    runs = hpvsens.run_analysis("prcc", edited.f, parameters={"a": [0, 1]}, samples=130, jobs=2)
    print(runs.samples["f"].mean())
"""
    assert python("-c", program).stdout.split() == ["1.0", "100.0"]


def test_a_neighbour_imported_inside_the_function(write):
    write("late_neighbour.py", "FACTOR = 3")
    write("late.py", "def f(x):\n    import late_neighbour\n    return late_neighbour.FACTOR * x")
    model = hpvsens.load_model("late.py:f", {"x": [0, 1]})
    assert model.evaluate({"x": [1, 2]})["f"].tolist() == [3, 6]
    assert "late_neighbour" not in sys.modules


def test_a_threshold_search_spares_a_function_huge_rates():
    tried = []

    def ratio(beta, gamma):
        tried.append(beta)
        return {"R0": beta / gamma}

    model = hpvsens.load_model(ratio, {"beta": [0.1, 0.5], "gamma": 40})
    assert model.evaluate(None, "critical(beta)").iloc[0, 0] == pytest.approx(40)
    assert max(tried) <= 500


def test_a_worker_that_dies_is_reported(write):
    write("crash.py", "import os\ndef f(x):\n    return os._exit(1) if x > 0.99 else x")
    with pytest.raises(hpvsens.RunError, match="A process died"):
        hpvsens.run_analysis("prcc", "crash.py:f", parameters={"x": [0, 1]}, samples=200, jobs=2)


def test_a_file_from_windows_runs_with_what_it_imports_from_its_folder(write, tmp_path):
    (tmp_path / "parts").mkdir()
    write("parts/__init__.py", "from .scale import K")
    write("parts/scale.py", "from offset import ONE\nK = 2 + ONE")
    write("offset.py", "ONE = 1")
    write("private.py", "unused = True")
    file = PythonFile.at(tmp_path / "mine.py", "import parts\ndef f(a): return parts.K * a")
    assert list(dict(file.neighbours)) == ["offset.py", "parts/__init__.py", "parts/scale.py"]
    assert replace(file, path="C:/Users/Zoë/absent/mine.py").function("f")(2) == 6
    assert not sys.modules.keys() & {"parts", "parts.scale", "offset"}


def test_an_edited_neighbour_is_read_again(write):
    write("mine.py", "from scale import K\ndef f(a, b): return K")
    for number in (1, 2):
        write("scale.py", f"K = {number}")
        assert hpvsens.load_model("mine.py:f", RANGES).evaluate()["f"][0] == number
