"""Figures, drawn from stored results alone. Matplotlib is loaded only when one is drawn."""

from hpvsens.report.figures.catalogue import figures_of
from hpvsens.report.figures.spec import FigureSpec

__all__ = ["FigureSpec", "figures_of"]
