"""Sizes, colours and type, shared by every figure."""

from typing import Any

# A journal's column, column and a half, and page: 90, 140 and 190 mm.
NARROW, MEDIUM, WIDE = 3.54, 5.51, 7.48
DPI = 300
TEXT, SMALL_TEXT = 9.0, 8.0

# Okabe and Ito's colours and a violet, in an order that also alternates dark and light.
BLUE, ORANGE, RED, SKY = "#0072B2", "#E69F00", "#D55E00", "#56B4E9"
INK, GREY, LIGHT, PALE = "#1A1A1A", "#707070", "#B8B8B8", "#E6E6E6"
COLOURS = (BLUE, RED, "#009E73", INK, "#CC79A7", ORANGE, SKY, "#5D3A9B")
DASHES = ("-", (0, (5, 1.5)), (0, (1.2, 1.2)), (0, (5, 1.2, 1.2, 1.2)), (0, (2.5, 2.5)))

RC: dict[Any, Any] = {
    # STIX matches the papers' mathematics, and embeds in a PDF far quicker than DejaVu does.
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": SMALL_TEXT,
    "axes.labelsize": TEXT,
    "axes.titlesize": TEXT,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.titlepad": 5,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "lines.scale_dashes": False,
    "patch.linewidth": 0.6,
    "legend.frameon": False,
    "legend.handlelength": 2.2,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.3,
    "legend.labelspacing": 0.3,
    "legend.borderpad": 0.1,
    "legend.borderaxespad": 0.4,
    "pdf.fonttype": 42,
    "pdf.compression": 2,  # quicker than the default, for files up to a tenth larger
}
