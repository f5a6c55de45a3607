"""Reads a model file, in TOML, into a ModelSpec."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from hpvsens import limits
from hpvsens.errors import Mistakes
from hpvsens.expressions import name, number
from hpvsens.formats.arrays import ArrayKeys, StratumLabels, read_strata
from hpvsens.formats.parameter_sources import ParameterSources
from hpvsens.formats.text_files import TomlFile
from hpvsens.formats.timing import EventKeys, Formula, SeriesKeys, read_series_of
from hpvsens.models.spec import (
    UNREADABLE,
    EventLines,
    Line,
    ModelSpec,
    OutputLine,
    SeriesLine,
    Trigger,
)
from hpvsens.names import canonical_name, split_indexed
from hpvsens.parameters.parameter import Parameter
from hpvsens.parameters.parameter_set import ParameterSet
from hpvsens.parameters.written_names import parse_beside
from hpvsens.reproduction.next_generation import NEXT_GENERATION
from hpvsens.schema import Count, Number, Section, Texts, as_list, validated


class OutputKeys(Section):
    """The long form of a line of [outputs]."""

    expression: Formula
    """What is computed."""
    description: str = ""
    """What figures call it."""
    unit: str = ""
    """Its unit, for the axis of a figure."""
    symbol: str = ""
    """Its symbol, in LaTeX without dollar signs."""


def _in_long_form(value: Any) -> Any:
    return value if isinstance(value, Mapping) else {"expression": value}


class ModelKeys(Section):
    """The keys and sections of a model file."""

    title: str = ""
    """The model's name in figures and the report."""
    citation: str = ""
    """The paper that it comes from, which the report lists."""
    time_unit: str = ""
    """The unit of time, such as `"years"`. It is only a label."""
    strata: dict[str, StratumLabels] = Field(default={})
    """The labels of each stratum, such as `age = ["child", "adult"]`."""
    arrays: dict[str, ArrayKeys] = Field(default={})
    """Fixed numbers for the strata, such as a contact matrix."""
    table: str | None = None
    """A file that holds the table of parameters."""
    sheet: str | None = None
    """The sheet to read, if `table` is a workbook with several."""
    parameters: dict[str, Any] = Field(default={})
    """The value or range of each parameter. These override the table."""
    definitions: dict[str, Formula] = Field(default={})
    """Shorthands, such as `N = "S + I + R"`, in any order."""
    equations: dict[str, Formula] = Field(default={})
    """The rate of change, d/dt, of each state."""
    initial: dict[str, Formula] = Field(default={})
    """The states at t = 0, from parameters and one another. A state with no line starts at 0."""
    series: dict[str, SeriesKeys] = Field(default={})
    """Data over time, such as rainfall or coverage. Any expression can use one by its name."""
    events: Annotated[list[EventKeys], BeforeValidator(as_list)] = Field(default=[])
    """Sudden changes of the states, such as a pulse of vaccination."""
    outputs: dict[str, Annotated[OutputKeys, BeforeValidator(_in_long_form)]] = Field(default={})
    """For each output, an expression or `{ expression, description, unit, symbol }`. A state or a
    definition can be asked for without a line here."""
    infected: Texts = Field(default=[])
    """The infected states."""
    new_infections: dict[str, Formula] = Field(default={})
    """For an infected state, the terms of its equation that are new infections."""
    generation_steps: Count = Field(default=1, ge=1, le=100)
    """The number of steps of transmission that R0 counts. Use 2 for a round trip, as from host to
    vector and back, which squares it."""
    disease_free: dict[str, Formula] = Field(default={})
    """The size of the population without infection, if the equations do not decide it."""
    R0_at: dict[str, Number] = Field(default={})
    """Values at which R0 is taken: an importation rate of 0, say, or a time `t` other than 0."""
    period: Formula | None = None
    """The time after which a seasonal or pulsed model repeats. R0 is then the periodic one."""
    counters: Texts = Field(default=[])
    """States that only count, such as cumulative cases. They start afresh after a burn-in."""
    solver: dict[str, Number] = Field(default={})
    """`tolerance`, the relative error allowed in a step (1e-7), and `max_step`."""


