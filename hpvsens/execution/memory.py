"""Refuses a request that cannot fit in memory."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

import psutil

from hpvsens.errors import InputError

# The table itself, its ranks and working copies; docs/performance.md has the measured peaks.
_BYTES_PER_VALUE = 20
# The compiler, the libraries that are still to load, and the stacks of their threads.
_ADDRESS_SPACE_FOR_LIBRARIES = 800_000_000
_ADDRESS_SPACE_FOR_ARROW = 1_100_000_000  # unless it is told to use the system's allocator
_ARROW_POOL = "ARROW_DEFAULT_MEMORY_POOL"
_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def check_memory(runs: int, columns: int) -> None:
    """`columns` counts the parameters and the outputs at each time."""
    needed = runs * (columns + 2) * _BYTES_PER_VALUE
    free = int(psutil.virtual_memory().available), ""
    available, limit = min([free, *_left_by_ulimit(), *_left_by_groups()])
    if needed > available:
        raise InputError(
            f"{runs:,} runs of {columns:,} columns need about {needed / 1e9:,.1f} GB of memory, "
            f"and {available / 1e9:,.1f} GB is free{limit}",
            f"Ask for fewer times or outputs, or for at most {runs * available // needed:,} runs.",
        )


def spare_address_space() -> None:
    """Under `ulimit`, keep PyArrow from reserving a gigabyte. Call it before PyArrow is loaded."""
    if any(_left_by_ulimit()):
        os.environ.setdefault(_ARROW_POOL, "system")


def _left_by_ulimit() -> Iterator[tuple[int, str]]:
    if sys.platform == "linux":  # macOS does not enforce these, and Windows has none
        process = psutil.Process()
        reserve = _ADDRESS_SPACE_FOR_LIBRARIES
        if os.environ.get(_ARROW_POOL) != "system":
            reserve += _ADDRESS_SPACE_FOR_ARROW
        used = process.memory_info()
        kinds = (psutil.RLIMIT_AS, used.vms, "-v"), (psutil.RLIMIT_DATA, used.data, "-d")
        for kind, size, flag in kinds:
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                left = max(limit - size, 0)
                # The reserve is only an estimate, so a small job is tried in any case.
                left = max(left - reserve, left // 20)
                yield left, f" under the limit that `ulimit {flag}` shows"


def _left_by_groups() -> Iterator[tuple[int, str]]:
    """A container or SLURM limits this process's control group, or one above it."""
    lines = []
    with contextlib.suppress(OSError):
        lines = _OWN_GROUPS.read_text(encoding="utf-8").splitlines()
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if controllers and "memory" not in controllers.split(","):
            continue
        root = _GROUPS / "memory" if controllers else _GROUPS
        file, key = (
            ("memory.limit_in_bytes", "total_rss") if controllers else ("memory.max", "anon")
        )
        own = Path(path.lstrip("/"))
        for folder in (root / group for group in (own, *own.parents)):
            with contextlib.suppress(OSError, ValueError):  # no such group, or no limit
                left = int((folder / file).read_text(encoding="ascii")) - _in_use(folder, key)
                yield max(left, 0), " under the limit of this job or container"


def _in_use(group: Path, key: str) -> int:
    """Without cached files, which give way when memory is wanted."""
    with contextlib.suppress(OSError, ValueError):
        words = (group / "memory.stat").read_text(encoding="ascii").split()
        return int(words[words.index(key) + 1])
    return 0
