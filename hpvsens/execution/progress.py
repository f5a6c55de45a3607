"""What is shown while the user waits. It goes to the standard error, apart from the results."""

import contextlib
import functools
import sys
from collections.abc import Callable, Iterator


def say(words: str) -> None:
    if sys.stderr:
        print(words, file=sys.stderr, flush=True)


@contextlib.contextmanager
def progress_bar(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """Gives a function that advances the bar. Only a terminal shows it."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield lambda _: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        yield functools.partial(bar.advance, bar.add_task(label, total=total))
