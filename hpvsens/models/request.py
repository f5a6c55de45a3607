"""The outputs that a user asks of a model: its own, or expressions and summaries of them."""

import itertools
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from hpvsens import limits
from hpvsens.arrays import Floats, Values
from hpvsens.batches import Batch, run_count
from hpvsens.errors import InputError, Mistakes, suggest
from hpvsens.expressions import Expression, name, walk
from hpvsens.expressions.printing import to_latex, to_text
from hpvsens.expressions.structure import is_condition
from hpvsens.findings import in_sentence
from hpvsens.models.comparator import (
    comparators_in,
    contrast_of,
    exact_ties,
    without_comparators,
)
from hpvsens.models.core import ModelCore, Output, has_R0
from hpvsens.models.evaluation import (
    OVER_A_SPAN,
    SUMMARIES,
    Evaluation,
    Summary,
    changes_with_time,
    invalid_runs,
    is_summary,
    leaves_of,
)
from hpvsens.models.indexed_outputs import for_each_stratum, parsed_output
from hpvsens.models.protocols import Scheduling, offered
from hpvsens.names import Column, canonical_name, is_name
from hpvsens.reproduction.next_generation import NEXT_GENERATION
from hpvsens.reproduction.thresholds import Outcome

_SUMMARY_WORDS: dict[str, str] = {
    Summary.CRITICAL: "Critical {}",
    Summary.EQUILIBRIUM: "{} at equilibrium",
    Summary.PEAK: "Peak of {}",
    Summary.PEAK_TIME: "Time of the peak of {}",
    Summary.INTEGRAL: "Integral of {}",
}


def _unit_of_total(unit: str, time_unit: str) -> str | None:
    """For a rate such as "cases per day", "cases". None if it is no rate in that unit of time."""
    one = re.escape(time_unit.strip().removesuffix("s"))
    match = re.fullmatch(rf"(.*?)\s*(?:\bper |\ba |^1/|/){one}", unit.strip())
    return match[1] if one and match else None


def outcome_column(output: str) -> str:
    return f"{output} outcome"


