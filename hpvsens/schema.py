"""Sections of the user's TOML files, checked by pydantic, with every mistake reported."""

import copy
import json
import typing
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError
from pydantic.fields import FieldInfo

from hpvsens.errors import Mistakes, suggest
from hpvsens.expressions import parse_number

Place: TypeAlias = Callable[..., str]
"""Says where a key was written, given the keys that lead to it."""


def under(place: Place, *keys: str | int) -> Place:
    return lambda *further: place(*keys, *further)


def as_list(value: Any) -> Any:
    """Lets one item stand for a list of one."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    return list(value) if isinstance(value, list | tuple | range) else [value]


def _without_numpy(value: Any) -> Any:
    """With Python's own numbers and lists in the place of NumPy's, at any depth."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, dict):
        own = copy.copy(value)
        own.clear()
        own.update((_without_numpy(key), _without_numpy(item)) for key, item in value.items())
        return own
    return type(value)(map(_without_numpy, value)) if type(value) in (list, tuple) else value


def _as_count(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("a whole number is needed here")
    return value


Number: TypeAlias = Annotated[float, BeforeValidator(parse_number)]
Numbers: TypeAlias = Annotated[list[Number], BeforeValidator(as_list)]
Texts: TypeAlias = Annotated[list[str], BeforeValidator(as_list)]
Count: TypeAlias = Annotated[int, BeforeValidator(_as_count)]


class Section(BaseModel):
    """A table of a TOML file. Each field is a key, and the docstring under it describes the key."""

    model_config = ConfigDict(
        extra="forbid",
        arbitrary_types_allowed=True,
        defer_build=True,
        use_attribute_docstrings=True,
    )


SectionType = TypeVar("SectionType", bound=Section)


class Key(NamedTuple):
    """One key of a section. Its `default` is written as in TOML, and is empty if there is none."""

    name: str
    default: str
    description: str


def keys_of(section: type[Section], without: type[Section] = Section) -> list[Key]:
    """The keys of `section` that `without` does not have. Those marked repr=False are left out."""
    keys = []
    for name, field in section.model_fields.items():
        if field.repr and name not in without.model_fields:
            default = field.get_default(call_default_factory=True)
            text = "required" if field.is_required() else toml_text(default)
            keys.append(Key(name, text, _description(field)))
    return keys


def toml_text(value: Any) -> str:
    """A value as a TOML file has it. None, and whatever is empty, give no text."""
    if value in (None, "", [], {}):
        return ""
    if isinstance(value, dict):
        pairs = [
            f"{key if key.isidentifier() else toml_text(key)} = {toml_text(item) or '{}'}"
            for key, item in value.items()
        ]
        return f"{{ {', '.join(pairs)} }}"
    return json.dumps(value, ensure_ascii=False, default=str)


def _description(field: FieldInfo) -> str:
    return " ".join((field.description or "").split())


_SAMPLE_SIZES = ("n", "runs", "size")
_KINDS_WANTED = {
    "string": 'text in quotes, "like this"',
    "int": "a whole number",
    "bool": "true or false",
    "list": "a list in square brackets",
    "tuple": "a list in square brackets",
    "dict": "a table of key = value",
    "model": "a table of key = value",
}


def validated(
    section: type[SectionType], data: Mapping[str, Any], place: Place, mistakes: Mistakes
) -> SectionType | None:
    """The section, with wrong keys noted and left out so that the rest can still be checked."""
    data = _without_numpy(data)
    try:
        return section.model_validate(data)
    except ValidationError as error:
        problems = error.errors()
    for problem in problems:
        cause, mend = _cause_and_mend(section, problem)
        mend = f"{mend} {_purpose(section, problem['loc'])}".strip()
        mistakes.add(place(*problem["loc"]), cause, mend)
    wrong = {problem["loc"][0] for problem in problems if problem["loc"]}
    try:
        return section.model_validate({key: data[key] for key in data if key not in wrong})
    except ValidationError:
        return None


def _cause_and_mend(section: type[Section], problem: Mapping[str, Any]) -> tuple[str, str]:
    kind, key = problem["type"], str(problem["loc"][-1]) if problem["loc"] else ""
    given = repr(problem["input"])[:60]
    if kind == "extra_forbidden":
        keys = _fields_at(section, problem["loc"][:-1])
        meant = "samples" if key.lower() in _SAMPLE_SIZES and "samples" in keys else key
        return f"'{key}' is not a key here", suggest(meant, keys)
    if kind == "missing":
        return "this is missing", f"Add {key} = ..." if not key.isdigit() else "Add it."
    if kind == "value_error":
        return str(problem["ctx"]["error"]), ""
    if kind == "literal_error":
        field = _field_at(section, problem["loc"])[1]
        choices = [part for part in _parts(field and field.annotation) if isinstance(part, str)]
        return f"{given} is not one of the choices", suggest(str(problem["input"]), choices)
    if wanted := _KINDS_WANTED.get(kind.split("_")[0]):
        return f"{given} is the wrong kind of value", f"Write {wanted}."
    return f"{given} is not allowed", f"{problem['msg'].replace('Input', 'It')}."


def _purpose(section: type[Section], path: tuple[Any, ...]) -> str:
    """What the key at the end of `path` is for, if the section says."""
    key, field = _field_at(section, path)
    return f"({key}: {_description(field)})" if field and field.description else ""


def _field_at(section: type[Section], path: tuple[Any, ...]) -> tuple[str, FieldInfo | None]:
    *above, key = [part for part in path if isinstance(part, str)] or [""]
    return key, _fields_at(section, above).get(key)


def _fields_at(section: type[Section], path: Sequence[Any]) -> dict[str, FieldInfo]:
    for key in path:
        if field := section.model_fields.get(key):
            classes = [part for part in _parts(field.annotation) if isinstance(part, type)]
            section = next((part for part in classes if issubclass(part, Section)), section)
    return section.model_fields


def _parts(annotation: Any) -> list[Any]:
    """The classes and the literal values of which a type is made."""
    return [part for inner in typing.get_args(annotation) for part in _parts(inner)] or [annotation]
