"""Keeps two runs out of one results folder, on any file system.

The system's own lock is used where there is one. Many clusters have none, or one that other
machines cannot see. So a run also holds a lease: a file that it touches every few seconds.
"""

import contextlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path

import filelock

from hpvsens.errors import InputError, RunError
from hpvsens.execution.progress import say

_LOCK, _LEASE = ".hpvsens-lock", ".hpvsens-lease"
_SECONDS_BETWEEN_TOUCHES, _SECONDS_TO_EXPIRE = 1.0, 30.0


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[Callable[[], None]]:
    """Gives a function that raises a RunError if another run has since taken the folder over."""
    lock = filelock.FileLock(folder / _LOCK, fallback_to_soft=False)
    lease = filelock.SoftFileLease(
        folder / _LEASE,
        lease_duration=_SECONDS_TO_EXPIRE,
        heartbeat_interval=_SECONDS_BETWEEN_TOUCHES,
    )

    def check_held() -> None:
        if not (owner := lease.owner) or owner.token != lease.token:
            raise RunError(
                f"This run no longer holds {folder}, so its results were not stored. Another run "
                "took the folder while this one was paused, or it was deleted. Run it again."
            )

    with contextlib.ExitStack() as held:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            _take_if_supported(lock, held)
            _take_lease(lease, folder)
            held.callback(lease.release)
        except filelock.Timeout:
            raise RunError(
                f"Another run is writing to {folder}. Wait for it, or choose another folder."
            ) from None
        except OSError as error:
            cause = f"results cannot be written here ({error.strerror})"
            raise InputError(cause, "Choose another folder.", place=str(folder)) from error
        yield check_held


def _take_if_supported(lock: filelock.BaseFileLock, held: contextlib.ExitStack) -> None:
    try:
        held.enter_context(lock.acquire(timeout=0))
    except OSError as error:
        # File systems refuse with many codes. If nothing can be written, the lease will say so.
        if isinstance(error, filelock.Timeout):
            raise


def _take_lease(lease: filelock.SoftFileLease, folder: Path) -> None:
    """That of a dead process on this machine is taken at once; any other, once it has expired."""
    touched = _last_touch(folder)
    with contextlib.suppress(filelock.Timeout):
        lease.acquire(timeout=_SECONDS_BETWEEN_TOUCHES * 1.5)
        return
    if _last_touch(folder) == touched:
        wait = f"Waiting up to {_SECONDS_TO_EXPIRE:g} seconds to see whether it is still alive."
        say(f"Another run has been writing to {folder}. {wait}")
    lease.acquire(
        timeout=2 * _SECONDS_TO_EXPIRE,
        cancel_check=lambda: _last_touch(folder) not in (touched, None),
    )


def _last_touch(folder: Path) -> int | None:
    # Opening the file makes NFS ask its server, and not its cache.
    with contextlib.suppress(OSError), (folder / _LEASE).open("rb") as file:
        return os.fstat(file.fileno()).st_mtime_ns
    return None
