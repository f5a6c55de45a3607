"""The strata of a model, its arrays, and which members a line such as `I[age]` is about."""

import itertools
import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from hpvsens import limits
from hpvsens.arrays import Floats
from hpvsens.errors import InputError, suggest
from hpvsens.names import indexed_name, split_indexed

Labels = tuple[str, ...]
"""Each is spelt as it stands between brackets: `old`, `'15-19'`."""


class Index(NamedTuple):
    """What stands in one position of a name. A fixed label has no `name`, and that one label."""

    name: str
    labels: Labels


@dataclass(frozen=True, eq=False)
class Array:
    """Fixed numbers, with an axis for each of the strata `over`."""

    over: tuple[str, ...]
    values: Floats
    source: str = ""
    """The file that it was read from, and how."""


@dataclass(frozen=True, eq=False)
class Strata:
    """A *family* is a name with indices, such as I. Its *members* are `I[child]`, `I[old]`, ..."""

    labels: Mapping[str, Labels] = field(default_factory=dict)
    """Of each stratum, in order."""
    arrays: Mapping[str, Array] = field(default_factory=dict)
    families: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The strata of each family."""
    shares: tuple[tuple[str, ...], ...] = ()
    """Each set of parameters that must add up to 1."""

    def __bool__(self) -> bool:
        return bool(self.labels)

    def over(self, family: str) -> tuple[str, ...]:
        """The strata of an array or a family; none for any other name."""
        return self.arrays[family].over if family in self.arrays else self.families.get(family, ())

    def general(self, family: str) -> str:
        """How a line about all of its members is written: `I[sex, age]`."""
        return indexed_name(family, self.over(family))

    def words(self) -> list[str]:
        """Every name and label that it gives a meaning to."""
        return [*self.labels, *self.arrays, *self.families, *itertools.chain(*self.labels.values())]

    def with_families(self, keys: Iterable[str]) -> Self:
        """A copy that knows the families which these lines declare.

        A position's stratum is the largest that some line names there. If the lines give only
        labels, it is the smallest that has them all. A key that fits none is refused later.
        """
        lines: dict[str, list[tuple[str, ...]]] = {}
        for family, parts in map(split_indexed, keys):
            if parts and not self.over(family):
                lines.setdefault(family, []).append(parts)
        found = {
            family: tuple(self._stratum_for(parts) for parts in zip(*keys, strict=False))
            for family, keys in lines.items()
        }
        new = {family: over for family, over in found.items() if all(over)}
        return replace(self, families={**self.families, **new}) if new else self

    def _stratum_for(self, parts: Collection[str]) -> str:
        if named := [name for part in parts if (name := part.split(" in ")[-1]) in self.labels]:
            return max(named, key=lambda name: len(self.labels[name]))
        shared = {name: len(set(parts) & set(own)) for name, own in self.labels.items()}
        best = max(shared, key=lambda name: (shared[name], -len(self.labels[name])), default="")
        return best if shared.get(best) else ""

    def indices_of(self, key: str) -> tuple[Index, ...]:
        """Of the left side of a line. A family's bare name stands for all its members."""
        family, parts = split_indexed(key)
        over = self.over(family)
        if parts and not over:
            self._refuse_undeclared(family, parts)
        parts = parts or over
        self.check_count(family, parts)
        indices = tuple(
            self._left_index(part, stratum, family)
            for part, stratum in zip(parts, over, strict=True)
        )
        names = [index.name for index in indices if index.name]
        if twice := [name for name in names if names.count(name) > 1]:
            if key == family:
                return tuple(Index(f"#{n}", index.labels) for n, index in enumerate(indices))
            mend = f"Name the second index, as in {family}[{twice[0]}, b in {twice[0]}]."
            raise InputError(f"'{twice[0]}' stands in two positions", mend)
        return indices

    def _refuse_undeclared(self, family: str, parts: Collection[str]) -> None:
        if not self:
            mend = 'Add a section [strata], such as age = ["child", "adult"].'
            raise InputError("a name has an index, but the model has no strata", mend)
        known = [*self.labels, *itertools.chain(*self.labels.values())]
        for part in (part.split(" in ")[-1] for part in parts):
            if part not in known:
                cause = f"{quoted(part)} is neither a stratum nor a label"
                raise InputError(cause, suggest(part, known))
        raise InputError(
            f"no equation, definition or parameter gives {family} an index",
            "Check its spelling, or write it without one.",
        )

    def check_count(self, family: str, parts: Collection[str]) -> None:
        if len(parts) != len(self.over(family)):
            count = f"{len(parts)} {'index' if len(parts) == 1 else 'indices'}"
            raise InputError(f"{family} is given {count}", f"Write {self.general(family)}.")

    def _left_index(self, part: str, stratum: str, family: str) -> Index:
        name, _, own = part.rpartition(" in ") if not part.startswith("'") else ("", "", part)
        if own not in self.labels:
            return self.label_index(part, stratum)
        return self.within(self.running_index(name or own, own), stratum, family)

    def running_index(self, name: str, stratum: str) -> Index:
        """The index of `for name in stratum`."""
        if stratum not in self.labels:
            raise InputError(f"'{stratum}' is not a stratum", suggest(stratum, self.labels))
        if any(name in labels for labels in self.labels.values()):
            raise InputError(
                f"'{name}' is a label, so it cannot be an index", "Use another letter."
            )
        return Index(name, self.labels[stratum])

    def label_index(self, label: str, stratum: str) -> Index:
        labels = self.labels[stratum]
        if label not in labels:
            mend = suggest(label, [stratum, *labels]).replace("''", "'")
            if f"'{label.replace(' ', '')}'" in labels:
                mend = f"Put the label in single quotes: '{label.replace(' ', '')}'."
            raise InputError(f"{quoted(label)} is not a label of {stratum}", mend)
        return Index("", (label,))

    def within(self, index: Index, stratum: str, family: str) -> Index:
        """The index, if all its labels are of this stratum of the family."""
        own = set(self.labels[stratum])
        if strays := [label for label in index.labels if label not in own]:
            if own < set(index.labels):
                raise InputError(
                    f"{family} is given only for {stratum}, and is needed here for {strays[0]}",
                    f"Give {family} for every label, or keep this line or sum to {stratum}.",
                )
            raise InputError(
                f"'{index.name}' stands where {stratum} belongs, which has no label {strays[0]}",
                "Check the order of the indices.",
            )
        return index

    def size_of(self, strata: Iterable[str]) -> int:
        return math.prod(len(self.labels[stratum]) for stratum in strata)

    def count(self, key: str) -> int:
        """How many members a line is about."""
        return math.prod(len(index.labels) for index in self.indices_of(key))

    def members(self, key: str) -> list[str]:
        """The names that a line is about. A name with no strata is its own one member."""
        if (count := self.count(key)) > limits.TERMS:
            cause = f"{key} has {count:,} members; the limit is {limits.TERMS:,}"
            raise InputError(cause, "Use fewer strata.")
        family, indices = split_indexed(key)[0], self.indices_of(key)
        combinations = itertools.product(*(index.labels for index in indices))
        return [indexed_name(family, labels) for labels in combinations]

    def lines_of_members(self, keys: Iterable[str]) -> dict[str, list[str]]:
        """For each member, the lines that are about it, from the most general to its own.

        Raises an InputError where two lines share a member and neither lies within the other.
        """
        covered = {key: dict.fromkeys(self.members(key)).keys() for key in keys}
        found: dict[str, list[str]] = {}
        for key in sorted(covered, key=lambda key: -len(covered[key])):
            for member in covered[key]:
                found.setdefault(member, []).append(key)
        examples = {tuple(lines): member for member, lines in found.items()}
        for (*others, own), member in examples.items():
            for other in (other for other in others if not covered[own] < covered[other]):
                mend = f"Add a line for {member} itself, or remove one of the two."
                if covered[own] == covered[other]:
                    mend = "Keep one of them."
                raise InputError(f"the lines {other} and {own} are both about {member}", mend)
        return {member: found[member] for member in self._in_order(covered, found)}

    def _in_order(self, keys: Iterable[str], members: Collection[str]) -> Iterator[str]:
        """Families as they were first written, and the members of each in the strata's order."""
        families: dict[str, list[str]] = {split_indexed(key)[0]: [] for key in keys}
        for member in members:
            families[split_indexed(member)[0]].append(member)
        ranks = {
            stratum: {label: rank for rank, label in enumerate(labels)}
            for stratum, labels in self.labels.items()
        }

        def place(member: str) -> list[int]:
            family, labels = split_indexed(member)
            pairs = zip(self.over(family), labels, strict=True)
            return [ranks[stratum][label] for stratum, label in pairs]

        for own in families.values():
            yield from sorted(own, key=place)


def shifted(part: str) -> tuple[str, int]:
    """`age - 1` as ("age", -1)."""
    match = re.fullmatch(r"([\w.]+|'.*') ([-+]) (\d+)", part)
    return (match[1], int(match[2] + match[3])) if match else (part, 0)


def quoted(label: str) -> str:
    """For a message."""
    return label if label.startswith("'") else f"'{label}'"
