"""Runs a design in chunks, here or on a cluster. The chunks never depend on who makes them."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from hpvsens.arrays import Values
from hpvsens.batches import Batch, insert, rows_of, run_count
from hpvsens.execution.checkpoints import Checkpoints
from hpvsens.execution.cluster import Cluster
from hpvsens.execution.local import Cores, Finished
from hpvsens.execution.progress import progress_bar
from hpvsens.models.protocols import Scheduling, offered
from hpvsens.models.request import Request


@dataclass(frozen=True)
class Executor:
    """`jobs` is the number of cores, or None for all. `scheduler` is a Dask cluster's address."""

    jobs: int | None = None
    scheduler: str | None = None
    checkpoint_folder: Path | None = None
    _workers: Cores | Cluster | None = None

    @contextlib.contextmanager
    def kept_open(self) -> Iterator[Self]:
        """An executor for many batches, which starts its workers only once."""
        with self._new_workers() as workers:
            yield replace(self, _workers=workers)

    def run(self, request: Request, inputs: pd.DataFrame, label: str = "") -> pd.DataFrame:
        """The outputs and the status of each row of `inputs`. Only parameters' columns count."""
        return request.to_frame(self.batch(request, inputs, label))

    def batch(self, request: Request, inputs: pd.DataFrame, label: str = "") -> Batch:
        """The same as `run`, before it is made into a table."""
        runs, size = len(inputs), request.chunk_size
        parameters = [name for name in inputs if name in request.model.parameters]
        given = _numbered({name: inputs[name].to_numpy(float) for name in parameters}, runs)
        chunks = {row: rows_of(given, slice(row, row + size)) for row in range(0, runs, size)}
        checkpoints = Checkpoints(self.checkpoint_folder, request)
        paths = {first: checkpoints.path_for(chunk) for first, chunk in chunks.items()}
        saved = ((first, one) for first, path in paths.items() if (one := checkpoints.load(path)))
        if not offered(request.model, Scheduling).is_self_contained:
            saved = self._repeating(request, dict(chunks), dict(saved))
        whole = Batch()
        with progress_bar(label, runs) as advance:
            for first, batch in saved:
                insert(whole, runs, first, batch)
                advance(run_count(chunks.pop(first)))
            with self._finished(request, chunks) as finished:
                for first, batch in finished:
                    checkpoints.save(paths[first], batch)
                    insert(whole, runs, first, batch)
                    advance(run_count(batch.values))
        return whole

    def few(self, request: Request, given: Values, runs: int) -> Batch:
        """`Request.run`, wherever runs are made. It is for checks, which are not saved."""
        with self._finished(request, {0: _numbered(given, runs)}) as finished:
            return dict(finished)[0]

    def _repeating(
        self, request: Request, chunks: Mapping[int, Values], saved: Mapping[int, Batch]
    ) -> Finished:
        """The saved chunks whose first run repeats. A function may read what no hash covers."""
        with self._finished(request, {key: rows_of(chunks[key], slice(1)) for key in saved}) as new:
            for key, again in new:
                pairs = ((again.values[name], saved[key].values[name][:1]) for name in again.values)
                if all(np.array_equal(*pair, equal_nan=True) for pair in pairs):
                    yield key, saved[key]

    def _new_workers(self) -> Cores | Cluster:
        return Cluster(self.scheduler) if self.scheduler else Cores(self.jobs)

    @contextlib.contextmanager
    def _finished(
        self, request: Request, chunks: Mapping[int, Values]
    ) -> Iterator[Iterator[tuple[int, Batch]]]:
        if not chunks:
            yield iter(())
            return
        with contextlib.ExitStack() as stack:
            if (workers := self._workers) is None:
                stack.enter_context(workers := self._new_workers())
            yield stack.enter_context(contextlib.closing(workers.finished(request, chunks)))


def _numbered(given: Values, runs: int) -> Values:
    """The number of each run sets their count, even if no parameter is given."""
    return {"run": np.arange(runs, dtype=float), **given}
