"""A pool of processes on this machine, none of which outlives the program that started it."""

import contextlib
import ctypes
import functools
import multiprocessing.resource_tracker
import multiprocessing.util
import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import joblib
import psutil
from joblib.externals import loky

from hpvsens.execution.signals import handling

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)
_PR_SET_PDEATHSIG = 1


class _Pool(loky.ProcessPoolExecutor):
    def kill(self) -> None:
        # loky prints a traceback if it is killed with tasks that it has yet to hand out.
        with contextlib.suppress(AttributeError, queue.Empty):
            while True:
                self._work_ids.get_nowait()
        self.shutdown(kill_workers=True)


@contextlib.contextmanager
def process_pool(workers: int, warm_up: Callable[[], None] | None = None) -> Iterator[Any]:
    """A `concurrent.futures` executor. Its processes start at once, and each calls `warm_up`.

    They ignore Ctrl-C, which this process answers. They are killed when the block ends, and end
    themselves if this process is killed.
    """
    _stop_trackers_at_exit()
    threads = str(max(joblib.cpu_count() // workers, 1))
    limits = {name: os.environ.get(name, threads) for name in _THREAD_LIMITS}
    pool = _Pool(workers, initializer=_begin, initargs=(os.getpid(), warm_up), env=limits)
    try:
        with handling(signal.SIGINT, signal.SIG_IGN):  # they inherit this, even while they load
            pool.submit(int)  # the first task starts them all
        yield pool
    finally:
        pool.kill()


def _begin(owner: int, warm_up: Callable[[], None] | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "linux":  # this works even while compiled code keeps threads from running
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    threading.Thread(target=_end_with, args=(owner,), daemon=True).start()
    if warm_up:
        warm_up()


def _end_with(owner: int) -> None:
    with contextlib.suppress(psutil.NoSuchProcess):
        process = psutil.Process(owner)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    os._exit(1)


@functools.cache
def _stop_trackers_at_exit() -> None:
    # A priority under 0 comes after the pool's semaphores have been given back.
    multiprocessing.util.Finalize(None, _stop_trackers, exitpriority=-100)


def _stop_trackers() -> None:
    """Wait for the two processes that track semaphores. Left alone, they end just after ours."""
    # A queue's thread gives its semaphores back as it ends, which needs the trackers.
    for thread in threading.enumerate():
        if thread.name == "QueueFeederThread":
            thread.join(1)
    modules: list[Any] = [loky.backend.resource_tracker, multiprocessing.resource_tracker]
    for module in modules:
        # Neither library has a public way. A tracker ends when its pipe is closed.
        with contextlib.suppress(AttributeError, TypeError, OSError, psutil.Error):
            tracker = module._resource_tracker
            pipe, tracker._fd = tracker._fd, None
            os.close(pipe)
            psutil.Process(tracker._pid).wait(2)
            tracker._pid = None
