"""A MkDocs hook that adds the API reference: a page of docstrings for each group of names."""

from mkdocs.structure.files import File

import hpvsens

PROTOCOLS = ["Checks", "Scheduling", "Courses", "AgeStructure", "Methods"]
IMPORTED = "The examples assume `import hpvsens`, `import numpy as np` and `import pandas as pd`."


def on_files(files, config):
    top = sorted(set(hpvsens.__all__) - {"plots"}, key=lambda name: (name[0].isupper(), name))
    pages = {
        "api/index.md": page(
            "API reference",
            f"[The Python API](../python.md) is the guide to these names. {IMPORTED}",
            [*(f"hpvsens.{name}" for name in top), "hpvsens.parameters.salib.salib_spec"],
        ),
        "api/plots.md": page(
            "API reference: plots",
            f"[Figures](../figures.md) says what each of these draws. {IMPORTED}",
            [f"hpvsens.plots.{name}" for name in hpvsens.plots.__all__],
        ),
        "api/subclassing.md": page(
            "API reference: subclassing",
            "These are needed only for [a model as a class](../python.md#a-model-as-a-class).",
            [
                "hpvsens.models.base.Batch",
                "hpvsens.models.base.Output",
                *(f"hpvsens.models.protocols.{name}" for name in PROTOCOLS),
            ],
        ),
    }
    for path, text in pages.items():
        files.append(File.generated(config, path, content=text))


def page(title, opening, names):
    return "\n\n".join([f"# {title}", opening, *(f"::: {name}" for name in names)])
