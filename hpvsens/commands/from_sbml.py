"""hpvsens init --from model.xml: an SBML file as a model file, a table and an experiment."""

import csv
import io
import tempfile
from pathlib import Path

from hpvsens.errors import InputError, located
from hpvsens.formats.model_writer import model_file_text
from hpvsens.formats.sbml import read_sbml
from hpvsens.formats.tables.cells import is_empty
from hpvsens.loading import load_model
from hpvsens.models.equation_model import EquationModel
from hpvsens.parameters.parameter_set import ParameterSet
from hpvsens.schema import toml_text
from hpvsens.storage.tables import guarded

_TEMPLATE = Path(__file__).parents[1] / "templates" / "from_sbml.toml"
_HEADING = "# Made from an SBML file. `hpvsens check model.toml` shows what was understood.\n\n"
_MOST_OUTPUTS = 4


def files_from_sbml(path: Path) -> dict[str, str]:
    """The text of each file, by its name."""
    imported = read_sbml(path)
    model = EquationModel(imported.spec)
    files = {
        "model.toml": _HEADING + model_file_text(model.spec, "table.csv", imported.notes),
        "table.csv": _table(model.parameters),
    }
    with located(f"{path.name} cannot be written as a model file"):
        _check_copy(model, files)
    outputs = [key for key in model.outputs if key not in model.shorthands]
    moving = [key for key in outputs if model.outputs[key].over_time]
    experiment = _TEMPLATE.read_text("utf-8").format(
        outputs=toml_text((moving or outputs)[:_MOST_OUTPUTS]),
        hold=toml_text(imported.compartments) or "[]",
    )
    return files | {"experiment.toml": experiment}


def _table(parameters: ParameterSet) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["name", "baseline", "min", "max", "domain", "unit", "description", "source"])
    for one in parameters.values():
        labels = map(guarded, (one.unit, one.description, one.source))
        key = f"{{{one.name}}}" if is_empty(one.name) else one.name  # as NA is, in a table
        writer.writerow([key, repr(one.baseline).removesuffix(".0"), "", "", "", *labels])
    # Excel needs the byte-order mark to see UTF-8.
    return text.getvalue() if text.getvalue().isascii() else f"\ufeff{text.getvalue()}"


def _check_copy(model: EquationModel, files: dict[str, str]) -> None:
    """The files must read back as the very same equations and values."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text, encoding="utf-8")
        copy = load_model(Path(folder, "model.toml"))
    same_values = copy.parameters.baselines() == model.parameters.baselines()
    if not (same_values and copy.identity() == model.identity()):
        mend = "Name the SBML file itself as the model of an experiment."
        raise InputError("it would not read back the same", mend)
