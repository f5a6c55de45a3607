"""Users' text files, however their editor saved them."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hpvsens.errors import InputError


def read_text(path: str | Path) -> str:
    try:
        return Path(path).read_text(encoding="utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise InputError(str(error), "Check the path.", place=str(path)) from None


@dataclass(frozen=True)
class TomlFile:
    data: dict[str, Any]
    path: Path = Path()

    def place(self, *keys: str | int) -> str:
        dotted = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in keys)
        return ", ".join(filter(None, [self.path.name, dotted.lstrip(".")]))


def read_toml(path: str | Path) -> TomlFile:
    try:
        return TomlFile(tomllib.loads(read_text(path)), Path(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(str(error), place=str(path)) from None
