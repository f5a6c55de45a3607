"""The whole way from an experiment to its results folder."""

import os
import textwrap
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from hpvsens.analyses import Options
from hpvsens.analyses.registry import sections, views_of
from hpvsens.errors import InputError, suggest
from hpvsens.execution.executor import Executor
from hpvsens.experiment.external_runs import analyse_runs
from hpvsens.experiment.plan import make_plan
from hpvsens.experiment.run_table import RunTable, Table
from hpvsens.experiment.running import run_plan
from hpvsens.figures.rehearsal import rehearsal
from hpvsens.figures.rendering import Renderer, renderer
from hpvsens.formats.text_files import TomlFile, read_toml
from hpvsens.loading import ModelSource
from hpvsens.report.files import REPORT, drawn_files
from hpvsens.report.terminal import Summary
from hpvsens.results import AnalysisResult, Results
from hpvsens.schema import keys_of
from hpvsens.storage.folder import FolderWriter, load_results, manifest_folders, writing

Folder = str | os.PathLike[str]


def run_experiment(
    path: str | os.PathLike[str] | Mapping[str, Any],
    out: Folder | None = None,
    *,
    jobs: int | None = None,
    samples: int | None = None,
    seed: int | None = None,
    plots: bool = True,
    scheduler: str | None = None,
    summary: bool = False,
) -> Results:
    """Run all the analyses of an experiment.

    Parameters
    ----------
    path : path or mapping
        An experiment file, or a dict with the same keys.
    out : path, optional
        The results folder. Without it, the results of a file go to ``results/<its stem>``, and
        those of a dict stay in memory.
    jobs : int, optional
        The number of cores to use. By default, all. The results do not depend on it.
    samples : int, optional
        Overrides the size of each analysis that samples.
    seed : int, optional
        Overrides every seed.
    plots : bool, default True
        Whether to draw the figures into the folder.
    scheduler : str, optional
        The address of a Dask cluster on which to run the model.
    summary : bool, default False
        Whether to print each answer as soon as it is known, as the command does.

    Returns
    -------
    Results

    Raises
    ------
    InputError
        With every mistake in the experiment, before any work is done.
    RunError
        If too many runs fail, or the results cannot be written.

    Examples
    --------
    >>> experiment = {"model": "rogers", "prcc": {"samples": 200}, "sweep": {"parameter": "psi"}}
    >>> results = hpvsens.run_experiment(experiment, jobs=1)
    >>> results["sweep"].crossings["value"].round(3).tolist()
    [0.972]
    """
    if jobs is not None and (jobs == 0 or jobs < -1):
        raise InputError(f"{jobs} cores cannot work", "Give 1 or more.", place="--jobs")
    jobs = None if jobs == -1 else jobs
    file = TomlFile(dict(path)) if isinstance(path, Mapping) else read_toml(Path(path))
    plan = make_plan(file, samples=samples, seed=seed)
    if out is None and file.path.stem:
        out = default_folder(file.path)
    printed = Summary(plan.title, summary)

    def compute(checkpoints: Path | None, render: Renderer | None) -> Results:
        if render and render.workers:
            render.rehearse(rehearsal(plan.analyses[0].model.parameters.to_frame()))
        return run_plan(plan, Executor(jobs, scheduler, checkpoints), printed.show)

    return _stored(compute, out, renderer(jobs) if plots else None, printed)


def run_analysis(
    kind: str, model: ModelSource, *, jobs: int | None = None, **options: Any
) -> AnalysisResult:
    """Run one analysis, and keep its result in memory.

    Parameters
    ----------
    kind : str
        The kind of analysis, such as "prcc" or "sweep". The notes list them all.
    model : str, path, mapping, callable or Model
        Anything that `load_model` takes.
    jobs : int, optional
        The number of cores to use. By default, all.
    **options
        The keys of that kind's section in an experiment file.

    Returns
    -------
    AnalysisResult

    Raises
    ------
    InputError
        With every mistake in the options, before any work is done.
    RunError
        If too many runs fail.

    Notes
    -----
    Defaults are in brackets. Values are written here as in TOML: in Python, ``true`` is
    ``True``, and ``{ a = 1 }`` is ``{"a": 1}``.

    {options}

    Examples
    --------
    >>> result = hpvsens.run_analysis("threshold", "rogers", parameter="psi", jobs=1)
    >>> result.thresholds[["parameter", "critical", "outcome"]].round(3)
      parameter  critical    outcome
    0       psi     0.972  crosses 1
    """
    if kind not in sections():
        raise InputError(f"'{kind}' is not a kind of analysis", suggest(kind, sections()))
    results = run_experiment({"model": model, kind: options}, jobs=jobs)
    return next(iter(results.values()))