def read_model_file(label: str, file: TomlFile, folder: Path, mistakes: Mistakes) -> ModelSpec:
    """The model as it is written, with its table taken from `folder`. Mistakes are noted."""
    keys = validated(ModelKeys, file.data, file.place, mistakes) or ModelKeys()
    sources = ParameterSources(folder, keys, file.place)
    raw: dict[str, Any] = {
        section: part for section, part in file.data.items() if isinstance(part, dict)
    }
    if "strata" in file.data:
        mistakes.raise_any()  # without its strata, every index would seem to be wrong
    declaring = (raw.get(part, ()) for part in ("equations", "series", "definitions", "outputs"))
    declared = [*sources.names, *(canonical_name(str(key)) for part in declaring for key in part)]
    strata = read_strata(keys.strata, keys.arrays, folder, file.place, mistakes)
    strata = strata.with_families(declared)
    parameters = sources.apply(ParameterSet((), strata), mistakes, allow_new=True)
    # Names in a section with a mistake still count as defined, so one slip gives one message.
    if mistakes and strata:
        mistakes.raise_any()
    elif mistakes:
        names = sources.names[: limits.PARAMETERS]
        parameters = ParameterSet(parameters.get(key) or Parameter(key) for key in names)
    families = (split_indexed(key)[0] for key in declared)
    known = dict.fromkeys([*families, *parameters.strata.words(), "t"])
    renamed = [one for one in parameters.values() if one.written_as]
    if raw.get("new_infections"):
        known |= dict.fromkeys(["R0", NEXT_GENERATION, "R_eff"])

    def line(text: str | None, *path: str | int) -> Line:
        place = file.place(*path)
        key = canonical_name(str(path[-1]))
        indices = [part.split(" in ")[0] for part in split_indexed(key)[1]]
        names = known | dict.fromkeys(indices) if indices else known
        if text is not None:
            with mistakes.at(place):
                checked = names if sources.readable else None
                return Line(key, parse_beside(renamed, text, checked, indexed=True), place)
        return Line(key, UNREADABLE, place)

    def formulas(section: str, texts: Mapping[str, str]) -> tuple[Line, ...]:
        return tuple(line(texts.get(key), section, key) for key in texts or raw.get(section, ()))

    def numbers(section: str, values: Mapping[str, float]) -> tuple[Line, ...]:
        return tuple(
            Line(canonical_name(key), number(value), file.place(section, key))
            for key, value in values.items()
        )

    def output(key: str) -> OutputLine:
        entry = keys.outputs.get(key)
        labels = entry.model_dump(exclude={"expression"}) if entry else {}
        return OutputLine(
            **vars(line(entry.expression if entry else None, "outputs", key)), **labels
        )

    def series(key: str) -> list[SeriesLine]:
        declared = SeriesLine(own := canonical_name(key), name(own), file.place("series", key))
        with mistakes.at(declared.place):
            if key in keys.series:
                found = read_series_of(own, keys.series[key], folder, parameters.strata)
                if len(found) == 1:
                    return [replace(declared, series=found[0])]
                # A file that has values for each member stands for a line for each.
                overridden = {*map(canonical_name, keys.series)}
                own_lines = (one for one in found if one.name not in overridden)
                return [
                    SeriesLine(one.name, name(one.name), declared.place, one) for one in own_lines
                ]
        return [declared]

    def event(index: int, entry: EventKeys) -> EventLines:
        texts: list[tuple[Trigger, str | None]] = [(Trigger.AT, text) for text in entry.at]
        texts += [
            (Trigger.EVERY, entry.every),
            (Trigger.UNTIL, entry.until),
            (Trigger.WHEN, entry.when),
        ]
        return EventLines(
            tuple(
                line(text, "events", index, key.value) for key, text in texts if text is not None
            ),
            tuple(line(text, "events", index, "set", key) for key, text in entry.set.items()),
            file.place("events", index),
        )

    def states(key: str, texts: Collection[str]) -> tuple[Line, ...]:
        names = dict.fromkeys(map(canonical_name, texts))
        return tuple(Line(state, name(state), file.place(key)) for state in names)

    return ModelSpec(
        label,
        parameters,
        title=keys.title,
        citation=keys.citation,
        time_unit=keys.time_unit,
        place=file.place(),
        definitions=formulas("definitions", keys.definitions),
        equations=formulas("equations", keys.equations),
        initial=formulas("initial", keys.initial),
        events=tuple(event(index, entry) for index, entry in enumerate(keys.events)),
        series=tuple(one for key in keys.series or raw.get("series", ()) for one in series(key)),
        outputs=tuple(map(output, keys.outputs or raw.get("outputs", ()))),
        infected=states("infected", keys.infected),
        new_infections=formulas("new_infections", keys.new_infections),
        disease_free=formulas("disease_free", keys.disease_free),
        generation_steps=keys.generation_steps,
        R0_at=numbers("R0_at", keys.R0_at),
        period=() if keys.period is None else (line(keys.period, "period"),),
        counters=states("counters", keys.counters),
        solver=numbers("solver", keys.solver),
    )
