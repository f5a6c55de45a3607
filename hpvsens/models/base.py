"""`Model`: what users call on a model, whatever solves it."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from hpvsens.arrays import Floats, Values
from hpvsens.batches import Batch, in_pieces, negative_findings, rows_of, run_count
from hpvsens.errors import InputError, Mistakes, suggest
from hpvsens.expressions import parse_number
from hpvsens.models import core, protocols
from hpvsens.models.comparator import checked_overrides
from hpvsens.models.core import BurnIn, Equation, ModelCore, Output, replaced
from hpvsens.models.describe import as_markdown
from hpvsens.models.request import Request
from hpvsens.models.settling import settle
from hpvsens.parameters.parameter_set import RESERVED_NAMES
from hpvsens.schema import as_list

__all__ = ["Batch", "BurnIn", "Equation", "Floats", "Model", "Output", "rows_of", "run_count"]


class Model(ModelCore):
    """A model with its table of parameters. `load_model` makes one.

    A model never changes: each `with_` method returns a changed copy.

    Attributes
    ----------
    name, title, citation, time_unit : str
        Text for figures and the report.
    parameters : ParameterSet
        The parameters, with their baselines and distributions.
    outputs : dict of str to Output
        The quantities that can be asked for.
    states : tuple of str
        The compartments. A model that is only a formula has none.
    burn_in : BurnIn or None
        What `with_burn_in` has set.
    comparator : mapping
        What `with_comparator` has set.
    solver : mapping of str to float
        The solver's settings, which `with_solver` changes.

    Notes
    -----
    A subclass sets `name`, `title`, `parameters` and `outputs`, and defines `static_outputs`,
    `identity` and `method`. If it has outputs over time, it also defines `trajectories`. It may
    override anything in `hpvsens.models.protocols`. It is sent to workers by pickle.

    Examples
    --------
    >>> model = hpvsens.load_model("rogers")
    >>> model.time_unit, "psi" in model.parameters, "R0" in model.outputs
    ('years', True, True)
    """

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if not issubclass(cls, protocols.PROTOCOLS):
            cls.__bases__ += (_AllProtocols,)

    def evaluate(
        self,
        frame: pd.DataFrame | Mapping[str, Any] | None = None,
        outputs: Sequence[str] | str | None = None,
        times: Sequence[float] | float | None = None,
    ) -> pd.DataFrame:
        """Run the model once for each row of a table of parameter values.

        Parameters
        ----------
        frame : DataFrame or mapping, optional
            A column for each parameter to set. The others stay at their baselines. By default
            there is one run, at the baseline.
        outputs : str or sequence of str, optional
            The model's outputs or states, expressions of them such as ``"log10(R0)"``, or
            summaries such as ``"peak(I)"`` and ``"critical(psi)"``. By default, those of
            `default_outputs`.
        times : float or sequence of float, optional
            The times at which to report the outputs that change with time.

        Returns
        -------
        DataFrame
            A row for each run, and a column for each output at each time, such as ``R0`` and
            ``prevalence@10``. The column ``status`` is "ok", or says why the run failed.

        Raises
        ------
        InputError
            If a column is not a parameter, a value is outside its parameter's domain, or an
            output cannot be computed for this model.

        Examples
        --------
        >>> model = hpvsens.load_model("rogers")
        >>> runs = model.evaluate({"psi": [0.90, 0.99]}, ["R0", "prevalence"], times=10)
        >>> list(runs.columns)
        ['R0', 'prevalence@10', 'status']
        >>> (runs["R0"] > 1).tolist()
        [True, False]
        """
        outputs = None if outputs is None else as_list(outputs)
        times = () if times is None else [parse_number(time) for time in as_list(times)]
        request, runs = Request(self, outputs, times), _as_frame(frame)
        given = _given_values(self, runs)
        if not len(runs):
            return pd.DataFrame(columns=[*request.column_names, "status"], index=runs.index)
        protocols.offered(self, protocols.Checks).check(request.model_outputs)
        # Row numbers let a frame without columns be cut into pieces too.
        numbered = {**given, "run": np.arange(len(runs), dtype=float)}
        batch = in_pieces(
            numbered, request.chunk_size, lambda values, _: request.run(values, run_count(values))
        )
        if batch.failures:  # a value outside its domain is among them, and is the caller's mistake
            _check_domains(self, given)
        for finding in negative_findings(batch.negative, len(runs)):
            warnings.warn(str(finding), RuntimeWarning, stacklevel=2)
        return request.to_frame(batch).set_axis(runs.index)

    def with_parameters(self, overrides: Mapping[str, Any]) -> Self:
        """Make a copy with some parameters changed.

        Parameters
        ----------
        overrides : mapping
            Written as in the ``[parameters]`` of an experiment. A number fixes a parameter, a
            pair gives it a uniform range, text derives it from others, and a dict gives it any
            distribution.

        Returns
        -------
        Model

        Examples
        --------
        >>> model = hpvsens.load_model("rogers").with_parameters({"p_1": "80%", "psi": [0.8, 1]})
        >>> model.parameters["p_1"].baseline
        0.8
        """
        return replaced(self, parameters=self.parameters.overridden(overrides))

    def with_burn_in(self, duration: float, parameters: Mapping[str, Any]) -> Self:
        """Make a copy whose runs begin before t = 0, for instance to reach an endemic state.

        Parameters
        ----------
        duration : float
            How long the burn-in lasts, in the model's unit of time.
        parameters : mapping of str to float
            The values that hold during the burn-in, such as a coverage of 0.

        Returns
        -------
        Model

        Examples
        --------
        >>> hpvsens.load_model("rogers").with_burn_in(500, {"p_1": 0}).burn_in
        BurnIn(duration=500.0, parameters={'p_1': 0.0})
        """
        mistakes = Mistakes()
        values = {}
        for text, value in _general_first(self, parameters.items()):
            with mistakes.at(text):
                for name in self.parameters.find_all(text):
                    values[name] = parse_number(value)
                    self.parameters[name].check_value(values[name])
        if not duration > 0:
            mistakes.add("duration", f"it is {duration:g}", "Give a time above 0.")
        if not self.states:
            mistakes.add("", f"{self.name} has no states to burn in", "Remove the burn-in.")
        mistakes.raise_any()
        return replaced(self, burn_in=BurnIn(float(duration), values))

    def with_comparator(self, overrides: Mapping[str, Any]) -> Self:
        """Make a copy whose outputs may use ``comparator(...)``: the same run, with overrides.

        Parameters
        ----------
        overrides : mapping
            For some parameters, a number or an expression of the run's own parameters, such as
            "p/2". Derived parameters follow. They replace any earlier comparator.

        Returns
        -------
        Model

        Examples
        --------
        >>> model = hpvsens.load_model("rogers").with_comparator({"p_1": 0})
        >>> model.evaluate(outputs="comparator(R0) - R0").iloc[0, 0].round(3).item()
        2.691
        """
        return replaced(self, comparator=checked_overrides(self.parameters, overrides))

    def with_solver(self, **settings: float) -> Self:
        """Make a copy with some of the solver's settings changed.

        Parameters
        ----------
        **settings : float
            Any of the keys of `solver`, each above 0. A model file has ``tolerance``, the
            relative error allowed in a step, and ``max_step``.

        Returns
        -------
        Model

        Examples
        --------
        >>> hpvsens.load_model("rogers").with_solver(tolerance=1e-9).solver
        {'tolerance': 1e-09, 'max_step': inf}
        """
        mistakes = Mistakes()
        for key, value in settings.items():
            if key not in self.solver:
                mistakes.add(key, "this solver has no such setting", suggest(key, self.solver))
            elif not value > 0:
                mistakes.add(key, f"it is {value:g}", "Give a number above 0.")
        mistakes.raise_any()
        return replaced(self, solver={**self.solver, **settings})

    def equilibrium(self, values: Values, names: Sequence[str]) -> Batch:
        """Compute where outputs that change with time come to rest.

        Unless a subclass knows a better way, each run is followed until it stops changing.

        Parameters
        ----------
        values, names
            As for `static_outputs`.

        Returns
        -------
        Batch
            Each output, with the shape (runs,). A run that never comes to rest has failed.

        Examples
        --------
        >>> model = hpvsens.load_model({"parameters": {"k": 2}, "equations": {"x": "1 - k*x"}})
        >>> model.equilibrium(model.parameters.complete({}, 1), ["x"]).values["x"].round(6)
        array([0.5])
        """
        return settle(self, values, names)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}: {self.title}>"

    def _repr_markdown_(self) -> str:
        return as_markdown(self)


class _AllProtocols(
    protocols.Scheduling, protocols.Checks, protocols.Courses, protocols.AgeStructure
):
    """Added to a subclass that names no protocol: release 1.0.0 let it use all of this."""

    has_R0 = property(core.has_R0)
    replaced, setting, fingerprint = replaced, core.setting, core.fingerprint
    unused_findings = protocols.unused_findings


def _as_frame(frame: Any) -> pd.DataFrame:
    if isinstance(frame, pd.DataFrame):
        return frame
    columns = dict(frame if frame is not None else {})
    one_run = all(np.ndim(value) == 0 for value in columns.values())
    return pd.DataFrame(columns, index=[0] if one_run else None)


def _given_values(model: ModelCore, frame: pd.DataFrame) -> dict[str, Floats]:
    mistakes = Mistakes()
    given: dict[str, Floats] = {}
    keys: set[tuple[str, ...]] = set()
    for label, column in _general_first(model, frame.items()):
        if label in RESERVED_NAMES.keys() - {"t"} or _is_output_column(model, str(label)):
            continue
        with mistakes.at(f"column '{label}'"):
            names = tuple(model.parameters.find_all(str(label)))
            if names in keys:
                raise InputError(f"'{names[0]}' is given twice", "Keep one of the columns.")
            keys.add(names)
            if not pd.api.types.is_numeric_dtype(column):
                column = column.map(parse_number, na_action="ignore")
            given |= dict.fromkeys(names, column.to_numpy(dtype=float, na_value=np.nan))
    mistakes.raise_any()
    return given


def _general_first(model: ModelCore, pairs: Iterable[tuple[Any, Any]]) -> list[tuple[Any, Any]]:
    """So that a value for `sigma[old]` overrides one for `sigma`, whichever was given first."""

    def count(pair: tuple[Any, Any]) -> int:
        try:
            return len(model.parameters.find_all(str(pair[0])))
        except InputError:
            return 1

    return sorted(pairs, key=count, reverse=True) if model.parameters.strata else list(pairs)


def _check_domains(model: ModelCore, given: dict[str, Floats]) -> None:
    mistakes = Mistakes()
    for name, column in given.items():
        with mistakes.at(f"column '{name}'"):
            for extreme in (np.fmin.reduce(column), np.fmax.reduce(column)):
                if not np.isnan(extreme):
                    model.parameters[name].check_value(extreme)
    mistakes.raise_any()


def _is_output_column(model: ModelCore, label: str) -> bool:
    """So that stored samples can be evaluated again as they are."""
    return label in model.outputs.keys() - model.shorthands or any(sign in label for sign in "@(<>")
