"""R's dotted names as keys of a TOML file.

TOML reads `beta.h = 1` as the key h of a table beta. In a table whose keys are names, the dots are
kept in the name, unless they lead to a key of the entry itself, as in `beta.min = 1`.
"""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from hpvsens.errors import nearest
from hpvsens.parameters.distributions import LIST_KEYS
from hpvsens.parameters.parameter import SPEC_KEYS, DottedKeys

Keys = tuple[str | int, ...]

_OF_PLAIN_VALUES = (
    "definitions", "equations", "initial", "new_infections", "disease_free", "R0_at", "set",
    "strata", "comparator", "by", "groups", "thresholds", "columns",
)  # fmt: skip
_OF_NAMES = (*_OF_PLAIN_VALUES, "parameters", "outputs", "series", "arrays")
_OUTPUT_KEYS = ("expression", "description", "unit", "symbol")


def table_of_names(keys: Keys) -> str:
    """The kind of table that `keys` lead to, if its own keys are names; otherwise nothing."""
    words = [key for key in keys if isinstance(key, str)]
    if words[1:2] == ["scenarios"]:
        return "parameters" if len(words) == 3 else ""
    if not words or words[-1] not in _OF_NAMES or set(words[:-1]) & set(_OF_NAMES):
        return ""
    if words[-1] == "parameters" and words[-2:-1] in (["burn_in"], ["observed"]):
        return "values"
    return words[-1]


def regroup(data: dict[str, Any], joined: Iterable[Keys], lines: dict[Keys, int]) -> None:
    """Of the keys that were `joined` into names, put back those that are keys of an entry."""
    tables: dict[Keys, list[str]] = {}
    for *above, key in joined:
        tables.setdefault(tuple(above), []).append(str(key))
    for path, dotted in tables.items():
        table: Any = data
        for step in path:
            table = table[step]
        kind, regrouped = table_of_names(path), dict[str, Any]()
        for key, value in table.items():
            name, _, last = key.rpartition(".")
            if key in dotted and name not in table and _is_of_entry(kind, key, value, dotted):
                regrouped.setdefault(name, DottedKeys())[last] = value
                lines.setdefault((*path, name), lines[*path, key])
                lines[*path, name, last] = lines[*path, key]
            else:
                regrouped[key] = value
        table.clear()
        table.update(regrouped)


def _is_of_entry(kind: str, key: str, value: Any, dotted: Collection[str]) -> bool:
    name, _, last = key.rpartition(".")
    if isinstance(value, Mapping):
        return False
    if kind == "outputs":
        return last in _OUTPUT_KEYS and f"{name}.expression" in dotted
    if kind != "parameters":
        return kind in ("series", "arrays")
    if last in SPEC_KEYS:
        return not isinstance(value, list) or last in (*LIST_KEYS, "domain")
    # Beside a range, a misspelt key must be refused, and not become a parameter.
    is_described = f"{name}.max" in dotted or f"{name}.distribution" in dotted
    return is_described and (last in ("size", "over") or nearest(last, SPEC_KEYS, 0.65) is not None)
