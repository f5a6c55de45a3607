"""A light scan of TOML text, and plain words for its syntax errors."""

import re
import tomllib
from contextlib import suppress

from hpvsens import limits
from hpvsens.errors import InputError
from hpvsens.formats.dotted_keys import Keys, table_of_names

_TOKEN = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?'{3,5}|"(?:\\[^\n]|[^"\\\n])*"?|'[^'\n]*'?'''
    r"""|\#[^\n]*|[^\s\u200b\[\]{},=.\#"']+|.""",
    re.DOTALL,
)
_DOTTED_KEY = re.compile(r"\w+(?:\.\w+)+(?=[ \t]*[=\]])")
# TOML accepts "\beta" and "data\table.csv", but reads a backspace and a tab.
_UNMEANT_ESCAPE = re.compile(r'(?<!\\)(?:\\\\)*\\(?:[bfrt]\w|nu(?![a-z])|n[^"\n]*\.[a-z]{2,7}\b)')
_BACKSLASH = (
    "a backslash has a special meaning between double quotes",
    "Use single quotes, as in 'data\\table.csv' and '\\beta', or write / in a path.",
)


def scan(text: str, file_name: str) -> tuple[str, dict[Keys, int], list[Keys]]:
    """`text` as standard TOML, the line of each key, and the keys that were joined at their dots.

    Names such as β and beta.h are given the quotes that TOML asks for.
    """
    tracker, pieces, line, joined, position = _KeyTracker(), [], 1, [], 0
    while match := _TOKEN.match(text, position):
        dotted = _DOTTED_KEY.match(text, position) if tracker.is_at_a_name() else None
        token, position = (dotted or match)[0], (dotted or match).end()
        if token != "\n" and (token.isspace() or token == "\u200b"):
            pieces.append(" ")
            continue
        if token.startswith('"') and _UNMEANT_ESCAPE.search(token):
            raise InputError(*_BACKSLASH, place=_place(file_name, text, line))
        if re.fullmatch("'[^']*", token) and not tracker.in_key:
            # tomllib would blame the line of the next quote.
            raise _error_at("Open quote", text, line, file_name)
        if dotted or (tracker.in_key and not token.isascii() and re.fullmatch(r"[\w-]+", token)):
            token = f'"{token}"'
        tracker.take(token, line)
        if dotted:
            joined.append(tracker.keys)
        if max(len(tracker.keys), len(tracker.open)) > limits.EXPRESSION_DEPTH:
            raise InputError(
                f"it nests deeper than the limit of {limits.EXPRESSION_DEPTH}",
                "Remove the extra brackets or dots.",
                place=_place(file_name, text, line),
            )
        pieces.append(token)
        line += token.count("\n")
    return "".join(pieces), tracker.lines, joined


class _KeyTracker:
    """Follows which key each token belongs to. It checks nothing: tomllib does."""

    def __init__(self) -> None:
        self.lines: dict[Keys, int] = {}
        self.section: Keys = ()
        self.keys: Keys = ()
        self.in_key = True
        self.header_brackets = 0
        self.section_counts: dict[Keys, int] = {}
        # For each open bracket: its keys, and the index reached if it is a list.
        self.open: list[tuple[Keys, int | None]] = []

    def is_at_a_name(self) -> bool:
        return self.in_key and bool(table_of_names(self.keys))

    def take(self, token: str, line: int) -> None:
        if token == "\n":
            if not self.open:
                self.keys, self.in_key, self.header_brackets = self.section, True, 0
        elif token.startswith("#") or token == ".":
            return
        elif token in ("[", "]") and self.in_key and not self.open:
            self.take_header_bracket(token, line)
        elif token in ("[", "{"):
            self.lines.setdefault(self.keys, line)
            self.start_item(self.keys, 0 if token == "[" else None)
        elif token == "," and self.open:
            keys, index = self.open.pop()
            self.start_item(keys, None if index is None else index + 1)
        elif token in ("]", "}") and self.open:
            self.keys, self.in_key = self.open.pop()[0], False
        elif token == "=":
            self.in_key = False
        else:
            if self.in_key:
                if self.header_brackets and self.keys in self.section_counts:
                    self.keys += (self.section_counts[self.keys],)
                self.keys += (_key_text(token),)
            self.lines.setdefault(self.keys, line)

    def start_item(self, keys: Keys, index: int | None) -> None:
        self.open.append((keys, index))
        self.keys, self.in_key = (keys, True) if index is None else ((*keys, index), False)

    def take_header_bracket(self, token: str, line: int) -> None:
        if token == "[":
            self.keys = ()
            self.header_brackets += 1
            return
        if self.header_brackets == 2:
            index = self.section_counts[self.keys] = self.section_counts.get(self.keys, -1) + 1
            self.keys += (index,)
        self.section, self.header_brackets = self.keys, 0
        self.lines.setdefault(self.keys, line)


def _key_text(token: str) -> str:
    if token[0] in "\"'":
        with suppress(ValueError):
            return str(tomllib.loads(f"key = {token}")["key"])
    return token


def _place(file_name: str, text: str, line: int) -> str:
    quoted = text.split("\n")[line - 1].strip()
    return f"{file_name}, line {line}, `{quoted[:100]}{'...' if len(quoted) > 100 else ''}`"


def explain(message: str, text: str, file_name: str) -> InputError:
    """Turn tomllib's `message` into a plain error. Its text is all that tomllib gives."""
    lines = text.rstrip().split("\n")
    position = re.search(r"at line (\d+)", message)
    number = min(int(position[1]), len(lines)) if position else len(lines)
    if "Unclosed array" in message or not position or "Invalid value" in message:
        number = _unclosed_line(lines[:number], whole=not position) or number
    return _error_at(re.sub(r" \(at .*", "", message), text, number, file_name)


def _error_at(message: str, text: str, number: int, file_name: str) -> InputError:
    tokens = _TOKEN.findall(text.split("\n")[number - 1][:2000])
    line = "".join(token for token in tokens if not token.startswith("#"))
    cause, mend = _diagnose(message, line.strip())
    return InputError(cause, mend, place=_place(file_name, text, number))


def _unclosed_line(lines: list[str], *, whole: bool) -> int | None:
    """The line on which a list opens that is not closed before the next key, section or end."""
    if not whole:
        if not re.match(r"\s*(\[+[^\W\d][\w.]*\]+\s*$|[\w\"'.-]+\s*=)", lines[-1]):
            return None
        lines = lines[:-1]
    opened, number = [], 1
    for token in _TOKEN.findall("\n".join(lines)):
        if token == "[":
            opened.append(number)
        elif token == "]":
            opened = opened[:-1]
        number += token.count("\n")
    return opened[0] if opened else None


def _diagnose(message: str, line: str) -> tuple[str, str]:
    key, equals, value = (part.strip() for part in line.partition("="))
    bare = re.sub(r"\"[^\"]*\"|'[^']*'", '""', line)
    if re.search("Cannot (declare|overwrite|mutate|redefine)|Duplicate", message):
        if line.startswith("[") and (section := line.strip("[] ")):
            mend = f"Merge the two; for several analyses of a kind, head each with [[{section}]]."
            return f"the section [{section}] is given twice", mend
        return "a key is given twice", "Keep one of them."
    if re.search("[“”„‘’]", bare):
        return "curly quotes are not quotes in TOML", 'Type straight ones: "like this".'
    if "\\" in line and '"' in line:
        return _BACKSLASH
    if re.match(r"[;%]|//", line):
        return "this is not a comment in TOML", "Start a comment with #."
    if re.fullmatch(r"d[\w.]+/dt|[\w.]+'", key):
        state = re.sub(r"^d(?=[\w.]+/)|/dt|'", "", key)
        return f"{key} cannot be a key", f"Under [equations], write {state} = ... for its rate."
    if re.search("[\"']", bare.replace('""', "")):
        return "a quote is never closed", 'Close it on this line; text of several lines takes """.'
    if bare.count("[") > bare.count("]") or bare.count("{") > bare.count("}"):
        return "a bracket is never closed", "Close it; what is inside { } stays on one line."
    if not equals and re.match(r"[\w ]+(:|<-| [\d\"\[])", line):
        return "'=' is missing", "Write key = value."
    if equals and not line.startswith(("{", "[")):
        if re.fullmatch(r"[\w.]+\[.+\]", key):
            return "a key with square brackets needs quotes", f'Write "{key}" = ...'
        if not re.fullmatch(r"[\w.-]+|\".*\"|'.*'", key):
            return f"{key or 'nothing'} cannot be a key", "Use letters, digits and _."
        if not value:
            return f"{key} has no value", "Give one, or remove the line."
    return _diagnose_value(key, value, bare.partition("=")[2].strip() or bare) or (
        f"this is not valid TOML ({message[:80]})",
        'Write key = value, with text in "quotes" and commas between the items of a list.',
    )


def _diagnose_value(key: str, value: str, bare: str) -> tuple[str, str] | None:
    if re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+", bare):
        return "a number cannot hold a comma", "Write thousands as 1000, and decimals as 1.5."
    if re.fullmatch(r"-?\d+,\d+(e-?\d+)?", bare, re.I) or re.search(r"\d,\d+ *[;}]|,0\d", bare):
        return "a number cannot hold a comma", "Write decimals with a point: 0.5."
    if re.search("[−–]", bare) and not re.search(r"\w *[−–]", bare):
        return "a typographic dash stands for the minus sign", "Type - in its place."
    if bare.endswith(";"):
        return "a line cannot end with ';'", "Remove it."
    if re.fullmatch(r"c?\(.*,.*\)|[\d.]+ *(,|-|–|to) *[\d.]+", bare):
        return "a range or a list needs square brackets", "Write it as [0.1, 0.5]."
    if bare.startswith("{") and ":" in bare:
        return "':' stands where '=' belongs", "Write { min = 0, max = 1 }."
    is_single = not bare.startswith(("[", "{", '"')) and "=" not in bare and bool(value)
    items = [item.rpartition("=")[2].strip() for item in re.split(r"[\[\]{},]", bare)]
    for item in [value] if is_single else items:
        if item.lower() in ("true", "false") and not item.islower():
            return f"{item} has capitals", f"Write {item.lower()}."
        if re.fullmatch(r"-?(\.\d+|\d+\.|0\d+\.?\d*)(e[-+]?\d+)?", item, re.I):
            return f"TOML does not take {item} as a number", f"Write {float(item)!r}."
        if not re.fullmatch(r'|.*"".*|true|false|[-+]?(inf|nan|[\d_. ]+([eE][-+]?\d+)?)', item):
            quoted = f"'{item}'" if "\\" in item else f'"{item}"'
            mend = f"Write {key} = {quoted}." if is_single else f"Write {quoted}."
            return "a fraction, a percentage, an expression or text needs quotes", mend
    return None
