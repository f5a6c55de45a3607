"""Users' text files, however their editor saved them."""

import codecs
import re
import tomllib
import unicodedata
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hpvsens import limits
from hpvsens.errors import InputError, nearest
from hpvsens.formats.dotted_keys import Keys, regroup
from hpvsens.formats.toml_syntax import explain, scan
from hpvsens.names import canonical_name

# UTF-32 comes first, because its mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Western text has few accents in a row. Nor has it the bytes that Windows-1252 leaves undefined or
# gives to rare signs, which are common in Greek, Cyrillic and Asian text.
_NOT_WESTERN = re.compile(
    rb".{4}|[\x81\x83\x8d\x8f\x90\x9d]|(?=..).*[\x82\x88\x8b\x98\xa4\xa6\xa8\xac\xaf\xb8]"
)
_CODE_PAGES = {
    "Shift-JIS": "cp932",
    "GBK": "gbk",
    "Big5": "cp950",
    "EUC-KR": "cp949",
    "Windows-1251": "cp1251",
    "Windows-1253": "cp1253",
    "Mac Roman": "mac_roman",
}
_SAVE_AS_TEXT = "Save it as plain text in UTF-8; a table may also be an .xlsx workbook."


def read_bytes(path: str | Path, limit: int) -> bytes:
    """The content of a file of at most `limit` bytes."""
    file, place = Path(path), str(path)
    try:
        if file.is_dir():
            raise InputError("this is a folder", "Name a file inside it.", place=place)
        if not file.exists():
            raise InputError("there is no such file", _near_file(file), place=place)
        if not file.is_file():
            raise InputError("this is not an ordinary file", "Name a saved file.", place=place)
        if (size := file.stat().st_size) > limit:
            cause = f"the file has {size:,} bytes; the limit is {limit:,}"
            raise InputError(cause, "Check that it is the file you mean.", place=place)
        return file.read_bytes()
    except OSError as error:
        raise InputError(
            f"the file cannot be read ({error.strerror})",
            "Check its name and permissions, and close any program that locks it.",
            place=place,
        ) from None


def _near_file(file: Path) -> str:
    with suppress(OSError, ValueError):
        if near := nearest(file.name, (other.name for other in file.parent.iterdir()), 0.7):
            return f"Did you mean '{file.parent / near}'?"
    return f"Check the path; the folder searched was {file.absolute().parent}."


def read_text(path: str | Path) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with `\\n` ending each line."""
    return decode(read_bytes(path, limits.TEXT_FILE_BYTES), str(path))


def decode(data: bytes, place: str) -> str:
    try:
        text = data.decode(_unicode_encoding(data))
    except UnicodeDecodeError:
        text = _with_code_page(data, place)
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if text.startswith(("%PDF", "{\\rtf")) or re.search("[\0-\x08\x0e-\x1a]", text[:100_000]):
        raise InputError("this is not a plain text file", _SAVE_AS_TEXT, place=place)
    text = unicodedata.normalize("NFC", re.sub("\r+\n|\r", "\n", text))
    fenced = text.count("```") == 2 and re.fullmatch(r"(\s*)```\w*(\n.*)```\s*", text, re.S)
    return fenced[1] + fenced[2] if fenced else text


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte of each Latin letter.
    start = data[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _with_code_page(data: bytes, place: str) -> str:
    """UTF-8 text in which any other byte is read as Windows-1252."""
    text = data.decode("utf-8", errors="surrogateescape")
    for run in re.finditer(rb"[\x80-\xff]+", data) if "\0" not in text else ():
        if _NOT_WESTERN.search(run[0]) and not _decoded(run[0], "utf-8"):
            line = data.count(b"\n", 0, run.start()) + 1
            cause = f"its encoding is neither UTF-8 nor Windows-1252. {_likely_encoding(data)}"
            raise InputError(cause, _SAVE_AS_TEXT, place=f"{place}, line {line}")
    return text.translate(
        {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    )


def _decoded(data: bytes, encoding: str) -> str:
    with suppress(UnicodeDecodeError):
        return data.decode(encoding)
    return ""


def _likely_encoding(data: bytes) -> str:
    """Most bytes are valid in several of these, so the file is never read by such a guess."""
    if re.search("[ぁ-ヶ]", _decoded(data, "cp932")):
        return "It seems to be Shift-JIS"
    names = [name for name, encoding in _CODE_PAGES.items() if _decoded(data, encoding)]
    return f"It may be {', '.join(names)} or another"


@dataclass(frozen=True)
class TomlFile:
    """What a TOML file holds, and the line of each key."""

    data: dict[str, Any]
    path: Path = Path()
    lines: dict[Keys, int] = field(default_factory=dict, repr=False)

    def place(self, *keys: str | int) -> str:
        """Where a key stands: "exp.toml, line 12, prcc[1].samples" for "prcc", 0, "samples"."""
        written = self._as_written(keys)
        enclosing = (written[:end] for end in range(len(written), 0, -1))
        line = next((f"line {self.lines[keys]}" for keys in enclosing if keys in self.lines), "")
        dotted = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in written)
        return ", ".join(filter(None, [self.path.name, line, dotted.removeprefix(".")]))

    def _as_written(self, keys: Keys) -> Keys:
        """`keys` as the file spells them. An index is dropped where the file has no list."""
        written: list[str | int] = []
        node: Any = self.data
        for key in keys:
            if isinstance(key, int):
                if node is not None and not isinstance(node, list):
                    continue
                node = node[key] if node and key < len(node) else None
            elif isinstance(node, dict):
                if key not in node:
                    key = next((own for own in node if canonical_name(str(own)) == key), key)
                node = node.get(key)
            else:
                node = None
            written.append(key)
        return tuple(written)


def read_toml(path: str | Path) -> TomlFile:
    """A TOML file, in which bare keys may also hold letters such as β, and names may hold dots."""
    file = Path(path)
    text = read_text(file)
    standard_text, lines, joined = scan(text, file.name)
    try:
        data = tomllib.loads(standard_text)
    except ValueError as error:
        raise explain(str(error), text, file.name) from None
    regroup(data, joined, lines)
    return TomlFile(data, file, lines)
