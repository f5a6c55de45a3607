"""A model that is a Python function, perhaps in a file of the user's. It is code, and is run."""

import contextlib
import inspect
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from hpvsens import cache
from hpvsens.arrays import Floats, Values
from hpvsens.batches import Batch, rows_of, run_count
from hpvsens.errors import InputError, Mistakes, located
from hpvsens.models.base import Model
from hpvsens.models.core import Output
from hpvsens.models.protocols import Checks, Scheduling
from hpvsens.models.python_file import PythonFile, described
from hpvsens.names import canonical_name, is_name
from hpvsens.parameters.parameter_set import ParameterSet

_TIMES = "times"
_UNNAMED_OUTPUT = "y"
_PROBED_QUANTILES = (0.25, 0.75, 0.05, 0.95)


class FunctionInFile(NamedTuple):
    """It travels to workers as text, where a function itself would go as bytecode."""

    file: PythonFile
    name: str


class FunctionModel(Model, Scheduling, Checks):
    """Calls a function with parameters by name, or with one dict of them all.

    It returns a number or a dict of outputs. With an argument `times`, an output may have a value
    for each time. If `vectorised`, each parameter is an array with one element a run.
    """

    releases_gil = is_self_contained = False
    longest_time = 1e4
    farthest_search = 1e3  # the function may solve ODEs, which huge rates make endlessly stiff

    def __init__(
        self,
        function: Callable[..., Any] | FunctionInFile,
        parameters: ParameterSet,
        *,
        vectorised: bool = False,
    ) -> None:
        self._source, self._vectorised = function, vectorised
        self.chunk_size = Scheduling.chunk_size if vectorised else 64
        self.runs_singly = not vectorised
        own_name = getattr(self._function, "__name__", "")
        self.name = self.title = own_name if is_name(own_name) else "function"
        self._read_signature(parameters)
        with self._neighbours_in_reach(), located(self.name):
            self.outputs = self._probe()

    @property
    def _function(self) -> Callable[..., Any]:
        source = self._source
        return source.file.function(source.name) if isinstance(source, FunctionInFile) else source

    def _neighbours_in_reach(self) -> contextlib.AbstractContextManager[None]:
        if isinstance(self._source, FunctionInFile):
            return self._source.file.neighbours_in_reach()
        return contextlib.nullcontext()

    def _read_signature(self, parameters: ParameterSet) -> None:
        arguments = dict(inspect.signature(self._function).parameters)
        self._takes_times = arguments.pop(_TIMES, None) is not None
        kinds = {argument.kind for argument in arguments.values()}
        named = {
            canonical_name(key.removesuffix("_")): argument  # lambda_ stands for lambda
            for key, argument in arguments.items()
            if argument.kind not in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD)
        }
        # No argument can have a dot, so beta_h stands for beta.h.
        dotted = {key.replace(".", "_"): key for key in parameters if "." in key}
        named = {key if key in parameters else dotted.get(key, key): named[key] for key in named}
        defaults = {key: arg.default for key, arg in named.items() if _is_number(arg.default)}
        required = [key for key, arg in named.items() if arg.default is arg.empty]
        self.parameters = ParameterSet.from_specs(defaults | dict(parameters))
        self._takes_dict = len(required) == 1 and not named.keys() & parameters.keys()
        self._keywords = {key: named[key].name for key in self.parameters if key in named}
        if inspect.Parameter.VAR_KEYWORD in kinds or self._takes_dict:
            self._keywords = {key: self._keywords.get(key, key) for key in self.parameters}
        mistakes = Mistakes()
        if not self.parameters:
            mistakes.add(self.name, "it has no parameters", "Give [parameters] or a table.")
        for key in required:
            if key not in self.parameters and not self._takes_dict:
                cause = f"its argument '{key}' has no value"
                mistakes.add(self.name, cause, "Add it to [parameters] or the table.")
        mistakes.raise_any()

    def _probe(self) -> dict[str, Output]:
        """Learn the outputs from one call: at the baseline or, if that fails, near it."""
        parameters, errors = self.parameters, []
        distributions = {key: value.distribution for key, value in parameters.items()}
        points: list[Values] = [{}]
        for share in _PROBED_QUANTILES:
            points.append({key: one.quantile([share]) for key, one in distributions.items() if one})
        for point in points:
            try:
                self._trial = parameters.complete(point, 1)
                results = self._call(self._trial, np.array([0.0, 1.0]))
                break
            except Exception as error:
                errors.append(error)
        else:
            raise InputError(
                f"every trial call failed, at the baseline with {described(errors[0])}",
                "It must take the parameters by name and return a number or a dict of numbers.",
            ) from errors[0]
        most_values = 2 if self._takes_times else 1
        for key, result in results.items():
            if not is_name(key) or key in parameters or result.size > most_values:
                raise InputError(
                    f"what it returns as '{key}' cannot be an output",
                    "Return a dict of numbers, under names that no parameter has. For a value at "
                    "each time, take an argument called times.",
                )
        self._check_numbers_ignore_times(self._trial, results)
        return {
            key: Output(key, over_time=result.size > 1, symbol="R_0" if key == "R0" else "")
            for key, result in results.items()
        }

    def _check_numbers_ignore_times(self, values: Values, results: dict[str, Floats]) -> None:
        """Refuse a single number that changes with `times`: it is computed without the user's."""
        again = {}
        if self._takes_times:
            with contextlib.suppress(Exception):
                again = self._call(values, np.array([0.0, 1.0, 7.0]))
        for key, result in again.items():
            if result.size == 1 and not np.allclose(result, results[key], 1e-9, 0, equal_nan=True):
                raise InputError(
                    f"'{key}' is one number, yet it changes with `times`",
                    "Return a value for each time, and ask for it at a time or for its peak().",
                )

    def check_installed(self) -> None:
        """Repeat the trial call, which succeeded where the model was loaded."""
        with self._neighbours_in_reach():
            try:
                self._call(self._trial, np.array([0.0, 1.0]))
            except (Exception, SystemExit) as error:
                if isinstance(error, ImportError | OSError):
                    raise InputError(described(error)) from error

    def _call(self, values: Values, times: Floats) -> dict[str, Floats]:
        """One call: for all of `values` if vectorised, and otherwise for its only run."""
        arguments: dict[str, Any] = {
            keyword: values[key].copy() if self._vectorised else float(values[key][0])
            for key, keyword in self._keywords.items()
        }
        extra = {_TIMES: times.copy()} if self._takes_times else {}
        with np.errstate(all="ignore"):
            if self._takes_dict:
                result = self._function(arguments, **extra)
            else:
                result = self._function(**arguments, **extra)
        if not hasattr(result, "keys") or (self._vectorised and hasattr(result, "dtype")):
            names = [_UNNAMED_OUTPUT] if self.name == "function" else [self.name, _UNNAMED_OUTPUT]
            result = {name: result for name in names if name not in self.parameters}
        return {canonical_name(str(key)): _as_numbers(key, result[key]) for key in result.keys()}  # noqa: SIM118

    def _run(self, values: Values, names: Sequence[str], times: Floats, width: int) -> Batch:
        runs = run_count(values)
        batch = Batch({name: np.full((runs, width), np.nan) for name in names})

        def fill(rows: slice, own_times: Floats) -> None:
            # Solvers such as solve_ivp refuse a repeated time.
            distinct, positions = np.unique(own_times, return_inverse=True)
            results = self._call(rows_of(values, rows), distinct)
            for name in names:
                count = rows.stop - rows.start
                if count > 1 and (results[name].shape[:1] != (count,) or count == len(distinct)):
                    raise ValueError(f"{name} may not have a row for each run")
                result = results[name].reshape(count, -1)
                if result.shape[1] != (len(distinct) if self.outputs[name].over_time else 1):
                    raise ValueError(f"{name} has the wrong number of values")
                batch.values[name][rows] = result[:, positions[:width] if width > 1 else [0]]

        with self._neighbours_in_reach():
            if self._vectorised and len(times) == 1:
                # If the batch fails, the runs are tried singly, so that only those at fault fail.
                with contextlib.suppress(Exception):
                    fill(slice(0, runs), times[0])
                    return batch
            for run in range(runs):
                try:
                    fill(slice(run, run + 1), times[min(run, len(times) - 1)])
                except (Exception, SystemExit) as error:
                    batch.failures[run] = described(error)
        return batch

    def static_outputs(self, values: Values, names: Sequence[str]) -> Batch:
        batch = self._run(values, names, np.array([[0.0, 1.0]]), 1)
        return Batch({name: result[:, 0] for name, result in batch.values.items()}, batch.failures)

    def trajectories(self, values: Values, names: Sequence[str], times: Floats) -> Batch:
        # The function is always given time 0 first, where solvers such as odeint take the start.
        from_zero = np.hstack([np.zeros((len(times), 1)), times])
        batch = self._run(values, names, from_zero, from_zero.shape[1])
        return Batch({name: result[:, 1:] for name, result in batch.values.items()}, batch.failures)

    def default_outputs(self) -> list[str]:
        return [self.name] if self.name in self.outputs else list(self.outputs)

    def unused_parameters(self) -> list[str]:
        used = self.parameters.sources_of(self._keywords)
        return [name for name in self.parameters if name not in used]

    def identity(self) -> str | None:
        if not isinstance(self._source, FunctionInFile):
            return None
        return cache.key_of(self._source.file.key(), self._source.name, self._vectorised)

    def method(self) -> str:
        return f"The outputs were computed by the Python function {self.name}."


def _is_number(value: object) -> bool:
    return isinstance(value, float) and bool(np.isfinite(value))


def _as_numbers(key: object, result: Any) -> Floats:
    if result is None or isinstance(result, str) or np.iscomplexobj(result):
        raise TypeError(f"{key} is {str(result)[:40]}, which is not a real number")
    return np.asarray(result, dtype=float)
