"""Files that save work and can always be made again. A damaged one reads as missing."""

import contextlib
import hashlib
import os
import uuid
from pathlib import Path

import platformdirs

from hpvsens import __version__

_CHECKSUM_BYTES = 32


def key_of(*parts: object) -> str:
    """A file name that changes with any of `parts`, and with the version of hpvsens."""
    digest = hashlib.sha256(__version__.encode())
    for part in parts:
        data = part if isinstance(part, bytes | memoryview) else repr(part).encode()
        digest.update(hashlib.sha256(data).digest())
    return digest.hexdigest()[:32]


def read_checked(path: Path) -> bytes | None:
    """What `write_checked` wrote, or None if it is missing or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    data = stored[_CHECKSUM_BYTES:]
    return data if stored[:_CHECKSUM_BYTES] == _checksum(path, data) else None


def write_checked(path: Path, data: bytes) -> None:
    """Write `data` with a checksum, whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f"{uuid.uuid4().hex[:12]}.tmp")
    try:
        unfinished.write_bytes(_checksum(path, data) + data)
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


def _checksum(path: Path, data: bytes) -> bytes:
    digest = hashlib.sha256(path.name.encode())
    digest.update(data)
    return digest.digest()


def cache_folder() -> Path:
    return Path(os.environ.get("HPVSENS_CACHE") or platformdirs.user_cache_dir("hpvsens", False))


def load(key: str) -> bytes | None:
    return read_checked(cache_folder() / key)


def store(key: str, data: bytes) -> None:
    # With a read-only or full cache folder, the next run just compiles again.
    with contextlib.suppress(OSError):
        write_checked(cache_folder() / key, data)


def sources_beside(file: str) -> list[bytes]:
    """The Python files in the folder of `file`: compiled code is stale when any of them changes."""
    return [path.read_bytes() for path in sorted(Path(file).parent.glob("*.py"))]
