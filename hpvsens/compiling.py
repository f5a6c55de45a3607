"""Numba compilation, cached in the user's cache folder."""

import pickle
import sys
from collections.abc import Callable
from typing import Any

import numba
from numba.core import caching, compiler, serialize

from hpvsens import cache


class _CheckedCache(caching.NullCache):
    """Replaces Numba's own cache, which raises on a damaged entry or a read-only folder."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def _key(self, signature: Any, codegen: Any) -> str:
        return cache.key_of(
            *cache.sources_beside(self._function.__code__.co_filename),
            self._function.__module__,
            self._function.__qualname__,
            signature,
            codegen.magic_tuple(),
            numba.__version__,
            sys.version,
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        data = cache.load(self._key(signature, context.codegen()))
        return data and compiler.CompileResult._rebuild(context, *pickle.loads(data))

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:
            cache.store(self._key(signature, result.codegen), serialize.dumps(result._reduce()))


def compiled(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """`numba.njit` that releases the GIL, divides by zero as NumPy does, and is cached."""
    if function is None:
        return lambda function: compiled(function, **options)
    dispatcher = numba.njit(**{"nogil": True, "error_model": "numpy"} | options)(function)
    dispatcher._cache = _CheckedCache(function)
    return dispatcher
