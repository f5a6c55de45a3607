"""Paths from the user's text, the same on every system."""

import re
from pathlib import Path

_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


def relative_path(folder: Path, text: str) -> Path:
    """A path written in a file in `folder`, perhaps on Windows."""
    path = Path(text.strip().replace("\\", "/"))
    return path.expanduser() if path.parts[:1] == ("~",) else folder / path


def safe_name(text: str) -> str:
    """A file name for any text: no separator, no dot at either end, nothing that Windows bars."""
    name = re.sub(r"[^\w.-]+", "_", text).strip("._-")[:60].rstrip(".") or "unnamed"
    return f"_{name}" if _WINDOWS_DEVICES.fullmatch(name.split(".")[0]) else name