def analyze(
    runs: Table,
    outputs: Sequence[str] | str,
    out: Folder | None = None,
    *,
    inputs: Sequence[str] | None = None,
    design: "Table | None" = None,
    method: str | None = None,
    sheet: str | None = None,
    time: str | None = None,
    plots: bool = True,
    summary: bool = False,
    **options: Any,
) -> Results:
    """Analyse runs that were made outside hpvsens.

    Parameters
    ----------
    runs : path or DataFrame
        A row for each run, with its outputs, and its inputs unless `design` has them.
    outputs : str or sequence of str
        Columns, or expressions of them.
    out : path, optional
        The results folder. Without it, the results stay in memory.
    inputs : sequence of str, optional
        The columns of inputs. By default those of the design, or else all other numbers.
    design : path or DataFrame, optional
        The design from `make_design`. The rows are joined to it by the column ``run``.
    method : {"prcc", "sobol"}, optional
        By default Sobol, if the rows are its design, and otherwise PRCC.
    sheet : str, optional
        The sheet to read, if `runs` is a workbook.
    time : str, optional
        The column of times, if each run has a row for each time. One with a usual name, such as
        ``time``, ``t``, ``day`` or ``year``, is found without this.
    plots : bool, default True
        Whether to draw the figures into the folder.
    summary : bool, default False
        Whether to print each answer as soon as it is known, as the command does.
    **options
        The keys of the method's section in an experiment file.

    Returns
    -------
    Results

    Raises
    ------
    InputError
        If the table or an option has a mistake.
    RunError
        If too many runs have no usable output.

    Examples
    --------
    >>> design = hpvsens.make_design({"a": [0, 1], "b": [0, 1]}, samples=200)
    >>> runs = pd.DataFrame({"run": design["run"], "y": design["a"] - 5 * design["b"]})
    >>> table = hpvsens.analyze(runs, "y", design=design)["prcc"].prcc
    >>> table.sort_values("rank")["parameter"].tolist()
    ['b', 'a', 'dummy']
    """
    results = analyse_runs(RunTable(runs, design, sheet, time), outputs, inputs, method, options)
    drawing = renderer(None) if plots else None
    return _stored(lambda *_: results, out, drawing, Summary(results.title, summary))


def write_report(
    results: Results | Folder, out: Folder | None = None, *, summary: bool = False
) -> Results:
    """Store results with their figures and report, or draw those again. No model is run.

    Parameters
    ----------
    results : Results or path
        Results in memory, or a results folder.
    out : path, optional
        Where to write. By default, the folder that the results came from.
    summary : bool, default False
        Whether to print the answers first, as the command does.

    Returns
    -------
    Results
        The same results, with `folder` set.

    Raises
    ------
    InputError
        If there is no folder to write to, or a file in it is in the way.

    Examples
    --------
    >>> results = hpvsens.run_experiment({"model": "rogers", "threshold": {"parameter": "psi"}})
    >>> (hpvsens.write_report(results, "drawn").folder / "report.html").exists()
    True
    """
    folder = out or (results.folder if isinstance(results, Results) else results)
    if folder is None:
        raise InputError("these results are only in memory", "Give a folder as `out`.")
    if not isinstance(results, Results):
        manifest_folders(Path(results))  # before anything is made there
    with writing(Path(folder)) as writer, renderer(None) as render:
        loaded = results if isinstance(results, Results) else load_results(results)
        _publish(loaded, writer, render, Summary(loaded.title, summary))
    return loaded


def default_folder(file: Path) -> Path:
    return Path("results") / file.stem


def _stored(
    compute: Callable[[Path | None, Renderer | None], Results],
    out: Folder | None,
    drawing: AbstractContextManager[Renderer] | None,
    summary: Summary,
) -> Results:
    if out is None:
        results = compute(None, None)
        summary.conclude(results.values())
        return results
    with writing(Path(out)) as writer, drawing or nullcontext() as render:
        writer.check_free([REPORT])
        results = compute(writer.checkpoint_folder, render)
        _publish(results, writer, render, summary)
        writer.discard_checkpoints()
    return results


def _publish(
    results: Results, writer: FolderWriter, render: Renderer | None, summary: Summary
) -> None:
    summary.conclude(results.values())
    if render:
        summary.drawing()
    views = views_of(results.values())
    writer.publish(results, drawn_files(results.title, views, results.versions, render))
    results.folder = writer.folder
    summary.stored_in(writer.folder)


def _options_help() -> str:
    """Every option with its default and description, for the docstring of `run_analysis`."""
    groups = {"Options of every kind": keys_of(Options)}
    for name, kind in sections().items():
        groups[f'Options of "{name}"'] = keys_of(kind.options, without=Options)
    lines = []
    for heading, keys in groups.items():
        lines += ["", f"{heading}:" if keys else f"{heading}: none of its own.", ""]
        for name, default, description in keys:
            text = f"- {name} ({default}): {description}" if default else f"- {name}: {description}"
            lines += textwrap.wrap(text, 92, subsequent_indent="  ")
    return textwrap.indent("\n".join(lines), "    ").strip()


run_analysis.__doc__ = (run_analysis.__doc__ or "").replace("{options}", _options_help())
