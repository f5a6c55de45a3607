"""Writes a results folder so that it always holds one whole run, and reads it back.

New files are made in a staging folder, with their manifest last. Only then are they moved into
place. If that is cut short, readers look in both places, and the next writer finishes the move.
"""

import contextlib
import os
import shutil
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from hpvsens.errors import InputError, Mistake, RunError
from hpvsens.findings import Finding
from hpvsens.results import AnalysisResult, Results
from hpvsens.storage import tables
from hpvsens.storage.lock import locked
from hpvsens.storage.manifest import MANIFEST, PLAIN_FIELDS, manifest_text, read_manifest

_WORK = ".hpvsens-work"
_STAGING = f"{_WORK}/new"


class FolderWriter:
    """Made by `writing`, which holds the folder's lock."""

    def __init__(self, folder: Path, check_held: Callable[[], None]) -> None:
        self.folder, self._staging = folder, folder / _STAGING
        self._check_held = check_held
        self.checkpoint_folder = folder / _WORK / "chunks"
        if (self._staging / MANIFEST).exists():
            self._move_into_place()

    def _own_files(self) -> list[str]:
        path = self.folder / MANIFEST
        return list(read_manifest(path)["files"]) if path.exists() else []

    def check_free(self, files: list[str]) -> None:
        """Refuse to replace any of these files that hpvsens did not write."""
        own = {file.casefold() for file in self._own_files()}
        paths = [self.folder / file for file in files if file.casefold() not in own]
        taken = [path for path in paths if os.path.lexists(path)]
        taken += [path.parent for path in paths if path.parent.is_file()]
        if taken:
            cause, mend = "hpvsens did not write this", "Move it away, or choose another folder."
            raise InputError.of(Mistake(str(path), cause, mend) for path in taken)

    def publish(self, results: Results, drawn: Mapping[str, bytes]) -> None:
        """Store the tables of `results`, and the files `drawn` from them, by relative path."""
        stored = {
            tables.file_of(analysis.name, name): table
            for analysis in results.values()
            for name, table in analysis.tables.items()
        }
        files = [*stored, *drawn]
        self._check_held()
        self.check_free(files)
        shutil.rmtree(self._staging, ignore_errors=True)
        for file, table in stored.items():
            write = tables.write_csv if file.endswith(".csv") else tables.write_parquet
            write(table, self._staged(file))
        for file, content in drawn.items():
            self._staged(file).write_bytes(content)
        unfinished = self._staged("manifest.tmp")
        unfinished.write_bytes(manifest_text(results, files).encode())
        unfinished.replace(self._staging / MANIFEST)
        self._move_into_place()

    def discard_checkpoints(self) -> None:
        shutil.rmtree(self.folder / _WORK, ignore_errors=True)

    def _staged(self, file: str) -> Path:
        path = self._staging / file
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def _move_into_place(self) -> None:
        files = read_manifest(self._staging / MANIFEST)["files"]
        kept = {self.folder / file for file in files}
        for path in {self.folder / file for file in self._own_files()} - kept:
            # Where letter case is ignored, an old name may already be a new file.
            if not any(_is_same_file(path, other) for other in kept):
                path.unlink(missing_ok=True)
            with contextlib.suppress(OSError):
                path.parent.rmdir()
        for file in [*files, MANIFEST]:
            if (self._staging / file).exists():
                (self.folder / file).parent.mkdir(exist_ok=True)
                (self._staging / file).replace(self.folder / file)
        shutil.rmtree(self._staging)
        with contextlib.suppress(OSError):
            self._staging.parent.rmdir()


def _is_same_file(one: Path, other: Path) -> bool:
    same_name = str(one).casefold() == str(other).casefold()
    return same_name and one.exists() and other.exists() and one.samefile(other)


@contextlib.contextmanager
def writing(folder: Path) -> Iterator[FolderWriter]:
    with locked(folder) as check_held:
        try:
            yield FolderWriter(folder, check_held)
        except OSError as error:
            raise RunError(
                f"The results could not be written: {error}. Make room on the disk, and close any "
                "program that has one of the files open; the same command then carries on."
            ) from error


def manifest_folders(folder: Path) -> list[Path]:
    """Where `folder` has a manifest, the newest first; an error if nowhere."""
    roots = [root for root in (folder / _STAGING, folder) if (root / MANIFEST).is_file()]
    if not roots:
        mend = "Give the folder that a finished run wrote, such as results/rogers_prcc."
        raise InputError(f"there is no {MANIFEST} here", mend, place=str(folder))
    return roots


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Open a results folder, of this release or any earlier one.

    Parameters
    ----------
    folder : path
        The folder that a finished run wrote.

    Returns
    -------
    Results

    Raises
    ------
    InputError
        If the folder has no manifest, is from a newer release, or has a damaged table.

    Examples
    --------
    >>> experiment = {"model": "rogers", "elasticity": {}}
    >>> _ = hpvsens.run_experiment(experiment, "stored", plots=False, jobs=1)
    >>> hpvsens.load_results("stored")["elasticity"]
    <elasticity analysis 'elasticity': elasticity, parameters>
    """
    folder = Path(folder)
    roots = manifest_folders(folder)
    manifest = read_manifest(roots[0] / MANIFEST)
    findings = [Finding(**finding) for finding in manifest["findings"]]
    analyses = {}
    for entry in manifest["analyses"]:
        read = {name: _read_table([roots[0], folder], one) for name, one in entry["tables"].items()}
        own = [finding for finding in findings if finding.analysis == entry["name"]]
        entry.setdefault("ran", {})  # release 1.0.0 did not record it
        plain = {key: entry[key] for key in PLAIN_FIELDS}
        analyses[entry["name"]] = AnalysisResult(tables=read, findings=own, **plain)
    about = {key: manifest[key] for key in ("title", "seed", "experiment", "versions")}
    return Results(analyses=analyses, folder=folder, **about)


def _read_table(roots: list[Path], entry: Mapping[str, Any]) -> pd.DataFrame:
    paths = [root / entry["file"] for root in roots]
    path = paths[0] if paths[0].exists() else paths[1]
    try:
        is_csv = path.suffix == ".csv"
        table = tables.read_csv(path, entry["columns"]) if is_csv else pd.read_parquet(path)
        if len(table) != entry["rows"]:
            raise ValueError(f"it has {len(table):,} of its {entry['rows']:,} rows")
    except (OSError, ValueError, KeyError) as error:
        cause = f"this table is missing, damaged or edited ({error})"
        raise InputError(cause, "Restore it, or run again.", place=str(path)) from error
    return table
