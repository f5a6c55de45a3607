"""Makes runs on a Dask cluster, whose workers may come and go."""

import contextlib
import itertools
import logging
import math
import pickle
import queue
import time
import uuid
from collections import Counter
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import CancelledError
from typing import Any

from hpvsens import __version__
from hpvsens.arrays import Values
from hpvsens.batches import Batch, insert, rows_of, run_count
from hpvsens.errors import InputError, RunError
from hpvsens.execution.local import Finished
from hpvsens.execution.progress import say
from hpvsens.execution.sent import code_digest, packed
from hpvsens.models.protocols import Scheduling, offered
from hpvsens.models.request import Request

_SECONDS_TO_CONNECT, _SECONDS_TO_ANSWER, _SECONDS_BETWEEN_COUNTS = 10, 120, 0.5
_TASKS_FOR_EACH_THREAD = 2  # one to work on, and one ready for when that is done
_SECONDS_FOR_A_PIECE = 1.0
_CARRY_ON = "If there is a results folder, the same command then carries on where it stopped."

# Tasks are sent as text for `eval`. A function of ours would have to be imported by the scheduler
# too, and would crash a worker that lacks hpvsens before it could say so.
_SENT = "__import__('importlib').import_module('hpvsens.execution.sent')"
_RUN = f"{_SENT}.run_on_worker(digest, request, values)"
_DIGEST, _VERSION = f"{_SENT}.code_digest()", "__import__('hpvsens').__version__"

_Piece = tuple[int, int]
"""The key of a chunk, and the row of it at which the piece starts."""


