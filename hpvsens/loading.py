"""Finds a model by its name, its file or its function."""

import functools
import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from hpvsens.errors import InputError, Mistakes, suggest
from hpvsens.formats.model_file import read_model_file
from hpvsens.formats.sbml import is_sbml, read_sbml
from hpvsens.formats.text_files import TomlFile, read_text, read_toml
from hpvsens.models.base import Model
from hpvsens.models.core import replaced
from hpvsens.models.equation_model import EquationModel
from hpvsens.models.function_model import FunctionInFile, FunctionModel
from hpvsens.models.python_file import PythonFile
from hpvsens.parameters.parameter_set import ParameterSet
from hpvsens.paths import relative_path

BUILT_IN = ("rogers", "llamazares", "provincial", "brown", "alarydah")
BUILT_IN_FOLDER = Path(__file__).parent / "builtin"

ModelSource: TypeAlias = "str | os.PathLike[str] | Mapping[str, Any] | Callable[..., Any] | Model"
_FUNCTION_IN_FILE = re.compile(r"(.+\.py):(\w+)", re.IGNORECASE)


def is_function(source: object) -> bool:
    """Whether `source` is a Python function, which has no parameter table of its own."""
    return callable(source) or bool(_FUNCTION_IN_FILE.fullmatch(str(source).strip()))


def load_model(
    source: ModelSource,
    parameters: Mapping[str, Any] | None = None,
    *,
    vectorised: bool = False,
    folder: str | os.PathLike[str] = "",
) -> Model:
    """Load a built-in model, a model file, an SBML file or a Python function.

    Parameters
    ----------
    source : str, path, mapping, callable or Model
        The name of a built-in model: "rogers", "llamazares", "provincial", "brown" or
        "alarydah". Or the path of a model file, or a dict with the keys of one. Or the path of
        an SBML file, which ends in .xml or .sbml. Or a Python function, given as itself or as
        ``"file.py:function"``.
    parameters : mapping, optional
        Changes to the model's table, written as in `Model.with_parameters`. A Python function
        has no table of its own, so it takes all its parameters from here.
    vectorised : bool, default False
        True if the Python function takes arrays, with one element for each run.
    folder : str or path, optional
        Where a relative path starts from. By default, the working folder.

    Returns
    -------
    Model

    Raises
    ------
    InputError
        With every mistake in the model, each with its place and its mend.

    Examples
    --------
    >>> hpvsens.load_model("rogers").name
    'rogers'
    >>> sis = hpvsens.load_model({
    ...     "infected": ["I"],
    ...     "parameters": {"beta": [0.2, 0.4], "gamma": 0.1},
    ...     "equations": {"I": "beta*(1 - I)*I - gamma*I"},
    ...     "new_infections": {"I": "beta*(1 - I)*I"},
    ... })
    >>> sis.evaluate(outputs="R0")
        R0 status
    0  3.0     ok
    """
    if not is_function(source):
        model = _load(source, Path(folder))
        return model.with_parameters(parameters) if parameters else model
    function: Any = source
    if match := _FUNCTION_IN_FILE.fullmatch(str(source).strip()):
        path = relative_path(Path(folder), match[1])
        function = FunctionInFile(PythonFile.at(path.resolve(), read_text(path)), match[2])
    return FunctionModel(function, ParameterSet.from_specs(parameters or {}), vectorised=vectorised)


def _load(source: Any, folder: Path) -> Model:
    if isinstance(source, Model):
        return source
    if isinstance(source, Mapping):
        return _from_file("model", TomlFile(dict(source)), folder)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{source!r} is not a model", "Give a name or a file, in quotes.")
    text = os.fspath(source).strip()
    if text.lower() in BUILT_IN:
        return replaced(_built_in(text.lower()))
    path = relative_path(folder, text)
    if path.suffix.lower() == ".py":
        raise InputError(f"'{text}' names no function", f'Write "{text}:the_function".')
    if is_sbml(path):
        return EquationModel(read_sbml(path).spec)
    if not path.suffix and not path.is_file():
        files = [file.name for file in folder.glob("*.toml")]
        raise InputError(f"there is no model '{text}'", suggest(text, [*BUILT_IN, *files]))
    return _from_file(path.stem, read_toml(path), path.parent)


@functools.cache
def _built_in(name: str) -> Model:
    if name == "alarydah":
        from hpvsens.builtin.alarydah import AlarydahModel

        return AlarydahModel()
    return _from_file(name, read_toml(BUILT_IN_FOLDER / f"{name}.toml"), BUILT_IN_FOLDER)


def _from_file(name: str, toml: TomlFile, folder: Path) -> Model:
    mistakes = Mistakes()
    return EquationModel(read_model_file(name, toml, folder, mistakes), mistakes)
