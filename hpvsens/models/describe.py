"""A model set out for a reader, as tables and Markdown."""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from hpvsens.expressions.printing import symbol_of, to_latex, to_text
from hpvsens.expressions.strata import Strata
from hpvsens.models.core import Equation, ModelCore
from hpvsens.models.spec import ModelSpec, by_name
from hpvsens.names import (
    MOST_SHOWN_SINGLY,
    indexed_name,
    labels_words,
    latex_symbol,
    split_indexed,
    upright,
    upright_words,
)
from hpvsens.parameters.parameter_set import ParameterSet

_MOST_LABELS = 20
_HEADINGS = {
    "equations": ("Equations", "d{}/dt", r"\frac{{d{}}}{{dt}}"),
    "definitions": ("Definitions", "{}", "{}"),
    "initial": ("Initial state", "{}(0)", "{}(0)"),
    "new_infections": ("New infections", "into {}", r"\mathcal{{F}}({})"),
    "disease_free": ("Disease-free state", "{}", "{}"),
    "period": ("Period", "{}", "{}"),
    "outputs": ("Outputs", "{}", "{}"),
}
"""For each section that is shown: its heading, and a line's left side as text and as LaTeX."""


def equation_lines(spec: ModelSpec, model: ModelCore) -> list[Equation]:
    """The lines of a spec as they were written, with the symbols of the model."""
    symbols = {name: parameter.latex for name, parameter in model.parameters.items()}
    symbols |= {name: output.symbol for name, output in model.outputs.items() if output.symbol}
    for output in spec.outputs:  # its symbol as it was written, with no label yet
        family = split_indexed(output.name)[0]
        if output.symbol and output.name in (family, spec.strata.general(family)):
            symbols[family] = output.symbol
    lines = [*_strata_lines(spec.strata)]
    lines += [
        Equation(
            heading,
            f"{text.format(name)} = {to_text(value)}",
            f"{latex.format(symbol_of(name, symbols))} = {to_latex(value, symbols)}",
        )
        for section, (heading, text, latex) in _HEADINGS.items()
        for name, value in by_name(spec.sections()[section]).items()
        if not (section == "outputs" and value.value == name)
    ]
    for number, event in enumerate(spec.events, start=1):
        for line in (*event.triggers, *event.changes):
            is_change = line in event.changes
            left = symbol_of(line.name, symbols) if is_change else rf"\text{{{line.name}}}"
            text, latex = to_text(line.expression), to_latex(line.expression, symbols)
            text = f"set {line.name} = {text}" if is_change else f"{line.name} {text}"
            sign = r"\leftarrow" if is_change else r"\;"
            lines.append(Equation(f"Event {number}", text, f"{left} {sign} {latex}"))
    for one in (line.series for line in spec.series):
        span = f"from time {one.times[0]:g} to {one.times[-1]:g}"
        words = f"{len(one.times):,} values {span} ({one.between})"
        lines.append(
            Equation(
                "Series", f"{one.name} = {words}", rf"{latex_symbol(one.name)} = \text{{{words}}}"
            )
        )
    return lines


def _strata_lines(strata: Strata) -> Iterator[Equation]:
    for name, labels in strata.labels.items():
        shown = labels if len(labels) <= _MOST_LABELS else (*labels[:3], "...", labels[-1])
        words = labels_words(shown) + ("" if shown is labels else f" ({len(labels):,} labels)")
        yield Equation(
            "Strata", f"{name} = {words}", f"{latex_symbol(name)} = {upright_words(words)}"
        )
    for name, array in strata.arrays.items():
        size = " by ".join(f"{length:,}" for length in array.values.shape)
        words = f"{size} numbers from {array.source}" if array.source else f"{size} numbers"
        if array.values.ndim == 1 and len(array.values) <= _MOST_LABELS and not array.source:
            words = ", ".join(f"{value:.6g}" for value in array.values)
        elif array.values.ndim == 2 and min(array.values.shape) > 1:
            # Two entries that change places if the matrix is the wrong way round.
            rows, columns = (strata.labels[stratum] for stratum in array.over)
            words += "".join(
                f"; {name}[{rows[row]}, {columns[1 - row]}] = {array.values[row, 1 - row]:.6g}"
                for row in (0, 1)
            )
        key = strata.general(name)
        yield Equation("Arrays", f"{key} = {words}", f"{latex_symbol(key)} = {upright(words)}")


