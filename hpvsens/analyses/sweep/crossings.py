"""What is said and drawn of the values at which a sweep crosses R0 = 1."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hpvsens.analyses.axes import setting_words, values_of
from hpvsens.analyses.display import format_crossing
from hpvsens.analyses.sweep.analysis import ALWAYS_WORDS, Crossing
from hpvsens.arrays import Floats
from hpvsens.figures import Scale, floats, points
from hpvsens.figures.labels import Labels
from hpvsens.figures.pictures.curves import Curve, Panel
from hpvsens.figures.pictures.frame import Note
from hpvsens.figures.selection import settings
from hpvsens.figures.style import INK
from hpvsens.figures.text import capital, number
from hpvsens.findings import listed


def answer(table: pd.DataFrame, by: Sequence[str], labels: Labels, span: str, width: float) -> str:
    """`span` says what was swept, as in "as psi goes from 0 to 1", and `width` how far."""
    if not by:
        return f"{capital(span)}, R0 {_course_words(table, width)}."
    varied = listed(map(labels.parameter_words, by))
    cases = [
        f"{setting_words(setting)}it {_course_words(rows, width)}."
        for setting, rows in settings(table, by)
    ]
    return " ".join([f"R0 was followed {span}, for each value of {varied}.", *cases])


def _course_words(rows: pd.DataFrame, width: float) -> str:
    """What R0 does along one curve."""
    steps = []
    for parameter, value, outcome in rows[["parameter", "value", "outcome"]].to_numpy():
        if pd.notna(value):
            steps.append(f"{outcome} at {parameter} = {format_crossing(value, width)}")
        elif always := ALWAYS_WORDS.get(Crossing(outcome)):
            steps.append(f"is {always} where it was computed")
        else:
            steps.append("is undefined where it would cross 1")
    return listed(steps)


def caption(table: pd.DataFrame, parameter: str, by: Sequence[str], width: float) -> str:
    cases = []
    for setting, rows in settings(table, by):
        values = [format_crossing(value, width) for value in rows["value"].dropna()]
        crossing = Crossing(rows["outcome"].iloc[0])
        where = ALWAYS_WORDS.get(crossing, crossing)
        if values:
            where = f"{parameter} = {listed(values)}"
        cases.append(f"{where} ({values_of(setting)})" if setting else where)
    crosses = table["value"].notna().any()
    lead = "Circles mark where R0 = 1" if crosses else "No crossing of R0 = 1 was found"
    return f"{lead}: {'; '.join(cases)}" if cases else ""


def marked(panel: Panel, table: pd.DataFrame) -> Panel:
    """The panel with a circle and a number at each crossing."""
    values = np.unique(floats(table["value"].dropna()))
    style = points(INK, markerfacecolor="white", zorder=3, clip_on=False, gid="crossings")
    marks = Curve(values, np.ones(len(values)), style)
    texts = _texts(values, panel.x)
    notes = [Note(value, 1, text) for value, text in zip(values, texts, strict=True)]
    return replace(panel, curves=[*panel.curves, marks], notes=notes)


def _texts(values: Floats, scale: Scale) -> list[str]:
    """Three digits, or more if the range is narrow or two crossings would look the same."""
    least = 3 + int(np.log10(max(abs(scale.high) / (scale.high - scale.low) / 20, 1)))
    for digits in range(least, least + 3):
        texts = [number(value, digits, zeros=True) for value in values]
        if len(set(texts)) == len(texts):
            break
    return texts
