"""The hpvsens command. Each subcommand imports what it needs, so that --help is instant."""

import atexit
import gc
import io
import signal
import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from hpvsens import __version__
from hpvsens.errors import InputError, RunError
from hpvsens.execution.signals import handling

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_STOPPED = "Stopped. The same command carries on from here."

Out = Annotated[Path | None, Option(metavar="DIR", help="Default: results/<the file's stem>.")]
Samples = Annotated[int | None, Option(metavar="N", help="Overrides every sample size.")]
Seed = Annotated[int | None, Option(metavar="N", help="Overrides the seed.")]
NoPlots = Annotated[bool, Option("--no-plots", help="Draw no figures.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"hpvsens {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Which parameters of an epidemic model matter, and can that answer be trusted?"""


@app.command()
def run(
    experiment: Annotated[Path, Argument(metavar="EXPERIMENT.toml")],
    out: Out = None,
    jobs: Annotated[int | None, Option(metavar="N", help="Cores to use. Default: all.")] = None,
    samples: Samples = None,
    seed: Seed = None,
    no_plots: NoPlots = False,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Send the runs to a Dask cluster.")
    ] = None,
) -> None:
    """Run an experiment, or carry on one that was stopped."""
    from hpvsens.execution.memory import spare_address_space

    spare_address_space()
    from hpvsens.figures.rendering import renderer

    # The processes that will draw start first, and get ready while the libraries load here.
    with renderer(1 if no_plots else jobs):
        from hpvsens.pipeline import run_experiment

        run_experiment(
            experiment,
            out,
            jobs=jobs,
            samples=samples,
            seed=seed,
            plots=not no_plots,
            scheduler=scheduler,
            summary=True,
        )


@app.command()
def check(file: Annotated[str, Argument(help="An experiment, a model or a table.")]) -> None:
    """Check a file without sampling, and show what was understood."""
    from hpvsens.commands.check import check_file

    check_file(file)


@app.command()
def models(name: Annotated[str | None, Argument(help="A model to show in full.")] = None) -> None:
    """List the built-in models, or show one."""
    from hpvsens.commands.models import list_models, show_model
    from hpvsens.loading import load_model

    if name:
        show_model(load_model(name))
    else:
        list_models()


@app.command()
def init(
    folder: Annotated[Path, Argument(metavar="DIR")],
    source: Annotated[
        str | None,
        Option(
            "--from", metavar="NAME", help="A built-in model, a shipped experiment or an SBML file."
        ),
    ] = None,
) -> None:
    """Write a model, a table and an experiment that run as they are."""
    from hpvsens.commands.init import write_starter

    written = write_starter(folder, source)
    print("Wrote", *written, sep="\n  ")
    print(f'Next: hpvsens run "{written[-1]}" --out "{folder / "results"}"')


@app.command()
def design(
    source: Annotated[str, Argument(help="A table, a model or an experiment.")],
    out: Annotated[Path, Option(metavar="FILE", help="The CSV file to write.")] = Path(
        "design.csv"
    ),
    method: Annotated[
        str | None, Option(metavar="NAME", help="prcc, sobol, or an analysis of the experiment.")
    ] = None,
    samples: Samples = None,
    seed: Seed = None,
) -> None:
    """Write a design as CSV, for a model that runs elsewhere."""
    from hpvsens.commands.design import write_design

    write_design(source, out, method, samples, seed)


@app.command()
def analyze(
    runs: Annotated[Path, Argument(metavar="RUNS.csv")],
    outputs: Annotated[
        list[str], Option(metavar="NAMES", help="Columns, or expressions of them, with commas.")
    ],
    inputs: Annotated[
        list[str] | None, Option(metavar="NAMES", help="Default: the design's, or all the others.")
    ] = None,
    design: Annotated[
        Path | None, Option(metavar="FILE", help="The exported design, to join by run.")
    ] = None,
    method: Annotated[
        str | None, Option(metavar="NAME", help="prcc or sobol. Default: what the rows suit.")
    ] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")] = None,
    time: Annotated[
        str | None, Option(metavar="NAME", help="The column of times, if a run has a row for each.")
    ] = None,
    first_order: Annotated[
        bool, Option("--first-order", help="Add each input's share of the variance to PRCC.")
    ] = False,
    max_failed: Annotated[
        float | None, Option(metavar="SHARE", help="The share of runs that may fail.")
    ] = None,
    out: Out = None,
    seed: Seed = None,
    no_plots: NoPlots = False,
) -> None:
    """Analyse a table of runs made elsewhere."""
    from hpvsens import pipeline

    options = {"seed": seed, "max_failed": max_failed, "first_order": first_order or None}
    pipeline.analyze(
        runs,
        _split(outputs),
        out or pipeline.default_folder(runs),
        inputs=_split(inputs) if inputs else None,
        design=design,
        method=method,
        sheet=sheet,
        time=time,
        plots=not no_plots,
        summary=True,
        **{key: value for key, value in options.items() if value is not None},
    )


@app.command()
def report(folder: Annotated[Path, Argument(metavar="DIR")]) -> None:
    """Redraw the figures and the report from stored results."""
    from hpvsens.pipeline import write_report

    write_report(folder, summary=True)


@app.command()
def claims(model: Annotated[str | None, Argument(help="Default: all five.")] = None) -> None:
    """Compute the five papers' claims afresh, and say which of them stand."""
    from hpvsens.commands.claims import show_claims

    show_claims(model)


def _split(lists: list[str]) -> list[str]:
    """The items of comma-separated lists; a comma inside brackets belongs to its item."""
    items: list[str] = []
    for piece in ",".join(lists).split(","):
        if items and sum(map(items[-1].count, "([")) > sum(map(items[-1].count, ")]")):
            items[-1] += f",{piece}"
        elif piece.strip():
            items.append(piece)
    return [item.strip() for item in items]


class _Terminated(BaseException):
    """Unwinds the command as Ctrl-C does, so that it lets go of its folder and its processes."""


def _terminate(*_: object) -> None:
    raise _Terminated


def main(args: list[str] | None = None) -> None:
    """Exits 2 for a mistake in the input, 1 for failed work, and 130 or 143 if it is stopped."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # for consoles without Unicode
    # Loading the libraries makes a million objects that live to the end; searching them for
    # garbage, on the way and at exit, would add a fifth to the wait.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        with handling(signal.SIGTERM, _terminate):
            app(args, prog_name="hpvsens")
    except _Terminated:
        print(_STOPPED, file=sys.stderr)
        sys.exit(143)
    except InputError as error:
        count = len(error.mistakes)
        print(f"{count} mistakes:" if count > 1 else "A mistake:", file=sys.stderr)
        for mistake in error.mistakes:
            print(f"  {mistake}", file=sys.stderr)
        sys.exit(2)
    except RunError as error:
        sys.exit(str(error))
    except (MemoryError, ImportError) as error:
        if isinstance(error, ImportError) and "failed to map segment" not in str(error):
            raise
        sys.exit("The memory ran out. Ask for fewer samples, times or outputs, or for more memory.")
    except SystemExit as stop:
        if stop.code == 130:
            print(_STOPPED, file=sys.stderr)
        raise
