"""Printing a run's changes. Results go to standard output; progress and remarks to standard error."""

import csv
import json
import os
import sys
from collections.abc import Iterable, Iterator
from typing import Protocol

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..targets import Change, seconds
from .fitted_table import FittedTable
from .options import Format

_PIPE_WIDTH = 200  # a file has no right margin to wrap at
_LONG_TABLE_ROWS = 1000  # Rich lays out a whole table in memory
_COLUMNS = ("time_s", "charge", "discharge", "state", "why")
_HEADINGS = ("time (s)", *_COLUMNS[1:])


class Changes(Protocol):
    """The changes of a run may be in a list or in a spool on disk."""

    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[Change]: ...


def console(stderr: bool = False) -> Console:
    """Users' text is never taken as markup."""
    # Readline exports both names to every child process, which asks nothing of a pipe.
    asked = "COLUMNS" in os.environ and "LINES" not in os.environ
    has_margin = asked or (sys.stderr if stderr else sys.stdout).isatty()
    return Console(
        stderr=stderr, markup=False, highlight=False, emoji=False, width=None if has_margin else _PIPE_WIDTH
    )


def table(*columns: str, title: str | None = None) -> Table:
    result = FittedTable(
        box=box.SIMPLE_HEAD, title=title, title_justify="left", title_style="bold", pad_edge=False
    )
    for column in columns:
        result.add_column(column, overflow="fold")
    return result


def gate(on: bool) -> Text:
    return Text("on", "green") if on else Text("OFF", "bold red")


def print_csv(changes: Iterable[Change], flush: bool = False) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(_COLUMNS)
    for c in changes:
        writer.writerow([seconds(c.time_us), int(c.charge), int(c.discharge), c.state, c.why])
        if flush:
            sys.stdout.flush()


def print_changes(changes: Changes, form: Format, title: str) -> None:
    if form is Format.CSV:
        print_csv(changes)
    elif form is Format.JSON:
        _print_json(changes)
    elif len(changes) > _LONG_TABLE_ROWS:
        _print_long_table(changes, title)
    else:
        view = table(*_HEADINGS, title=title)
        view.columns[0].justify = "right"
        for c in changes:
            view.add_row(seconds(c.time_us), gate(c.charge), gate(c.discharge), c.state, c.why)
        console().print(view)


def _print_json(changes: Changes) -> None:
    print("[", end="")
    for number, c in enumerate(changes):
        row = dict(zip(_COLUMNS, (c.time_s, int(c.charge), int(c.discharge), c.state, c.why), strict=True))
        print(",\n " if number else "\n ", json.dumps(row), end="")
    print("\n]")


def _print_long_table(changes: Changes, title: str) -> None:
    widths = {(len(seconds(c.time_us)), len(c.state)) for c in changes}
    time_width, state_width = map(max, zip(*widths, strict=True))
    line = f" {{:>{time_width}}}   {{:6}}   {{:9}}   {{:{state_width}}}   {{}}".format
    print(title, "", line(*_HEADINGS), sep="\n")
    for c in changes:
        print(line(seconds(c.time_us), gate(c.charge).plain, gate(c.discharge).plain, c.state, c.why))
