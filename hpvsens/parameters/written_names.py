"""Names that a table or a TOML file writes otherwise than an expression does."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from hpvsens.errors import InputError
from hpvsens.expressions import Expression, parse
from hpvsens.findings import Finding, short_list
from hpvsens.names import canonical_name, split_indexed
from hpvsens.parameters.parameter import DottedKeys, Parameter

_ENOUGH_ALONE = ("distribution", "value", "baseline", "values", "expression")


def renamed_findings(parameters: Iterable[Parameter]) -> list[Finding]:
    pairs = [f'"{one.written_as}" is called {one.name}' for one in parameters if one.written_as]
    seen = f"In expressions and in the tables of results, {short_list(pairs, 40)}."
    meaning = "A name there has only letters, digits, _ and dots."
    remedy = "To choose other names, write them in the table."
    return [Finding("parameter_renamed", seen, meaning, remedy, "note")] if pairs else []


def parse_beside(
    parameters: Iterable[Parameter], text: str, known: Collection[str] | None, **options: Any
) -> Expression:
    """As `parse`, but what a table calls one of these is refused, with the name to use for it.

    Otherwise a parameter `k-1` would be read as k minus 1.
    """
    found = [one for one in parameters if one.written_as and _is_written_in(text, one.written_as)]
    try:
        expression = parse(text, known, **options)
    except InputError:
        if not found:
            raise
    else:
        # 1/gamma means the same either way, and R* is the start of R*S.
        found = [one for one in found if re.fullmatch(r"(?!1 ?/).*[\w)]", one.written_as)]
        if not found:
            return expression
    label, name = found[0].written_as, found[0].name
    mend = f"Call it {name}."
    if re.search("[-+*/^]", label):
        mend += " If arithmetic is meant, put its first term in brackets."
    raise InputError(f"the table's '{label}' cannot be a name in an expression", mend)


def _is_written_in(text: str, label: str) -> bool:
    pattern = rf"(?<![\w.]){re.escape(canonical_name(label))}(?![\w.])"
    return re.search(pattern, canonical_name(text)) is not None


def with_dotted_names(specs: Mapping[str, Any], existing: Iterable[str]) -> dict[str, Any]:
    """`birth.rate` is a name if the model has it, or if there is no parameter birth to describe."""
    families, found = {split_indexed(name)[0] for name in existing}, {}
    for text, spec in specs.items():
        if not isinstance(spec, DottedKeys):
            found[text] = spec
            continue
        name = canonical_name(text)
        keys = {key: spec[key] for key in spec if canonical_name(f"{name}.{key}") not in families}
        is_whole = keys.keys() >= {"min", "max"} or not keys.keys().isdisjoint(_ENOUGH_ALONE)
        if keys and (is_whole or {name, name.replace("epsilon", "eps")} & families):
            found[text] = keys
        found |= {f"{text}.{key}": spec[key] for key in spec if key not in found.get(text, ())}
    return found
