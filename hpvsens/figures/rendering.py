"""Renders figures on several cores. Matplotlib's style is process-wide, so threads will not do.

Each new process imports this module and the pictures, so none of them imports pandas.
"""

import contextlib
import functools
import gc
import importlib
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import joblib
import psutil
from joblib.externals.loky import process_executor

from hpvsens.execution.processes import process_pool
from hpvsens.figures.pictures.frame import Picture
from hpvsens.figures.spec import FigureSpec

_MOST_PROCESSES = 4
_NICENESS = 5


def render(spec: FigureSpec) -> dict[str, bytes]:
    """The content of the figure's two files, under "png" and "pdf"."""
    return _files(spec.picture)


def _files(picture: Picture) -> dict[str, bytes]:
    from hpvsens.figures.canvas import to_files

    return to_files(picture)


@dataclass(frozen=True)
class Renderer:
    """Made by `renderer`. With no pool, it draws in this process."""

    pool: Any = None
    workers: int = 0

    def rehearse(self, picture: Picture) -> None:
        """Have the processes draw this and drop it, so that its fonts and symbols are ready."""
        with contextlib.suppress(BrokenExecutor):
            for _ in range(self.workers):
                self.pool.submit(_files, picture)

    def start(self, spec: FigureSpec) -> Callable[[], dict[str, bytes]]:
        """Begin to draw a figure. The function returned waits for its files."""
        drawing = None
        with contextlib.suppress(BrokenExecutor):
            drawing = self.pool.submit(render, spec) if self.pool else None

        @functools.cache
        def files() -> dict[str, bytes]:
            # If a process has been killed, perhaps for lack of memory, it is drawn here.
            with contextlib.suppress(BrokenExecutor):
                if drawing:
                    return drawing.result()
            return render(spec)

        return files


_OPEN: ContextVar[Renderer] = ContextVar("renderer")


@contextlib.contextmanager
def renderer(jobs: int | None) -> Iterator[Renderer]:
    """Enter this early: its processes then load Matplotlib while this one does other work.

    Within it, another call gives the same renderer.
    """
    workers = min(joblib.cpu_count() if jobs in (None, -1) else jobs, _MOST_PROCESSES)
    if (outer := _OPEN.get(None)) or workers < 2:
        yield outer or Renderer()
        return
    with process_pool(workers, _warm_up) as pool:
        token = _OPEN.set(Renderer(pool, workers))
        try:
            yield _OPEN.get()
        finally:
            _OPEN.reset(token)


def _warm_up() -> None:
    gc.set_threshold(100_000)
    # loky would take the libraries that later figures load for a leak, and restart the process.
    process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize
    with contextlib.suppress(psutil.Error):  # the model's runs come first
        process = psutil.Process()
        if sys.platform == "win32":
            process.nice(psutil.BELOW_NORMAL_PRIORITY_CLASS)
        else:
            process.nice(max(process.nice(), _NICENESS))
    for module in ("hpvsens.figures.canvas", "matplotlib.backends.backend_pdf"):
        importlib.import_module(module)
