"""Refuses a request that cannot fit in memory."""

import contextlib
from pathlib import Path

import psutil

from hpvsens.errors import InputError

# The table itself, its ranks and working copies; docs/performance.md has the measured peaks.
_BYTES_PER_VALUE = 20
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def check_memory(runs: int, columns: int) -> None:
    """`columns` counts the parameters and the outputs at each time."""
    needed, available = runs * (columns + 2) * _BYTES_PER_VALUE, _available()
    if needed > available:
        raise InputError(
            f"{runs:,} runs of {columns:,} columns need about {needed / 1e9:,.1f} GB of memory, "
            f"and {available / 1e9:,.1f} GB is free",
            f"Ask for fewer times or outputs, or for at most {runs * available // needed:,} runs.",
        )


def _available() -> int:
    available = int(psutil.virtual_memory().available)
    with contextlib.suppress(OSError, ValueError):
        available = min(available, int(_CONTAINER_LIMIT.read_text(encoding="ascii")))
    return available
