import io
import os
import re
import zlib
from concurrent.futures import BrokenExecutor

import numpy as np
import pytest
from fontTools.ttLib import TTFont
from joblib.externals.loky import process_executor
from matplotlib.backends import _backend_pdf_ps
from PIL import Image

from hpvsens.figures import FigureSpec, Scale, canvas, embedding
from hpvsens.figures.pictures.curves import Curves, Panel
from hpvsens.figures.png import to_png
from hpvsens.figures.rendering import renderer


def test_pillow_reads_our_png():
    rgba = np.random.default_rng(1).integers(0, 256, (7, 13, 4), dtype=np.uint8)
    image = Image.open(io.BytesIO(to_png(rgba, 300)))
    assert np.array_equal(np.asarray(image), rgba[:, :, :3])
    assert image.info["dpi"] == pytest.approx((300, 300), abs=0.01)


def fonts_of(pdf):
    """For each embedded font, the outline of each of its letters."""
    fonts = {}
    for match in re.finditer(rb"/Length1 \d+[^>]*>>\s*stream\r?\n", pdf):
        font = TTFont(io.BytesIO(zlib.decompressobj().decompress(pdf[match.end() :])))
        glyphs = font["glyf"]
        fonts[font["name"].getDebugName(6)] = {
            name: list(glyphs[name].getCoordinates(glyphs)[0]) for name in font.getGlyphOrder()
        }
    return fonts


def test_shared_fonts_hold_every_letter_that_matplotlibs_would(monkeypatch):
    picture = Curves([Panel(Scale(r"Доля é, $\beta_{10}$", 0, 1), Scale("Runs", 0, 1))])
    untouched = _backend_pdf_ps.get_glyphs_subset
    first = canvas.to_files(picture)["pdf"]
    canvas.to_files(Curves([Panel(Scale("Größe", 0, 1), Scale("Ж", 0, 1))]))
    assert canvas.to_files(picture)["pdf"] == first
    assert _backend_pdf_ps.get_glyphs_subset is untouched
    monkeypatch.setattr(embedding, "_matplotlibs_subset", None)
    ours, theirs = fonts_of(first), fonts_of(canvas.to_files(picture)["pdf"])
    assert len(theirs) >= 2
    for name, outlines in theirs.items():
        assert outlines.items() <= ours[name].items()


def test_a_process_that_only_draws_loads_no_pandas(python):
    modules = "rendering", "canvas", "pictures.bars", "pictures.curves", "pictures.mosaic"
    imports = ", ".join(f"hpvsens.figures.{name}" for name in modules)
    assert (
        python("-c", f"import sys, {imports}; print('pandas' in sys.modules)").stdout == "False\n"
    )


def test_a_process_that_grows_as_it_draws_is_kept():
    with renderer(2) as render:
        limit = "__import__('joblib').externals.loky.process_executor._MAX_MEMORY_LEAK_SIZE"
        assert render.pool.submit(eval, limit).result() > 1e12
    assert process_executor._MAX_MEMORY_LEAK_SIZE < 1e12  # loky still has a limit of this name


def test_figures_are_the_same_from_other_processes_and_if_those_die():
    spec = FigureSpec("plain", "", Curves([Panel(Scale("$x_1$", 0, 1), Scale("y", 0, 1))]))
    with renderer(2) as render:
        render.rehearse(spec.picture)
        files = render.start(spec)()
        with pytest.raises(BrokenExecutor):
            render.pool.submit(os._exit, 1).result()
        assert render.start(spec)() == files == canvas.to_files(spec.picture)