def parameter_rows(parameters: ParameterSet) -> pd.DataFrame:
    baselines = dict(zip(parameters, parameters.to_frame()["baseline"], strict=True))
    rows = pd.DataFrame(
        {
            "Parameter": name,
            "Baseline": f"{baselines[name]:.6g}",
            "Distribution": f"= {one.expression}"
            if one.expression
            else str(one.distribution or "fixed"),
            "Unit": one.unit,
            "Description": one.description,
            "Source": one.source,
        }
        for name, one in parameters.items()
    )
    return with_like_strata_merged(rows, parameters.strata.families)


def with_like_strata_merged(
    rows: pd.DataFrame, families: Mapping[str, Sequence[str]]
) -> pd.DataFrame:
    """Where many members of a family have the same row, one row stands for them."""
    if not (families and len(rows)):
        return rows
    names = rows["Parameter"].map(lambda name: split_indexed(name)[0])
    rest = rows.drop(columns="Parameter")
    rows = rows.copy()
    for family in names[names.isin(families)].unique():
        own = rest[names == family]
        commonest = max(own.groupby(list(own), sort=False).groups.values(), key=len)
        if len(commonest) > MOST_SHOWN_SINGLY:
            general = indexed_name(family, families[family])
            others = "" if len(commonest) == len(own) else ", the others"
            rows.loc[commonest[-1], "Parameter"] = general + others
            rows = rows.drop(commonest[:-1])
    return rows


def output_rows(model: ModelCore) -> pd.DataFrame:
    """The outputs, but for mere states and definitions. One with strata has one row."""
    rows: dict[str, tuple[str, ...]] = {}
    for name, output in model.outputs.items():
        if output.description or not (name in model.states or name in model.shorthands):
            general = general_name(name, model)
            description = output.description.removesuffix(
                f" ({labels_words(split_indexed(name)[1])})"
            )
            row = general, "yes" if output.over_time else "no", output.unit, description
            rows.setdefault(general, row)
    return pd.DataFrame(rows.values(), columns=["Output", "Over time", "Unit", "Description"])


def general_name(name: str, model: ModelCore) -> str:
    """`I[age]` for `I[old]`. A name without strata is its own."""
    return model.parameters.strata.general(split_indexed(name)[0]) if "[" in name else name


def markdown_text(text: object) -> str:
    """Text that Markdown shows as it is."""
    return re.sub(r"([\\`*|<>$\[\]]|(?<!\w)_|_(?!\w))", r"\\\1", " ".join(str(text).split()))


def markdown_table(frame: pd.DataFrame) -> str:
    rows = [frame.columns, ["---" for _ in frame], *frame.itertuples(index=False)]
    return "\n".join(f"| {' | '.join(map(markdown_text, row))} |" for row in rows)


def markdown_equations(model: ModelCore, fence: tuple[str, str] = ("```math", "```")) -> str:
    """Each section as one block of aligned equations. The default fence is GitHub's."""
    blocks = []
    for section, lines in itertools.groupby(model.equations(), lambda line: line.section):
        aligned = " \\\\\n".join(line.latex.replace(" = ", " &= ", 1) for line in lines)
        math = f"\\begin{{aligned}}\n{aligned}\n\\end{{aligned}}"
        blocks.append(f"**{section}**\n\n{fence[0]}\n{math}\n{fence[1]}")
    return "\n\n".join(blocks)


def as_markdown(model: ModelCore) -> str:
    parts = [
        f"### {markdown_text(model.title)}",
        markdown_text(model.citation),
        markdown_equations(model, ("$$", "$$")),
        markdown_table(parameter_rows(model.parameters)),
        markdown_table(output_rows(model)),
    ]
    return "\n\n".join(filter(None, parts))
