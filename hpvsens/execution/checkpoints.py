"""Finished chunks, kept on disk under a hash of everything that they depend on."""

import io
import json
from pathlib import Path

import numpy as np

from hpvsens import cache
from hpvsens.arrays import Values
from hpvsens.batches import Batch, Technique
from hpvsens.errors import RunError
from hpvsens.models.core import fingerprint
from hpvsens.models.request import Request
from hpvsens.versions import package_versions

_LAYOUT = "names, failures, negative states, techniques; numbers"


class Checkpoints:
    """The chunks of one request. With no folder, or a model that has no identity, none is kept."""

    def __init__(self, folder: Path | None, request: Request) -> None:
        model = fingerprint(request.model)
        self._folder = folder if model else None
        columns = list(request.outputs), request.column_names
        self._context = _LAYOUT, model, *columns, package_versions()

    def path_for(self, values: Values) -> Path | None:
        if self._folder is None:
            return None
        columns = (np.ascontiguousarray(column).data for column in values.values())
        return self._folder / cache.key_of(self._context, list(values), *columns)

    def load(self, path: Path | None) -> Batch | None:
        data = cache.read_checked(path) if path else None
        if data is None:
            return None
        header, _, numbers = data.partition(b"\n")
        names, failures, negative, techniques = json.loads(header)
        columns = dict(zip(names, np.load(io.BytesIO(numbers)), strict=True))
        return Batch(columns, dict(failures), dict(negative), set(map(Technique, techniques)))

    def save(self, path: Path | None, batch: Batch) -> None:
        if path is None:
            return
        buffer = io.BytesIO()
        header = [list(batch.values), list(batch.failures.items()), list(batch.negative.items())]
        buffer.write(json.dumps([*header, sorted(batch.techniques)]).encode())
        buffer.write(b"\n")
        np.save(buffer, np.array(list(batch.values.values())))
        try:
            cache.write_checked(path, buffer.getvalue())
        except OSError as error:
            raise RunError(
                f"Finished runs cannot be saved in {path.parent}: {error.strerror}. "
                "Make room there; the same command then carries on where it stopped."
            ) from error