class Request:
    """Checked outputs and times, ready to be computed for any runs of `model`."""

    def __init__(
        self, model: ModelCore, outputs: Sequence[str] | None = None, times: Sequence[float] = ()
    ) -> None:
        self.model = model
        self.times = checked_times(times)
        if outputs is None:
            outputs = model.default_outputs()
            static = [output for output in outputs if not model.outputs[output].over_time]
            outputs = outputs if len(self.times) or not static else static
        if not outputs:
            raise InputError("no outputs are asked for", suggest("", model.outputs))
        mistakes = Mistakes()
        self.expressions: dict[str, Expression] = {}
        for asked in outputs:
            with mistakes.at():
                for text in for_each_stratum(asked.strip(), model, SUMMARIES):
                    self.expressions[text] = self._parsed(text)
        mistakes.raise_any()
        self.outputs = {
            text: self._described(text, node) for text, node in self.expressions.items()
        }

    @property
    def columns(self) -> list[Column]:
        """Each output at each of its times."""
        return [column for output in self.outputs for column in self._columns_of(output)]

    @property
    def column_names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def critical_outputs(self) -> list[str]:
        """The outputs such as `critical(p)`, each of which also has a column of outcomes."""
        return [text for text, node in self.expressions.items() if node.op == Summary.CRITICAL]

    @property
    def solved_outputs(self) -> list[str]:
        """The outputs that come from solving the model over time, but for conditions."""
        moving = {key for key, output in self.model.outputs.items() if output.over_time}
        return [
            text
            for text, expression in self.expressions.items()
            if expression.names & moving and not self.is_condition(text)
        ]

    @property
    def contrasts(self) -> list[str]:
        """The outputs that use the comparator."""
        return [text for text, node in self.expressions.items() if comparators_in([node])]

    @property
    def uses_comparator(self) -> bool:
        return bool(self.contrasts)

    @property
    def end(self) -> float:
        """The last time to which runs are followed. It is infinite for an equilibrium."""
        nodes = walk(self.expressions.values())
        if any(node.op == Summary.EQUILIBRIUM for node in nodes):
            return np.inf
        moves = any(output.over_time for output in self.outputs.values())
        return max(
            [self.times[-1] if moves else 0.0, *(node.value for node in nodes if node.op == "at")]
        )

    @property
    def model_outputs(self) -> list[str]:
        """The model's own outputs that are used."""
        nodes = walk(self.expressions.values())
        used = {"R0" if node.op == Summary.CRITICAL else node.value for node in nodes}
        return [output for output in self.model.outputs if output in used]

    @property
    def chunk_size(self) -> int:
        """Runs in one unit of work: fewer where each has many times, or a search to make."""
        size = offered(self.model, Scheduling).chunk_size
        used = {node.op for node in walk(self.expressions.values())}
        if len(self.times) > 500 or not used.isdisjoint([Summary.CRITICAL, Summary.EQUILIBRIUM]):
            return max(size // 8, 1)
        return size if len(self.times) <= 50 and used.isdisjoint(OVER_A_SPAN) else max(size // 4, 1)

    def is_condition(self, output: str) -> bool:
        return is_condition(without_comparators(self.expressions[output]))

    def spelt(self, text: str) -> list[str]:
        """Those of its outputs that `text` stands for, however that is spaced or bracketed."""
        meant = Request(self.model, [text], self.times.tolist()).expressions.values()
        return [key for key, expression in self.expressions.items() if expression in meant]

    def _columns_of(self, output: str) -> list[Column]:
        times = self.times.tolist() if self.outputs[output].over_time else [None]
        return [Column(output, time) for time in times]

    def _parsed(self, text: str) -> Expression:
        model = self.model
        if canonical_name(text) in model.parameters:
            mend = suggest(text, model.outputs)
            if text == "R0" and NEXT_GENERATION in model.outputs:
                mend = f"It hides the reproduction number. Ask for that as {NEXT_GENERATION}."
            raise InputError(f"'{text}' is a parameter, not an output", mend)
        if is_name(text) and canonical_name(text) not in model.outputs:
            mend = suggest(text, model.outputs)
            if text == "R0" and NEXT_GENERATION not in model.outputs:
                mend = "Add `infected` and [new_infections] to the model, or R0 to its [outputs]."
            raise InputError(f"'{text}' is not an output of {model.name}", mend)
        expression = parsed_output(text, model, SUMMARIES)
        if (inners := comparators_in([expression])) and not model.comparator:
            mend = "Say what differs in it, as in comparator = { p = 0 }, or use with_comparator."
            raise InputError(f"'{text}' needs a comparator, and none is given", mend)
        for node in walk([expression]):
            if node.op == Summary.CRITICAL and comparators_in([node]):
                mend = "Write comparator(critical(...)) instead."
                raise InputError(f"in '{text}', critical takes one parameter's name", mend)
        if comparators_in(inners):
            raise InputError(f"in '{text}', one comparator is inside another", "Remove one.")
        for node in filter(is_summary, walk([without_comparators(expression)])):
            self._check_summary(text, node)
        if changes_with_time(self.model, expression) and not len(self.times):
            mend = "Add times, such as [5, 10]."
            if "R0" in expression.names & set(model.states) and NEXT_GENERATION in model.outputs:
                mend = f"R0 is a state here. Ask for the reproduction number as {NEXT_GENERATION}."
            raise InputError(f"'{text}' changes with time, and no times are given", mend)
        return expression

    def _check_summary(self, text: str, node: Expression) -> None:
        inner, outputs = node.args[0], self.model.outputs
        if node.op == Summary.CRITICAL:
            if inner.op != "name" or inner.value not in self.model.parameters:
                mend = suggest(str(inner.value), self.model.parameters)
                raise InputError(f"in '{text}', critical takes one parameter's name", mend)
            if not has_R0(self.model):
                raise InputError(f"'{text}' needs R0", "Give the model an output R0.")
        elif not changes_with_time(self.model, inner):
            function = "@" if node.op == "at" else node.op
            raise InputError(
                f"in '{text}', {function} needs something that changes with time",
                suggest("", [key for key, output in outputs.items() if output.over_time]),
            )
        elif node.op == Summary.EQUILIBRIUM and name("t") in leaves_of([inner]):
            raise InputError(f"in '{text}', t has no equilibrium", "Ask for a late time instead.")
        elif node.op != "at" and any(part.op in OVER_A_SPAN for part in leaves_of([inner])):
            raise InputError(f"in '{text}', one summary is inside another", "Ask for each alone.")

    def _described(self, text: str, expression: Expression) -> Output:
        model, over_time = self.model, changes_with_time(self.model, expression)
        if contrast := contrast_of(expression):
            quantity, form, has_unit = contrast
            own = self._described(to_text(quantity), quantity)
            words = own.name
            if own.description and own.name != "R0":
                words = in_sentence(own.description)
            elif quantity.op != "name":
                return Output(text, over_time)
            return Output(text, over_time, form.format(words), own.unit if has_unit else "")
        inner = expression.args[0] if expression.op in SUMMARIES else expression
        if expression.op == Summary.CRITICAL:
            parameter = model.parameters[inner.value]
            description = _SUMMARY_WORDS[Summary.CRITICAL].format(parameter.name)
            return Output(text, False, description, parameter.unit, f"{{{parameter.latex}}}^*")
        if inner.op == "name":
            own = model.outputs.get(inner.value, Output(text, False))
            if inner is expression:
                return Output(text, over_time, own.description, own.unit, own.symbol)
            words = own.description or own.name
            if own.description and expression.op != Summary.EQUILIBRIUM:
                words = words[0].lower() + words[1:]
            total = _unit_of_total(own.unit, model.time_unit)
            if expression.op == Summary.INTEGRAL and total is not None:
                return Output(text, over_time, f"Cumulative {words}", total)
            units: dict[str, list[str]] = {
                Summary.PEAK_TIME: [model.time_unit],
                Summary.INTEGRAL: [own.unit, model.time_unit],
            }
            unit = " × ".join(filter(None, units.get(expression.op, [own.unit])))
            return Output(text, over_time, _SUMMARY_WORDS[expression.op].format(words), unit)
        symbols = {key: output.symbol for key, output in model.outputs.items() if output.symbol}
        plain = any(map(is_summary, walk([expression]))) or not expression.names & symbols.keys()
        plain = plain or bool(model.parameters.strata)  # its sums have been written out
        return Output(text, over_time, symbol="" if plain else to_latex(expression, symbols))

    def run(self, given: Values, runs: int) -> Batch:
        """The columns for `runs` runs; parameters that are not `given` are at their baselines."""
        values = self.model.parameters.complete(given, runs)
        invalid = invalid_runs(self.model, values, given)
        evaluation = Evaluation(self.model, values)
        expressions = list(self.expressions.values())
        if self.uses_comparator:
            expressions = [exact_ties(expression, is_summary) for expression in expressions]
        results = evaluation.of(expressions, self.times[None, :])
        batch = Batch({}, evaluation.failures | invalid, evaluation.negative, evaluation.techniques)
        for (text, expression), result in zip(self.expressions.items(), results, strict=True):
            may_be_infinite = any(node.op == Summary.CRITICAL for node in walk([expression]))
            columns = [column.name for column in self._columns_of(text)]
            block = np.array(np.broadcast_to(result, (runs, len(columns))).T, order="C")
            block[:, list(invalid)] = np.nan
            is_defined = ~np.isnan(block) if may_be_infinite else np.isfinite(block)
            if not is_defined.all():
                block[~is_defined] = np.nan
                reason = f"{text} divides by zero, overflows or is undefined"
                failed = np.flatnonzero(~is_defined.all(axis=0)).tolist()
                batch.failures = dict.fromkeys(failed, reason) | batch.failures
            batch.values |= zip(columns, block, strict=True)
            if expression.op == Summary.CRITICAL:
                batch.values[outcome_column(text)] = evaluation.outcomes[expression]
        return batch

    def to_frame(self, batch: Batch) -> pd.DataFrame:
        """The columns, with outcomes and `status` in words."""
        columns: dict[str, Any] = dict(batch.values)
        for column in map(outcome_column, self.critical_outputs):
            words = pd.Series([outcome.value for outcome in Outcome])
            columns[column] = words.array.take(columns[column].astype(int))
        reasons = dict(
            zip(dict.fromkeys(["ok", *sorted(set(batch.failures.values()))]), itertools.count())
        )
        codes = np.zeros(run_count(batch.values), np.intp)
        codes[list(batch.failures)] = [reasons[reason] for reason in batch.failures.values()]
        columns["status"] = pd.Series(list(reasons)).array.take(codes)
        return pd.DataFrame(columns, copy=False)


def checked_times(times: Sequence[float]) -> Floats:
    distinct = np.unique([float(f"{time:.12g}") for time in times])
    if len(distinct) > limits.TIMES:
        cause = f"there are {len(distinct):,} times; the limit is {limits.TIMES:,}"
        raise InputError(cause, "Use a coarser grid.")
    if not (np.isfinite(distinct) & (distinct >= 0)).all():
        raise InputError("a time is negative or not finite", "Runs start at 0.")
    return distinct
