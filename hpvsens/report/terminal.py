"""Printing to the terminal. Nothing that the user wrote is read as markup.

Importing rich draws from Python's global random numbers, so it is loaded only to print.
"""

import shutil
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from hpvsens.analyses import Record
from hpvsens.analyses.overview import all_answers
from hpvsens.analyses.registry import view_of
from hpvsens.figures.text import counted
from hpvsens.findings import Finding
from hpvsens.report.files import REPORT

_WIDTH_OF_A_PIPE = 250


def _console() -> Any:
    from rich.console import Console

    console = Console(markup=False, highlight=False, emoji=False)
    console.width = shutil.get_terminal_size().columns if console.is_terminal else _WIDTH_OF_A_PIPE
    return console


def say(text: str = "", style: str = "", *, indent: int = 0) -> None:
    from rich.padding import Padding
    from rich.text import Text

    console = _console()
    if console.is_terminal and indent:
        console.print(Padding(Text(text, style), (0, 0, 0, indent), expand=False))
    else:
        console.print(Text(" " * indent + text, style), soft_wrap=True)


def print_table(frame: pd.DataFrame) -> None:
    from rich import box
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for title in frame:
        table.add_column(Text(str(title)), overflow="fold")
    for row in frame.fillna("").astype(str).itertuples(index=False):
        table.add_row(*map(Text, row))
    _console().print(table)


def print_finding(finding: Finding) -> None:
    if finding.level == "warning":
        say(f"Warning: {finding}", "yellow", indent=2)
    else:
        say(f"Note: {finding.seen}", "dim", indent=2)


class Summary:
    """Prints the answer of each analysis once, as soon as it is given one. Or keeps quiet."""

    def __init__(self, title: str, is_wanted: bool) -> None:
        self._title, self._is_wanted = title, is_wanted
        self._shown: set[str] = set()
        self._first_raised: dict[Finding, str] = {}

    def show(self, record: Record) -> None:
        if not self._is_wanted or record.name in self._shown:
            return
        if not self._shown:
            say(self._title, "bold")
        self._shown.add(record.name)
        view = view_of(record)
        runs = f", {view.counts.runs:,} runs" if view.counts.runs > 1 else ""
        say(f"\n{view.full_heading()} [{view.name}{runs}]", "bold")
        for sentence in all_answers(view):
            say(sentence, indent=2)
        for finding in view.findings:
            first = self._first_raised.setdefault(replace(finding, analysis=""), view.name)
            if first == view.name:
                print_finding(finding)
            elif finding.level == "warning":
                say(f"Warning, as in {first}: {finding.seen}", "yellow", indent=2)

    def conclude(self, records: Iterable[Record]) -> None:
        """Show those that are left, and count the warnings."""
        for record in records:
            self.show(record)
        count = sum(finding.level == "warning" for finding in self._first_raised)
        if self._is_wanted and count:
            say(f"\nRead the {counted(count, 'warning')} above before you use this.", "yellow")
        elif self._is_wanted:
            say("\nNone of the checks raised a warning.")

    def drawing(self) -> None:
        if self._is_wanted:
            say("Drawing the figures...", "dim")

    def stored_in(self, folder: Path) -> None:
        if self._is_wanted:
            say(f"Tables and figures: {folder}")
            say(f"Report: {folder / REPORT}")