class Cluster(contextlib.ExitStack):
    """It connects when it is first needed, and lets go with its `with` block."""

    def __init__(self, address: str) -> None:
        super().__init__()
        self._address = address
        self._client: Any = None
        self._threads: dict[str, int] = {}
        """For each worker, when they were last counted."""
        self._counted_at = -math.inf
        self._runs = self._most_workers = 0
        self._seconds_for_a_run = math.inf

    def finished(self, request: Request, chunks: Mapping[int, Values]) -> Finished:
        self._client = self._client or self._connected()
        parts: dict[int, dict[int, Batch]] = {}
        done: Counter[int] = Counter()
        with self._errors_in_words(), contextlib.closing(self._pieces(request, chunks)) as pieces:
            for (key, first), piece in pieces:
                parts.setdefault(key, {})[first] = piece
                done[key] += run_count(piece.values)
                if done[key] == run_count(chunks[key]):
                    whole = Batch()
                    for start, part in sorted(parts.pop(key).items()):
                        insert(whole, done[key], start, part)
                    self._runs += done[key]
                    yield key, whole

    def _pieces(
        self, request: Request, chunks: Mapping[int, Values]
    ) -> Generator[tuple[_Piece, Batch], None, None]:
        """Keep every worker busy, and hold the rest of the work back for those yet to join."""
        scheduling = offered(request.model, Scheduling)
        shared = {"digest": code_digest(), "request": packed(request)}
        waiting = self._cut(chunks, scheduling.runs_singly)
        left = sum(map(run_count, chunks.values()))
        running: dict[Any, tuple[_Piece, float]] = {}
        ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._seconds_for_a_run, patience = math.inf, 2
        try:
            while left:
                self._count_workers()
                threads = self._threads.values()
                slots = sum(threads) if scheduling.releases_gil else len(threads)
                room = max(_TASKS_FOR_EACH_THREAD * slots - len(running), 0)
                for piece, values in itertools.islice(waiting, room):
                    names = shared | {"values": pickle.dumps(values, protocol=5)}
                    key = f"hpvsens-{uuid.uuid4().hex}"
                    future = self._client.submit(eval, _RUN, names, key=key)
                    running[future] = piece, time.monotonic()
                    future.add_done_callback(ended.put)
                try:
                    future = ended.get(timeout=_SECONDS_BETWEEN_COUNTS)
                    batch = future.result(patience)
                except queue.Empty:
                    continue
                except TimeoutError:  # the result was lost with its worker, or is slow to come
                    patience *= 2
                    future.add_done_callback(ended.put)
                    continue
                piece, sent_at = running.pop(future)
                self._seconds_for_a_run = (time.monotonic() - sent_at) / run_count(batch.values)
                left -= run_count(batch.values)
                yield piece, batch
        finally:
            for future in running:
                future.release()

    def _cut(self, chunks: Mapping[int, Values], may_cut: bool) -> Iterator[tuple[_Piece, Values]]:
        """A slow function is sent a few runs at a time, so that every worker can have some.

        Other chunks stay whole, since the last digit of a run can depend on those beside it.
        """
        left = sum(map(run_count, chunks.values()))
        for key, chunk in chunks.items():
            first = 0
            while first < run_count(chunk):
                share = math.ceil(left / len(self._threads))
                size = max(int(min(_SECONDS_FOR_A_PIECE / self._seconds_for_a_run, share)), 1)
                values = rows_of(chunk, slice(first, first + size)) if may_cut else chunk
                yield (key, first), values
                first, left = first + run_count(values), left - run_count(values)

    def _count_workers(self) -> None:
        if time.monotonic() - self._counted_at < _SECONDS_BETWEEN_COUNTS:
            return
        client, is_first = self._client, self._counted_at == -math.inf
        if client.status != "running":
            raise ConnectionError
        threads = client.sync(client.scheduler.ncores_running, callback_timeout=_SECONDS_TO_ANSWER)
        if not threads and (is_first or self._threads):
            state = "has no workers yet" if is_first else "has no working workers left"
            say(f"The cluster at {self._address} {state}. Waiting for one; Ctrl-C stops.")
        elif threads and not (is_first or self._threads):
            say("A worker has joined.")
        self._threads, self._counted_at = threads, time.monotonic()
        self._most_workers = max(self._most_workers, len(threads))

    def _connected(self) -> Any:
        try:
            from distributed import Client
        except ImportError:
            mend = 'In the project, run pip install ".[cluster]".'
            raise InputError("Dask is not installed", mend, place="--scheduler") from None
        for name in ("distributed.client", "distributed.batched", "tornado.application"):
            logger = logging.getLogger(name)  # each logs tracebacks when the scheduler is lost
            self.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        try:
            client = Client(self._address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler answers at {self._address}",
                "Start one, and give the address that `dask scheduler` prints, such as "
                f"tcp://127.0.0.1:8786. {_CARRY_ON}",
                place="--scheduler",
            ) from error
        self.push(self._let_go)
        return client

    def _let_go(self, error: object, *_: object) -> None:
        with contextlib.suppress(OSError, CancelledError):
            self._client.close(timeout=2)
        if error is None:
            workers = f"{self._most_workers:,} worker{'' if self._most_workers == 1 else 's'}"
            say(f"The cluster made {self._runs:,} runs. At its largest it had {workers}.")

    @contextlib.contextmanager
    def _errors_in_words(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker as error:
            raise RunError(
                "Several workers in turn died while they held the same runs: the model crashed, "
                f"or they ran out of memory or time. See their logs, and mend that. {_CARRY_ON}"
            ) from error
        except Exception as error:
            if self._client.status != "running" or isinstance(error, CancelledError | OSError):
                raise RunError(
                    f"The Dask scheduler at {self._address} stopped answering. "
                    f"Start it again, or leave out --scheduler. {_CARRY_ON}"
                ) from error
            with contextlib.suppress(OSError):
                self._check_versions()
            raise

    def _check_versions(self) -> None:
        """Name a worker that has no hpvsens, or another."""
        digests = self._client.run(eval, _DIGEST, {}, on_error="return")
        others = [worker for worker, digest in digests.items() if digest != code_digest()]
        if not others:
            return
        worker = others[0]
        version = self._client.run(eval, _VERSION, {}, workers=[worker], on_error="return")[worker]
        if isinstance(version, str) and version != __version__:
            has = f"has hpvsens {version}"
        elif isinstance(digests[worker], Exception):
            has = f"cannot load hpvsens ({digests[worker]})"
        else:
            has = f"has hpvsens {version}, but from other source code than this machine's"
        raise RunError(
            f"The worker at {worker} {has}. Install this copy of hpvsens {__version__} on "
            f"every worker, and start them again. {_CARRY_ON}"
        )
