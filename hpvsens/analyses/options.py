"""The keys that every kind of analysis takes, and the bases of each kind's own options."""

import contextlib
import os
import re
from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from hpvsens import limits
from hpvsens.analyses.posterior import Posterior, widened
from hpvsens.analyses.runner import Runner
from hpvsens.errors import InputError, Mistakes
from hpvsens.findings import Finding, listed
from hpvsens.models.base import Model
from hpvsens.models.core import Output, has_R0
from hpvsens.models.request import Request
from hpvsens.names import INDICES, labels_words
from hpvsens.schema import Count, Number, Numbers, Place, Section, Texts, as_list
from hpvsens.statistics.tables import TablesAndFindings

AUTO = "auto"


def _as_times(value: Any) -> Any:
    """Lets `{ stop = 50, step = 5 }` stand for the list of times."""
    if not isinstance(value, Mapping):
        return value
    grid = {"start": 0, "step": 1, **value}
    numeric = all(isinstance(number, int | float) for number in grid.values())
    if set(grid) != {"start", "stop", "step"} or not numeric or not grid["step"] > 0:
        raise ValueError("a grid of times is written { start = 0, stop = 50, step = 5 }")
    steps = (grid["stop"] - grid["start"]) / grid["step"]
    if not 0 <= steps < limits.TIMES:
        raise ValueError(f"a grid runs upwards, and has at most {limits.TIMES:,} times")
    return (grid["start"] + grid["step"] * np.arange(int(steps + 1e-9) + 1)).tolist()


