"""A chart that nobody sees. Drawing it gets a process ready for the real ones."""

import numpy as np
import pandas as pd

from hpvsens.figures.labels import Labels
from hpvsens.figures.pictures.bars import Bars, Series
from hpvsens.figures.pictures.frame import Picture, Scale
from hpvsens.figures.ranked import MOST_ROWS, row_label
from hpvsens.figures.text import R0
from hpvsens.names import DUMMY


def rehearsal(parameters: pd.DataFrame) -> Picture:
    """It has the labels that figures of these parameters will have, so those are typeset early."""
    labels = Labels(parameters, {}, "", 0.95, {})
    names = list(parameters["name"][parameters["distribution"] != "fixed"][:MOST_ROWS]) or [DUMMY]
    zeros = np.zeros(len(names))
    rows, symbols = [row_label(labels, name) for name in names], [*map(labels.parameter, names)]
    return Bars(rows, [Series(zeros, zeros, zeros)], Scale(R0, 0, 1), symbols, [], None, False)
