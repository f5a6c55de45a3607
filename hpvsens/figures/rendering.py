"""Renders figures on several cores. Matplotlib's style is process-wide, so threads will not do."""

import contextlib
import gc
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from functools import partial
from typing import Any, TypeAlias

import joblib
import numpy as np
import pandas as pd

from hpvsens.execution.processes import process_pool
from hpvsens.figures.labels import Labels
from hpvsens.figures.pictures.bars import Bars, Series
from hpvsens.figures.pictures.frame import Picture, Scale
from hpvsens.figures.ranked import MOST_ROWS, row_label
from hpvsens.figures.spec import FigureSpec
from hpvsens.figures.text import R0

Renderer: TypeAlias = Callable[[Sequence[FigureSpec]], list[dict[str, bytes]]]
_MOST_PROCESSES = 4


def render(spec: FigureSpec) -> dict[str, bytes]:
    """The content of the figure's two files, under "png" and "pdf"."""
    return _files(spec.picture)


def _files(picture: Picture) -> dict[str, bytes]:
    from hpvsens.figures.canvas import to_files

    return to_files(picture)


@contextlib.contextmanager
def renderer(jobs: int | None, parameters: pd.DataFrame | None = None) -> Iterator[Renderer]:
    """Enter this early: its processes then get ready while the model runs.

    They load Matplotlib and its fonts, and typeset the symbols of the table of `parameters`.
    """
    workers = min(jobs or joblib.cpu_count(), _MOST_PROCESSES)
    if workers == 1:
        yield lambda specs: [render(spec) for spec in specs]
        return
    rehearsal = None if parameters is None else _rehearsal(parameters)
    with process_pool(workers, partial(_warm_up, rehearsal)) as pool:
        yield lambda specs: _in_pool(specs, pool)


def _rehearsal(parameters: pd.DataFrame) -> Picture:
    """A chart that nobody sees, with the labels that the real ones will have."""
    labels, names = Labels(parameters, {}, "", 0.95, {}), list(parameters["name"][:MOST_ROWS])
    zeros = np.zeros(len(names))
    rows, symbols = [row_label(labels, name) for name in names], [*map(labels.parameter, names)]
    return Bars(rows, [Series(zeros, zeros, zeros)], Scale(R0, 0, 1), symbols, [], None, False)


def _warm_up(rehearsal: Picture | None) -> None:
    gc.set_threshold(100_000)
    if rehearsal:
        with contextlib.suppress(Exception):  # a real figure will meet the error, and show it
            _files(rehearsal)


def _in_pool(specs: Sequence[FigureSpec], pool: Any) -> list[dict[str, bytes]]:
    try:
        return list(pool.map(render, specs))
    except BrokenExecutor:  # a process was killed, perhaps for lack of memory
        return [render(spec) for spec in specs]