def _as_path(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _as_share(value: Any) -> Any:
    """Lets "±20%" stand for 0.2. In a table "±0.2" is an amount, so it is no share here."""
    if isinstance(value, str):
        match = re.fullmatch(r"\s*(?:±|\+/?-)?\s*(\d+\.?\d*|\.\d+)\s*%\s*", value)
        value = float(match[1]) / 100 if match else None
    if isinstance(value, bool) or not (isinstance(value, Real) and 0 <= float(value) < 1):
        raise ValueError('a spread is a share of the baseline, under 100%. Write one as "±20%"')
    return value


def values_words(values: Mapping[str, Any]) -> str:
    return listed(
        f"{name} = {format(value, 'g') if isinstance(value, float) else value}"
        for name, value in values.items()
    )


class BurnIn(Section):
    duration: Number = Field(gt=0)
    """How long the burn-in lasts, in the model's unit of time."""
    parameters: dict[str, Any] = Field(default={})
    """The values that hold during the burn-in, such as a coverage of 0."""

    def values_words(self) -> str:
        return values_words(self.parameters)


class OutputLabel(Section):
    expression: str
    """The output."""
    description: str
    """What figures call it."""
    unit: str = ""
    """Its unit."""


class SharedOptions(Section):
    """The keys that may stand at the top of an experiment file, or in any of its analyses."""

    title: str = ""
    """A heading for the report."""
    model: Any = None
    """The model to run: `"rogers"` or another of the five, a model file, an SBML file, or
    `"file.py:function"`. Paths start from the experiment's folder."""
    vectorised: bool = False
    """Whether a Python function takes arrays, with one element for each run."""
    table: Annotated[str | None, BeforeValidator(_as_path)] = None
    """A file of parameters that overrides the model's own table, row by row."""
    sheet: str | None = None
    """The sheet to read, if `table` is a workbook."""
    parameters: dict[str, Any] = Field(default={})
    """Values, ranges or distributions that override both tables. A new name is allowed if a derived
    parameter, an output or a comparator uses it: `D = [1, 8]`, `mu_A = "1/D"`."""
    spread: Annotated[float, BeforeValidator(_as_share)] = 0
    """A uniform range about the baseline, such as `"±20%"`, for each parameter that has only one
    value and is not held. The report marks these ranges as assumed."""
    hold: Texts = Field(default=[])
    """Parameters to keep at their baselines, though they have ranges."""
    outputs: Texts | None = None
    """The quantities to analyse. By default R0, and prevalence if there are times. For a label in
    figures, write one as `{ expression = "...", description = "Net benefit", unit = "$" }`."""
    output_labels: list[OutputLabel] = Field(default=[], repr=False)
    """Those of `outputs` that were written as tables."""
    times: Annotated[Numbers, BeforeValidator(_as_times)] = Field(default=[])
    """When to report the outputs that change with time: a list, or `{ start = 0, stop = 50, step =
    5 }`."""
    burn_in: BurnIn | None = None
    """Time that is run before 0, to start from an established infection: `{ duration = 500,
    parameters = { p = 0 } }`."""
    comparator: dict[str, Any] = Field(default={})
    """The changes that give each run a partner to be compared with, such as `{ p = 0 }` for no
    vaccine. An output can then be a difference, as in `comparator(I) - I`."""
    solver: dict[str, Number] = Field(default={})
    """The solver's settings: `{ tolerance = 1e-9, max_step = 0.1 }`; for `alarydah`, `{ step =
    0.125 }`."""
    seed: Count = Field(default=0, ge=0)
    """Fixes the random numbers, so that the same file gives the same tables."""
    confidence: Number = Field(default=0.95, gt=0, lt=1)
    """The level of the confidence intervals."""
    max_failed: Number = Field(default=0.25, ge=0, le=1)
    """The share of runs that may fail. Past it, the command fails and stores nothing. Runs
    with no finite R0 do not count."""

    @model_validator(mode="before")
    @classmethod
    def _labels_apart(cls, data: Any) -> Any:
        outputs = as_list(data.get("outputs")) if isinstance(data, Mapping) else []
        if not (tables := [one for one in outputs if isinstance(one, Mapping)]):
            return data
        texts = [one.get("expression", "") if one in tables else one for one in outputs]
        return {**data, "outputs": texts, "output_labels": tables}


class Options(SharedOptions):
    """One section of an experiment file. A kind adds its own keys, and defines `run`."""

    gives_posterior: ClassVar[bool] = False
    name: str = ""
    """The analysis's name, which is also its folder. By default, its kind."""
    given: str = ""
    """The name of a `[fit]`. The analysis then samples only values that agree with the data, and
    has the best fit as its baseline."""
    _folder: Path = PrivateAttr(default=Path())
    """That of the experiment, from which its paths start."""
    _posterior: Posterior | None = PrivateAttr(default=None)
    """That of the fit that it is given."""

    @classmethod
    def from_record(cls, recorded: Mapping[str, Any]) -> Self:
        """Stored options, unchecked. A missing one has its default, or None if it has none."""
        keys = cls.model_fields
        given = {key: recorded[key] for key in keys if recorded.get(key) is not None}
        if "burn_in" in given:
            given["burn_in"] = BurnIn.model_construct(**given["burn_in"])
        required = {key: None for key in keys if keys[key].is_required()}
        return cls.model_construct(set(given), **(required | given))

    def find_files_in(self, folder: Path) -> None:
        self._folder = folder

    def posterior(self) -> Posterior:
        """Of a fit, once it has run."""
        raise NotImplementedError

    def take_posterior(self, posterior: Posterior) -> list[Finding]:
        """Called before `run`, if it is `given` a fit."""
        self._posterior = posterior
        return []

    @property
    def inflation(self) -> float:
        """How many times the variance of an estimate is that from as many independent samples."""
        return 1.0

    @property
    def level(self) -> float:
        """The level at which to work out an interval, for it to hold at `confidence`."""
        return widened(self.confidence, self.inflation)

    def request(self, model: Model) -> Request:
        """What to compute in each run."""
        return Request(model, self.outputs, self.times)

    def check(self, model: Model, place: Place, mistakes: Mistakes) -> int:
        """Note each mistake in the options, and return the number of runs to come."""
        return int(self.sample_size()) or 1

    def run(self, runner: Runner) -> TablesAndFindings:
        """Do the analysis, with `runner` to run the model."""
        raise NotImplementedError

    def ran(self) -> dict[str, Any]:
        """After the run, what was done that the options do not tell. See `view.Ran`."""
        return {}

    def described_outputs(self, request: Request) -> dict[str, Output]:
        outputs = dict(request.outputs)
        for label in self.output_labels:
            with contextlib.suppress(InputError):  # it was inherited, and is not asked for here
                meant = request.spelt(label.expression)
                for text in meant:
                    strata = f" ({_labels_of(text)})" if len(meant) > 1 else ""
                    words = label.description + strata
                    outputs[text] = Output(text, outputs[text].over_time, words, label.unit)
        return outputs

    def sample_size(self) -> int | str:
        """The key `samples`, or 0 for a kind that does not have it."""
        return getattr(self, "samples", 0)

    def resize(self, samples: int) -> list[Finding]:
        """Apply --samples, if this kind has that key, and say so if the size had to differ."""
        if hasattr(self, "samples"):
            self.samples: int | str = samples
        return []

    def inputs(self, model: Model) -> list[str]:
        """The columns of its design, if it ranks them."""
        return []

    def varied(self) -> list[str]:
        """The parameters that the analysis itself takes through a range of values."""
        return []

    def taken_as_continuous(self, model: Model) -> list[str]:
        """The parameters along which it finds a slope or a crossing."""
        return [name for name in self.varied() if name not in getattr(self, "by", ())]

    def further_parameters(self) -> set[str]:
        """Names that may be made parameters, though the model has no use for them."""
        return set()

    def understood(self) -> dict[str, list[str]]:
        """For `hpvsens check`, lines to show in place of some keys' values."""
        return {}

    def set_by_scenarios(self) -> set[str]:
        return set()


def _labels_of(output: str) -> str:
    return labels_words([part.strip() for part in INDICES.findall(output)[0].split(",")])


def found_names(
    model: Model, texts: Iterable[str], place: str, mistakes: Mistakes, *, families: bool = False
) -> list[str]:
    """The parameters that `texts` spell; each that is none is noted.

    With `families`, a bare name with strata stands for those of its members that are sampled.
    """
    names, parameters = [], model.parameters
    for text in texts:
        with mistakes.at(place):
            members = parameters.find_all(text) if families else []
            sampled = [name for name in members if parameters[name].distribution]
            names += sampled or [parameters.find(text)]
    return names


def with_R0(request: Request) -> Request:
    """`request`, with R0 among its outputs if the model has one."""
    if "R0" in request.outputs or not has_R0(request.model):
        return request
    return Request(request.model, [*request.outputs, "R0"], request.times.tolist())


class ExternalRuns(NamedTuple):
    """Runs that were made outside hpvsens. `expression` computes a further column from them."""

    inputs: pd.DataFrame
    outputs: pd.DataFrame
    expression: Callable[[str], pd.Series]


class TakesExternalRuns(Options):
    """A kind's options inherit this to be offered by `hpvsens design` and `hpvsens analyze`."""

    other_names: ClassVar[tuple[str, ...]] = ()
    """What --method accepts beside the name of the kind."""
    needs_every_row: ClassVar[bool] = False
    """True if its design may repeat a set of inputs, so that such rows must not be averaged."""

    @classmethod
    def check_rows(cls, inputs: pd.DataFrame) -> None:
        """Raise an InputError unless this kind can analyse runs with these inputs."""

    @abstractmethod
    def exported_design(self, model: Model, size: int) -> pd.DataFrame:
        """A row for each run to make, and a column for each input."""

    @abstractmethod
    def analyse_external(self, runs: ExternalRuns) -> tuple[TablesAndFindings, int]:
        """The tables, and the sample size. A table `samples` adds columns to that of the runs."""
