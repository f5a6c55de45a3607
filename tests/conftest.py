import os
import subprocess
import sys
import textwrap
from pathlib import Path
from types import SimpleNamespace

import pytest

from hpvsens.cli import main

ROOT = Path(__file__).parents[1]
os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes a file into a fresh working folder."""
    monkeypatch.chdir(tmp_path)

    def write_file(name, text):
        (tmp_path / name).write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return tmp_path / name

    return write_file


@pytest.fixture
def cli(write, capsys):
    """Runs the command in this process, in the fresh working folder."""

    def run(*args):
        with pytest.raises(SystemExit) as stop:
            main([str(arg) for arg in args])
        out, err = capsys.readouterr()
        code = stop.value.code
        if isinstance(code, str):
            code, err = 1, err + code
        return SimpleNamespace(code=code, out=out, err=err)

    return run


@pytest.fixture
def python(write):
    """Runs a new interpreter in the fresh working folder."""

    def run(*args, **environment):
        return subprocess.run(
            [sys.executable, *map(str, args)],
            capture_output=True,
            encoding="utf-8",
            env=os.environ | {"PYTHONIOENCODING": "utf-8"} | environment,
            check=False,
        )

    return run


@pytest.fixture
def seir():
    return {
        "infected": ["E", "I"],
        "parameters": {
            "beta": {"baseline": 0.3, "min": 0.1, "max": 0.5},
            "sigma": [0.1, 0.3],
            "gamma": 0.1,
            "mu": 0.0001,
            "births": 1,
        },
        "definitions": {"N": "S + E + I + R"},
        "equations": {
            "S": "births - beta*S*I/N - mu*S",
            "E": "beta*S*I/N - (sigma + mu)*E",
            "I": "sigma*E - (gamma + mu)*I",
            "R": "gamma*I - mu*R",
        },
        "initial": {"S": "births/mu - 1", "I": 1},
        "new_infections": {"E": "beta*S*I/N"},
        "outputs": {"prevalence": "I/N"},
    }
