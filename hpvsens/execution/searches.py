"""Lets a search for R0 = 1 make its runs where all the others are made."""

from collections.abc import Sequence

from hpvsens.arrays import Values
from hpvsens.batches import Batch, run_count
from hpvsens.execution.executor import Executor
from hpvsens.models.core import ModelCore
from hpvsens.models.request import Request


class Searched:
    """Stands for `model` in the searches of `reproduction/thresholds.py`."""

    def __init__(self, model: ModelCore, executor: Executor) -> None:
        self.parameters, self._model, self._executor = model.parameters, model, executor

    def static_outputs(self, values: Values, names: Sequence[str]) -> Batch:
        if not (self._executor.scheduler and run_count(values)):
            return self._model.static_outputs(values, names)
        return self._executor.few(_Unchecked(self._model, names), values, run_count(values))


class _Unchecked(Request):
    """Gives the outputs as the model does. To a search, an infinite R0 is no failure."""

    def run(self, given: Values, runs: int) -> Batch:
        values = {name: given[name] for name in self.model.parameters}
        return self.model.static_outputs(values, list(self.outputs))
