"""What was written against release 1.0.0 keeps working.

`files` holds that release's experiments and models, and `released.json` its signatures, flags,
columns and values. Neither is ever regenerated.
"""

import importlib
import inspect
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer

import hpvsens
from hpvsens.cli import app
from hpvsens.models.base import Batch, Model, Output

FILES = Path(__file__).parent / "files"
RELEASED = json.loads(FILES.with_name("released.json").read_text("utf-8"))


def default_of(argument):
    if argument.default is argument.empty:
        return "required"
    return "a path" if isinstance(argument.default, Path) else repr(argument.default)


def arguments(function):
    parameters = inspect.signature(function).parameters.values()
    return [[one.name, one.kind.name, default_of(one)] for one in parameters]


def find(path):
    module, _, names = path.partition(":")
    found = importlib.import_module(module)
    for name in names.split("."):
        found = getattr(found, name)
    return found


def test_the_names():
    assert set(RELEASED["names"]) <= set(hpvsens.__all__)
    assert set(RELEASED["plots"]) <= set(hpvsens.plots.__all__)


@pytest.mark.parametrize("path", RELEASED["signatures"])
def test_a_signature_gains_only_optional_arguments(path):
    then, now = RELEASED["signatures"][path], arguments(find(path))
    by_position = [one for one in then if one[1] == "POSITIONAL_OR_KEYWORD"]
    assert now[: len(by_position)] == by_position
    assert [one for one in then if one not in now] == []
    assert [one for one in now if one not in then and one[2] == "required"] == []


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_the_flags(command):
    parameters = typer.main.get_command(app).commands[command].params
    assert set(RELEASED["flags"][command]) <= {flag for one in parameters for flag in one.opts}


@pytest.mark.parametrize("file", RELEASED["experiments"])
@pytest.mark.slow
def test_an_experiment_keeps_its_keys_and_columns(file, tmp_path):
    results = hpvsens.run_experiment(FILES / file, tmp_path, samples=64, plots=False, jobs=1)
    for name, then in RELEASED["experiments"][file].items():
        assert set(then["options"].split()) <= set(results[name].options)
        for table, columns in then["tables"].items():
            assert set(columns.split(", ")) <= set(results[name].tables[table]), (name, table)


@pytest.mark.parametrize("file", RELEASED["models"])
def test_a_model_file_keeps_its_values(file):
    model, then = hpvsens.load_model(FILES / file), RELEASED["models"][file]
    now = model.evaluate(outputs=list(model.outputs), times=10).iloc[0]
    assert dict(now[list(then)]) == pytest.approx(then, rel=1e-6)


class Decay(Model):
    """The least that a subclass has to give."""

    name, title = "decay", "Decay towards a level"
    states = ("x",)

    def __init__(self):
        self.parameters = hpvsens.ParameterSet.from_specs({"k": [0.5, 2], "level": [1, 2]})
        self.outputs = {"R0": Output("R0", False), "x": Output("x", True, "Size", "people", "x")}

    def static_outputs(self, values, names):
        return Batch({"R0": values["level"] / np.maximum(values["k"], 1e-9)})

    def trajectories(self, values, names, times):
        return Batch({"x": values["level"][:, None] + np.exp(-values["k"][:, None] * times)}, {})

    def identity(self):
        return "decay"

    def method(self):
        return "The closed form was used."


class LateDecay(Decay):
    """It uses what else the released `Model` let a subclass set, override and call."""

    chunk_size, releases_gil, longest_time = 64, True, 1e6

    def trajectories(self, values, names, times):
        return super().trajectories(values, names, np.maximum(times - 5000, 0))

    def last_switch(self, values):
        return super().last_switch(values) + 5000

    def findings(self, values, names):
        own = hpvsens.Finding("late", "It starts late.", "", "")
        return [*super().findings(values, names), own]

    def check(self, names):
        super().check(names)
        if self.has_R0 and self.title == "refused":
            raise hpvsens.InputError("it is refused")

    def unused_parameters(self):
        return ["k"]

    def default_outputs(self):
        return [*super().default_outputs(), "x"]

    @property
    def profile_outputs(self):
        return {"x": self.outputs["x"]}

    def age_profiles(self, values, names, times):
        return pd.DataFrame({"time": 1.0, "age": [10.0, 20.0], "x": [1.0, 2.0]})


def test_a_subclass_of_model(tmp_path):
    model = pickle.loads(pickle.dumps(Decay())).with_parameters({"k": 2, "level": 1})
    outputs = ["R0", "critical(k)", "equilibrium(x)", "peak(x)", "integral(x)"]
    row = model.evaluate(outputs=outputs, times=3).select_dtypes("number").iloc[0]
    np.testing.assert_allclose(row, [0.5, 1, 1, 2, 3 + (1 - np.exp(-6)) / 2], rtol=1e-6)
    results = hpvsens.run_experiment({"model": Decay(), "prcc": {"samples": 99}}, tmp_path, jobs=1)
    assert list(np.sign(results["prcc"].prcc["prcc"][:2])) == [-1, 1]
    assert "The closed form was used." in (tmp_path / "report.html").read_text("utf-8")


def test_what_a_subclass_overrides_is_used():
    model = LateDecay()
    assert model.evaluate(outputs="equilibrium(x)").iloc[0, 0] == pytest.approx(1.5)
    analysis = hpvsens.run_analysis("prcc", model, samples=99, times=5001)
    assert list(analysis.outputs) == ["R0", "x"]
    assert {"late", "unused_parameter"} <= {finding.kind for finding in analysis.findings}
    assert list(hpvsens.run_analysis("profile", model, times=1).profile["x"]) == [1, 2]
    assert model.setting() in model.fingerprint().replace("\\'", "'")
    with pytest.raises(hpvsens.InputError, match="it is refused"):
        model.replaced(title="refused").evaluate()
