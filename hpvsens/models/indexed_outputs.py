"""The outputs that are asked of a model with strata: `share`, `peak(I[old])`, `sum(I)`."""

import itertools
from collections.abc import Collection

from hpvsens.errors import InputError, suggest
from hpvsens.expressions import Expression, fold, name, walk
from hpvsens.expressions.expansion import check_cost, expanded
from hpvsens.expressions.indexing import SUM, index_keys, is_sum, open_strata
from hpvsens.expressions.printing import to_text
from hpvsens.expressions.strata import Strata, shifted
from hpvsens.models.core import ModelCore
from hpvsens.names import canonical_name, indexed_name, split_indexed
from hpvsens.parameters.written_names import parse_beside


def for_each_stratum(text: str, model: ModelCore, summaries: Collection[str]) -> list[str]:
    """`peak(I)` as `peak(I[child])`, `peak(I[old])`. Any other output is left as it was written."""
    return list(by_labels(text, model, summaries)[1].values())


def by_labels(
    text: str, model: ModelCore, summaries: Collection[str]
) -> tuple[list[str], dict[tuple[str, ...], str]]:
    """The strata that an output leaves open, and what it is for each of their labels."""
    strata = model.parameters.strata
    if not strata:
        return [], {(): text}
    if canonical_name(text) in model.outputs:
        return [], {(): canonical_name(text) if "[" in text else text}
    written = _written(text, model, summaries)
    if not (names := open_strata([written], strata, {})):
        return [], {(): text}
    indices = {key: key for key in names} | _indices_of_bare_names(written, strata)
    check_cost(strata.size_of(indices.values()) * len(walk([written])))
    known = {*model.outputs, *model.parameters}
    found = {}
    for labels in itertools.product(*(strata.labels[key] for key in indices.values())):
        one = _with_labels(written, strata, dict(zip(indices, labels, strict=True)))
        # A family may lack some members, and then so does what is computed from it.
        outside = (node.value for node in walk([one], is_sum) if node.op == "name")
        if all(word in known or _needs_no_line(word, strata) for word in outside):
            found[labels] = to_text(one, spell_pi=False)
    if not found:
        raise InputError(f"'{text}' has a value in no stratum", "Check its indices.")
    return list(indices.values()), found


def parsed_output(text: str, model: ModelCore, summaries: Collection[str]) -> Expression:
    """In terms of the model's outputs and parameters, with its sums written out."""
    if canonical_name(text) in model.outputs:
        return name(canonical_name(text))
    strata, known = model.parameters.strata, dict.fromkeys([*model.outputs, *model.parameters, "t"])
    if not strata:
        return parse_beside(model.parameters.values(), text, known, summaries=summaries)
    expression = expanded(_written(text, model, summaries), strata, known)
    for word in sorted(expression.names.difference(known)):
        raise InputError(f"in '{text}', '{word}' is not an output", suggest(word, model.outputs))
    return expression


def _written(text: str, model: ModelCore, summaries: Collection[str]) -> Expression:
    strata = model.parameters.strata
    names = [split_indexed(key)[0] for key in [*model.outputs, *model.parameters]]
    names += [*strata.labels, *strata.arrays, *itertools.chain(*strata.labels.values()), "t"]
    known = dict.fromkeys(names)
    return parse_beside(model.parameters.values(), text, known, summaries=summaries, indexed=True)


def _indices_of_bare_names(written: Expression, strata: Strata) -> dict[str, str]:
    """The stratum of each. A family over pairs of ages has two indices, and not one twice."""
    overs = (strata.over(node.value) for node in walk([written], is_sum) if node.op == "name")
    return {key: one for over in overs for key, one in zip(index_keys(over), over, strict=True)}


def _needs_no_line(word: str, strata: Strata) -> bool:
    family, parts = split_indexed(word)
    return not parts or family in strata.arrays or any(shifted(part)[1] for part in parts)


def _with_labels(
    written: Expression, strata: Strata, labels: dict[str, str], *, is_summed: bool = False
) -> Expression:
    """With a label for each open stratum. Inside a sum, a bare name still means all its members."""

    def labelled(part: str) -> str:
        index = shifted(part)[0]
        return part.replace(index, labels.get(index, index), 1)

    def rewrite(node: Expression, args: list[Expression]) -> Expression:
        if node.op == SUM:
            outer = {key: label for key, label in labels.items() if key not in dict(node.value)}
            return node.with_args([_with_labels(node.args[0], strata, outer, is_summed=True)])
        if node.op != "name":
            return node.with_args(args)
        family, parts = split_indexed(node.value)
        if family in labels:
            mend = "Write this output in the model file, where an index can be compared."
            raise InputError(f"'{family}' can stand only between square brackets here", mend)
        if not (parts or is_summed):
            parts = tuple(index_keys(strata.over(family)))
        return name(indexed_name(family, [*map(labelled, parts)]))

    return fold([written], rewrite, is_sum)[0]
