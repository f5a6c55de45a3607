"""Refreshes the manual's tables of keys, and its references: python docs/update_keys.py

A table stands between `<!-- name -->` and `<!-- /name -->`. To add one, put those two marks in a
page, and add its name and its text to `tables`.
"""

import re
from pathlib import Path

from hpvsens.analyses.options import BurnIn, Options, SharedOptions
from hpvsens.analyses.registry import sections
from hpvsens.analyses.sampling import SamplingOptions
from hpvsens.formats.arrays import ArrayKeys
from hpvsens.formats.model_file import ModelKeys
from hpvsens.formats.observed import ObservedKeys
from hpvsens.formats.timing import EventKeys, SeriesKeys
from hpvsens.references import all_works, bibliography
from hpvsens.schema import Section, keys_of

DOCS = Path(__file__).parent


def tables():
    """For each page, the text of each of its tables."""
    return {
        "experiments.md": {
            "shared": key_table(SharedOptions),
            "own": key_table(Options, without=SharedOptions),
        },
        "analyses.md": {"sampling": key_table(SamplingOptions, without=Options), **kind_tables()},
        "fitting.md": {"observed": key_table(ObservedKeys)},
        "references.md": {"references": reference_list()},
        "strata.md": {"arrays": key_table(ArrayKeys)},
        "model-files.md": {"keys": key_table(ModelKeys)},
        "time.md": {
            "burn_in": key_table(BurnIn),
            "events": key_table(EventKeys),
            "series": key_table(SeriesKeys),
        },
    }


def key_table(section, without=Section):
    """The keys of a Section, but for those that `without` has too."""
    rows = [cells(key) for key in keys_of(section, without)]
    return markdown(["Key", "Default", "Holds"], rows) if rows else "It has no keys of its own."


def kind_tables():
    """For each kind of analysis, the keys that it shares with no group of kinds."""
    found = {}
    for name, kind in sections().items():
        samples = issubclass(kind.options, SamplingOptions)
        found[name] = key_table(kind.options, without=SamplingOptions if samples else Options)
    return found


def reference_list():
    return "\n".join(f"- {one}" for one in bibliography(work.reference for work in all_works()))


def cells(key):
    default = key.default if key.default in ("", "required") else f"`{key.default}`"
    return [f"`{key.name}`", default, key.description.replace("|", r"\|").removesuffix(".")]


def markdown(headings, rows):
    lines = [f"| {' | '.join(row)} |".replace("|  ", "| ") for row in [headings, *rows]]
    return "\n".join([lines[0], "|---" * len(headings) + "|", *lines[1:]])


def refreshed(text, parts):
    """The page with fresh text between each pair of marks."""
    for name, part in parts.items():
        start, end = f"<!-- {name} -->", f"<!-- /{name} -->"
        if start not in text:
            raise ValueError(f"The manual needs a place for a table: add {start} and {end}.")
        before, _, after = re.split(f"{start}(.*?){end}", text, maxsplit=1, flags=re.DOTALL)
        text = f"{before}{start}\n\n{part}\n\n{end}{after}"
    return text


if __name__ == "__main__":
    for page, parts in tables().items():
        text = refreshed((DOCS / page).read_text(encoding="utf-8"), parts)
        (DOCS / page).write_text(text, encoding="utf-8", newline="\n")
