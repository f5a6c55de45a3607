"""A request on its way to another process, and what that process does with it."""

import contextlib
import functools
import io
import pickle
import platform
import sys
import threading
import types
import zlib
from pathlib import Path
from typing import Any

import cloudpickle

import hpvsens
from hpvsens import cache
from hpvsens.arrays import Values
from hpvsens.batches import Batch, run_count
from hpvsens.errors import InputError, RunError
from hpvsens.models.protocols import Scheduling, offered
from hpvsens.models.request import Request

_PYTHON = "{}.{}".format(*sys.version_info)
# A Dask worker may have many threads, and a user's function need not be safe in them.
_one_at_a_time = threading.Lock()


class _Pickler(cloudpickle.Pickler):
    has_bytecode = False

    def reducer_override(self, value: object) -> Any:
        self.has_bytecode |= isinstance(value, types.CodeType)
        return super().reducer_override(value)


def packed(request: Request) -> bytes:
    """The request, behind a line with the version of Python that it needs, if it needs one."""
    buffer = io.BytesIO()
    pickler = _Pickler(buffer, protocol=5)
    try:
        pickler.dump(request)
    except (pickle.PicklingError, TypeError) as error:
        cause = f"the model cannot be sent to other processes ({error})"
        raise InputError(cause, "Run it with one job, and no scheduler.") from error
    python = _PYTHON if pickler.has_bytecode else ""
    return f"{python}\n".encode() + zlib.compress(buffer.getvalue(), 1)


@functools.lru_cache(maxsize=4)
def _unpacked(request: bytes) -> Request:
    python, _, data = request.partition(b"\n")
    if python.decode() not in ("", _PYTHON):
        raise InputError(
            f"it was sent as bytecode of Python {python.decode()}, and the worker has {_PYTHON}",
            'Put the function in a file, and give it as "file.py:function".',
        )
    return pickle.loads(zlib.decompress(data))


def run_packed(request: bytes, values: Values) -> Batch:
    return _unpacked(request).run(values, run_count(values))


@functools.cache
def code_digest() -> str:
    """Changes with any edit to hpvsens: two checkouts can share a version and differ."""
    folder = Path(hpvsens.__file__).parent
    # Sorted by content, since the order of names depends on the system.
    texts = sorted(path.read_bytes().replace(b"\r\n", b"\n") for path in folder.rglob("*.py"))
    return cache.key_of(*texts)


def run_on_worker(digest: str, request: bytes, values: bytes) -> Batch:
    """`run_packed` on a machine that may lack what the model needs."""
    if digest != code_digest():
        raise RunError("A worker has another copy of hpvsens.")
    try:
        scheduling = offered(_unpacked(request).model, Scheduling)
        with contextlib.nullcontext() if scheduling.releases_gil else _one_at_a_time:
            batch = run_packed(request, pickle.loads(values))
            if batch.failures:
                _check_installed(request)
    except (InputError, ImportError) as error:
        cause = str(error)
        if isinstance(error.__cause__ or error, ImportError | OSError):
            cause = f"{error.__cause__ or error}. Give every worker what the model imports or reads"
        raise RunError(
            f"The model does not run on a worker at {platform.node()}: {cause.rstrip('.')}."
        ) from None
    return batch


@functools.lru_cache(maxsize=4)
def _check_installed(request: bytes) -> None:
    offered(_unpacked(request).model, Scheduling).check_installed()
