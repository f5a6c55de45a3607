"""Makes runs on this machine: in threads, or in processes if the model holds Python's lock."""

import contextlib
import itertools
from collections.abc import Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from typing import Any

import joblib

from hpvsens.arrays import Values
from hpvsens.batches import Batch, run_count
from hpvsens.errors import RunError
from hpvsens.execution.processes import process_pool
from hpvsens.execution.sent import packed, run_packed
from hpvsens.models.protocols import Scheduling, offered
from hpvsens.models.request import Request

Finished = Generator[tuple[int, Batch], None, None]
"""The key and the result of each chunk, as soon as it is done."""


class Cores(contextlib.ExitStack):
    """Its processes start when they are first needed, and end with its `with` block."""

    def __init__(self, jobs: int | None) -> None:
        super().__init__()
        self._jobs = jobs or joblib.cpu_count()
        self._pool: Any = None
        self._pool_size = 0

    def finished(self, request: Request, chunks: Mapping[int, Values]) -> Finished:
        jobs = min(self._jobs, len(chunks))
        if jobs > 1 and not offered(request.model, Scheduling).releases_gil:
            yield from self._in_processes(packed(request), chunks, jobs)
            return
        threads = joblib.Parallel(jobs, "threading", return_as="generator_unordered", batch_size=1)
        yield from threads(joblib.delayed(_run)(request, *item) for item in chunks.items())

    def _in_processes(self, request: bytes, chunks: Mapping[int, Values], jobs: int) -> Finished:
        if jobs > self._pool_size:
            self.close()
            self._pool, self._pool_size = self.enter_context(process_pool(jobs)), jobs
            self.push(self._let_finish)
        waiting = iter(chunks.items())
        running: dict[Any, int] = {}
        try:
            while True:
                for key, values in itertools.islice(waiting, 2 * jobs - len(running)):
                    running[self._pool.submit(run_packed, request, values)] = key
                if not running:
                    return
                # Without a timeout, Windows would not notice Ctrl-C.
                for future in wait(running, 1, FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        except BrokenExecutor as error:
            raise RunError(
                "A process died while running the model: it crashed, or ran out of memory. "
                "Try it with --jobs 1."
            ) from error

    def _let_finish(self, error: object, *_: object) -> None:
        if error is None:  # killing them would lose what the model has yet to print or write
            self._pool.shutdown()


def _run(request: Request, key: int, values: Values) -> tuple[int, Batch]:
    return key, request.run(values, run_count(values))
